//! A gap or an overlap between a body and another, its own image or the wall.

use super::approach::{ROUNDING, closest_approach, direction_or, is_overlap, normal_at};
use super::{Confinement, Found, Solid};
use crate::error::Obstacle;
use crate::vector::*;

/// Where a body comes closest to something else.
#[derive(Clone, Copy, Debug)]
pub struct Contact {
    pub body: usize,
    pub other: Obstacle,
    /// Negative for an overlap.
    pub width: f64,
    /// The smallest radius involved.
    pub radius: f64,
    /// The unit vector from the other towards the body.
    pub normal: Vec3,
    /// The place, from the origin of the body's solid and from that of the other's.
    pub arms: [Vec3; 2],
}

impl Contact {
    /// Between a `body` and the image of one that is no larger, which it has `found`. The earlier becomes the contact's body.
    pub fn between(body: usize, found: Found, [solid, smaller]: [&Solid; 2]) -> Self {
        let (point, width, normal) = approach(solid, smaller, sub(found.position, smaller.origin));
        let radius = solid.thickness().min(smaller.thickness());
        let arms = [solid.origin, found.position].map(|origin| sub(point, origin));
        if found.index < body {
            let (normal, arms) = (scale(-1.0, normal), [arms[1], arms[0]]);
            return Self { body: found.index, other: Obstacle::Body(body), width, radius, normal, arms };
        }
        let other = if found.index == body { Obstacle::OwnImage } else { Obstacle::Body(found.index) };
        Self { body, other, width, radius, normal, arms }
    }

    /// A sphere in a slab has one with each wall, the nearer first.
    pub fn with_wall(body: usize, solid: &Solid, wall: &Confinement) -> Vec<Self> {
        let (center, radius) = (solid.origin, solid.thickness());
        let at = |point: Vec3, width: f64, normal: Vec3| {
            let arms = [sub(point, center), ZERO];
            Self { body, other: Obstacle::Wall, width, radius, normal, arms }
        };
        if !solid.is_sphere() {
            let (point, width) = closest_approach(solid, |point| wall.clearance(point));
            return vec![at(point, width, normal_at(point, radius, |point| wall.clearance(point)))];
        }
        let (distance, normal) = wall.nearest(center);
        let width = distance - radius;
        let mut contacts = vec![at(add_scaled(center, -radius, normal), width, normal)];
        if let Confinement::Slab { height, .. } = wall {
            contacts.push(at(add_scaled(center, radius, normal), height - 2.0 * radius - width, scale(-1.0, normal)));
        }
        contacts
    }

    pub fn is_overlap(&self) -> bool {
        is_overlap(self.width, self.radius)
    }

    /// Whether the smaller of two spheres lies wholly inside the other.
    pub fn is_nested(&self) -> bool {
        self.width <= -(2.0 - ROUNDING) * self.radius
    }

    /// The body on the other side, which is the same one at its own image. A wall is none.
    pub fn other_body(&self) -> Option<usize> {
        match self.other {
            Obstacle::Body(other) => Some(other),
            Obstacle::OwnImage => Some(self.body),
            Obstacle::Wall => None,
        }
    }

    /// The one that the normal points to, and then the other unless it is the wall.
    pub fn bodies(&self) -> impl Iterator<Item = usize> + use<> {
        std::iter::once(self.body).chain(self.other_body())
    }

    /// From the origin of the body's solid to that of the other body's image.
    pub fn separation(&self) -> Vec3 {
        sub(self.arms[0], self.arms[1])
    }
}

/// The point of `other`, once moved by `shift`, that is closest to `solid`; the width there; and the normal towards `solid`.
fn approach(solid: &Solid, other: &Solid, shift: Vec3) -> (Vec3, f64, Vec3) {
    if solid.is_sphere() && other.is_sphere() {
        let center = add(other.origin, shift);
        let apart = sub(solid.origin, center);
        let normal = direction_or(apart, basis(2));
        return (add_scaled(center, other.size, normal), norm(apart) - solid.size - other.size, normal);
    }
    let enclosed = other.clearance(sub(solid.surface_point(0.5, 0.0), shift));
    let (on_other, width) = closest_approach(other, |point| solid.clearance(add(point, shift)));
    let point = add(on_other, shift);
    let outward = normal_at(point, solid.thickness().min(other.thickness()), |point| solid.clearance(point));
    (point, if enclosed < 0.0 { width.min(enclosed) } else { width }, scale(-1.0, outward))
}

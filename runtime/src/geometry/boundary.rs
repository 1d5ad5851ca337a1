//! What bounds the fluid: bodies, and a wall.

use super::approach::normal_at;
use super::{Confinement, Placement, Solid};
use crate::vector::{Vec3, add_scaled};

/// A clearance is right to first order, so each step along the normal gains several digits.
const MOST_STEPS: usize = 6;
const ROUNDING: f64 = 1e-15;

/// The point of a boundary that lies beneath a point close to it.
#[derive(Clone, Copy)]
pub struct Foot {
    pub point: Vec3,
    /// The unit vector into the fluid that leads back to the point above.
    pub upward: Vec3,
    pub height: f64,
}

/// Something that bounds the fluid.
#[derive(Clone, Copy, Debug)]
pub enum Boundary<'a> {
    Body(&'a Solid),
    Wall(&'a Confinement),
}

impl<'a> Boundary<'a> {
    pub fn as_sphere(self) -> Option<&'a Solid> {
        match self {
            Self::Body(solid) if solid.is_sphere() => Some(solid),
            _ => None,
        }
    }

    pub fn is_wall(self) -> bool {
        matches!(self, Self::Wall(_))
    }

    pub fn placement(self) -> Placement {
        match self {
            Self::Body(solid) => solid.placement(),
            Self::Wall(wall) => wall.placement(),
        }
    }

    /// Whether its flow holds at any distance, as a series or from sources behind it. The others have panels.
    pub fn has_series(self) -> bool {
        self.is_wall() || self.as_sphere().is_some()
    }

    /// Whether the flow in a narrow gap to another for which this holds is found locally: it is a sphere, or a wall.
    pub fn has_exact_gaps(self) -> bool {
        match self {
            Self::Body(solid) => solid.form.has_exact_gaps(),
            Self::Wall(_) => true,
        }
    }

    /// The distance from it, to first order. It is negative outside the fluid.
    pub fn clearance(self, point: Vec3) -> f64 {
        match self {
            Self::Body(solid) => solid.clearance(point),
            Self::Wall(wall) => wall.clearance(point),
        }
    }

    /// A body's smallest radius, or a channel's smallest length.
    pub fn thickness(self) -> f64 {
        match self {
            Self::Body(solid) => solid.thickness(),
            Self::Wall(wall) => wall.size(),
        }
    }

    /// Into the fluid.
    pub fn normal(self, point: Vec3) -> Vec3 {
        normal_at(point, self.thickness(), |point| self.clearance(point))
    }

    pub fn foot(self, above: Vec3) -> Foot {
        let mut foot = Foot { point: above, upward: self.normal(above), height: 0.0 };
        for _ in 0..MOST_STEPS {
            let clearance = self.clearance(foot.point);
            if clearance.abs() < ROUNDING * self.thickness() {
                break;
            }
            foot.height += clearance;
            foot.point = add_scaled(above, -foot.height, foot.upward);
        }
        foot
    }
}

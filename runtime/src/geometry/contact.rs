//! A gap or an overlap between a body and another, its own image or the wall.

use super::approach::ROUNDING;
use super::is_overlap;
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

//! Gaps as users see them.

use crate::error::Obstacle;
use crate::geometry::is_overlap;

/// The space between a body and something else.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gap {
    /// The body; of two, the earlier.
    pub body: usize,
    /// What it is close to.
    pub other: Obstacle,
    /// Negative for an overlap. It is exact between spheres, and right to first order otherwise.
    pub width: f64,
    /// The smallest radius of the bodies involved.
    pub radius: f64,
    /// Whether spheres, or a sphere and the wall, have one given velocity here. Only then may they overlap.
    pub is_rigid: bool,
}

impl Gap {
    /// Whether the width is negative by more than rounding, which is 1e-9 of the radius.
    pub fn is_overlap(&self) -> bool {
        is_overlap(self.width, self.radius)
    }
}

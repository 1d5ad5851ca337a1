//! Rigid bodies.

use super::{Motion, Slip};
use crate::geometry::Shape;
use crate::vector::{ZERO, scale, sub, sum};

/// A rigid body in the fluid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Body {
    /// Its form and size.
    pub shape: Shape,
    /// Where it is. Torques and rotations are about this point.
    pub center: [f64; 3],
    /// Where its own z axis points, at any length. It gets there by the shortest rotation.
    pub axis: [f64; 3],
    /// What is given about its motion.
    pub motion: Motion,
    /// The velocity of its surface on top of that motion.
    pub slip: Slip,
}

impl Body {
    /// A body that is held still, with its axis along z and no slip.
    pub fn new(shape: Shape, center: [f64; 3]) -> Self {
        Self { shape, center, axis: [0.0, 0.0, 1.0], motion: Motion::HELD, slip: Slip::None }
    }

    /// A sphere that is held still.
    pub fn sphere(center: [f64; 3], radius: f64) -> Self {
        Self::new(Shape::Sphere { radius }, center)
    }

    /// A tube through the rows `[x, y, z, radius]`, held still. `center` defaults to their mean.
    pub fn tube(rows: &[[f64; 4]], center: Option<[f64; 3]>) -> Self {
        let positions = rows.iter().map(|&[x, y, z, _]| [x, y, z]);
        let mean = if rows.is_empty() { ZERO } else { scale(1.0 / rows.len() as f64, sum(positions.clone())) };
        let center = center.unwrap_or(mean);
        let relative = positions.map(|position| sub(position, center)).zip(rows);
        Self::new(Shape::Tube { centerline: relative.map(|([x, y, z], row)| [x, y, z, row[3]]).collect() }, center)
    }

    /// With this axis.
    #[must_use]
    pub fn with_axis(self, axis: [f64; 3]) -> Self {
        Self { axis, ..self }
    }

    /// With this motion.
    #[must_use]
    pub fn with_motion(self, motion: Motion) -> Self {
        Self { motion, ..self }
    }

    /// With this slip.
    #[must_use]
    pub fn with_slip(self, slip: Slip) -> Self {
        Self { slip, ..self }
    }
}

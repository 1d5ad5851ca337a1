//! Rigid bodies as users give them: each with its motion or its load, and its slip.

use std::fmt;
use std::sync::Arc;

use crate::geometry::{Screw, Shape};
use crate::vector::{Vec3, ZERO, add_scaled, dot, norm, scale, sub, sum};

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

/// What is given about a body's rigid motion.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Motion {
    /// The motion is given, and the force and torque are results.
    Prescribed {
        /// The velocity of the centre.
        velocity: [f64; 3],
        /// The angular velocity.
        angular_velocity: [f64; 3],
    },
    /// The external load is given, and the motion is a result.
    Free {
        /// The external force.
        force: [f64; 3],
        /// The external torque about the centre.
        torque: [f64; 3],
    },
}

impl Motion {
    /// Held still.
    pub const HELD: Self = Self::Prescribed { velocity: ZERO, angular_velocity: ZERO };

    pub(crate) fn is_free(self) -> bool {
        matches!(self, Self::Free { .. })
    }

    /// The two given vectors, whichever they are.
    pub(crate) fn vectors(self) -> Screw {
        match self {
            Self::Prescribed { velocity, angular_velocity } => [velocity, angular_velocity],
            Self::Free { force, torque } => [force, torque],
        }
    }
}

type SlipFunction = dyn Fn([f64; 3], [f64; 3]) -> [f64; 3] + Send + Sync;

/// The velocity of the fluid at a body's surface, on top of the body's rigid motion.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Slip {
    /// The fluid sticks to the surface.
    #[default]
    None,
    /// (B1 + B2 cos θ) sin θ along the meridian, away from the pole that the axis points to. A point
    /// of the surface lies `polar_radius · cos θ` along the axis. For spheres and spheroids.
    Squirmer {
        /// A lone free sphere swims along its axis at 2 B1/3.
        b1: f64,
        /// Positive for a puller, negative for a pusher.
        b2: f64,
    },
    /// Any velocity; see [`Slip::from_fn`].
    Function(Arc<SlipFunction>),
}

impl Slip {
    /// The velocity as a function of the position and of the unit normal into the fluid.
    ///
    /// Positions lie around the body's centre as it was given, in whichever image of the cell that is.
    pub fn from_fn(velocity: impl Fn([f64; 3], [f64; 3]) -> [f64; 3] + Send + Sync + 'static) -> Self {
        Self::Function(Arc::new(velocity))
    }

    /// `pole` points from the centre to the pole, and `arm` from the centre to the surface.
    pub(crate) fn velocity(&self, center: Vec3, pole: Vec3, arm: Vec3, normal: Vec3) -> Vec3 {
        match self {
            Self::None => [0.0; 3],
            Self::Squirmer { b1, b2 } => {
                let cos = (dot(arm, pole) / dot(pole, pole)).clamp(-1.0, 1.0);
                let meridian = add_scaled(scale(-1.0, pole), dot(pole, normal), normal);
                let speed = (b1 + b2 * cos) * (1.0 - cos * cos).sqrt();
                scale(speed / norm(meridian).max(f64::EPSILON * norm(pole)), meridian)
            }
            Self::Function(velocity) => velocity(add_scaled(center, 1.0, arm), normal),
        }
    }
}

impl fmt::Debug for Slip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => f.write_str("None"),
            Self::Squirmer { b1, b2 } => f.debug_struct("Squirmer").field("b1", b1).field("b2", b2).finish(),
            Self::Function(_) => f.write_str("Function(..)"),
        }
    }
}

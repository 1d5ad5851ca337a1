//! The velocity of a surface relative to its body.

use std::fmt;
use std::sync::Arc;

use crate::vector::{Vec3, add_scaled, dot, norm, scale};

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

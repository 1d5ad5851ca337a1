//! How a body moves, or what moves it.

use crate::geometry::Screw;
use crate::vector::ZERO;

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

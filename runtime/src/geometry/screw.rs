//! Rigid motions and loads.

use crate::vector::{Vec3, add, cross};

/// A velocity with an angular velocity, or a force with a torque.
pub type Screw = [Vec3; 2];

/// The velocity of a rigid body at `arm` from its centre.
pub fn rigid_velocity([velocity, angular_velocity]: Screw, arm: Vec3) -> Vec3 {
    add(velocity, cross(angular_velocity, arm))
}

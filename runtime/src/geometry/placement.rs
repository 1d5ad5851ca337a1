//! From a shape's own coordinates to the scene's, and the rigid motions that change them.

use crate::vector::{Vec3, add, add_scaled, basis, combine, components, cross, largest, norm, scale, sub};

/// A similarity transform. The layer operators do not change under one, so bodies of one shape
/// share their matrices whatever their size and orientation.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    pub origin: Vec3,
    /// The shape's own x, y and z axis.
    pub axes: [Vec3; 3],
    pub size: f64,
}

impl Placement {
    /// Turns z to the direction of `axis` along the shortest way.
    pub fn along(origin: Vec3, axis: Vec3, size: f64) -> Self {
        let axis = scale(1.0 / largest(axis), axis);
        let t = scale(1.0 / norm(axis), axis);
        let across = t[0].hypot(t[1]);
        let lean = if across > 0.0 { [t[0] / across, t[1] / across, 0.0] } else { basis(0) };
        let turned = [lean[0] * (t[2] - 1.0), lean[1] * (t[2] - 1.0), -across];
        Self { origin, axes: [add_scaled(basis(0), lean[0], turned), add_scaled(basis(1), lean[1], turned), t], size }
    }

    /// The same placement, turned about its own z axis.
    pub fn spun(self, angle: f64) -> Self {
        let (sin, cos) = angle.sin_cos();
        Self { axes: [self.rotate([cos, sin, 0.0]), self.rotate([-sin, cos, 0.0]), self.axes[2]], ..self }
    }

    #[inline]
    pub fn rotate(&self, vector: Vec3) -> Vec3 {
        combine(self.axes, vector)
    }

    #[inline]
    pub fn unrotate(&self, vector: Vec3) -> Vec3 {
        components(self.axes, vector)
    }

    #[inline]
    pub fn to_scene(self, point: Vec3) -> Vec3 {
        add_scaled(self.origin, self.size, self.rotate(point))
    }

    #[inline]
    pub fn to_own(self, point: Vec3) -> Vec3 {
        scale(1.0 / self.size, self.unrotate(sub(point, self.origin)))
    }
}

/// A velocity with an angular velocity, or a force with a torque.
pub type Screw = [Vec3; 2];

/// The velocity of a rigid body at `arm` from its centre.
pub fn rigid_velocity([velocity, angular_velocity]: Screw, arm: Vec3) -> Vec3 {
    add(velocity, cross(angular_velocity, arm))
}

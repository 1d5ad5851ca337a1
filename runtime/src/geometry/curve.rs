//! Surfaces swept by a ring: X(s, θ) = c(s) + r(s) (e₁(s) cos θ + e₂(s) sin θ), for s in 0..1.

use crate::vector::{Vec3, add, add_scaled, combine, components, norm, scale, sub};

/// The ring at one value of s, with the derivatives along s that the surface's normal needs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ring {
    pub center: Vec3,
    /// e₁, e₂, and the direction t in which the centre moves.
    pub axes: [Vec3; 3],
    pub radius: f64,
    /// r′.
    pub slope: f64,
    /// c′ · t.
    pub speed: f64,
    /// t′ · e₁ and t′ · e₂.
    pub bend: [f64; 2],
    /// e₁′ · e₂.
    pub twist: f64,
    /// The single layer's measure per ds dθ: about the area over the smallest radius, but smooth
    /// even where the area element is nearly singular, as at a slender spheroid's tips.
    pub force_measure: f64,
}

impl Ring {
    /// A ring around the z axis. `height` and `radius` come with derivatives.
    pub fn around_z(height: [f64; 2], radius: [f64; 2], force_measure: f64) -> Self {
        Self {
            center: [0.0, 0.0, height[0]],
            axes: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
            radius: radius[0],
            slope: radius[1],
            speed: height[1],
            force_measure,
            ..Self::default()
        }
    }

    /// The radial, azimuthal and axial direction at the angle with this cosine and sine.
    #[inline]
    pub fn frame(&self, [cos, sin]: [f64; 2]) -> [Vec3; 3] {
        let [e1, e2, t] = self.axes;
        [add(scale(cos, e1), scale(sin, e2)), sub(scale(cos, e2), scale(sin, e1)), t]
    }

    #[inline]
    pub fn point(&self, angle: [f64; 2]) -> Vec3 {
        add_scaled(self.center, self.radius, self.frame(angle)[0])
    }

    #[inline]
    fn axial_speed(&self, [cos, sin]: [f64; 2]) -> f64 {
        self.speed - self.radius * (self.bend[0] * cos + self.bend[1] * sin)
    }

    /// The normal into the fluid, times the area per ds dθ.
    #[inline]
    pub fn area(&self, angle: [f64; 2]) -> Vec3 {
        let [radial, _, t] = self.frame(angle);
        scale(self.radius, sub(scale(self.axial_speed(angle), radial), scale(self.slope, t)))
    }

    /// ∂X/∂s.
    pub fn tangent(&self, angle: [f64; 2]) -> Vec3 {
        combine(self.frame(angle), [self.slope, self.radius * self.twist, self.axial_speed(angle)])
    }

    /// A bound on |∂X/∂s|.
    pub fn stretch(&self) -> f64 {
        norm([self.slope, self.radius * self.twist, self.speed.abs() + self.radius * self.bend[0].hypot(self.bend[1])])
    }

    /// `point` in the ring's axes, from its centre.
    #[inline]
    pub fn coordinates(&self, point: Vec3) -> Vec3 {
        components(self.axes, sub(point, self.center))
    }
}

/// A family of rings.
pub trait Curve: Send + Sync {
    fn ring(&self, s: f64) -> Ring;

    /// With which it repeats along z, while s runs on through its images. `None` if it ends in poles, or closes on itself.
    fn period(&self) -> Option<f64> {
        None
    }
}

//! A body's geometry: a form that it may share with others, and its own place, orientation and size.

use std::sync::{Arc, LazyLock};

use super::{Curve, Form, Placement};
use crate::vector::*;

/// Turns the nodes of a body of revolution off the planes of symmetry, where users put probes and
/// where neighbours touch. A target almost on a node loses digits in the near correction.
const NODE_SPIN: f64 = 0.137_035_999;

/// The own axes of a body of revolution around z.
static UPRIGHT: LazyLock<[Vec3; 3]> = LazyLock::new(|| Placement::along(ZERO, basis(2), 1.0).spun(NODE_SPIN).axes);

/// A body's shape in the scene. It lies within `size` of `origin`.
#[derive(Clone, Debug)]
pub struct Solid {
    pub form: Arc<Form>,
    pub origin: Vec3,
    pub size: f64,
    /// `None` if [`UPRIGHT`], as a packing's spheres are. Every rank holds each of them.
    axes: Option<Box<[Vec3; 3]>>,
}

impl Solid {
    /// Around the origin.
    pub fn of_revolution(form: Arc<Form>, axis: Vec3, size: f64) -> Self {
        Self::placed(form, Placement::along(ZERO, axis, size).spun(NODE_SPIN))
    }

    pub fn placed(form: Arc<Form>, Placement { origin, axes, size }: Placement) -> Self {
        Self { form, origin, size, axes: (axes != *UPRIGHT).then(|| Box::new(axes)) }
    }

    /// Measures the body in `unit`s, and moves it to `center`.
    pub fn moved(self, unit: f64, center: Vec3) -> Self {
        Self { origin: add_scaled(center, 1.0 / unit, self.origin), size: self.size / unit, ..self }
    }

    pub fn placement(&self) -> Placement {
        Placement { origin: self.origin, axes: *self.axes.as_deref().unwrap_or(&UPRIGHT), size: self.size }
    }

    pub fn is_sphere(&self) -> bool {
        matches!(*self.form, Form::Sphere)
    }

    pub fn thickness(&self) -> f64 {
        self.size * self.form.thickness()
    }

    pub fn volume(&self) -> f64 {
        self.form.volume() * self.size.powi(3)
    }

    /// The distance to the surface, to first order. It is negative inside the body.
    pub fn clearance(&self, point: Vec3) -> f64 {
        self.size * self.form.clearance(self.placement().to_own(point))
    }

    /// A point deep inside the body.
    pub fn inner_point(&self) -> Vec3 {
        self.placement().to_scene(self.form.inner_point())
    }

    pub fn surface_point(&self, s: f64, angle: f64) -> Vec3 {
        self.placement().to_scene(self.form.ring(s).point([angle.cos(), angle.sin()]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_tilted_solid_stores_its_axes() {
        for (axis, is_tilted) in [([0.0, 0.0, 1.0], false), ([0.0, 0.0, 3.0], false), ([0.0, 1.0, 0.0], true)] {
            let solid = Solid::of_revolution(Arc::new(Form::Sphere), axis, 2.0);
            assert_eq!(solid.axes.is_some(), is_tilted);
            assert_eq!(solid.placement().axes[2], scale(1.0 / norm(axis), axis));
        }
    }
}

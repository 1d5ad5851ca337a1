//! A body's shape, scaled to fit the unit ball, and its place in the scene.

use std::f64::consts::{PI, TAU};
use std::sync::{Arc, LazyLock};

use super::Shape;
use super::tube::Tube;
use super::{Curve, Placement, Ring};
use crate::Error;
use crate::vector::*;

/// The thinnest body, relative to its length.
const THINNEST: f64 = 1e-4;

/// Turns the nodes of a body of revolution off the planes of symmetry, where users put probes and
/// where neighbours touch. A target almost on a node loses digits in the near correction.
const NODE_SPIN: f64 = 0.137_035_999;

/// A shape in its own coordinates, within the unit ball.
#[derive(Clone, Debug)]
pub enum Form {
    Sphere,
    Spheroid { polar: f64, equatorial: f64 },
    Torus { major: f64, minor: f64 },
    Tube(Arc<Tube>),
}

impl Form {
    /// The form, the centre of its ball and the ball's radius.
    fn of(shape: &Shape) -> Result<(Self, Vec3, f64), Error> {
        // Ratios that differ only by rounding become equal, so that the bodies share their matrices.
        let ratio = |part: f64, whole: f64| f64::from_bits(((part / whole).to_bits() + 128) & !255);
        Ok(match *shape {
            Shape::Sphere { radius } => (Self::Sphere, ZERO, Error::check_positive("the radius", radius)?),
            Shape::Spheroid { polar_radius, equatorial_radius } => {
                let polar = Error::check_positive("the polar radius", polar_radius)?;
                let size = polar.max(Error::check_positive("the equatorial radius", equatorial_radius)?);
                let spheroid = Self::Spheroid { polar: ratio(polar, size), equatorial: ratio(equatorial_radius, size) };
                (if polar == equatorial_radius { Self::Sphere } else { spheroid }, ZERO, size)
            }
            Shape::Torus { major_radius, minor_radius } => {
                let major = Error::check_positive("the major radius", major_radius)?;
                let size = major + Error::check_positive("the minor radius", minor_radius)?;
                Error::require(
                    minor_radius < major,
                    "the torus has no hole",
                    "make the minor radius smaller than the major one",
                )?;
                (Self::Torus { major: ratio(major, size), minor: ratio(minor_radius, size) }, ZERO, size)
            }
            Shape::Tube { ref centerline } => {
                Error::check_numbers("the centerline", centerline.as_flattened())?;
                centerline.iter().try_for_each(|row| Error::check_positive("the tube's radius", row[3]).map(drop))?;
                let positions = centerline.iter().map(|&[x, y, z, _]| [x, y, z]);
                let middle = scale(1.0 / centerline.len() as f64, sum(positions.clone()));
                let tube_of_size = |size: f64| {
                    let rows = positions.clone().zip(centerline).map(|(position, row)| (sub(position, middle), row[3]));
                    Tube::new(&rows.map(|([x, y, z], radius)| [x, y, z, radius].map(|v| v / size)).collect::<Vec<_>>())
                };
                let rough =
                    largest(positions.clone().flat_map(|position| sub(position, middle))).max(f64::MIN_POSITIVE);
                let reach = largest(tube_of_size(rough)?.samples().iter().map(|ring| norm(ring.center) + ring.radius));
                // The margin covers what lies between the samples.
                let size = 1.02 * reach * rough;
                (Self::Tube(Arc::new(tube_of_size(size)?)), middle, size)
            }
        })
    }

    /// The smallest radius of a cross-section.
    pub fn thickness(&self) -> f64 {
        match self {
            Self::Sphere => 1.0,
            Self::Spheroid { polar, equatorial } => polar.min(*equatorial),
            Self::Torus { minor, .. } => *minor,
            Self::Tube(tube) => tube.samples().iter().map(|ring| ring.radius).fold(1.0, f64::min),
        }
    }

    /// Equal only for forms that are the same, which then share their matrices.
    pub fn identity(&self) -> [u64; 3] {
        match self {
            Self::Sphere => [0; 3],
            Self::Spheroid { polar, equatorial } => [1, polar.to_bits(), equatorial.to_bits()],
            Self::Torus { major, minor } => [2, major.to_bits(), minor.to_bits()],
            Self::Tube(tube) => [3, Arc::as_ptr(tube).addr() as u64, 0],
        }
    }

    fn clearance(&self, point: Vec3) -> f64 {
        let (across, along) = (point[0].hypot(point[1]), point[2]);
        match self {
            Self::Sphere => norm(point) - 1.0,
            Self::Spheroid { polar, equatorial } => {
                let level = (across / equatorial).hypot(along / polar);
                let gradient = (across / equatorial.powi(2)).hypot(along / polar.powi(2));
                if level > 0.0 { (level - 1.0) * level / gradient } else { -self.thickness() }
            }
            Self::Torus { major, minor } => (across - major).hypot(along) - minor,
            Self::Tube(tube) => tube.clearance(point),
        }
    }
}

impl Curve for Form {
    fn ring(&self, s: f64) -> Ring {
        match *self {
            Self::Sphere => Self::Spheroid { polar: 1.0, equatorial: 1.0 }.ring(s),
            Self::Spheroid { polar, equatorial } => {
                let (sin, cos) = (PI * s).sin_cos();
                let measure = PI * equatorial * sin * (polar * equatorial).sqrt() / polar.min(equatorial);
                Ring::around_z([-polar * cos, PI * polar * sin], [equatorial * sin, PI * equatorial * cos], measure)
            }
            Self::Torus { major, minor } => {
                let (sin, cos) = (TAU * s).sin_cos();
                let radius = major + minor * sin;
                Ring::around_z([-minor * cos, TAU * minor * sin], [radius, TAU * minor * cos], TAU * radius)
            }
            Self::Tube(ref tube) => tube.ring(s),
        }
    }
}

/// The own axes of a body of revolution around z.
static UPRIGHT: LazyLock<[Vec3; 3]> = LazyLock::new(|| Placement::along(ZERO, basis(2), 1.0).spun(NODE_SPIN).axes);

/// A body's shape in the scene. It lies within `size` of `origin`.
#[derive(Clone, Debug)]
pub struct Solid {
    pub form: Form,
    pub origin: Vec3,
    pub size: f64,
    /// `None` if [`UPRIGHT`], as a packing's spheres are. Every rank holds each of them.
    axes: Option<Box<[Vec3; 3]>>,
}

impl Solid {
    /// The shape around the origin, in the user's units.
    pub fn new(shape: &Shape, axis: Vec3) -> Result<Self, Error> {
        Error::check_numbers("the axis", &axis)?;
        Error::require(largest(axis).is_normal(), "the axis is zero", "give it a direction, at any length")?;
        let (form, middle, size) = Form::of(shape)?;
        let thickness = form.thickness();
        Error::check_range(
            "the smallest radius over the body's size",
            thickness,
            thickness >= THINNEST,
            "at least 1e-4",
        )?;
        let turned = Placement::along(ZERO, axis, size);
        let placement = match form {
            Form::Tube(_) => Placement { origin: turned.rotate(middle), ..turned },
            _ => turned.spun(NODE_SPIN),
        };
        Ok(Self::placed(form, placement))
    }

    pub fn placed(form: Form, Placement { origin, axes, size }: Placement) -> Self {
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
        matches!(self.form, Form::Sphere)
    }

    pub fn thickness(&self) -> f64 {
        self.size * self.form.thickness()
    }

    pub fn volume(&self) -> f64 {
        let of_form = match &self.form {
            Form::Sphere => 4.0 / 3.0 * PI,
            Form::Spheroid { polar, equatorial } => 4.0 / 3.0 * PI * polar * equatorial * equatorial,
            Form::Torus { major, minor } => TAU * major * PI * minor * minor,
            Form::Tube(tube) => tube.volume(),
        };
        of_form * self.size.powi(3)
    }

    /// The distance to the surface, to first order. It is negative inside the body.
    pub fn clearance(&self, point: Vec3) -> f64 {
        self.size * self.form.clearance(self.placement().to_own(point))
    }

    /// A point deep inside the body.
    pub fn inner_point(&self) -> Vec3 {
        self.placement().to_scene(match &self.form {
            Form::Torus { major, .. } => [*major, 0.0, 0.0],
            Form::Tube(tube) => tube.ring(0.0).center,
            Form::Sphere | Form::Spheroid { .. } => ZERO,
        })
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
            let solid = Solid::new(&Shape::Sphere { radius: 2.0 }, axis).unwrap();
            assert_eq!(solid.axes.is_some(), is_tilted);
            assert_eq!(solid.placement().axes[2], scale(1.0 / norm(axis), axis));
        }
    }
}

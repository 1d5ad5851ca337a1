//! Shapes as users give them. Bodies of one shape get one form, whatever their size, place and orientation, and then share
//! their matrices.

use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

use super::centerline::Centerline;
use super::tube::Tube;
use super::{Form, Placement, Solid};
use crate::Error;
use crate::vector::*;

/// The form and size of a body.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// A sphere.
    Sphere {
        /// Its radius.
        radius: f64,
    },
    /// An ellipse turned about the body's axis.
    Spheroid {
        /// The half-length along the axis.
        polar_radius: f64,
        /// The radius across the axis.
        equatorial_radius: f64,
    },
    /// A ring around the body's axis.
    Torus {
        /// From the axis to the middle of the ring.
        major_radius: f64,
        /// The radius of the ring's cross-section.
        minor_radius: f64,
    },
    /// A tube about a closed curve.
    Tube {
        /// Rows `[x, y, z, radius]`, equally spaced in a parameter and interpolated trigonometrically.
        /// Positions are relative to the body's centre, with z along its axis.
        centerline: Vec<[f64; 4]>,
    },
}

/// The forms that have been met so far.
#[derive(Default)]
pub struct Forms {
    /// By their kind and the bits of their proportions.
    of_revolution: HashMap<(Discriminant<Form>, [u64; 2]), Arc<Form>>,
    /// Each with the radius of the form's ball, in the centerline's own unit.
    tubes: Vec<(Centerline, Arc<Form>, f64)>,
}

impl Forms {
    /// The shape around the origin, in the user's units.
    pub fn solid(&mut self, shape: &Shape, axis: Vec3) -> Result<Solid, Error> {
        Error::check_numbers("the axis", &axis)?;
        Error::require(largest(axis).is_normal(), "the axis is zero", "give it a direction, at any length")?;
        let mut revolved = |form: Form, proportions: [f64; 2], size: f64| {
            let known = self.of_revolution.entry((discriminant(&form), proportions.map(f64::to_bits)));
            Solid::of_revolution(Arc::clone(known.or_insert_with(|| Arc::new(form))), axis, size)
        };
        let solid = match *shape {
            Shape::Sphere { radius } => revolved(Form::Sphere, [1.0; 2], Error::check_positive("the radius", radius)?),
            Shape::Spheroid { polar_radius, equatorial_radius } => {
                Error::check_positive("the polar radius", polar_radius)?;
                let size = polar_radius.max(Error::check_positive("the equatorial radius", equatorial_radius)?);
                let [polar, equatorial] = [polar_radius, equatorial_radius].map(|radius| rounded(radius / size));
                let form =
                    if polar_radius == equatorial_radius { Form::Sphere } else { Form::Spheroid { polar, equatorial } };
                revolved(form, [polar, equatorial], size)
            }
            Shape::Torus { major_radius: major, minor_radius: minor } => {
                Error::check_positive("the major radius", major)?;
                let size = major + Error::check_positive("the minor radius", minor)?;
                Error::require(
                    minor < major,
                    "the torus has no hole",
                    "make the minor radius smaller than the major one",
                )?;
                let [major, minor] = [major, minor].map(|radius| rounded(radius / size));
                revolved(Form::Torus { major, minor }, [major, minor], size)
            }
            Shape::Tube { ref centerline } => self.tube(Centerline::new(centerline)?, axis)?,
        };
        let thickness = solid.form.thickness();
        Error::check_range("the smallest radius over the body's size", thickness, thickness >= 1e-4, "at least 1e-4")?;
        Ok(solid)
    }

    fn tube(&mut self, centerline: Centerline, axis: Vec3) -> Result<Solid, Error> {
        let turned = Placement::along(ZERO, axis, centerline.unit);
        let origin = turned.rotate(centerline.middle);
        let place = |form: &Arc<Form>, size: f64, axes: [Vec3; 3]| {
            let axes = axes.map(|own| turned.rotate(own));
            Solid::placed(Arc::clone(form), Placement { origin, axes, size: size * turned.size })
        };
        for (known, form, size) in &self.tubes {
            if let Some(axes) = known.rotation_onto(&centerline) {
                return Ok(place(form, *size, axes));
            }
        }
        let reach = largest(Tube::new(&centerline.rows)?.samples.iter().map(|ring| norm(ring.center) + ring.radius));
        // The margin covers what lies between the samples.
        let size = 1.02 * reach;
        let rows: Vec<[f64; 4]> = centerline.rows.iter().map(|row| row.map(|length| length / size)).collect();
        let form = Arc::new(Form::Tube(Tube::new(&rows)?));
        self.tubes.push((centerline, Arc::clone(&form), size));
        Ok(place(&form, size, [0, 1, 2].map(basis)))
    }
}

/// Makes ratios equal that differ only by rounding.
fn rounded(ratio: f64) -> f64 {
    f64::from_bits((ratio.to_bits() + 128) & !255)
}

//! Gives bodies of one shape one form, whatever their size, place and orientation. They then share their matrices.

use std::collections::HashMap;
use std::sync::Arc;

use super::centerline::Centerline;
use super::tube::Tube;
use super::{Form, Placement, Shape, Solid};
use crate::Error;
use crate::vector::*;

/// The thinnest body, relative to its length.
const THINNEST: f64 = 1e-4;

/// The forms that have been met so far.
#[derive(Default)]
pub struct Forms {
    /// By their kind and the bits of their proportions.
    of_revolution: HashMap<(Kind, [u64; 2]), Arc<Form>>,
    tubes: Vec<KnownTube>,
}

type Kind = std::mem::Discriminant<Form>;

struct KnownTube {
    centerline: Centerline,
    form: Arc<Form>,
    /// The radius of the form's ball, in the centerline's own unit.
    size: f64,
}

impl Forms {
    /// The shape around the origin, in the user's units.
    pub fn solid(&mut self, shape: &Shape, axis: Vec3) -> Result<Solid, Error> {
        Error::check_numbers("the axis", &axis)?;
        Error::require(largest(axis).is_normal(), "the axis is zero", "give it a direction, at any length")?;
        let solid = match *shape {
            Shape::Sphere { radius } => self.sphere(Error::check_positive("the radius", radius)?, axis),
            Shape::Spheroid { polar_radius, equatorial_radius } => {
                self.spheroid(polar_radius, equatorial_radius, axis)?
            }
            Shape::Torus { major_radius, minor_radius } => self.torus(major_radius, minor_radius, axis)?,
            Shape::Tube { ref centerline } => self.tube(Centerline::new(centerline)?, axis)?,
        };
        let thickness = solid.form.thickness();
        Error::check_range(
            "the smallest radius over the body's size",
            thickness,
            thickness >= THINNEST,
            "at least 1e-4",
        )?;
        Ok(solid)
    }

    fn sphere(&mut self, radius: f64, axis: Vec3) -> Solid {
        Solid::of_revolution(self.shared(Form::Sphere, [1.0; 2]), axis, radius)
    }

    fn spheroid(&mut self, polar: f64, equatorial: f64, axis: Vec3) -> Result<Solid, Error> {
        Error::check_positive("the polar radius", polar)?;
        let size = polar.max(Error::check_positive("the equatorial radius", equatorial)?);
        if polar == equatorial {
            return Ok(self.sphere(size, axis));
        }
        let [polar, equatorial] = [polar, equatorial].map(|radius| rounded(radius / size));
        Ok(Solid::of_revolution(self.shared(Form::Spheroid { polar, equatorial }, [polar, equatorial]), axis, size))
    }

    fn torus(&mut self, major: f64, minor: f64, axis: Vec3) -> Result<Solid, Error> {
        let size =
            Error::check_positive("the major radius", major)? + Error::check_positive("the minor radius", minor)?;
        Error::require(minor < major, "the torus has no hole", "make the minor radius smaller than the major one")?;
        let [major, minor] = [major, minor].map(|radius| rounded(radius / size));
        Ok(Solid::of_revolution(self.shared(Form::Torus { major, minor }, [major, minor]), axis, size))
    }

    fn shared(&mut self, form: Form, proportions: [f64; 2]) -> Arc<Form> {
        let key = (std::mem::discriminant(&form), proportions.map(f64::to_bits));
        Arc::clone(self.of_revolution.entry(key).or_insert_with(|| Arc::new(form)))
    }

    fn tube(&mut self, centerline: Centerline, axis: Vec3) -> Result<Solid, Error> {
        let turned = Placement::along(ZERO, axis, centerline.unit);
        let origin = turned.rotate(centerline.middle);
        let place = |known: &KnownTube, axes: [Vec3; 3]| {
            let placement =
                Placement { origin, axes: axes.map(|own| turned.rotate(own)), size: known.size * turned.size };
            Solid::placed(Arc::clone(&known.form), placement)
        };
        let as_copy = |known: &KnownTube| Some(place(known, known.centerline.rotation_onto(&centerline)?));
        if let Some(solid) = self.tubes.iter().find_map(as_copy) {
            return Ok(solid);
        }
        let new = KnownTube::new(centerline)?;
        let solid = place(&new, [0, 1, 2].map(basis));
        self.tubes.push(new);
        Ok(solid)
    }
}

impl KnownTube {
    fn new(centerline: Centerline) -> Result<Self, Error> {
        let reach = largest(Tube::new(&centerline.rows)?.samples().iter().map(|ring| norm(ring.center) + ring.radius));
        // The margin covers what lies between the samples.
        let size = 1.02 * reach;
        let rows: Vec<[f64; 4]> = centerline.rows.iter().map(|row| row.map(|length| length / size)).collect();
        Ok(Self { form: Arc::new(Form::Tube(Tube::new(&rows)?)), centerline, size })
    }
}

/// Makes ratios equal that differ only by rounding.
fn rounded(ratio: f64) -> f64 {
    f64::from_bits((ratio.to_bits() + 128) & !255)
}

//! The spheres of a file, as it gives them. Every reader returns these.

use std::path::Path;

use peristokes_kernels::internal::vector::{Vec3, largest};

use crate::error::{Error, Result};
use crate::place::{MOST_BODIES, Place};

/// The names of a sphere's size, each with the radius for a value of 1.
pub const SIZES: [(&str, f64); 7] =
    [("r", 1.0), ("radius", 1.0), ("radii", 1.0), ("rad", 1.0), ("d", 0.5), ("diameter", 0.5), ("diam", 0.5)];

/// Sides that differ by less than this are equal but for their printing.
pub const CUBIC: f64 = 1e-6;

#[derive(Clone)]
pub struct Sphere {
    pub center: Vec3,
    pub radius: f64,
    pub place: Place,
}

pub struct Spheres {
    pub spheres: Vec<Sphere>,
    /// The sides of the cell, if the file gives them, and where.
    pub cell: Option<(Vec3, Place)>,
}

impl Spheres {
    pub(super) fn check(&self, path: &Path) -> Result<()> {
        check_count(path, self.spheres.len())?;
        let is_sound =
            |sphere: &&Sphere| sphere.radius > 0.0 && sphere.radius.is_normal() && largest(sphere.center).is_finite();
        match self.spheres.iter().find(|sphere| !is_sound(sphere)) {
            None => Ok(()),
            Some(Sphere { center, radius, place }) => Err(Error::invalid(format!(
                "the radius must be positive and the centre finite, but they are {radius:?} and {center:?}"
            ))
            .at(place)
            .help("correct the sphere, or remove it")),
        }
    }

    pub(super) fn file(&self) -> &Path {
        &self.spheres[0].place.file
    }

    pub(super) fn scale_radii(&mut self, factor: f64) {
        self.spheres.iter_mut().for_each(|sphere| sphere.radius *= factor);
    }

    /// The period that the file gives.
    pub fn length(&self) -> Result<Option<f64>> {
        let Some(([x, y, z], place)) = &self.cell else { return Ok(None) };
        if *x > 0.0 && x.is_normal() && largest([y / x - 1.0, z / x - 1.0]) <= CUBIC {
            return Ok(Some(*x));
        }
        Err(not_cubic(&format!("is {x} × {y} × {z}"), place))
    }
}

pub fn not_cubic(fault: &str, place: &Place) -> Error {
    Error::invalid(format!(
        "the cell {fault}, and must be cubic: the periodising operator is built for one period in all directions"
    ))
    .at(place)
    .help("make the packing in a cubic cell")
}

pub fn check_count(path: &Path, count: usize) -> Result<()> {
    match count {
        0 => Err(Error::malformed(format!("{} holds no spheres", path.display()))
            .help("give a line `x y z r` for each sphere")),
        1..=MOST_BODIES => Ok(()),
        _ => Err(Error::too_large(format!("{} holds {count} spheres, and the limit is {MOST_BODIES}", path.display()))
            .help("take a smaller sample")),
    }
}

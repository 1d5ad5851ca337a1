//! The spheres of a file, as it gives them. Every reader returns these.

use std::f64::consts::PI;
use std::path::{Path, PathBuf};

use peristokes_kernels::internal::vector::{Vec3, largest};

use super::stated_cell::StatedCell;
use crate::error::{Error, Result};
use crate::located::remove_marked;
use crate::notice::Notice;
use crate::place::{MOST_BODIES, Place};

#[derive(Clone)]
pub struct Sphere {
    pub center: Vec3,
    pub radius: f64,
    /// The rigid particle that it forms with others.
    pub clump: Option<u64>,
    pub place: Place,
}

impl Sphere {
    pub fn new(center: Vec3, radius: f64, place: Place) -> Self {
        Self { center, radius, clump: None, place }
    }

    pub fn volume(&self) -> f64 {
        4.0 / 3.0 * PI * self.radius.powi(3)
    }
}

pub struct Spheres {
    pub spheres: Vec<Sphere>,
    pub cell: StatedCell,
    /// The edges that the file marks as not periodic.
    pub is_open: [bool; 3],
    /// The further files that were read for it.
    pub companions: Vec<PathBuf>,
    /// The count that a table's title gives, and where. Periodic copies may come on top.
    pub announced: Option<(usize, Place)>,
}

impl Spheres {
    pub fn new(spheres: Vec<Sphere>, cell: StatedCell) -> Self {
        Self { spheres, cell, is_open: [false; 3], companions: Vec::new(), announced: None }
    }

    /// Codes list a clump's centre of mass among its spheres, without a size.
    pub(super) fn drop_centers_of_clumps(&mut self) -> Option<Notice> {
        let is_center = |sphere: &Sphere| sphere.radius == 0.0 && sphere.clump.is_some();
        let place = self.spheres.iter().find(|sphere| is_center(sphere))?.place.clone();
        let count = self.spheres.len();
        self.spheres.retain(|sphere| !is_center(sphere));
        let dropped = count - self.spheres.len();
        Some(Notice::new(format!("{place}: dropping {dropped} centres of rigid bodies, which are no spheres")))
    }

    /// For spheres that have lost their periodic copies.
    pub(super) fn refuse_surplus(&self) -> Result<()> {
        let count = self.spheres.len();
        let Some((announced, place)) = self.announced.as_ref().filter(|it| it.0 < count) else { return Ok(()) };
        Err(Error::malformed(format!("{announced} spheres are announced, but {count} different ones follow"))
            .at(place)
            .help("correct the count; or put `# frame 2` between frames, and `# length =` before a cell's sides"))
    }

    pub(super) fn check(&self, path: &Path) -> Result<()> {
        check_count(path, self.spheres.len())?;
        let is_sound =
            |sphere: &&Sphere| sphere.radius > 0.0 && sphere.radius.is_normal() && largest(sphere.center).is_finite();
        match self.spheres.iter().find(|sphere| !is_sound(sphere)) {
            None => Ok(()),
            Some(Sphere { center, radius, place, .. }) => Err(Error::invalid(format!(
                "the radius must be positive and the centre finite, but they are {radius:?} and {center:?}"
            ))
            .at(place)
            .help("correct the sphere or remove it; if the columns are misread, name them with --columns")),
        }
    }

    pub fn file(&self) -> &Path {
        &self.spheres[0].place.file
    }

    /// All that were read for it, its own first.
    pub fn files(&self) -> Vec<PathBuf> {
        [&[self.file().to_owned()], &self.companions[..]].concat()
    }

    pub(super) fn largest_radius(&self) -> f64 {
        largest(self.spheres.iter().map(|sphere| sphere.radius))
    }

    pub fn scale_radii(&mut self, factor: f64) {
        self.spheres.iter_mut().for_each(|sphere| sphere.radius *= factor);
    }

    pub(super) fn remove(&mut self, is_removed: &[bool]) {
        remove_marked(&mut self.spheres, is_removed);
    }

    /// Says which of the first `axes` the file marks as not periodic, if any.
    pub fn openness(&self, axes: usize) -> Option<String> {
        let open: Vec<&str> = (0..axes).filter(|&axis| self.is_open[axis]).map(|axis| ["x", "y", "z"][axis]).collect();
        (!open.is_empty()).then(|| format!("{} is not periodic along {}", self.file().display(), open.join(", ")))
    }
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

/// `shapes` names what the file holds instead.
pub fn not_spheres(shapes: impl std::fmt::Display) -> Error {
    Error::invalid(format!("the particles are not spheres but {shapes}"))
        .help("a packing holds only spheres; give spheroids and tori as [[body]] in a case file")
}

pub fn discs() -> Error {
    Error::invalid("the particles are not spheres but discs in two dimensions")
        .help("a packing needs a run in three dimensions")
}

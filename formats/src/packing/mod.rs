//! Files of spheres, in the formats that other programs write.

mod overlaps;
mod readers;
mod spheres;
mod tidy;

use std::path::Path;

use peristokes_runtime::{Body, Cell, Motion, Periodicity, Problem, Slip};

use crate::error::{Error, Result};
use crate::located::{Located, Origins, radius};
use crate::notice::Notice;
pub use overlaps::Tidying;
pub use readers::read as read_spheres;
pub use spheres::Spheres;

/// What a user may say about a file, beyond what it holds.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The side of a packing's cell, if its file does not give it. The default is 1.
    pub length: Option<f64>,
    /// A factor for every radius of a packing, above 0 and at most 1.
    pub shrink: Option<f64>,
    /// Go on although spheres overlap grossly throughout a packing.
    pub allow_overlaps: bool,
}

/// Spheres in a triply periodic cell, fit for a solve.
#[derive(Clone, Debug)]
pub struct Packing {
    located: Located,
    notices: Vec<Notice>,
}

impl Packing {
    /// Reads text columns, `.xyzd`, a LAMMPS dump or extended XYZ.
    ///
    /// Periodic copies, and spheres that lie wholly inside others, are dropped. Gross overlaps throughout the
    /// packing are refused, because the file is then probably misread.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let mut notices = Vec::new();
        let located = read_held(path.as_ref(), options, &mut notices)?;
        Ok(Self { located, notices })
    }

    /// The spheres, held still in their cell.
    pub fn problem(&self) -> Problem {
        self.located.problem.clone()
    }

    /// The file's cell, or else the one that the options give.
    pub fn cell(&self) -> Cell {
        self.located.problem.cell
    }

    /// In the order of the file.
    pub fn centers(&self) -> Vec<[f64; 3]> {
        self.located.problem.bodies.iter().map(|body| body.center).collect()
    }

    /// In the order of the file.
    pub fn radii(&self) -> Vec<f64> {
        self.located.problem.bodies.iter().filter_map(radius).collect()
    }

    /// What reading assumed or changed.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }
}

/// A file's spheres, held in an `xyz` cell.
pub fn read_held(path: &Path, options: &ReadOptions, notices: &mut Vec<Notice>) -> Result<Located> {
    let tidying = Tidying {
        shrink: shrink_factor(options.shrink)?,
        allows_overlaps: options.allow_overlaps,
        how_to_allow: "pass --allow-overlaps",
        motion: Motion::HELD,
        slip: Slip::None,
    };
    let mut packing = read_spheres(path, notices)?;
    let length = packing.period(options.length, notices)?;
    let cell = Cell::new(Periodicity::Xyz, length).map_err(Error::refused)?;
    packing.tidy(cell, &tidying, notices)?;

    let mut problem = Problem::new(cell);
    let mut origins = Origins::all_at(&packing.spheres[0].place);
    for sphere in packing.spheres {
        problem.bodies.push(Body::sphere(sphere.center, sphere.radius));
        origins.bodies.push(sphere.place);
    }
    Located::reviewed(problem, origins, notices)
}

pub fn shrink_factor(given: Option<f64>) -> Result<f64> {
    match given.unwrap_or(1.0) {
        shrink if shrink > 0.0 && shrink <= 1.0 => Ok(shrink),
        _ => Err(Error::invalid("`shrink` must be above 0 and at most 1")
            .help("give the factor for the radii, such as 0.98")),
    }
}

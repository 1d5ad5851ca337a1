//! Files of spheres, in the formats that other programs write.

mod bed;
mod cell;
mod hints;
mod list;
mod options;
mod overlaps;
mod parse;
mod plane;
mod readers;
mod spheres;
mod stated_cell;
mod tidy;
mod unit_cell;
mod vessel;

use std::path::Path;

use peristokes_runtime::{Body, Cell, Motion, Problem, Slip};

use crate::error::{Error, Result};
use crate::located::{Located, Origins, radius};
use crate::notice::Notice;
pub use bed::{Bed, Region};
pub use hints::Hints;
pub use list::SphereList;
pub use options::ReadOptions;
pub use overlaps::Tidying;
pub use parse::titles::Titles;
pub use readers::read as read_spheres;
pub use spheres::Spheres;
pub use stated_cell::{StatedCell, in_words};
pub use unit_cell::misfit;

const BED_OR_NOT: &str = "pass --bed (bed=True) for the inner region of a sample that is some seven grains wide or more, \
                          or --no-bed (bed=False) to repeat the cell as it is";
const NO_BED: &str = "pass --no-bed (bed=False) to repeat the cell as it is";
const TOO_SMALL: &str = "pour a sample some seven grains wide for --bed, give its vessel as a [wall] in a case, or pass \
                         --no-bed (bed=False) to repeat the cell as it is";
const READ_A_CASE: &str = "read a bed as a `Case`, or set `bed` to `Some(false)` to repeat the cell as it is";

/// Spheres in a triply periodic cell, fit for a solve.
#[derive(Clone, Debug)]
pub struct Packing {
    located: Located,
    notices: Vec<Notice>,
}

impl Packing {
    /// Reads any format of `docs/formats.md`: text columns, LAMMPS dumps and data files, YADE, MercuryDPM, GSD, VTK,
    /// extended XYZ, `.sph`, `.xyzd`, and Lubachevsky–Stillinger and Torquato–Jiao output, plain or compressed.
    ///
    /// Periodic copies, and spheres that lie wholly inside others, are dropped. Gross overlaps throughout the
    /// packing are refused, because the file is then probably misread.
    ///
    /// A bed is refused, as is a sample that looks poured or walled, unless [`ReadOptions::bed`] is `Some(false)`.
    /// For the permeability of its inner region, read it as a [`Case`](crate::Case).
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let mut notices = Vec::new();
        let spheres = read_spheres(path.as_ref(), options.hints(), &mut notices)?;
        let (spheres, tidying) = prepared(spheres, Motion::HELD, options)?;
        let reason = reason_for_bed(&spheres, options);
        let located = as_periodic(spheres, reason, READ_A_CASE, options, &tidying, &mut notices)?;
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

/// The spheres, held in an `xyz` cell. Of a bed, they are those in and around its inner region.
pub fn held(spheres: Spheres, options: &ReadOptions, notices: &mut Vec<Notice>) -> Result<(Located, Option<Bed>)> {
    let (mut spheres, tidying) = prepared(spheres, Motion::HELD, options)?;
    let Some(reason) = reason_for_bed(&spheres, options) else {
        return Ok((as_periodic(spheres, None, BED_OR_NOT, options, &tidying, notices)?, None));
    };
    let Some(mut bed) = bed::cut_out(&mut spheres, options, &tidying, notices)? else {
        let reason = format!("{reason}, but is too small for an inner region");
        return Ok((as_periodic(spheres, Some(reason), TOO_SMALL, options, &tidying, notices)?, None));
    };
    notices.push(Notice::new(format!("{reason}, so the results are those of an inner region")));
    spheres.tidy(bed.solved_cell, &tidying, notices)?;
    let located = located(spheres, bed.solved_cell, tidying.motion, notices)?;
    bed.count_spheres(&located.problem.bodies);
    Ok((located, Some(bed)))
}

/// The spheres in an `xyz` cell, each with this `motion`.
pub fn moving(spheres: Spheres, motion: Motion, options: &ReadOptions, notices: &mut Vec<Notice>) -> Result<Located> {
    if options.bed == Some(true) {
        return Err(Error::invalid("free spheres need a periodic cell, and so cannot be a bed").help("drop --bed"));
    }
    let (spheres, tidying) = prepared(spheres, motion, options)?;
    let reason = reason_for_bed(&spheres, options);
    as_periodic(spheres, reason, NO_BED, options, &tidying, notices)
}

/// With their radii scaled, unless they are discs.
fn prepared(mut spheres: Spheres, motion: Motion, options: &ReadOptions) -> Result<(Spheres, Tidying)> {
    if options.bed != Some(false) {
        spheres.refuse_discs(spheres.edges(options)?, NO_BED)?;
    }
    let tidying = Tidying {
        shrink: shrink_factor(options.shrink)?,
        allows_overlaps: options.allow_overlaps,
        how_to_allow: "pass --allow-overlaps",
        how_to_shrink: "pass --shrink",
        motion,
        slip: Slip::None,
    };
    spheres.scale_radii(tidying.shrink);
    Ok((spheres, tidying))
}

/// `None` for a packing that is periodic.
fn reason_for_bed(spheres: &Spheres, options: &ReadOptions) -> Option<String> {
    match options.bed {
        Some(true) => Some(format!("{} is taken as not periodic", spheres.file().display())),
        Some(false) => None,
        None => spheres.openness(3),
    }
}

/// If there is a `reason` to take them for a bed, or they look like one, the user must say what is meant.
fn as_periodic(
    mut spheres: Spheres,
    reason: Option<String>,
    cure: &str,
    options: &ReadOptions,
    tidying: &Tidying,
    notices: &mut Vec<Notice>,
) -> Result<Located> {
    let ask = |reason: Option<String>, notices: &mut Vec<Notice>| match reason {
        Some(reason) if !options.only_warns_of_beds => Err(Error::invalid(reason).help(cure)),
        reason => {
            notices.extend(reason.map(|reason| Notice::warning(format!("{reason}; to solve it, {cure}"))));
            Ok(())
        }
    };
    let is_settled = reason.is_some() || options.bed.is_some();
    ask(reason, notices)?;
    let cell = tidy_as_periodic(&mut spheres, options, tidying, notices)?;
    if !is_settled {
        ask(spheres.sign_of_vessel(cell), notices)?;
    }
    located(spheres, cell, tidying.motion, notices)
}

fn tidy_as_periodic(
    spheres: &mut Spheres,
    options: &ReadOptions,
    tidying: &Tidying,
    notices: &mut Vec<Notice>,
) -> Result<Cell> {
    let cell = match spheres.known_cell(options, notices)? {
        Some(cell) => cell,
        None if options.bed == Some(true) => spheres.enclosing_cell()?,
        None => spheres.assumed_cell(notices)?,
    };
    spheres.tidy(cell, tidying, notices)?;
    Ok(cell)
}

fn located(packing: Spheres, cell: Cell, motion: Motion, notices: &mut Vec<Notice>) -> Result<Located> {
    let mut problem = Problem::new(cell);
    let mut origins = Origins::all_at(&packing.spheres[0].place);
    problem.bodies.reserve_exact(packing.spheres.len());
    for sphere in packing.spheres {
        problem.bodies.push(Body::sphere(sphere.center, sphere.radius).with_motion(motion));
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

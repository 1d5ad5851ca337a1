//! Makes a real packing fit for a solve: finds its cell, drops periodic copies, and judges its overlaps.

use std::f64::consts::PI;

use peristokes_kernels::internal::vector::largest;
use peristokes_runtime::{Body, Cell, Gap, Problem};

use super::overlaps::{LIKELY_CAUSES, ROUNDING, Tidying};
use super::spheres::{CUBIC, Spheres};
use crate::error::{Error, Result};
use crate::located::partner;
use crate::notice::Notice;

/// One sphere at a corner has eight copies.
const MOST_COPIES: f64 = 8.0;

impl Spheres {
    /// The period: the file's, else `given`, else 1.
    pub fn period(&self, given: Option<f64>, notices: &mut Vec<Notice>) -> Result<f64> {
        let file = self.file().display();
        match (self.length()?, given) {
            (Some(own), Some(given)) if (given / own - 1.0).abs() > CUBIC => {
                notices.push(Notice::warning(format!(
                    "{file} gives its cell's length as {own}, so --length {given} is not used"
                )));
                Ok(own)
            }
            (Some(length), _) | (None, Some(length)) => Ok(length),
            (None, None) => {
                self.check_suits_unit_cell()?;
                notices.push(Notice::new(format!("{file} gives no cell; taking its length as 1")));
                Ok(1.0)
            }
        }
    }

    fn check_suits_unit_cell(&self) -> Result<()> {
        let along = |axis: usize| self.spheres.iter().map(move |sphere| sphere.center[axis]);
        let span_along = |axis: usize| along(axis).fold(f64::MIN, f64::max) - along(axis).fold(f64::MAX, f64::min);
        let span = largest((0..3).map(span_along));
        let furthest = largest((0..3).flat_map(along));
        let radius = largest(self.spheres.iter().map(|sphere| sphere.radius));
        // Periodic copies reach a radius beyond each face. Eight random centres rarely keep to half a cell.
        let is_larger = span > 1.1 + 2.0 * radius || furthest > 2.0 || radius > 0.55;
        let is_smaller =
            self.spheres.len() >= 8 && span + 2.0 * radius < 0.6 || furthest.max(radius) < 0.02 && furthest > 0.0;
        if !is_larger && !is_smaller {
            return Ok(());
        }
        let message = format!(
            "{} gives no cell, and its spheres do not suit one of length 1: the centres span {span:.4e} and the \
             largest radius is {radius:.4e}",
            self.file().display()
        );
        Err(Error::invalid(message).help("pass the cell's side as --length"))
    }

    pub fn tidy(&mut self, cell: Cell, tidying: &Tidying, notices: &mut Vec<Notice>) -> Result<()> {
        self.scale_radii(tidying.shrink);
        self.refuse_overfull(cell)?;
        let mut overlaps = self.overlaps(cell, tidying)?;
        if overlaps.iter().any(|gap| self.is_copy(gap)) {
            self.drop_copies(&overlaps, notices);
            overlaps = self.overlaps(cell, tidying)?;
        }
        match overlaps.iter().all(|gap| gap.is_rigid) {
            true => self.refuse_gross_overlaps(&overlaps, tidying),
            false => self.shrink_apart(&overlaps, tidying, notices),
        }
    }

    /// Such spheres leave no pores, and the search for their overlaps would take very long.
    fn refuse_overfull(&self, cell: Cell) -> Result<()> {
        let length = cell.length();
        let filled: f64 = self.spheres.iter().map(|sphere| 4.0 / 3.0 * PI * (sphere.radius / length).powi(3)).sum();
        if cell.periodicity().axes() < 3 || filled <= MOST_COPIES {
            return Ok(());
        }
        Err(Error::overlap(format!("the spheres would fill a cell of length {length} {filled:.1e} times over"))
            .at(self.file().display())
            .help(format!("{LIKELY_CAUSES}; give the length in the units of the file, with --length or in [cell]")))
    }

    fn overlaps(&self, cell: Cell, tidying: &Tidying) -> Result<Vec<Gap>> {
        let mut problem = Problem::new(cell);
        for sphere in &self.spheres {
            let body = Body::sphere(sphere.center, sphere.radius);
            problem.bodies.push(body.with_motion(tidying.motion).with_slip(tidying.slip.clone()));
        }
        problem.gaps(0.0).map_err(|error| match error {
            peristokes_runtime::Error::Body { index, error } => Error::refused(*error).at(&self.spheres[index].place),
            error => Error::refused(error).at(self.file().display()),
        })
    }

    fn is_copy(&self, gap: &Gap) -> bool {
        let [first, second] = self.radii(gap);
        let distance = first + second + gap.width;
        partner(gap) != gap.body && largest([first - second, distance]) < ROUNDING * gap.radius
    }

    fn drop_copies(&mut self, overlaps: &[Gap], notices: &mut Vec<Notice>) {
        let mut is_kept = vec![true; self.spheres.len()];
        overlaps.iter().filter(|gap| self.is_copy(gap)).for_each(|gap| is_kept[partner(gap)] = false);
        let count = is_kept.iter().filter(|&&is_kept| !is_kept).count();
        notices.push(Notice::new(format!("{}: dropping {count} periodic copies of spheres", self.file().display())));
        self.spheres =
            self.spheres.drain(..).zip(is_kept).filter_map(|(sphere, is_kept)| is_kept.then_some(sphere)).collect();
    }
}

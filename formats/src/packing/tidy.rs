//! Makes a real packing fit for a solve: drops periodic copies, and judges its overlaps.

use peristokes_kernels::internal::vector::{largest, norm, sub};
use peristokes_runtime::{Body, Cell, Gap, Motion, Problem};

use super::overlaps::{LIKELY_CAUSES, ROUNDING, Tidying};
use super::spheres::{Sphere, Spheres};
use super::stated_cell::in_words;
use crate::error::{Error, Result};
use crate::located::partner;
use crate::located::piles::{self, MOST_IN_ONE_PLACE, piles};
use crate::notice::Notice;

/// One sphere at a corner has eight copies.
const MOST_COPIES: f64 = 8.0;

impl Spheres {
    /// If it shrinks any spheres, it returns the factor of each.
    pub fn tidy(&mut self, cell: Cell, tidying: &Tidying, notices: &mut Vec<Notice>) -> Result<Vec<f64>> {
        self.judge_clumps(tidying, notices)?;
        let overlaps = self.overlaps_without_copies(cell, tidying, notices)?;
        match overlaps.iter().all(|gap| gap.is_rigid) {
            true => self.refuse_gross_overlaps(&overlaps, tidying).map(|()| Vec::new()),
            false => self.shrink_apart(&overlaps, tidying, notices),
        }
    }

    /// Drops the periodic copies, and returns the overlaps of the other spheres.
    pub(super) fn overlaps_without_copies(
        &mut self,
        cell: Cell,
        tidying: &Tidying,
        notices: &mut Vec<Notice>,
    ) -> Result<Vec<Gap>> {
        let count = self.spheres.len();
        self.remove(&self.repeats_in_piles(cell)?);
        self.refuse_overfull(cell)?;
        let mut overlaps = self.overlaps(cell, tidying)?;
        let is_copy = self.copies(&overlaps);
        if is_copy.contains(&true) {
            self.remove(&is_copy);
            overlaps = self.overlaps(cell, tidying)?;
        }
        if let dropped @ 1.. = count - self.spheres.len() {
            let file = self.file().display();
            notices.push(Notice::new(format!("{file}: dropping {dropped} periodic copies of spheres")));
        }
        if cell.periodicity().axes() == 3 {
            self.refuse_surplus()?;
        }
        Ok(overlaps)
    }

    /// Spheres that move as one are their clump. Others would fall apart.
    fn judge_clumps(&self, tidying: &Tidying, notices: &mut Vec<Notice>) -> Result<()> {
        let mut clumps = std::collections::HashSet::new();
        let is_further_member = |sphere: &&Sphere| sphere.clump.is_some_and(|clump| !clumps.insert(clump));
        let Some(Sphere { place, .. }) = self.spheres.iter().find(is_further_member) else { return Ok(()) };
        if !matches!(tidying.motion, Motion::Prescribed { angular_velocity: [0.0, 0.0, 0.0], .. }) {
            return Err(Error::invalid("this sphere belongs to a clump, and clumps cannot be free or spin")
                .at(place)
                .help("hold the packing, or give it one velocity; if they are no clumps, rename that column with --columns"));
        }
        notices.push(Notice::new(format!("{place}: there are clumps; each is solved as the union of its spheres")));
        Ok(())
    }

    /// A pile of spheres that are not copies of a few is refused.
    fn repeats_in_piles(&self, cell: Cell) -> Result<Vec<bool>> {
        let mut is_repeat = vec![false; self.spheres.len()];
        for pile in piles(cell, self.spheres.iter().map(|sphere| (sphere.center, sphere.radius))) {
            let mut distinct: Vec<&Sphere> = Vec::new();
            for index in pile {
                let sphere = &self.spheres[index];
                let distance = |other: &Sphere| norm(cell.wrap(sub(other.center, sphere.center)));
                is_repeat[index] =
                    distinct.iter().any(|other| are_copies([sphere.radius, other.radius], distance(other)));
                if !is_repeat[index] {
                    distinct.push(sphere);
                }
                if distinct.len() > MOST_IN_ONE_PLACE {
                    return Err(self.refuse_overfull(cell).err().unwrap_or_else(|| piles::refusal(&distinct[0].place)));
                }
            }
        }
        Ok(is_repeat)
    }

    /// Such spheres leave no pores, and the search for their overlaps would take very long.
    fn refuse_overfull(&self, cell: Cell) -> Result<()> {
        let filled = self.spheres.iter().map(Sphere::volume).sum::<f64>() / cell.volume();
        if cell.periodicity().axes() < 3 || filled <= MOST_COPIES {
            return Ok(());
        }
        let size = in_words(cell.vectors());
        Err(Error::overlap(format!("the spheres would fill a cell of {size} {filled:.1e} times over"))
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

    /// Of two, the later one is the copy.
    fn copies(&self, overlaps: &[Gap]) -> Vec<bool> {
        let mut is_copy = vec![false; self.spheres.len()];
        for gap in overlaps.iter().filter(|gap| partner(gap) != gap.body) {
            let radii = self.radii(gap);
            is_copy[partner(gap)] |= are_copies(radii, radii[0] + radii[1] + gap.width);
        }
        is_copy
    }
}

fn are_copies([first, second]: [f64; 2], distance: f64) -> bool {
    largest([first - second, distance]) < ROUNDING * first.min(second)
}

//! Which overlaps a packing may have. Those that it may not are the usual sign of a misread file.

use peristokes_runtime::{Gap, Motion, Slip};

use super::spheres::Spheres;
use crate::error::{Error, Result};
use crate::located::{TOUCHING, is_nested, partner};
use crate::notice::Notice;
use crate::place::share;

/// In radii: the largest overlap, and the largest distance between copies, that rounding explains.
pub const ROUNDING: f64 = 1e-3;

/// An overlap is gross beyond this share of the two radii's sum, which is 30% of the radius for equal spheres.
/// Sintered packings and the worst pairs of DEM codes reach 0.11; diameters read as radii give up to 0.5.
const GROSS_DEPTH: f64 = 0.15;

/// The fraction of spheres with a gross overlap that is refused. Diameters read as radii reach it in random
/// suspensions from a volume fraction of about 0.01.
const GROSS_FRACTION: f64 = 0.2;

/// Fewer gross overlaps may be meant, however small the packing. A lone sphere has three with its images.
const FEWEST_GROSS: usize = 3;

pub const LIKELY_CAUSES: &str =
    "check for diameters given as radii, a wrong cell length, or wrong columns, which --columns names";

/// What the user has said about a packing.
pub struct Tidying {
    /// The factor by which the radii have been scaled.
    pub shrink: f64,
    pub allows_overlaps: bool,
    /// The words that set `allows_overlaps`.
    pub how_to_allow: &'static str,
    /// Those that a factor for the radii follows.
    pub how_to_shrink: &'static str,
    /// Of every sphere.
    pub motion: Motion,
    pub slip: Slip,
}

impl Spheres {
    pub(super) fn radii(&self, gap: &Gap) -> [f64; 2] {
        [gap.body, partner(gap)].map(|index| self.spheres[index].radius)
    }

    /// An overlap over the sum of the radii: the share by which both must shrink to part.
    fn compression(&self, gap: &Gap) -> f64 {
        -gap.width / self.radii(gap).iter().sum::<f64>()
    }

    fn is_in_clump(&self, gap: &Gap) -> bool {
        let [first, second] = [gap.body, partner(gap)].map(|index| self.spheres[index].clump);
        partner(gap) != gap.body && first.is_some() && first == second
    }

    /// For spheres that move as one, and so may overlap.
    pub(super) fn refuse_gross_overlaps(&self, overlaps: &[Gap], tidying: &Tidying) -> Result<()> {
        let is_gross = |gap: &&Gap| (is_nested(gap) || self.compression(gap) > GROSS_DEPTH) && !self.is_in_clump(gap);
        let gross: Vec<&Gap> = overlaps.iter().filter(is_gross).collect();
        let mut is_affected = vec![false; self.spheres.len()];
        for gap in &gross {
            (is_affected[gap.body], is_affected[partner(gap)]) = (true, true);
        }
        let affected = is_affected.iter().filter(|&&affected| affected).count();
        let count = self.spheres.len();
        if tidying.allows_overlaps || gross.len() < FEWEST_GROSS || affected as f64 <= GROSS_FRACTION * count as f64 {
            return Ok(());
        }
        let message = format!(
            "{affected} of {count} spheres overlap grossly, so the file is probably misread; for one, {}",
            self.describe(gross[0])
        );
        Err(Error::overlap(message).help(format!("{LIKELY_CAUSES}; if the file is right, {}", tidying.how_to_allow)))
    }

    /// For spheres that move relative to each other. An overlap that rounding does not explain is refused. If any is removed,
    /// this returns each sphere's factor.
    pub(super) fn shrink_apart(
        &mut self,
        overlaps: &[Gap],
        tidying: &Tidying,
        notices: &mut Vec<Notice>,
    ) -> Result<Vec<f64>> {
        let depth_of = |gap: &Gap| -gap.width / gap.radius;
        let deepest = overlaps.iter().max_by(|a, b| depth_of(a).total_cmp(&depth_of(b)));
        let Some(deepest) = deepest.filter(|gap| depth_of(gap) > TOUCHING) else { return Ok(Vec::new()) };
        let (depth, factors) = (depth_of(deepest), self.factors_to_part(overlaps));
        if depth > ROUNDING * (1.0 + 1e-6) {
            let common = factors.into_iter().fold(1.0, f64::min);
            return Err(self.describe(deepest).help(cure_by_shrinking(deepest.width, common, tidying)));
        }
        notices.push(Notice::new(format!(
            "{}: shrinking {} of the spheres until they only touch, to remove overlaps of up to {depth:.1e} radii",
            self.file().display(),
            factors.iter().filter(|&&factor| factor < 1.0).count()
        )));
        self.spheres.iter_mut().zip(&factors).for_each(|(sphere, factor)| sphere.radius *= factor);
        Ok(factors)
    }

    /// For each sphere, what its own deepest overlap asks of its radius.
    fn factors_to_part(&self, overlaps: &[Gap]) -> Vec<f64> {
        let mut factors = vec![1.0_f64; self.spheres.len()];
        for gap in overlaps {
            for sphere in [gap.body, partner(gap)] {
                factors[sphere] = factors[sphere].min(1.0 - self.compression(gap));
            }
        }
        factors
    }

    fn describe(&self, overlap: &Gap) -> Error {
        let (first, second) = (&self.spheres[overlap.body].place, &self.spheres[partner(overlap)].place);
        let depth = share(-overlap.width / overlap.radius);
        match partner(overlap) == overlap.body {
            true => {
                Error::overlap(format!("the sphere overlaps its own periodic image by {depth} of its radius")).at(first)
            }
            false => {
                Error::overlap(format!("the spheres overlap by {depth} of the smaller radius")).at(first.and(second))
            }
        }
    }
}

fn cure_by_shrinking(smallest_gap: f64, factor: f64, tidying: &Tidying) -> String {
    let shrink = (1e4 * factor * tidying.shrink).floor() / 1e4;
    if shrink <= 0.0 {
        return "remove one of them".to_owned();
    }
    let doubt = if factor < 1.0 - GROSS_DEPTH { format!("; but first {LIKELY_CAUSES}") } else { String::new() };
    format!(
        "the smallest gap is {smallest_gap:.3e}, and free, spinning or slipping spheres may not overlap; {} {shrink}{doubt}",
        tidying.how_to_shrink
    )
}

//! The error of the flow at single points, from the last two passes.

use super::change;
use super::exposure::{Exposure, FRACTION_OF_CHECKED_TAIL, FRACTION_OF_UNCHECKED_TAIL};
use super::measurements::Measurements;
use super::probes::Observed;
use crate::geometry::PointIndex;
use crate::operator::Share;
use crate::surface::Surfaces;
use crate::vector::*;

/// What the last pass leaves unresolved.
pub struct PointErrors<'a> {
    pub share: &'a Share<'a>,
    pub surfaces: &'a Surfaces,
    pub measured: &'a Measurements,
    /// For each of this rank's surfaces, whether the pass before had a lower resolution.
    pub is_refined: Vec<bool>,
    /// What is left out between spheres, over their own velocity.
    pub cutoff: f64,
    /// The velocity that the iteration has left on the surfaces.
    pub residual: f64,
}

impl PointErrors<'_> {
    /// Of the first flow's velocity, pressure and gradient at each of the user's `points`, over the size of each field.
    /// The `passes` have the last values there, and those before. All ranks call this together.
    pub fn at(&self, points: &[Vec3], passes: [&Observed; 2]) -> Vec<[f64; 3]> {
        let flow = &self.measured.flows[0];
        let [now, before] = passes.map(|values| flow.scales.sizes_at(values, flow.results.pressure_drop));
        let changes = change::at_points(passes.map(|values| &values.periodic));
        let relative = |(change, unresolved): ([f64; 3], [f64; 3])| {
            [0, 1, 2].map(|field| change[field].max(unresolved[field]) / now[field].min(before[field]))
        };
        changes.into_iter().zip(self.unresolved(points)).map(relative).collect()
    }

    /// The errors that both passes may share.
    fn unresolved(&self, points: &[Vec3]) -> Vec<[f64; 3]> {
        let Self { share, surfaces, measured, .. } = self;
        let placed: Vec<Vec3> = points.iter().map(|&point| share.scene.place(point)).collect();
        let index = PointIndex::new(share.scene.cell, &placed);
        let mut of_tails = Vec::new();
        for (surface, exposures) in Exposure::of_surfaces(share, surfaces, &index).into_iter().enumerate() {
            let share = match (self.is_refined[surface], surfaces[surface].as_sphere()) {
                (false, _) => FRACTION_OF_UNCHECKED_TAIL,
                (true, Some(_)) => FRACTION_OF_CHECKED_TAIL,
                (true, None) => 0.0,
            };
            let tail = share * measured.tails[surface].worst();
            let errors = |at: Exposure| {
                let of_residual = scale(FRACTION_OF_UNCHECKED_TAIL * self.residual, [at.velocity, at.slope, at.slope]);
                (at.point, add_scaled(of_residual, tail, [at.velocity, at.derivatives[0], at.derivatives[1]]))
            };
            of_tails.extend(exposures.into_iter().map(errors));
        }

        let (gaps, noise) = (share.scene.narrow_gaps(), self.cutoff * measured.speed());
        let in_gaps = gaps.iter().flat_map(|gap| Exposure::in_wedge(&share.scene, &gap.contact, &index));
        let of_gaps = in_gaps.map(|at| (at.point, [0.0, noise * at.derivatives[0], noise * at.derivatives[1]]));

        let mut all = vec![[0.0_f64; 3]; points.len()];
        for (point, errors) in of_tails.into_iter().chain(of_gaps) {
            all[point] = [0, 1, 2].map(|field| all[point][field].max(errors[field]));
        }
        share.comm.largest_of_each(all.as_flattened()).as_chunks().0.to_vec()
    }
}

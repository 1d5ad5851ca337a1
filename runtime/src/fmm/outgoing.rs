//! The outgoing expansions of all the boxes that a rank knows, which it completes with the other ranks' sources.

use std::borrow::Cow;
use std::ops::Range;

use faer::ColRef;
use peristokes_kernels::internal::binary_unit;

use super::tree::FAMILY;
use super::upward::{OwnExpansions, Totals};
use super::{Fmm, as_slices};
use crate::comm::Meanwhile;
use crate::simd::Real;
use crate::vector::{Vec3, ZERO, largest};

/// The coefficients belong to an orthonormal basis, so single precision leaves 3e-8 of a far field. Beside the error of a set that is
/// no more accurate than this, that does not show.
const ROUGH_ACCURACY: f64 = 1e-6;

/// Every box's outgoing expansion: Stokeslets on its inner surface, and its flux at its centre.
pub struct Outgoing {
    rank: usize,
    coefficients: Coefficients,
    pub totals: Vec<Totals>,
    /// What [`Fmm::remove_mean_force`] took out of each box.
    pub mean_force: Vec3,
}

enum Coefficients {
    Double(Vec<f64>),
    /// Each box's come after the exponent of their unit.
    Single(Vec<f32>),
}

impl Outgoing {
    pub fn node(&self, node: usize) -> Cow<'_, [f64]> {
        self.of_boxes(node..node + 1)
    }

    pub fn family(&self, family: usize) -> Cow<'_, [f64]> {
        self.of_boxes(FAMILY * family..FAMILY * (family + 1))
    }

    fn of_boxes(&self, Range { start, end }: Range<usize>) -> Cow<'_, [f64]> {
        match &self.coefficients {
            Coefficients::Double(all) => Cow::Borrowed(&all[start * self.rank..end * self.rank]),
            Coefficients::Single(all) => {
                Cow::Owned(widened(&all[start * (self.rank + 1)..end * (self.rank + 1)], self.rank))
            }
        }
    }
}

/// Expansions of `rank` coefficients, as [`Coefficients::Single`] has them.
fn rounded(expansions: &[f64], rank: usize) -> Vec<f32> {
    let mut all = Vec::with_capacity(expansions.len() / rank * (rank + 1));
    for expansion in expansions.chunks(rank) {
        let unit = binary_unit(largest(expansion.iter().copied()));
        all.push(unit.log2() as f32);
        all.extend(expansion.iter().map(|coefficient| (coefficient / unit) as f32));
    }
    all
}

/// The inverse of [`rounded`].
fn widened(expansions: &[f32], rank: usize) -> Vec<f64> {
    let mut all = Vec::with_capacity(expansions.len());
    for expansion in expansions.chunks(rank + 1) {
        let unit = f64::from(expansion[0]).exp2();
        all.extend(expansion[1..].iter().map(|&coefficient| unit * f64::from(coefficient)));
    }
    all
}

impl Fmm<'_> {
    /// Adds the other ranks' parts to each column's expansions, and fetches their boxes while the work is done `meanwhile`.
    pub(super) fn share_expansions(&self, columns: Vec<OwnExpansions>, meanwhile: Meanwhile) -> Vec<Outgoing> {
        let rank = self.operators().rank();
        let totals = self.share_totals(&columns);
        let means: Vec<Vec3> = columns.iter().map(|column| column.mean_force).collect();
        let own = columns.into_iter().map(|column| self.ghosts.add_up(column.coefficients, rank));
        let coefficients: Vec<Coefficients> = if self.rounds_expansions() {
            let own = own.map(|expansions| rounded(&expansions, rank)).collect();
            self.with_ghosts(own, rank + 1, meanwhile).into_iter().map(Coefficients::Single).collect()
        } else {
            self.with_ghosts(own.collect(), rank, meanwhile).into_iter().map(Coefficients::Double).collect()
        };
        let columns = coefficients.into_iter().zip(totals).zip(means);
        columns
            .map(|((coefficients, totals), mean_force)| Outgoing { rank, coefficients, totals, mean_force })
            .collect()
    }

    /// Most of a rank's expansions are ghosts, so single precision halves both its traffic and their memory.
    fn rounds_expansions(&self) -> bool {
        self.comm.size() > 1 && self.rough_width > 0.0 && self.operators().key.order_accuracy() >= ROUGH_ACCURACY
    }

    fn share_totals(&self, columns: &[OwnExpansions]) -> Vec<Vec<Totals>> {
        let senders = &self.lists.senders;
        let added_up = |column: &OwnExpansions| {
            let own = (0..senders.boxes()).map(|place| column.totals[senders.box_at(place)]);
            self.ghosts.add_up(own.flat_map(|Totals { force: [x, y, z], flux }| [x, y, z, flux]).collect(), 4)
        };
        let to_totals = |numbers: Vec<f64>| {
            numbers.as_chunks().0.iter().map(|&[x, y, z, flux]| Totals { force: [x, y, z], flux }).collect()
        };
        self.with_ghosts(columns.iter().map(added_up).collect(), 4, None).into_iter().map(to_totals).collect()
    }

    /// From `width` numbers for each of the senders' boxes to as many for every box.
    fn with_ghosts<R: Real>(&self, columns: Vec<Vec<R>>, width: usize, meanwhile: Meanwhile) -> Vec<Vec<R>> {
        let mut columns: Vec<Vec<R>> =
            columns.into_iter().map(|own| self.lists.senders.spread(own, width, self.tree.nodes.len())).collect();
        self.ghosts.fetch(&mut as_slices(&mut columns), width, meanwhile);
        for (family, values) in columns.iter_mut().flat_map(|column| column.chunks_mut(FAMILY * width).enumerate()) {
            self.tree.copy_to_images(family, values);
        }
        columns
    }

    /// Each box whose expansion reaches a target, with the velocity next to it.
    ///
    /// The norm of a density weighs high moments fully, as truncation errors do. A mean force that a box gives up still goes
    /// through P.
    pub(super) fn far_velocities(&self, outgoing: &Outgoing) -> impl Iterator<Item = (usize, f64)> {
        let size = |expansion: &[f64], force: Vec3| ColRef::from_slice(expansion).norm_l2() + largest(force);
        let mean = outgoing.mean_force;
        let of_mean = if mean == ZERO { 0.0 } else { size(&self.translations.spread_evenly(mean), mean) };
        self.expanded.iter().map(move |&node| {
            let (width, totals, expansion) = (self.width(node), outgoing.totals[node], outgoing.node(node));
            let force = size(&expansion, totals.force) + totals.flux.abs() / width;
            let force = if self.gives_up_mean_force(node / FAMILY) { force.max(of_mean) } else { force };
            (node, force / (8.0 * std::f64::consts::PI * width))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_keeps_seven_digits_of_each_expansion_at_any_size() {
        let sizes = [1e-300, 0.0, 3.0, 1e300];
        let expansions = sizes.map(|size| [0.7 * size, -size, 1e-5 * size]).concat();
        let back = widened(&rounded(&expansions, 3), 3);
        assert_eq!(back.len(), expansions.len());
        for (got, want) in back.iter().zip(&expansions) {
            assert!((got - want).abs() <= 6e-8 * want.abs(), "{got} for {want}");
        }
    }
}

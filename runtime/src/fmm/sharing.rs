//! Completes a rank's outgoing expansions with the other ranks' sources.

use faer::ColRef;
use peristokes_kernels::internal::{Kernel, Numbers};

use super::columns::as_slices;
use super::outgoing::{Coefficients, Outgoing, Totals, rounded};
use super::plan::Fmm;
use super::tree::FAMILY;
use super::upward::OwnExpansions;
use crate::comm::Meanwhile;
use crate::simd::Real;
use crate::vector::{basis, largest_component};

/// The coefficients belong to an orthonormal basis, so single precision leaves 3e-8 of a far field. Beside the error of a set that is
/// no more accurate than this, that does not show.
const ROUGH_ACCURACY: f64 = 1e-6;

impl<K: Kernel> Fmm<'_, K> {
    /// Adds the other ranks' parts to each column's expansions, and fetches their boxes while the work is done `meanwhile`.
    pub(super) fn share_expansions(&self, columns: Vec<OwnExpansions<K>>, meanwhile: Meanwhile) -> Vec<Outgoing<K>> {
        let rank = self.operators().rank();
        let totals = self.share_totals(&columns);
        let means: Vec<_> = columns.iter().map(|column| column.mean).collect();
        let own = columns.into_iter().map(|column| self.ghosts.add_up(column.coefficients, rank));
        let coefficients: Vec<Coefficients> = if self.rounds_expansions() {
            let own = own.map(|expansions| rounded(&expansions, rank)).collect();
            self.with_ghosts(own, rank + 1, meanwhile).into_iter().map(Coefficients::Single).collect()
        } else {
            self.with_ghosts(own.collect(), rank, meanwhile).into_iter().map(Coefficients::Double).collect()
        };
        let columns = coefficients.into_iter().zip(totals).zip(means);
        columns.map(|((coefficients, totals), mean)| Outgoing { rank, coefficients, totals, mean }).collect()
    }

    /// Most of a rank's expansions are ghosts, so single precision halves both its traffic and their memory.
    fn rounds_expansions(&self) -> bool {
        self.comm.size() > 1 && self.rough_width > 0.0 && self.operators().key.order_accuracy() >= ROUGH_ACCURACY
    }

    fn share_totals(&self, columns: &[OwnExpansions<K>]) -> Vec<Vec<Totals<K::Value>>> {
        let (senders, width) = (&self.lists.senders, K::Value::COUNT + 1);
        let added_up = |column: &OwnExpansions<K>| {
            let own = (0..senders.boxes()).map(|place| &column.totals[senders.box_at(place)]);
            let numbers = own.flat_map(|totals| totals.strength.as_ref().iter().copied().chain([totals.flux]));
            self.ghosts.add_up(numbers.collect(), width)
        };
        let of_box = |numbers: &[f64]| Totals { strength: K::Value::from_fn(|i| numbers[i]), flux: numbers[width - 1] };
        let all = self.with_ghosts(columns.iter().map(added_up).collect(), width, None);
        all.iter().map(|column| column.chunks(width).map(of_box).collect()).collect()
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

    /// Each box whose expansion reaches a target, with the size of the field next to it.
    ///
    /// The norm of a density weighs high moments fully, as truncation errors do. A mean source that a box gives up still goes
    /// through P.
    pub(super) fn far_fields(&self, outgoing: &Outgoing<K>) -> impl Iterator<Item = (usize, f64)> {
        let size =
            |expansion: &[f64], net: K::Value| ColRef::from_slice(expansion).norm_l2() + largest_component(&[net]);
        let (mean, at_unit_distance) = (outgoing.mean, K::tensor(basis(2))[0]);
        let of_mean = if mean == K::Value::ZERO { 0.0 } else { size(&self.translations.spread_evenly(mean), mean) };
        self.expanded.iter().map(move |&node| {
            let (width, totals, expansion) = (self.width(node), outgoing.totals[node], outgoing.node(node));
            let strength = size(&expansion, totals.strength) + totals.flux.abs() / width;
            let strength = if self.gives_up_mean(node / FAMILY) { strength.max(of_mean) } else { strength };
            (node, at_unit_distance * strength / width)
        })
    }
}

//! Completes a rank's outgoing expansions with the other ranks' sources.

use peristokes_kernels::internal::Kernel;
use rayon::prelude::*;

use super::columns::as_slices;
use super::outgoing::{Coefficients, Outgoing, rounded};
use super::plan::Fmm;
use super::tree::FAMILY;
use super::upward::OwnExpansions;
use crate::comm::Meanwhile;
use crate::simd::Real;

/// The coefficients belong to an orthonormal basis, so single precision leaves 3e-8 of a far field. Beside the error of a set that is
/// no more accurate than this, that does not show.
const ROUGH_ACCURACY: f64 = 1e-6;

impl<K: Kernel> Fmm<'_, K> {
    /// Completes the first step with the other ranks' sources, and does any other work `meanwhile`.
    pub fn share(&self, mut own: Vec<OwnExpansions<K>>, meanwhile: Meanwhile) -> Vec<Outgoing<K>> {
        let rank = self.operators().rank();
        own.iter_mut().for_each(|column| self.ghosts.add_up(&mut column.boxes, rank + 1));
        let fluxes_of =
            |column: &OwnExpansions<K>| column.boxes.iter().map(|own| own.last().copied().unwrap_or(0.0)).collect();
        let fluxes = self.with_ghosts(own.iter().map(fluxes_of).collect(), 1, None);
        let boxes = own.iter_mut().map(|column| std::mem::take(&mut column.boxes));
        let coefficients: Vec<Coefficients> = if self.rounds_expansions() {
            let columns = boxes.map(|boxes| in_one_array(boxes, rank + 1, |own| rounded(&own[..rank], rank)));
            self.with_ghosts(columns.collect(), rank + 1, meanwhile).into_iter().map(Coefficients::Single).collect()
        } else {
            let columns = boxes.map(|boxes| in_one_array(boxes, rank, |own| own));
            self.with_ghosts(columns.collect(), rank, meanwhile).into_iter().map(Coefficients::Double).collect()
        };
        let outgoing = |((own, coefficients), fluxes)| {
            let OwnExpansions { strengths, mean, .. } = own;
            Outgoing { strengths, rank, coefficients, fluxes, mean }
        };
        own.into_iter().zip(coefficients).zip(fluxes).map(outgoing).collect()
    }

    /// Most of a rank's expansions are ghosts, so single precision halves both its traffic and their memory.
    fn rounds_expansions(&self) -> bool {
        self.comm.size() > 1 && self.rough_width > 0.0 && self.operators().key.order_accuracy() >= ROUGH_ACCURACY
    }

    /// Fills in the boxes that others own, and those that are images. Each column has `width` numbers for every box.
    fn with_ghosts<R: Real>(&self, mut columns: Vec<Vec<R>>, width: usize, meanwhile: Meanwhile) -> Vec<Vec<R>> {
        self.ghosts.used.update(&mut as_slices(&mut columns), width, meanwhile);
        for (family, values) in columns.iter_mut().flat_map(|column| column.chunks_mut(FAMILY * width).enumerate()) {
            self.tree.copy_to_images(family, values);
        }
        columns
    }
}

/// The first `width` numbers of each box, once they are `converted`. An empty box gets zeros.
fn in_one_array<R: Real>(boxes: Vec<Vec<f64>>, width: usize, converted: impl Fn(Vec<f64>) -> Vec<R> + Sync) -> Vec<R> {
    let mut all = vec![R::default(); boxes.len() * width];
    let filled = all.par_chunks_mut(width).zip(boxes).with_min_len(64).filter(|(_, own)| !own.is_empty());
    filled.for_each(|(numbers, own)| numbers.copy_from_slice(&converted(own)[..width]));
    all
}

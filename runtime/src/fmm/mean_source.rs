//! Takes the mean strength of the monopoles out of large boxes.
//!
//! In `xyz` a uniform source balances it, which in Stokes flow is a pressure gradient and moves no fluid. But a large box may
//! hold thousands of images or of held bodies, whose far fields would have to cancel.

use peristokes_kernels::internal::{Kernel, Numbers, Sources};

use super::plan::Fmm;
use super::tree::{FAMILY, boxes_of};
use crate::simd::add_multiple;

impl<K: Kernel> Fmm<'_, K> {
    /// What each box of [`Fmm::level_without_mean`] gives up. `own` are this rank's sources.
    pub(super) fn mean_source(&self, own: &Sources<K>) -> K::Value {
        if self.level_without_mean == 0 {
            return K::Value::ZERO;
        }
        let mut net = K::Value::total(own.monopoles.iter().copied());
        self.comm.sum(net.as_mut());
        net.times(self.frame.side_on(self.level_without_mean).powi(3) / self.frame.periods.iter().product::<f64>())
    }

    /// Such a box's expansion loses it by a source that is spread evenly.
    pub(super) fn gives_up_mean(&self, node: usize) -> bool {
        self.tree.levels.get(self.level_without_mean).is_some_and(|level| level.contains(&(node / FAMILY)))
    }

    /// Takes the `mean` out of the boxes next to each one as well. P knows how: with them, a uniform source adds up to nothing.
    pub(super) fn balance_near_boxes(&self, mean: K::Value, incoming: &mut [Vec<f64>]) {
        let level = self.tree.levels.get(self.level_without_mean);
        let Some(boxes) = level.filter(|_| mean != K::Value::ZERO).map(boxes_of) else { return };
        let balance = self.translations.periodize(&self.translations.spread_evenly(mean), 0.0);
        boxes.for_each(|node| add_multiple(&mut incoming[node], 1.0 / self.width(node), &balance));
    }
}

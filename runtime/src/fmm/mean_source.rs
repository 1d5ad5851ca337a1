//! Takes the mean strength of the monopoles out of large boxes.
//!
//! In `xyz` a uniform source balances it, which in Stokes flow is a pressure gradient and moves no fluid. But a large box may
//! hold thousands of images or of held bodies, whose far fields would have to cancel.

use peristokes_kernels::internal::{Kernel, Numbers, Sources};

use super::outgoing::Totals;
use super::plan::Fmm;
use super::tree::FAMILY;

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

    pub(super) fn gives_up_mean(&self, family: usize) -> bool {
        self.tree.levels.get(self.level_without_mean).is_some_and(|level| level.contains(&family))
    }

    /// Lowers the totals of a family on that level. Its expansions follow them, by a source that is spread evenly.
    pub(super) fn remove_mean(&self, family: usize, mean: K::Value, totals: &mut [Totals<K::Value>]) {
        if mean != K::Value::ZERO && self.gives_up_mean(family) {
            for node in FAMILY * family..FAMILY * (family + 1) {
                totals[node].strength = totals[node].strength.plus(-self.tree.nodes[node].own_share(), &mean);
            }
        }
    }

    /// Takes the `mean` out of the boxes next to each one as well. P knows how: with them, a uniform source adds up to nothing.
    pub(super) fn balance_near_boxes(&self, mean: K::Value, incoming: &mut [f64]) {
        let level = self.tree.levels.get(self.level_without_mean);
        let Some(families) = level.filter(|_| mean != K::Value::ZERO) else { return };
        let (translations, width) = (&self.translations, self.width(FAMILY * families.start));
        let balance = translations.periodize(&translations.spread_evenly(mean), 0.0);
        let places = self.lists.receivers.among(families);
        for expansion in incoming.chunks_mut(balance.len()).take(FAMILY * places.end).skip(FAMILY * places.start) {
            expansion.iter_mut().zip(&balance).for_each(|(value, added)| *value += added / width);
        }
    }
}

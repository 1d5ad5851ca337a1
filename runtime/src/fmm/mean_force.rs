//! Takes the mean force out of the boxes that are larger than the shortest period.
//!
//! In `xyz` a pressure gradient balances it, so it moves no fluid. But in a long cell the large boxes hold thousands of
//! images, whose far fields would have to cancel.

use peristokes_kernels::Periodicity;

use super::Fmm;
use super::tree::{FAMILY, ROOT};
use super::upward::Outgoing;
use crate::vector::{Vec3, ZERO, scale, sub};

/// The neighbours of a box.
const AROUND: usize = 26;

impl Fmm<'_> {
    /// The level down to which the mean force is taken out; zero if it stays. A missing box could not pass it on, so those
    /// around all targets must be there.
    pub(super) fn deepest_level_without_mean(&self) -> usize {
        if self.operators().key.periodicity() != Periodicity::Xyz || self.frame.root_side == 1.0 {
            return 0;
        }
        let is_surrounded = |family: usize| {
            self.tree.nodes[self.tree.families[family].parent].targets.is_empty()
                || self.lists.neighbors[family].len() == AROUND
        };
        let is_complete = |level: &usize| self.tree.levels.get(*level).is_none_or(|all| all.clone().all(is_surrounded));
        let own = (1..=self.frame.root_side.log2() as usize).take_while(is_complete).count();
        -self.comm.largest(-(own as f64)) as usize
    }

    /// Returns the mean force in a box of the deepest level concerned.
    pub(super) fn remove_mean_force(&self, outgoing: &mut Outgoing) -> Vec3 {
        if self.level_without_mean == 0 {
            return ZERO;
        }
        let in_root = outgoing.totals[ROOT].force;
        let in_box = |level: usize| scale(0.125_f64.powi(level as i32), in_root);
        for (level, families) in self.tree.levels.iter().enumerate().take(self.level_without_mean + 1) {
            let spread = self.operators().spread_evenly(self.translations.to_box(in_box(level)));
            for node in FAMILY * families.start..FAMILY * families.end {
                outgoing.node_mut(node).iter_mut().zip(&spread).for_each(|(value, mean)| *value -= mean);
                outgoing.totals[node].force = sub(outgoing.totals[node].force, in_box(level));
            }
        }
        in_box(self.level_without_mean)
    }

    /// Takes that `force` out of the boxes next to each one as well. P knows how: with them, a uniform force adds up to nothing.
    pub(super) fn balance_near_boxes(&self, force: Vec3, incoming: &mut [f64]) {
        let Some(families) = self.tree.levels.get(self.level_without_mean).filter(|_| force != ZERO) else { return };
        let (operators, width) = (self.operators(), self.width(FAMILY * families.start));
        let balance = operators.periodize(&operators.spread_evenly(self.translations.to_box(force)), 0.0);
        for expansion in incoming.chunks_mut(balance.len()).take(FAMILY * families.end).skip(FAMILY * families.start) {
            expansion.iter_mut().zip(&balance).for_each(|(value, added)| *value += added / width);
        }
    }
}

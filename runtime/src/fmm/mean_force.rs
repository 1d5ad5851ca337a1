//! Takes the mean force out of large boxes.
//!
//! In `xyz` a pressure gradient balances it, so it moves no fluid. But a large box may hold thousands of images or of held
//! bodies, whose far fields would have to cancel.

use peristokes_kernels::internal::PointSources;

use super::Fmm;
use super::tree::{FAMILY, Node};
use super::upward::Totals;
use crate::vector::{Vec3, ZERO, add_scaled, scale, sum};

/// The share of a box's sources that this rank has.
fn own_share(node: &Node) -> f64 {
    node.sources.len() as f64 / node.all_sources.len().max(1) as f64
}

impl Fmm<'_> {
    /// The level whose boxes give up the mean force; zero if it stays. An empty box has no expansion to take it from, so this is
    /// the deepest level that has none. Only an even force is worth following below the shortest period.
    pub(super) fn deepest_full_level(&self, has_even_force: bool) -> usize {
        let levels = match self.frame.axes {
            3 if has_even_force => usize::MAX,
            3 => self.frame.root_side.log2() as usize,
            _ => 0,
        };
        let is_full = |&level: &usize| {
            let families = self.tree.levels.get(level).cloned().unwrap_or_default();
            let [filled] = self
                .comm
                .total([self.tree.nodes[FAMILY * families.start..FAMILY * families.end].iter().map(own_share).sum()]);
            let boxes: f64 = self.frame.periods.iter().map(|period| (period / self.side_on(level)).max(1.0)).product();
            filled > boxes - 0.5
        };
        (1..=levels).take_while(is_full).count()
    }

    fn side_on(&self, level: usize) -> f64 {
        self.frame.root_side / (level as f64).exp2()
    }

    /// What each box of that level gives up. `own` are this rank's sources.
    pub(super) fn mean_force(&self, own: &PointSources) -> Vec3 {
        if self.level_without_mean == 0 {
            return ZERO;
        }
        let share_of_block = self.side_on(self.level_without_mean).powi(3) / self.frame.periods.iter().product::<f64>();
        scale(share_of_block, self.comm.total(sum(own.stokeslets.iter().copied())))
    }

    pub(super) fn gives_up_mean_force(&self, family: usize) -> bool {
        self.tree.levels.get(self.level_without_mean).is_some_and(|level| level.contains(&family))
    }

    /// Lowers the totals of a family on that level. Its expansions follow them, by a force that is spread evenly.
    pub(super) fn remove_mean_force(&self, family: usize, mean: Vec3, totals: &mut [Totals]) {
        if mean != ZERO && self.gives_up_mean_force(family) {
            for node in FAMILY * family..FAMILY * (family + 1) {
                totals[node].force = add_scaled(totals[node].force, -own_share(&self.tree.nodes[node]), mean);
            }
        }
    }

    /// Takes the `mean` out of the boxes next to each one as well. P knows how: with them, a uniform force adds up to nothing.
    pub(super) fn balance_near_boxes(&self, mean: Vec3, incoming: &mut [f64]) {
        let Some(families) = self.tree.levels.get(self.level_without_mean).filter(|_| mean != ZERO) else { return };
        let (translations, width) = (&self.translations, self.width(FAMILY * families.start));
        let balance = translations.periodize(&translations.spread_evenly(mean), 0.0);
        let places = self.lists.receivers.among(families);
        for expansion in incoming.chunks_mut(balance.len()).take(FAMILY * places.end).skip(FAMILY * places.start) {
            expansion.iter_mut().zip(&balance).for_each(|(value, added)| *value += added / width);
        }
    }
}

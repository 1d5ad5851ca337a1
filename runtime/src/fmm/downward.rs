//! The downward pass: incoming expansions from the root to the leaves.

use std::ops::Range;

use peristokes_kernels::internal::{Kernel, Numbers, Sources};
use rayon::prelude::*;

use super::columns::DirectSum;
use super::outgoing::Outgoing;
use super::plan::{BATCH_FAMILIES, Fmm};
use super::tree::{FAMILY, ROOT};
use crate::simd::add_multiple;
use crate::vector::{Vec3, largest_component, sub};

/// All that the targets' values come from, in one column.
pub struct Expansions<K: Kernel> {
    /// Its strengths are those of all sources that this rank holds.
    pub outgoing: Outgoing<K>,
    /// Of each box with targets: monopoles on its outer surface, for the box scaled to side 1. The others have none.
    pub incoming: Vec<Vec<f64>>,
    /// The boxes that sources entered straight, each with the largest value that they added.
    pub from_sources: Vec<(usize, f64)>,
}

impl<K: Kernel> Fmm<'_, K> {
    /// From each column's outgoing expansions, and the root's incoming one from the `far_images`.
    pub(super) fn expansions(&self, columns: Vec<Outgoing<K>>, far_images: &[Vec<f64>]) -> Vec<Expansions<K>> {
        let from_m2l = self.m2l().apply(&columns);
        let columns = columns.into_iter().zip(from_m2l).zip(far_images);
        columns.map(|((outgoing, from_m2l), far_images)| self.pass_down(outgoing, from_m2l, far_images)).collect()
    }

    /// Adds what reaches each box besides M2L to its `incoming` expansion, and passes it all down.
    fn pass_down(&self, mut outgoing: Outgoing<K>, mut incoming: Vec<Vec<f64>>, far_images: &[f64]) -> Expansions<K> {
        self.sources.add_ghosts(&mut outgoing.strengths);
        let sources = self.sources.held(&outgoing.strengths);
        incoming[ROOT] = far_images.to_vec();
        let boxes = incoming.par_iter_mut().enumerate();
        let from_sources = boxes.filter_map(|(node, own)| Some((node, self.receive(node, &sources, own)?))).collect();
        self.balance_near_boxes(outgoing.mean, &mut incoming);
        for level in self.tree.levels.iter().skip(self.first_expanded_level() + 1) {
            self.local_to_local(level, &mut incoming);
        }
        Expansions { outgoing, incoming, from_sources }
    }

    pub(super) fn own_sources<'b>(&'b self, expansions: &'b Expansions<K>) -> Sources<'b, K> {
        self.sources.held(&expansions.outgoing.strengths).slice(self.sources.own.clone())
    }

    /// Gives a box with targets its `expansion`, if M2L has not, and adds any far leaves. Returns the largest value of those.
    fn receive(&self, node: usize, sources: &Sources<K>, expansion: &mut Vec<f64>) -> Option<f64> {
        expansion.resize(if self.tree.nodes[node].targets.is_empty() { 0 } else { self.operators().rank() }, 0.0);
        if self.lists.nodes[node].far_leaves.is_empty() {
            return None;
        }
        let inner = self.translations.inner();
        let proxies = inner.proxies(self.width(node));
        let mut check = vec![K::Value::ZERO; proxies.len()];
        self.add_far_leaves(node, K::add_fields, sources, &proxies, &mut check);
        let largest = largest_component(&check);
        add_multiple(expansion, 1.0, &inner.project(check));
        Some(largest)
    }

    /// Adds the `sum` of the sources that enter a box's expansion one by one, at `points` around its centre.
    pub(super) fn add_far_leaves<T>(
        &self,
        node: usize,
        sum: DirectSum<K, T>,
        sources: &Sources<K>,
        points: &[Vec3],
        values: &mut [T],
    ) {
        for (range, shift) in &self.lists.nodes[node].far_leaves {
            let center = sub(self.tree.nodes[node].center, *shift);
            self.frame.add_around(center, sum, &[sources.slice(range.clone())], points, &mut [values]);
        }
    }

    /// L2L: adds the parents' expansions to those of the families of one `level`.
    fn local_to_local(&self, level: &Range<usize>, incoming: &mut [Vec<f64>]) {
        let (upper, rest) = incoming.split_at_mut(FAMILY * level.start);
        let parents = self.tree.families[level.clone()].iter().map(|family| &upper[family.parent]);
        let mut families: Vec<_> =
            parents.zip(rest.chunks_mut(FAMILY)).filter(|(parent, _)| !parent.is_empty()).collect();
        let (rank, batch) = (self.operators().rank(), families.len().div_ceil(2).clamp(1, 4 * BATCH_FAMILIES));
        families.par_chunks_mut(batch).for_each(|families| {
            let parents: Vec<f64> = families.iter().flat_map(|(parent, _)| *parent).copied().collect();
            let inherited = self.translations.to_children(&parents);
            let children = families.iter_mut().flat_map(|(_, children)| children.iter_mut());
            children.zip(inherited.chunks(rank)).for_each(|(own, added)| add_multiple(own, 1.0, added));
        });
    }
}

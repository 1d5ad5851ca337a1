//! The upward pass: outgoing expansions from the leaves to the root.

use std::ops::Range;

use peristokes_kernels::internal::{Kernel, Numbers, Sources};
use rayon::prelude::*;

use super::columns::as_slices;
use super::distribute::{Given, TreeStrengths};
use super::plan::{BATCH_FAMILIES, Fmm};
use super::tree::{FAMILY, boxes_of};
use crate::ranges::by_part;
use crate::vector::ZERO;

/// One column's outgoing expansions, of this rank's sources alone.
pub struct OwnExpansions<K: Kernel> {
    pub strengths: TreeStrengths<K>,
    /// Each box's coefficients, and then its flux. A box without sources here has nothing.
    pub boxes: Vec<Vec<f64>>,
    /// The [mean source](super::mean_source) that each box gave up.
    pub mean: K::Value,
}

/// Of one box.
#[derive(Clone)]
struct Expansion<V> {
    /// As in [`OwnExpansions::boxes`].
    numbers: Vec<f64>,
    /// What its monopoles add up to, exactly.
    net: V,
}

/// How many of so many boxes go into one task.
fn batch_size(boxes: usize) -> usize {
    boxes.div_ceil(4).clamp(FAMILY, FAMILY * BATCH_FAMILIES)
}

impl<K: Kernel> Fmm<'_, K> {
    /// The paper's first step: every box's outgoing expansion of this rank's sources, for each column of strengths.
    ///
    /// In `x` and `xy` the monopoles must add up to zero.
    pub fn upward_pass(&self, columns: &[impl Given<K>]) -> Vec<OwnExpansions<K>> {
        let strengths: Vec<_> = columns.iter().map(|column| column.in_tree(&self.sources)).collect();
        let sources: Vec<_> = strengths.iter().map(|column| self.sources.own(column)).collect();
        let means: Vec<_> = sources.iter().map(|column| self.mean_source(column)).collect();

        let leaves = self.to_expand(0..self.tree.nodes.len(), true);
        let batches = leaves.par_chunks(batch_size(leaves.len()));
        let of_leaves: Vec<_> = batches.flat_map_iter(|leaves| self.expand_leaves(leaves, &sources, &means)).collect();
        let mut boxes =
            vec![vec![Expansion { numbers: Vec::new(), net: K::Value::ZERO }; self.tree.nodes.len()]; columns.len()];
        for (leaf, expansions) in leaves.into_iter().zip(of_leaves) {
            boxes.iter_mut().zip(expansions).for_each(|(column, expansion)| column[leaf] = expansion);
        }
        let merged =
            |((strengths, boxes), mean)| OwnExpansions { strengths, boxes: self.merge_upwards(boxes, mean), mean };
        strengths.into_iter().zip(boxes).zip(means).map(merged).collect()
    }

    /// The leaves, or the other boxes, that need an expansion of this rank's sources.
    fn to_expand(&self, boxes: Range<usize>, are_leaves: bool) -> Vec<usize> {
        let is_wanted = |&index: &usize| {
            let node = &self.tree.nodes[index];
            !node.sources.is_empty() && node.children.is_none() == are_leaves && self.is_expanded(index)
        };
        boxes.filter(is_wanted).collect()
    }

    /// For each of the `leaves`, its expansion in each column.
    fn expand_leaves(
        &self,
        leaves: &[usize],
        columns: &[Sources<K>],
        means: &[K::Value],
    ) -> Vec<Vec<Expansion<K::Value>>> {
        let checks: Vec<_> = leaves.par_iter().map(|&leaf| self.check_values(leaf, columns)).collect();
        let of_column = |(column, checks): (usize, Vec<Vec<K::Value>>)| {
            let fitted = self.translations.outer().project(checks.concat());
            let of_leaf = |(&leaf, coefficients): (&usize, &[f64])| {
                let own = columns[column].slice(self.tree.nodes[leaf].sources.clone());
                let net = K::Value::total(own.monopoles.iter().copied());
                self.expansion(leaf, coefficients, net, K::flux(&own), means[column])
            };
            leaves.iter().zip(fitted.chunks(self.operators().rank())).map(of_leaf).collect::<Vec<_>>()
        };
        by_part(by_part(checks).into_iter().enumerate().map(of_column))
    }

    /// For each column, a leaf's field on its outer surface, less that of its flux, times its width.
    fn check_values(&self, leaf: usize, columns: &[Sources<K>]) -> Vec<Vec<K::Value>> {
        let (node, width) = (&self.tree.nodes[leaf], self.width(leaf));
        let own: Vec<_> = columns.iter().map(|column| column.slice(node.sources.clone())).collect();
        let proxies = self.translations.outer().proxies(width);
        let mut checks = vec![vec![K::Value::ZERO; proxies.len()]; columns.len()];
        self.frame.add_around(node.center, K::add_fields, &own, &proxies, &mut as_slices(&mut checks));
        for (check, flux) in checks.iter_mut().zip(own.iter().map(K::flux)) {
            if flux != 0.0 {
                Sources::<K>::fluxes(&[ZERO], &[-flux]).add_field(&proxies, check);
            }
            check.iter_mut().for_each(|value| *value = value.times(width));
        }
        checks
    }

    /// Completes the leaves' expansions with those of all other boxes.
    fn merge_upwards(&self, mut boxes: Vec<Expansion<K::Value>>, mean: K::Value) -> Vec<Vec<f64>> {
        for level in self.tree.levels.iter().rev() {
            let parents = self.to_expand(boxes_of(level), false);
            let batches = parents.par_chunks(batch_size(parents.len()));
            let merged: Vec<_> = batches.flat_map_iter(|parents| self.merge(parents, &boxes, mean)).collect();
            parents.into_iter().zip(merged).for_each(|(parent, expansion)| boxes[parent] = expansion);
        }
        boxes.into_iter().map(|expansion| expansion.numbers).collect()
    }

    /// M2M: the expansions of some `parents`, from those of their children among the `boxes`.
    fn merge(&self, parents: &[usize], boxes: &[Expansion<K::Value>], mean: K::Value) -> Vec<Expansion<K::Value>> {
        let rank = self.operators().rank();
        let children = |parent: usize| self.tree.children(parent).map(|child| &boxes[child]);
        let flux_of = |child: &Expansion<K::Value>| child.numbers.last().copied().unwrap_or(0.0);
        let (mut inputs, mut fluxes) = (vec![0.0; FAMILY * rank * parents.len()], vec![[0.0; FAMILY]; parents.len()]);
        for (index, &parent) in parents.iter().enumerate() {
            for (place, child) in children(parent).enumerate().filter(|(_, child)| !child.numbers.is_empty()) {
                inputs[(FAMILY * index + place) * rank..][..rank].copy_from_slice(&child.numbers[..rank]);
                fluxes[index][place] = flux_of(child) / self.width(parent);
            }
        }
        let of_parent = |(&parent, coefficients): (&usize, &[f64])| {
            let net = K::Value::total(children(parent).map(|child| child.net));
            self.expansion(parent, coefficients, net, children(parent).map(flux_of).sum(), mean)
        };
        parents.iter().zip(self.translations.merge(&inputs, &fluxes).chunks(rank)).map(of_parent).collect()
    }

    /// From a box's `fitted` coefficients. A fit leaves a small error in the `net` strength, which would outlast the true field
    /// at a distance. The `mean` source leaves the expansion here too.
    fn expansion(&self, node: usize, fitted: &[f64], net: K::Value, flux: f64, mean: K::Value) -> Expansion<K::Value> {
        let net = if self.gives_up_mean(node) { net.plus(-self.tree.nodes[node].own_share(), &mean) } else { net };
        let mut numbers = [fitted, &[flux]].concat();
        self.translations.set_net_strength(&mut numbers[..fitted.len()], net);
        Expansion { numbers, net }
    }
}

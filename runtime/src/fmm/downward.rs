//! The downward pass: incoming expansions from the root to the leaves.

use std::ops::Range;

use peristokes_kernels::internal::{Kernel, Numbers, Sources};
use rayon::prelude::*;

use super::families::Families;
use super::outgoing::Outgoing;
use super::plan::{BATCH_FAMILIES, Fmm};
use super::strengths::TreeStrengths;
use super::tree::{FAMILY, ROOT};
use crate::vector::{largest_component, sub};

/// All that the targets' values come from, for each column.
pub struct Expansions<'a, K: Kernel> {
    /// Of the sources that this rank holds.
    strengths: Vec<TreeStrengths<K>>,
    pub outgoing: Vec<Outgoing<K>>,
    pub incoming: Vec<Incoming<'a>>,
}

/// The incoming expansion of each box of the `receivers`: monopoles on its outer surface, for the box scaled to side 1.
pub struct Incoming<'a> {
    receivers: &'a Families,
    rank: usize,
    coefficients: Vec<f64>,
    /// The boxes that sources entered straight, each with the largest value that they added.
    pub from_sources: Vec<(usize, f64)>,
}

impl Incoming<'_> {
    pub fn node(&self, node: usize) -> &[f64] {
        &self.coefficients[self.receivers.place_of_box(node) * self.rank..][..self.rank]
    }

    pub fn family(&self, family: usize) -> &[f64] {
        &self.coefficients[self.receivers.place_of_box(FAMILY * family) * self.rank..][..FAMILY * self.rank]
    }
}

impl<K: Kernel> Fmm<'_, K> {
    /// From each column's `own` strengths, its outgoing expansions, and the root's incoming one from the `far_images`.
    pub(super) fn expansions(
        &self,
        own: Vec<TreeStrengths<K>>,
        outgoing: Vec<Outgoing<K>>,
        far_images: &[Vec<f64>],
    ) -> Expansions<'_, K> {
        let from_m2l = self.m2l().apply(&outgoing);
        let strengths: Vec<_> = own.into_iter().map(|own| self.held_strengths(own)).collect();
        let mut incoming = Vec::new();
        for (column, mut from_m2l) in from_m2l.into_iter().enumerate() {
            let sources = self.point_sources(&self.sources.positions, &strengths[column]);
            self.balance_near_boxes(outgoing[column].mean, &mut from_m2l);
            incoming.push(self.incoming_expansions(&sources, from_m2l, &far_images[column]));
        }
        Expansions { strengths, outgoing, incoming }
    }

    pub(super) fn held_sources<'b>(&'b self, expansions: &'b Expansions<K>, column: usize) -> Sources<'b, K> {
        self.point_sources(&self.sources.positions, &expansions.strengths[column])
    }

    pub(super) fn own_sources<'b>(&'b self, expansions: &'b Expansions<K>, column: usize) -> Sources<'b, K> {
        self.held_sources(expansions, column).slice(self.sources.own.clone())
    }

    /// Adds what reaches each box besides M2L, and passes it all down.
    fn incoming_expansions(&self, sources: &Sources<K>, from_m2l: Vec<f64>, far_images: &[f64]) -> Incoming<'_> {
        let rank = self.operators().rank();
        let mut coefficients = from_m2l;
        let add_far_leaves = |(place, expansion): (usize, _)| {
            let node = self.lists.receivers.box_at(place);
            Some((node, self.add_far_leaves(node, sources, expansion)?))
        };
        let from_sources = coefficients.par_chunks_mut(rank).enumerate().filter_map(add_far_leaves).collect();
        coefficients[ROOT * rank..][..rank].copy_from_slice(far_images);
        for level in self.tree.levels.iter().skip(self.first_expanded_level() + 1) {
            self.local_to_local(self.lists.receivers.among(level), &mut coefficients);
        }
        Incoming { receivers: &self.lists.receivers, rank, coefficients, from_sources }
    }

    /// L2L: adds the parents' expansions to those of one level's receivers.
    fn local_to_local(&self, level: Range<usize>, coefficients: &mut [f64]) {
        let rank = self.operators().rank();
        let (upper, rest) = coefficients.split_at_mut(FAMILY * level.start * rank);
        let batch = level.len().div_ceil(2).clamp(1, 4 * BATCH_FAMILIES);
        let children = rest[..FAMILY * level.len() * rank].par_chunks_mut(FAMILY * batch * rank);
        children.zip(self.lists.receivers.all()[level].par_chunks(batch)).for_each(|(children, families)| {
            let parents = families.iter().map(|&family| self.tree.families[family].parent);
            let places = parents.map(|parent| self.lists.receivers.place_of_box(parent));
            let parents: Vec<f64> = places.flat_map(|place| &upper[place * rank..][..rank]).copied().collect();
            self.translations.add_to_children(&parents, children);
        });
    }

    /// Returns the largest value added, if the box has such leaves.
    fn add_far_leaves(&self, target: usize, sources: &Sources<K>, expansion: &mut [f64]) -> Option<f64> {
        let (node, leaves) = (&self.tree.nodes[target], &self.lists.nodes[target].far_leaves);
        if leaves.is_empty() {
            return None;
        }
        let inner = &self.translations.inner;
        let mut check = vec![K::Value::ZERO; inner.points.len()];
        for (range, shift) in leaves {
            let sources = sources.slice(range.clone());
            let center = sub(node.center, *shift);
            let share = self.fields_around(&[sources], center, node.side, &inner.points).concat();
            check.iter_mut().zip(share).for_each(|(sum, share)| *sum = sum.plus(1.0 / self.width(target), &share));
        }
        let largest = largest_component(&check);
        expansion.iter_mut().zip(inner.project(check)).for_each(|(value, added)| *value += added);
        Some(largest)
    }
}

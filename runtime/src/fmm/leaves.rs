//! The last step: the values at the targets of each leaf.

use bytemuck::Pod;
use peristokes_kernels::internal::{Kernel, Sources};
use rayon::prelude::*;

use super::columns::{DirectSum, as_slices, sliced};
use super::downward::Expansions;
use super::outgoing::Outgoing;
use super::plan::Fmm;
use super::tree::FAMILY;
use crate::ranges::by_part;
use crate::vector::{Vec3, ZERO, add, add_scaled};

/// The most targets in one task, so that a tree of a single leaf still uses every core.
const TASK_TARGETS: usize = 256;

/// Of equal tasks, each a whole number of the pair loop's widest blocks. Several come in an even number.
fn task_size(targets: usize) -> usize {
    let tasks = if targets > TASK_TARGETS { targets.div_ceil(2 * TASK_TARGETS) * 2 } else { 1 };
    targets.div_ceil(tasks).max(1).next_multiple_of(32)
}

impl<K: Kernel> Fmm<'_, K> {
    /// Each column's `sum`, in the tree's order and the frame's lengths. Where single precision will do, a `rough_sum` takes its
    /// place for the near monopoles.
    pub(super) fn evaluate_leaves<T: Pod + Send>(
        &self,
        columns: &[Expansions<K>],
        sum: DirectSum<K, T>,
        rough_sum: Option<DirectSum<K, T>>,
    ) -> Vec<Vec<T>> {
        let sources: Vec<_> = columns.iter().map(|column| self.sources.held(&column.outgoing.strengths)).collect();
        let rough_sum = rough_sum.filter(|_| sources.iter().flat_map(|column| column.dipoles).all(<[Vec3]>::is_empty));
        let mut values = vec![vec![T::zeroed(); self.targets.len()]; columns.len()];
        self.parts_of_leaves(&mut values).par_chunks_mut(FAMILY).with_max_len(1).for_each(|batch| {
            let leaves: Vec<usize> = batch.iter().map(|(leaf, _)| *leaf).collect();
            let densities: Vec<_> = columns.iter().map(|column| self.densities(&leaves, column)).collect();
            let densities = by_part(densities.iter().map(|all| all.chunks(all.len() / leaves.len())));
            batch.par_iter_mut().zip(densities).for_each(|(&mut (leaf, ref mut values), densities)| {
                let targets = &self.targets[self.tree.nodes[leaf].targets.clone()];
                for (column, values) in columns.iter().zip(&mut *values) {
                    self.add_outgoing(leaf, sum, &column.outgoing, targets, values);
                }
                let near_sum = rough_sum.filter(|_| self.width(leaf) <= self.rough_width).unwrap_or(sum);
                let size = task_size(targets.len());
                let tasks = by_part(values.iter_mut().map(|column| column.chunks_mut(size)));
                targets.par_chunks(size).zip(tasks).for_each(|(targets, mut values)| {
                    self.add_incoming(leaf, sum, &densities, targets, &mut values);
                    self.add_direct(leaf, near_sum, &sources, targets, &mut values);
                });
            });
        });
        values
    }

    /// Each leaf that has targets, with its part of each column of `values`.
    fn parts_of_leaves<'b, T>(&self, values: &'b mut [Vec<T>]) -> Vec<(usize, Vec<&'b mut [T]>)> {
        let (mut rests, count) = (as_slices(values), |leaf: usize| self.tree.nodes[leaf].targets.len());
        let with_parts = |leaf| (leaf, rests.iter_mut().filter_map(|rest| rest.split_off_mut(..count(leaf))).collect());
        self.tree.leaves().into_iter().filter(|&leaf| count(leaf) > 0).map(with_parts).collect()
    }

    /// The strengths of the outer proxies of one leaf after another.
    fn densities(&self, leaves: &[usize], column: &Expansions<K>) -> Vec<K::Value> {
        let mut coefficients = Vec::new();
        for &leaf in leaves {
            let width = self.width(leaf);
            coefficients.extend(column.incoming[leaf].iter().map(|coefficient| width * coefficient));
        }
        self.translations.outer().expand(&coefficients)
    }

    fn add_incoming<T>(
        &self,
        leaf: usize,
        sum: DirectSum<K, T>,
        densities: &[&[K::Value]],
        targets: &[Vec3],
        values: &mut [&mut [T]],
    ) {
        if self.is_expanded(leaf) {
            let proxies = self.translations.outer().proxies(self.width(leaf));
            let columns: Vec<_> = densities.iter().map(|density| Sources::monopoles(&proxies, density)).collect();
            sum(&columns, &self.frame.seen_from(self.tree.nodes[leaf].center, targets), values);
        }
    }

    fn add_direct<T>(
        &self,
        leaf: usize,
        sum: DirectSum<K, T>,
        columns: &[Sources<K>],
        targets: &[Vec3],
        values: &mut [&mut [T]],
    ) {
        for (range, shift) in &self.lists.nodes[leaf].direct {
            let near = sliced(columns, range);
            if *shift == ZERO {
                sum(&near, targets, values);
            } else {
                // Each side moves half a period towards the face between them, which does not round there.
                let shift = self.frame.vector(*shift);
                let moved = |points: &[Vec3], periods: f64| -> Vec<Vec3> {
                    points.iter().map(|&point| add_scaled(point, periods, shift)).collect()
                };
                let positions = &moved(near[0].positions, 0.5);
                let near: Vec<_> = near.into_iter().map(|sources| Sources { positions, ..sources }).collect();
                sum(&near, &moved(targets, -0.5), values);
            }
        }
    }

    /// Adds the expansions of the smaller boxes that are close to the leaf.
    fn add_outgoing<T>(
        &self,
        leaf: usize,
        sum: DirectSum<K, T>,
        outgoing: &Outgoing<K>,
        targets: &[Vec3],
        values: &mut [T],
    ) {
        let (inner, images) = (self.translations.inner(), &self.lists.nodes[leaf].expansions);
        let densities =
            inner.expand(&images.iter().map(|image| outgoing.node(image.node)).collect::<Vec<_>>().concat());
        for (index, image) in images.iter().enumerate() {
            let proxies = inner.proxies(self.width(image.node));
            let density = &densities[index * proxies.len()..][..proxies.len()];
            let targets = self.frame.seen_from(add(self.tree.nodes[image.node].center, image.shift), targets);
            sum(&[Sources::monopoles(&proxies, density)], &targets, &mut [values]);
            sum(&[Sources::fluxes(&[ZERO], &[outgoing.fluxes[image.node]])], &targets, &mut [values]);
        }
    }
}

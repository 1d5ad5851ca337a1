//! The last step: the values at the targets of each leaf.

use bytemuck::{Pod, cast_slice};
use peristokes_kernels::internal::{Gathered, Kernel, Rounding, Sources};
use rayon::prelude::*;

use super::columns::{DirectSum, as_slices};
use super::downward::Expansions;
use super::outgoing::Outgoing;
use super::plan::Fmm;
use super::tree::FAMILY;
use crate::ranges::by_part;
use crate::vector::{Vec3, ZERO, add, largest, scale, sub};

/// The most targets in one task, so that a tree of a single leaf still uses every core.
const TASK_TARGETS: usize = 256;

/// Only equal targets crowd a leaf beyond this, and each task sums for them once.
const MOST_TASKS: usize = 16;

/// Of equal tasks, each a whole number of the pair loop's widest blocks. Several come in an even number.
fn task_size(targets: usize) -> usize {
    let tasks = if targets > TASK_TARGETS { targets.div_ceil(2 * TASK_TARGETS) * 2 } else { 1 };
    targets.div_ceil(tasks.min(MOST_TASKS)).max(1).next_multiple_of(32)
}

impl<K: Kernel> Fmm<'_, K> {
    /// Each column's `sum`, in the tree's order and the frame's lengths.
    pub(super) fn evaluate_leaves<T: Pod + Send>(
        &self,
        columns: &[Expansions<K>],
        sum: DirectSum<K, T>,
    ) -> Vec<Vec<T>> {
        let Some(limit) = self.rounding_limit else { return self.in_leaves(columns, sum, Rounding::Unbounded).0 };
        let (values, bound) = self.in_leaves(columns, sum, Rounding::Bounded);
        let size = largest(values.iter().flat_map(|column| cast_slice(column)).copied());
        // Terms that cancel strongly need double precision after all.
        if bound <= limit * size { values } else { self.in_leaves(columns, sum, Rounding::None).0 }
    }

    /// Those values with this `rounding` in all leaves that allow it, and the largest of its bounds.
    fn in_leaves<T: Pod + Send>(
        &self,
        columns: &[Expansions<K>],
        sum: DirectSum<K, T>,
        rounding: Rounding,
    ) -> (Vec<Vec<T>>, f64) {
        let sources: Vec<_> = columns.iter().map(|column| self.sources.held(&column.outgoing.strengths)).collect();
        let mut values = vec![vec![T::zeroed(); self.targets.len()]; columns.len()];
        // The strengths of proxies cancel, by how much only a bound can tell.
        let of_proxies = (sum, if rounding == Rounding::Bounded { rounding } else { Rounding::None });
        let mut parts = self.parts_of_leaves(&mut values);
        let bounds = parts.par_chunks_mut(FAMILY).with_max_len(1).map(|batch| {
            let leaves: Vec<usize> = batch.iter().map(|(leaf, _)| *leaf).collect();
            let densities: Vec<_> = columns.iter().map(|column| self.densities(&leaves, column)).collect();
            let densities = by_part(densities.iter().map(|all| all.chunks(all.len() / leaves.len())));
            let bounds = batch.par_iter_mut().zip(densities).map(|(&mut (leaf, ref mut values), densities)| {
                let (targets, mut bound) = (&self.targets[self.tree.nodes[leaf].targets.clone()], 0.0);
                for (column, values) in columns.iter().zip(&mut *values) {
                    bound += self.add_outgoing(leaf, of_proxies, &column.outgoing, targets, values);
                }
                let of_near = (sum, if self.width(leaf) <= self.rough_width { rounding } else { Rounding::None });
                let size = task_size(targets.len());
                let tasks = by_part(values.iter_mut().map(|column| column.chunks_mut(size)));
                let bounds = targets.par_chunks(size).zip(tasks).map(|(targets, mut values)| {
                    self.add_incoming(leaf, of_proxies, &densities, targets, &mut values)
                        + self.add_direct(leaf, of_near, &sources, targets, &mut values)
                });
                bound + bounds.reduce(|| 0.0, f64::max)
            });
            bounds.reduce(|| 0.0, f64::max)
        });
        let bound = bounds.reduce(|| 0.0, f64::max);
        (values, bound)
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
        (sum, rounding): (DirectSum<K, T>, Rounding),
        densities: &[&[K::Value]],
        targets: &[Vec3],
        values: &mut [&mut [T]],
    ) -> f64 {
        if !self.is_expanded(leaf) {
            return 0.0;
        }
        let proxies = self.translations.outer().proxies(self.width(leaf));
        let columns: Vec<_> = densities.iter().map(|density| Sources::monopoles(&proxies, density)).collect();
        sum(&columns, &self.frame.seen_from(self.tree.nodes[leaf].center, targets), values, rounding)
    }

    fn add_direct<T>(
        &self,
        leaf: usize,
        (sum, rounding): (DirectSum<K, T>, Rounding),
        columns: &[Sources<K>],
        targets: &[Vec3],
        values: &mut [&mut [T]],
    ) -> f64 {
        let mut bound = 0.0;
        for image in self.lists.nodes[leaf].direct.chunk_by(|a, b| a.1 == b.1) {
            // Each side moves half a period towards the face between them, which does not round there.
            let half = scale(0.5, self.frame.vector(image[0].1));
            let near = Gathered::new(columns, image.iter().map(|(range, _)| range), half);
            let targets: Vec<Vec3> = targets.iter().map(|&target| sub(target, half)).collect();
            bound += sum(&near.columns(), &targets, values, rounding);
        }
        bound
    }

    /// Adds the expansions of the smaller boxes that are close to the leaf.
    fn add_outgoing<T>(
        &self,
        leaf: usize,
        (sum, rounding): (DirectSum<K, T>, Rounding),
        outgoing: &Outgoing<K>,
        targets: &[Vec3],
        values: &mut [T],
    ) -> f64 {
        let (inner, images) = (self.translations.inner(), &self.lists.nodes[leaf].expansions);
        let densities =
            inner.expand(&images.iter().map(|image| outgoing.node(image.node)).collect::<Vec<_>>().concat());
        let mut bound = 0.0;
        for (index, image) in images.iter().enumerate() {
            let proxies = inner.proxies(self.width(image.node));
            let density = &densities[index * proxies.len()..][..proxies.len()];
            let targets = self.frame.seen_from(add(self.tree.nodes[image.node].center, image.shift), targets);
            bound += sum(&[Sources::monopoles(&proxies, density)], &targets, &mut [values], rounding);
            sum(&[Sources::fluxes(&[ZERO], &[outgoing.fluxes[image.node]])], &targets, &mut [values], Rounding::None);
        }
        bound
    }
}

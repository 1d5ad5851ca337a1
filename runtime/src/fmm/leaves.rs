//! The last step: the values at the targets of each leaf.

use bytemuck::Zeroable;
use peristokes_kernels::internal::{Kernel, Numbers, Sources};
use rayon::prelude::*;

use super::columns::{as_slices, by_part, sliced};
use super::downward::Expansions;
use super::outgoing::Outgoing;
use super::plan::Fmm;
use super::quantity::Quantity;
use super::tree::FAMILY;
use crate::vector::{Vec3, ZERO, add, add_scaled, sub};

/// The most targets in one task, so that a tree of a single leaf still uses every core.
const TASK_TARGETS: usize = 256;

/// A leaf, with its part of each column of values.
type LeafPart<'a, Q> = (usize, Vec<&'a mut [Q]>);

/// Of equal tasks, each a whole number of the pair loop's widest blocks. Several come in an even number.
fn task_size(targets: usize) -> usize {
    let tasks = if targets > TASK_TARGETS { targets.div_ceil(2 * TASK_TARGETS) * 2 } else { 1 };
    targets.div_ceil(tasks).max(1).next_multiple_of(32)
}

impl<K: Kernel> Fmm<'_, K> {
    /// Each column's values, in the tree's order and the frame's lengths.
    pub(super) fn evaluate_leaves<Q: Quantity<K>>(&self, expansions: &Expansions<K>) -> Vec<Vec<Q::Value>> {
        let Expansions { outgoing, incoming, .. } = expansions;
        let columns: &Vec<_> = &(0..outgoing.len()).map(|column| self.held_sources(expansions, column)).collect();
        let mut values = vec![vec![Q::Value::zeroed(); self.targets.len()]; columns.len()];
        let first_expanded = self.tree.levels.get(self.first_expanded_level()).map_or(usize::MAX, |level| level.start);
        let families = self.leaves_by_family(&mut values).into_par_iter().enumerate().with_max_len(1);
        families.filter(|(_, leaves)| !leaves.is_empty()).for_each(|(family, leaves)| {
            let (outer, factor) = (&self.translations.outer, Q::per_width(self.width(FAMILY * family)));
            let expanded = incoming.iter().filter(|_| family >= first_expanded);
            let mut densities: Vec<_> = expanded.map(|incoming| outer.expand(incoming.family(family))).collect();
            densities.iter_mut().flatten().for_each(|strength| *strength = strength.times(factor));
            leaves.into_par_iter().for_each(|(leaf, mut values)| {
                let targets = &self.targets[self.tree.nodes[leaf].targets.clone()];
                for (outgoing, values) in outgoing.iter().zip(&mut values) {
                    self.add_expansions::<Q>(leaf, outgoing, targets, values);
                }
                let size = task_size(targets.len());
                let tasks = by_part(values.into_iter().map(|column| column.chunks_mut(size)));
                targets.par_chunks(size).zip(tasks).for_each(|(targets, mut values)| {
                    self.add_incoming::<Q>(leaf, &densities, targets, &mut values);
                    self.add_direct::<Q>(leaf, columns, targets, &mut values);
                });
            });
        });
        values
    }

    /// For each family, its leaves that have targets.
    fn leaves_by_family<'b, Q>(&self, values: &'b mut [Vec<Q>]) -> Vec<Vec<LeafPart<'b, Q>>> {
        let (mut families, mut rests) = (Vec::new(), as_slices(values));
        families.resize_with(self.tree.families.len(), Vec::new);
        for leaf in self.tree.leaves() {
            let count = self.tree.nodes[leaf].targets.len();
            if count > 0 {
                let parts = rests.iter_mut().filter_map(|rest| rest.split_off_mut(..count));
                families[leaf / FAMILY].push((leaf, parts.collect()));
            }
        }
        families
    }

    /// `densities` has each column's for the leaf's whole family, or nothing where no box is far.
    fn add_incoming<Q: Quantity<K>>(
        &self,
        leaf: usize,
        densities: &[Vec<K::Value>],
        targets: &[Vec3],
        values: &mut [&mut [Q::Value]],
    ) {
        let (node, proxies) = (&self.tree.nodes[leaf], &self.translations.outer.points);
        let own = leaf % FAMILY * proxies.len()..(leaf % FAMILY + 1) * proxies.len();
        let columns: Vec<_> = densities.iter().map(|all| Sources::monopoles(proxies, &all[own.clone()])).collect();
        Q::add(&columns, &self.frame.localize(targets, node.center, node.side), values);
    }

    fn add_direct<Q: Quantity<K>>(
        &self,
        leaf: usize,
        columns: &[Sources<K>],
        targets: &[Vec3],
        values: &mut [&mut [Q::Value]],
    ) {
        let has_dipoles = columns[0].dipoles.iter().any(|kind| !kind.is_empty());
        let is_rough = self.width(leaf) <= self.rough_width && !has_dipoles;
        let add = if is_rough { Q::add_roughly } else { Q::add };
        for (range, shift) in &self.lists.nodes[leaf].direct {
            let near = sliced(columns, range);
            if *shift == ZERO {
                add(&near, targets, values);
            } else {
                // Each side moves half a period towards the face between them, which does not round there.
                let shift = self.frame.vector(*shift);
                let moved = |points: &[Vec3], periods: f64| -> Vec<Vec3> {
                    points.iter().map(|&point| add_scaled(point, periods, shift)).collect()
                };
                let positions = &moved(near[0].positions, 0.5);
                let near: Vec<_> = near.into_iter().map(|sources| Sources { positions, ..sources }).collect();
                add(&near, &moved(targets, -0.5), values);
            }
        }
    }

    fn add_expansions<Q: Quantity<K>>(
        &self,
        leaf: usize,
        outgoing: &Outgoing<K>,
        targets: &[Vec3],
        values: &mut [Q::Value],
    ) {
        let (inner, images) = (&self.translations.inner, &self.lists.nodes[leaf].expansions);
        let factor = |node: usize| Q::per_width(self.width(node)) / self.width(node);
        let scaled = |node: usize| outgoing.node(node).iter().map(|value| value * factor(node)).collect::<Vec<_>>();
        let densities = inner.expand(&images.iter().flat_map(|image| scaled(image.node)).collect::<Vec<_>>());
        for (image, density) in images.iter().zip(densities.chunks(inner.points.len())) {
            let node = &self.tree.nodes[image.node];
            let local = self.frame.localize(targets, add(node.center, image.shift), node.side);
            Q::add(&[Sources::monopoles(&inner.points, density)], &local, &mut [values]);
            let fluxes = &[outgoing.totals[image.node].flux * factor(image.node) / self.width(image.node)];
            Q::add(&[Sources::fluxes(&[ZERO], fluxes)], &local, &mut [values]);
        }
    }

    /// Adds the [`Kernel::background`] of all ranks' sources, in `xyz`. `own` are this rank's.
    pub(super) fn add_background(&self, own: &Sources<K>, values: &mut [K::Value]) {
        let Some(moments) = self.moments(own) else { return };
        // Images of the block fill the root, so its sources lie about the root's centre as they do about its own.
        let (root, volume) = (self.frame.vector(self.frame.root_center), self.frame.volume());
        for (value, &target) in values.iter_mut().zip(&self.targets) {
            *value = value.plus(1.0 / volume, &K::background(moments, sub(target, root)));
        }
    }

    /// Those of all ranks' sources about the block's centre, in `xyz`.
    pub(super) fn moments(&self, own: &Sources<K>) -> Option<K::Moments> {
        (self.frame.axes == 3).then(|| {
            let mut moments = K::moments(own, self.frame.vector(self.frame.block_center));
            self.comm.sum(moments.as_mut());
            moments
        })
    }
}

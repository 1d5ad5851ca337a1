//! The last step: velocities at the targets of each leaf.

use peristokes_kernels::internal::{
    Operators, PointSources, add_stokeslets_roughly, add_velocities, add_velocities_of_columns,
};
use rayon::prelude::*;

use super::downward::Incoming;
use super::tree::FAMILY;
use super::upward::Outgoing;
use super::{Fmm, as_slices, by_part, sliced};
use crate::vector::{Vec3, ZERO, add, add_scaled, scale, sub, sum};

/// The most targets in one task, so that a tree of a single leaf still uses every core.
const TASK_TARGETS: usize = 256;

/// A leaf, with its part of each column of velocities.
type LeafPart<'a> = (usize, Vec<&'a mut [Vec3]>);

impl Fmm<'_> {
    /// Each column's velocities, in the tree's order.
    pub(super) fn evaluate_leaves(
        &self,
        columns: &[PointSources],
        outgoing: &[Outgoing],
        incoming: &[Incoming],
    ) -> Vec<Vec<Vec3>> {
        let mut velocities = vec![vec![ZERO; self.targets.len()]; columns.len()];
        let first_expanded = self.tree.levels.get(self.first_expanded_level()).map_or(usize::MAX, |level| level.start);
        let families = self.leaves_by_family(&mut velocities).into_par_iter().enumerate().with_max_len(1);
        families.filter(|(_, leaves)| !leaves.is_empty()).for_each(|(family, leaves)| {
            let outer = &self.translations.outer;
            let expanded = incoming.iter().filter(|_| family >= first_expanded);
            let densities: Vec<Vec<Vec3>> = expanded.map(|incoming| outer.expand(incoming.family(family))).collect();
            leaves.into_par_iter().for_each(|(leaf, mut velocities)| {
                let targets = &self.targets[self.tree.nodes[leaf].targets.clone()];
                for (outgoing, velocities) in outgoing.iter().zip(&mut velocities) {
                    self.add_expansions(leaf, outgoing, targets, velocities);
                }
                let tasks = by_part(velocities.into_iter().map(|column| column.chunks_mut(TASK_TARGETS)));
                targets.par_chunks(TASK_TARGETS).zip(tasks).for_each(|(targets, mut velocities)| {
                    self.add_incoming(leaf, &densities, targets, &mut velocities);
                    self.add_direct(leaf, columns, targets, &mut velocities);
                });
            });
        });
        velocities
    }

    /// For each family, its leaves that have targets.
    fn leaves_by_family<'b>(&self, velocities: &'b mut [Vec<Vec3>]) -> Vec<Vec<LeafPart<'b>>> {
        let (mut families, mut rests) = (Vec::new(), as_slices(velocities));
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
    fn add_incoming(&self, leaf: usize, densities: &[Vec<Vec3>], targets: &[Vec3], velocities: &mut [&mut [Vec3]]) {
        let (node, proxies) = (&self.tree.nodes[leaf], &self.translations.outer.points);
        let own = leaf % FAMILY * proxies.len()..(leaf % FAMILY + 1) * proxies.len();
        let columns: Vec<_> = densities.iter().map(|all| PointSources::forces(proxies, &all[own.clone()])).collect();
        add_velocities_of_columns(&columns, &self.frame.localize(targets, node.center, node.side), velocities);
    }

    fn add_direct(&self, leaf: usize, columns: &[PointSources], targets: &[Vec3], velocities: &mut [&mut [Vec3]]) {
        let has_dipoles = !columns[0].stresslets.is_empty() || !columns[0].rotlets.is_empty();
        let is_rough = self.width(leaf) <= self.rough_width && !has_dipoles;
        let add = if is_rough { add_stokeslets_roughly } else { add_velocities_of_columns::<f64> };
        for (range, shift) in &self.lists.nodes[leaf].direct {
            let near = sliced(columns, range);
            if *shift == ZERO {
                add(&near, targets, velocities);
            } else {
                // Each side moves half a period towards the face between them, which does not round there.
                let shift = self.frame.vector(*shift);
                let moved = |points: &[Vec3], periods: f64| -> Vec<Vec3> {
                    points.iter().map(|&point| add_scaled(point, periods, shift)).collect()
                };
                let positions = &moved(near[0].positions, 0.5);
                let near: Vec<_> = near.into_iter().map(|sources| PointSources { positions, ..sources }).collect();
                add(&near, &moved(targets, -0.5), velocities);
            }
        }
    }

    fn add_expansions(&self, leaf: usize, outgoing: &Outgoing, targets: &[Vec3], velocities: &mut [Vec3]) {
        let (inner, images) = (&self.translations.inner, &self.lists.nodes[leaf].expansions);
        let scaled = |node: usize| outgoing.node(node).iter().map(move |value| value / self.width(node));
        let densities = inner.expand(&images.iter().flat_map(|image| scaled(image.node)).collect::<Vec<_>>());
        for (image, density) in images.iter().zip(densities.chunks(inner.points.len())) {
            let node = &self.tree.nodes[image.node];
            let local = self.frame.localize(targets, add(node.center, image.shift), node.side);
            add_velocities(&PointSources::forces(&inner.points, density), &local, velocities);
            let fluxes = &[outgoing.totals[image.node].flux / self.width(image.node).powi(2)];
            add_velocities(&PointSources { positions: &[ZERO], fluxes, ..PointSources::default() }, &local, velocities);
        }
    }

    /// Adds [`Operators::flux_velocity`] for all ranks' sources, in `xyz`. `own` are this rank's.
    pub(super) fn add_flux_drift(&self, own: &PointSources, velocities: &mut [Vec3]) {
        if self.frame.axes < 3 {
            return;
        }
        let fluxes = own.stresslets.iter().map(|&stresslet| Operators::stresslet_flux(stresslet));
        let [x, y, z] = sum(fluxes.clone().zip(own.positions).map(|(flux, &position)| scale(flux, position)));
        let [flux, moment @ ..] = self.comm.total([fluxes.sum(), x, y, z]);
        // Images of the block fill the root, so its sources lie about the root's centre as they do about its own.
        let [block, root] = [self.frame.block_center, self.frame.root_center].map(|center| self.frame.vector(center));
        let (moment, volume) = (add_scaled(moment, -flux, block), self.frame.volume());
        for (velocity, &target) in velocities.iter_mut().zip(&self.targets) {
            *velocity = add_scaled(*velocity, 1.0 / volume, Operators::flux_velocity(flux, moment, sub(target, root)));
        }
    }
}

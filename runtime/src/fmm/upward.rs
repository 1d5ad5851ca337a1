//! The upward pass: outgoing expansions from the leaves to the root.

use peristokes_kernels::internal::{Operators, PointSources, add_velocities, add_velocities_of_columns};
use rayon::prelude::*;

use super::tree::{FAMILY, Node};
use super::{BATCH_FAMILIES, Fmm, as_slices, by_part, sliced};
use crate::simd::inner_product;
use crate::vector::{Vec3, ZERO, add, scale, sum};

/// What a box's sources add up to, exactly.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    pub force: Vec3,
    pub flux: f64,
}

/// The outgoing expansions of this rank's sources alone.
pub struct OwnExpansions {
    /// For the boxes of [`Lists::senders`](super::Lists::senders).
    pub coefficients: Vec<f64>,
    /// For every box.
    pub totals: Vec<Totals>,
    pub mean_force: Vec3,
}

/// How many boxes of so many families go into one task.
fn batch_of_boxes(families: usize) -> usize {
    FAMILY * families.div_ceil(4).clamp(1, BATCH_FAMILIES)
}

impl Fmm<'_> {
    /// In free space nothing is far from a box on the first two levels.
    pub(super) fn first_expanded_level(&self) -> usize {
        if self.frame.axes == 0 { 2 } else { 0 }
    }

    /// A box's side in the frame's lengths.
    pub(super) fn width(&self, node: usize) -> f64 {
        self.tree.nodes[node].side * self.frame.unit
    }

    /// `columns` are this rank's own sources.
    pub(super) fn own_expansions(&self, columns: &[PointSources]) -> Vec<OwnExpansions> {
        let (rank, senders) = (self.operators().rank(), &self.lists.senders);
        let means: Vec<Vec3> = columns.iter().map(|sources| self.mean_force(sources)).collect();
        let totals: Vec<_> = columns.iter().zip(&means).map(|(sources, &mean)| self.totals(sources, mean)).collect();
        let mut coefficients: Vec<Vec<f64>> = columns.iter().map(|_| vec![0.0; rank * senders.boxes()]).collect();

        let (first_level, end) = (self.tree.levels.get(self.first_expanded_level()), self.tree.families.len());
        let families = senders.among(&(first_level.map_or(end, |level| level.start)..end));
        let batch = batch_of_boxes(families.len());
        let batches = coefficients.iter_mut().map(|all| all[FAMILY * families.start * rank..].chunks_mut(batch * rank));
        by_part(batches).into_par_iter().enumerate().for_each(|(index, expansions)| {
            self.expand_leaves(FAMILY * families.start + index * batch, expansions, columns, &totals);
        });
        let columns = coefficients.into_iter().zip(totals).zip(means);
        columns.map(|((leaves, totals), mean)| self.merge_upwards(leaves, totals, mean)).collect()
    }

    /// Completes the leaves' expansions with those of all other boxes.
    fn merge_upwards(&self, mut coefficients: Vec<f64>, totals: Vec<Totals>, mean_force: Vec3) -> OwnExpansions {
        let (rank, senders) = (self.operators().rank(), &self.lists.senders);
        for level in self.tree.levels.iter().skip(self.first_expanded_level()).rev().map(|level| senders.among(level)) {
            let (upper, deeper) = coefficients.split_at_mut(FAMILY * level.end * rank);
            let (this, deeper) = (&mut upper[FAMILY * level.start * rank..], &*deeper);
            let children = |family: usize| {
                &deeper[(senders.place_of_box(FAMILY * family) - FAMILY * level.end) * rank..][..FAMILY * rank]
            };
            let batch = batch_of_boxes(level.len());
            this.par_chunks_mut(batch * rank).enumerate().for_each(|(index, expansions)| {
                self.expand_parents(FAMILY * level.start + index * batch, expansions, &totals, children);
            });
        }
        OwnExpansions { coefficients, totals, mean_force }
    }

    fn totals(&self, sources: &PointSources, mean_force: Vec3) -> Vec<Totals> {
        let leaf_totals = |node: &Node| {
            let own = sources.slice(if node.children.is_none() { node.sources.clone() } else { 0..0 });
            let flux = own.stresslets.iter().map(|&stresslet| Operators::stresslet_flux(stresslet)).sum();
            Totals { force: sum(own.stokeslets.iter().copied()), flux }
        };
        let mut totals: Vec<Totals> = self.tree.nodes.par_iter().with_min_len(64).map(leaf_totals).collect();
        for (index, family) in self.tree.families.iter().enumerate().skip(1).rev() {
            self.remove_mean_force(index, mean_force, &mut totals);
            for child in 0..FAMILY {
                let (share, parent) = (totals[self.tree.child(index, child)], totals[family.parent]);
                totals[FAMILY * index + child] = share;
                totals[family.parent] =
                    Totals { force: add(parent.force, share.force), flux: parent.flux + share.flux };
            }
        }
        totals
    }

    /// The boxes with sources among those whose `expansions` start at place `first`.
    fn boxes_with_sources(&self, first: usize, expansions: &[f64], are_leaves: bool) -> Vec<usize> {
        let is_wanted = |node: &Node| !node.sources.is_empty() && node.children.is_none() == are_leaves;
        let places = first..first + expansions.len() / self.operators().rank();
        places.map(|place| self.lists.senders.box_at(place)).filter(|&node| is_wanted(&self.tree.nodes[node])).collect()
    }

    /// Fills each column's expansions for the leaves of whole families, starting at place `first`.
    fn expand_leaves(
        &self,
        first: usize,
        expansions: Vec<&mut [f64]>,
        columns: &[PointSources],
        totals: &[Vec<Totals>],
    ) {
        let leaves = self.boxes_with_sources(first, expansions[0], true);
        let checks: Vec<_> = leaves.par_iter().map(|&leaf| self.check_values(leaf, columns, totals)).collect();
        for ((expansions, checks), totals) in expansions.into_iter().zip(by_part(checks)).zip(totals) {
            self.store(&leaves, &self.translations.outer.project(checks.concat()), totals, first, expansions);
        }
    }

    /// The same for the other boxes, of one column.
    fn expand_parents<'a>(
        &self,
        first: usize,
        expansions: &mut [f64],
        totals: &[Totals],
        children: impl Fn(usize) -> &'a [f64],
    ) {
        let (parents, mut inputs, mut fluxes) =
            (self.boxes_with_sources(first, expansions, false), Vec::new(), Vec::new());
        for (&parent, family) in
            parents.iter().zip(parents.iter().filter_map(|&parent| self.tree.nodes[parent].children))
        {
            inputs.extend_from_slice(children(family));
            fluxes.push(std::array::from_fn(|child| totals[FAMILY * family + child].flux / self.width(parent)));
        }
        self.store(&parents, &self.translations.merge(&inputs, &fluxes), totals, first, expansions);
        let families = self.lists.senders.all()[first / FAMILY..].iter();
        for (&family, expansions) in families.zip(expansions.chunks_mut(FAMILY * self.operators().rank())) {
            self.tree.copy_to_images(family, expansions);
        }
    }

    /// Puts the `fresh` expansions of some boxes among `expansions`, which start at place `first`.
    fn store(&self, boxes: &[usize], fresh: &[f64], totals: &[Totals], first: usize, expansions: &mut [f64]) {
        let rank = self.operators().rank();
        for (&node, fresh) in boxes.iter().zip(fresh.chunks(rank)) {
            let expansion = &mut expansions[(self.lists.senders.place_of_box(node) - first) * rank..][..rank];
            expansion.copy_from_slice(fresh);
            self.restore_net_force(expansion, totals[node].force);
        }
    }

    /// For each column, a leaf's velocity on its outer surface, less that of its flux, times its width.
    fn check_values(&self, leaf: usize, columns: &[PointSources], totals: &[Vec<Totals>]) -> Vec<Vec<Vec3>> {
        let (node, points) = (&self.tree.nodes[leaf], &self.translations.outer.points);
        let mut checks = self.velocities_around(&sliced(columns, &node.sources), node.center, node.side, points);
        for (check, totals) in checks.iter_mut().zip(totals).filter(|(_, totals)| totals[leaf].flux != 0.0) {
            let fluxes = &[-totals[leaf].flux / self.width(leaf)];
            add_velocities(&PointSources { positions: &[ZERO], fluxes, ..PointSources::default() }, points, check);
        }
        checks
    }

    /// Each column's velocity at proxy points of the box with this centre and side, times its width.
    pub(super) fn velocities_around(
        &self,
        columns: &[PointSources],
        center: Vec3,
        side: f64,
        proxies: &[Vec3],
    ) -> Vec<Vec<Vec3>> {
        let inverse_width = 1.0 / (side * self.frame.unit);
        let positions = self.frame.localize(columns[0].positions, center, side);
        let dipoles = |sources: &PointSources| {
            let stresslets: Vec<_> = sources.stresslets.iter().map(|&[q, n]| [scale(inverse_width, q), n]).collect();
            (stresslets, sources.rotlets.iter().map(|&torque| scale(inverse_width, torque)).collect::<Vec<_>>())
        };
        let dipoles: Vec<_> = columns.iter().map(dipoles).collect();
        let local: Vec<PointSources> = (columns.iter().zip(&dipoles))
            .map(|(sources, (stresslets, rotlets))| PointSources {
                stresslets,
                rotlets,
                ..PointSources::forces(&positions, sources.stokeslets)
            })
            .collect();
        let mut velocities = vec![vec![ZERO; proxies.len()]; columns.len()];
        add_velocities_of_columns(&local, proxies, &mut as_slices(&mut velocities));
        velocities
    }

    /// A fit leaves a small error in the net force, which would outlast the true field at a distance. Any mean force
    /// leaves the expansion here too.
    fn restore_net_force(&self, expansion: &mut [f64], force: Vec3) {
        let force = self.translations.to_box(force);
        for (axis, row) in self.translations.net_force_rows.iter().enumerate() {
            let missing = force[axis] - inner_product(row, expansion);
            let uniform = self.translations.uniform_force().col_as_slice(axis);
            expansion.iter_mut().zip(uniform).for_each(|(value, share)| *value += missing * share);
        }
    }
}

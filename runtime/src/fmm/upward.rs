//! The upward pass: outgoing expansions from the leaves to the root.

use peristokes_kernels::Periodicity;
use peristokes_kernels::internal::{Operators, PointSources, add_velocities};
use rayon::prelude::*;

use super::tree::FAMILY;
use super::{BATCH_FAMILIES, Fmm};
use crate::simd::inner_product;
use crate::vector::{Vec3, ZERO, add, largest, scale, sum};

/// What a box's sources add up to, exactly.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    pub force: Vec3,
    pub flux: f64,
}

/// Every box's outgoing expansion: Stokeslets on its inner surface, and its flux at its centre.
pub struct Outgoing {
    rank: usize,
    coefficients: Vec<f64>,
    pub totals: Vec<Totals>,
}

impl Outgoing {
    pub fn node(&self, node: usize) -> &[f64] {
        &self.coefficients[node * self.rank..][..self.rank]
    }

    pub fn family(&self, family: usize) -> &[f64] {
        &self.coefficients[FAMILY * family * self.rank..][..FAMILY * self.rank]
    }
}

impl Fmm<'_> {
    /// In free space nothing is far from a box on the first two levels.
    pub(super) fn first_expanded_level(&self) -> usize {
        if self.frame.cell.periodicity() == Periodicity::None { 2 } else { 0 }
    }

    /// A box's side in the frame's lengths.
    pub(super) fn width(&self, node: usize) -> f64 {
        self.tree.nodes[node].side * self.frame.unit
    }

    /// `sources` are this rank's own.
    pub(super) fn upward_pass(&self, sources: &PointSources) -> Outgoing {
        let (rank, totals) = (self.operators().rank(), self.totals(sources));
        let mut coefficients = vec![0.0; rank * self.tree.nodes.len()];
        for level in self.tree.levels.iter().skip(self.first_expanded_level()).rev() {
            let (upper, deeper) = coefficients.split_at_mut(FAMILY * level.end * rank);
            let (this, deeper) = (&mut upper[FAMILY * level.start * rank..], &*deeper);
            let batch = FAMILY * level.len().div_ceil(4).min(BATCH_FAMILIES);
            this.par_chunks_mut(batch * rank).enumerate().for_each(|(index, expansions)| {
                let first = FAMILY * level.start + index * batch;
                let children = |family: usize| &deeper[FAMILY * (family - level.end) * rank..][..FAMILY * rank];
                self.expand_batch(first, expansions, sources, &totals, children);
            });
        }
        let mut sums: Vec<f64> = totals.iter().flat_map(|&Totals { force: [x, y, z], flux }| [x, y, z, flux]).collect();
        for (values, width) in [(&mut coefficients, rank), (&mut sums, 4)] {
            self.ghosts.complete(values, width);
            self.copy_to_images(0, values, width);
        }
        let totals = sums.as_chunks().0.iter().map(|&[x, y, z, flux]| Totals { force: [x, y, z], flux }).collect();
        Outgoing { rank, coefficients, totals }
    }

    /// Gives the boxes that are images of others their values. `values` starts at box `first`.
    fn copy_to_images(&self, first: usize, values: &mut [f64], width: usize) {
        for node in first..first + values.len() / width {
            let original = self.tree.child(node / FAMILY, node % FAMILY);
            if original != node {
                values.copy_within((original - first) * width..(original - first + 1) * width, (node - first) * width);
            }
        }
    }

    fn totals(&self, sources: &PointSources) -> Vec<Totals> {
        let leaf_totals = |node: &super::tree::Node| {
            let own = sources.slice(if node.children.is_none() { node.sources.clone() } else { 0..0 });
            let flux = own.stresslets.iter().map(|&stresslet| Operators::stresslet_flux(stresslet)).sum();
            Totals { force: sum(own.stokeslets.iter().copied()), flux }
        };
        let mut totals: Vec<Totals> = self.tree.nodes.par_iter().with_min_len(64).map(leaf_totals).collect();
        for (index, family) in self.tree.families.iter().enumerate().skip(1).rev() {
            for child in 0..FAMILY {
                let (share, parent) = (totals[self.tree.child(index, child)], totals[family.parent]);
                totals[FAMILY * index + child] = share;
                totals[family.parent] =
                    Totals { force: add(parent.force, share.force), flux: parent.flux + share.flux };
            }
        }
        totals
    }

    /// Fills the expansions of whole families, starting at box `first`.
    fn expand_batch<'a>(
        &self,
        first: usize,
        expansions: &mut [f64],
        sources: &PointSources,
        totals: &[Totals],
        children: impl Fn(usize) -> &'a [f64],
    ) {
        let (operators, tree) = (self.operators(), &self.tree);
        let rank = operators.rank();
        let nodes = first..first + expansions.len() / rank;
        let (leaves, parents): (Vec<usize>, Vec<usize>) = nodes
            .filter(|&node| !tree.nodes[node].sources.is_empty())
            .partition(|&node| tree.nodes[node].children.is_none());

        let checks: Vec<Vec3> =
            leaves.par_iter().flat_map_iter(|&leaf| self.check_values(leaf, sources, totals[leaf].flux)).collect();
        let from_sources = operators.bases.outer.project(&checks);

        let (mut inputs, mut fluxes) = (Vec::new(), Vec::new());
        for (&parent, family) in parents.iter().zip(parents.iter().filter_map(|&parent| tree.nodes[parent].children)) {
            inputs.extend_from_slice(children(family));
            fluxes.push(std::array::from_fn(|child| totals[FAMILY * family + child].flux / self.width(parent)));
        }
        let from_children = operators.merge(&inputs, &fluxes);

        for (&node, fresh) in
            leaves.iter().chain(&parents).zip(from_sources.chunks(rank).chain(from_children.chunks(rank)))
        {
            let expansion = &mut expansions[(node - first) * rank..][..rank];
            expansion.copy_from_slice(fresh);
            self.restore_net_force(expansion, totals[node].force);
        }
        self.copy_to_images(first, expansions, rank);
    }

    /// A leaf's velocity on its outer surface, less that of its flux, times its width.
    fn check_values(&self, leaf: usize, sources: &PointSources, flux: f64) -> Vec<Vec3> {
        let (node, points) = (&self.tree.nodes[leaf], self.operators().bases.outer.surface.points());
        let mut check = self.velocities_around(&sources.slice(node.sources.clone()), node.center, node.side, points);
        if flux != 0.0 {
            let sink =
                PointSources { positions: &[ZERO], fluxes: &[-flux / self.width(leaf)], ..PointSources::default() };
            add_velocities(&sink, points, &mut check);
        }
        check
    }

    /// The velocity of `sources` at proxy points of the box with this centre and side, times its width.
    pub(super) fn velocities_around(
        &self,
        sources: &PointSources,
        center: Vec3,
        side: f64,
        proxies: &[Vec3],
    ) -> Vec<Vec3> {
        let inverse_width = 1.0 / (side * self.frame.unit);
        let positions = self.frame.localize(sources.positions, center, side);
        let stresslets: Vec<_> = sources.stresslets.iter().map(|&[q, n]| [scale(inverse_width, q), n]).collect();
        let rotlets: Vec<_> = sources.rotlets.iter().map(|&torque| scale(inverse_width, torque)).collect();
        let local = PointSources::forces(&positions, sources.stokeslets);
        PointSources { stresslets: &stresslets, rotlets: &rotlets, ..local }.velocities(proxies)
    }

    /// A fit leaves a small error in the net force, which would outlast the true field at a distance.
    fn restore_net_force(&self, expansion: &mut [f64], force: Vec3) {
        for (axis, row) in self.translations.net_force_rows.iter().enumerate() {
            let missing = force[axis] - inner_product(row, expansion);
            let uniform = self.operators().uniform_force.col_as_slice(axis);
            expansion.iter_mut().zip(uniform).for_each(|(value, share)| *value += missing * share);
        }
    }

    /// The velocity next to the strongest expansion that reaches a target.
    ///
    /// The norm of a density weighs high moments fully, as truncation errors do.
    pub(super) fn far_field_size(&self, outgoing: &Outgoing) -> f64 {
        largest(self.expanded.iter().map(|&node| {
            let (width, totals) = (self.width(node), outgoing.totals[node]);
            let density = inner_product(outgoing.node(node), outgoing.node(node)).sqrt();
            (density + largest(totals.force) + totals.flux.abs() / width) / (8.0 * std::f64::consts::PI * width)
        }))
    }
}

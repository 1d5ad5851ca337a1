//! The upward pass: outgoing expansions from the leaves to the root.

use peristokes_kernels::internal::{DIPOLE_KINDS, Kernel, Numbers, Sources};
use rayon::prelude::*;

use super::columns::{as_slices, by_part, sliced};
use super::outgoing::Totals;
use super::plan::{BATCH_FAMILIES, Fmm};
use super::tree::{FAMILY, Node};
use crate::simd::inner_product;
use crate::vector::{Vec3, ZERO, scale};

/// The outgoing expansions of this rank's sources alone.
pub struct OwnExpansions<K: Kernel> {
    /// For the boxes of [`Lists::senders`](super::lists::Lists::senders).
    pub coefficients: Vec<f64>,
    /// For every box.
    pub totals: Vec<Totals<K::Value>>,
    pub mean: K::Value,
}

/// How many boxes of so many families go into one task.
fn batch_of_boxes(families: usize) -> usize {
    FAMILY * families.div_ceil(4).clamp(1, BATCH_FAMILIES)
}

impl<K: Kernel> Fmm<'_, K> {
    /// `columns` are this rank's own sources.
    pub(super) fn own_expansions(&self, columns: &[Sources<K>]) -> Vec<OwnExpansions<K>> {
        let (rank, senders) = (self.operators().rank(), &self.lists.senders);
        let means: Vec<_> = columns.iter().map(|sources| self.mean_source(sources)).collect();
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
    fn merge_upwards(
        &self,
        mut coefficients: Vec<f64>,
        totals: Vec<Totals<K::Value>>,
        mean: K::Value,
    ) -> OwnExpansions<K> {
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
        OwnExpansions { coefficients, totals, mean }
    }

    fn totals(&self, sources: &Sources<K>, mean: K::Value) -> Vec<Totals<K::Value>> {
        let leaf_totals = |node: &Node| {
            let own = sources.slice(if node.children.is_none() { node.sources.clone() } else { 0..0 });
            Totals { strength: K::Value::total(own.monopoles.iter().copied()), flux: K::flux(&own) }
        };
        let mut totals: Vec<_> = self.tree.nodes.par_iter().with_min_len(64).map(leaf_totals).collect();
        for (index, family) in self.tree.families.iter().enumerate().skip(1).rev() {
            self.remove_mean(index, mean, &mut totals);
            for child in 0..FAMILY {
                let (share, parent) = (totals[self.tree.child(index, child)], totals[family.parent]);
                totals[FAMILY * index + child] = share;
                totals[family.parent] =
                    Totals { strength: parent.strength.plus(1.0, &share.strength), flux: parent.flux + share.flux };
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
        columns: &[Sources<K>],
        totals: &[Vec<Totals<K::Value>>],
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
        totals: &[Totals<K::Value>],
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
    fn store(&self, boxes: &[usize], fresh: &[f64], totals: &[Totals<K::Value>], first: usize, expansions: &mut [f64]) {
        let rank = self.operators().rank();
        for (&node, fresh) in boxes.iter().zip(fresh.chunks(rank)) {
            let expansion = &mut expansions[(self.lists.senders.place_of_box(node) - first) * rank..][..rank];
            expansion.copy_from_slice(fresh);
            self.restore_net_strength(expansion, totals[node].strength);
        }
    }

    /// For each column, a leaf's field on its outer surface, less that of its flux, times its width.
    fn check_values(
        &self,
        leaf: usize,
        columns: &[Sources<K>],
        totals: &[Vec<Totals<K::Value>>],
    ) -> Vec<Vec<K::Value>> {
        let (node, points) = (&self.tree.nodes[leaf], &self.translations.outer.points);
        let mut checks = self.fields_around(&sliced(columns, &node.sources), node.center, node.side, points);
        for (check, totals) in checks.iter_mut().zip(totals).filter(|(_, totals)| totals[leaf].flux != 0.0) {
            Sources::<K>::fluxes(&[ZERO], &[-totals[leaf].flux / self.width(leaf)]).add_field(points, check);
        }
        checks
    }

    /// Each column's field at proxy points of the box with this centre and side, times its width.
    pub(super) fn fields_around(
        &self,
        columns: &[Sources<K>],
        center: Vec3,
        side: f64,
        proxies: &[Vec3],
    ) -> Vec<Vec<K::Value>> {
        let positions = self.frame.localize(columns[0].positions, center, side);
        let dipoles: Vec<_> = columns.iter().map(|all| scaled_dipoles(all, 1.0 / (side * self.frame.unit))).collect();
        let mut local = Vec::new();
        for (sources, dipoles) in columns.iter().zip(&dipoles) {
            let dipoles = dipoles.each_ref().map(Vec::as_slice);
            local.push(Sources { dipoles, ..Sources::monopoles(&positions, sources.monopoles) });
        }
        let mut fields = vec![vec![K::Value::ZERO; proxies.len()]; columns.len()];
        K::add_fields(&local, proxies, &mut as_slices(&mut fields));
        fields
    }

    /// A fit leaves a small error in the net strength, which would outlast the true field at a distance. Any mean source
    /// leaves the expansion here too.
    fn restore_net_strength(&self, expansion: &mut [f64], strength: K::Value) {
        let strength = self.translations.to_box(strength);
        for (component, row) in self.translations.net_rows.iter().enumerate() {
            let missing = strength[component] - inner_product(row, expansion);
            let uniform = self.translations.uniform_source().col_as_slice(component);
            expansion.iter_mut().zip(uniform).for_each(|(value, share)| *value += missing * share);
        }
    }
}

/// With the first vector of each, and so its field, multiplied by `factor`.
fn scaled_dipoles<K: Kernel>(sources: &Sources<K>, factor: f64) -> [Vec<Vec3>; DIPOLE_KINDS] {
    let mut dipoles = sources.dipoles.map(<[Vec3]>::to_vec);
    for (kind, &vectors) in dipoles.iter_mut().zip(K::DIPOLES) {
        kind.iter_mut().step_by(vectors).for_each(|first| *first = scale(factor, *first));
    }
    dipoles
}

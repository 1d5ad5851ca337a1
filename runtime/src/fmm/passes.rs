//! The steps of an evaluation. The first is [`Fmm::upward_pass`], which [`Fmm::share`] completes.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use faer::ColRef;
use peristokes_kernels::internal::{Kernel, Numbers};

use super::distribute::Given;
use super::downward::Expansions;
use super::outgoing::Outgoing;
use super::plan::Fmm;
use super::tree::ROOT;
use crate::vector::{basis, largest, largest_component, sub};

/// For each column, the root's incoming expansion. It is zero in free space.
pub type FarImages = Vec<Vec<f64>>;

impl<K: Kernel> Fmm<'_, K> {
    /// Writes the field at each target for each column of strengths, and returns [`Fmm::downward_pass`]'s far field.
    pub fn evaluate(&self, strengths: &[impl Given<K>], values: &mut [&mut [K::Value]]) -> f64 {
        values.iter_mut().for_each(|column| column.fill(K::Value::ZERO));
        largest(self.trees().map(|fmm| fmm.add_potentials(&fmm.expansions_of(strengths), values)))
    }

    /// The second step: P takes the root's outgoing expansion to the incoming one of all images beyond the nearest.
    pub fn periodize(&self, columns: &[Outgoing<K>]) -> FarImages {
        let width = self.width(ROOT);
        let of_column = |outgoing: &Outgoing<K>| {
            let incoming = self.translations.periodize(&outgoing.node(ROOT), outgoing.fluxes[ROOT] / width);
            incoming.into_iter().map(|coefficient| coefficient / width).collect()
        };
        columns.iter().map(of_column).collect()
    }

    /// The third step: M2L, L2L and the leaves' direct sums, which cover the nearest images too.
    ///
    /// Writes each column's field, and returns the size of the largest far field that went through an
    /// expansion. The error is about that size times the key's accuracy.
    pub fn downward_pass(
        &self,
        outgoing: Vec<Outgoing<K>>,
        far_images: &FarImages,
        values: &mut [&mut [K::Value]],
    ) -> f64 {
        values.iter_mut().for_each(|column| column.fill(K::Value::ZERO));
        self.add_potentials(&self.expansions(outgoing, far_images), values)
    }

    /// This plan, and those of its distant targets.
    pub(super) fn trees(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(&self.distant)
    }

    /// All steps but the evaluation in the leaves.
    pub(super) fn expansions_of(&self, strengths: &[impl Given<K>]) -> Vec<Expansions<K>> {
        let outgoing = self.share(self.upward_pass(strengths), None);
        let far_images = self.periodize(&outgoing);
        self.expansions(outgoing, &far_images)
    }

    /// Adds each column's field where its targets were given, and returns the far field.
    pub(super) fn add_potentials(&self, columns: &[Expansions<K>], values: &mut [&mut [K::Value]]) -> f64 {
        let in_tree_order = self.evaluate_leaves(columns, K::add_fields);
        for ((column, mut in_tree_order), values) in columns.iter().zip(in_tree_order).zip(values) {
            self.add_background(column, &mut in_tree_order);
            self.targets_home.push(cast_slice(&in_tree_order), cast_slice_mut(values), K::Value::COUNT);
        }
        self.far_field(columns, 0)
    }

    /// The same for a derivative, from the tree's order and the frame's lengths. Errors vary on the scale of the proxies'
    /// spacing, so its far field is the order times the potential's over its box's width.
    pub(super) fn add_derivative<T: Pod>(
        &self,
        columns: &[Expansions<K>],
        mut in_tree_order: Vec<T>,
        values: &mut [T],
    ) -> f64 {
        let numbers: &mut [f64] = cast_slice_mut(&mut in_tree_order);
        numbers.iter_mut().for_each(|number| *number *= self.frame.zoom);
        self.targets_home.push(numbers, cast_slice_mut(values), size_of::<T>() / size_of::<f64>());
        self.operators().key.order() as f64 * self.frame.zoom * self.far_field(columns, 1)
    }

    /// Adds the [`Kernel::background`] of all ranks' sources, in `xyz`.
    fn add_background(&self, column: &Expansions<K>, values: &mut [K::Value]) {
        let Some(moments) = self.moments(column) else { return };
        // Images of the block fill the root, so its sources lie about the root's centre as they do about its own.
        let (root, volume) = (self.frame.vector(self.frame.root_center), self.frame.volume());
        for (value, &target) in values.iter_mut().zip(&self.targets) {
            *value = value.plus(1.0 / volume, &K::background(moments, sub(target, root)));
        }
    }

    /// Those of all ranks' sources about the block's centre, in `xyz`.
    pub(super) fn moments(&self, column: &Expansions<K>) -> Option<K::Moments> {
        (self.frame.axes == 3).then(|| {
            let mut moments = K::moments(&self.own_sources(column), self.frame.vector(self.frame.block_center));
            self.comm.sum(moments.as_mut());
            moments
        })
    }

    /// The size of the largest far field that went through an expansion, over this `power` of its box's width.
    fn far_field(&self, columns: &[Expansions<K>], power: i32) -> f64 {
        let fields = columns
            .iter()
            .flat_map(|column| self.far_fields(&column.outgoing).chain(column.from_sources.iter().copied()));
        let own = largest(fields.map(|(node, size)| size / self.width(node).powi(power)));
        self.comm.largest(own) * self.translations.error_over_nominal()
    }

    /// Each box whose expansion reaches a target, with the size of the field next to it.
    ///
    /// The norm of a density weighs high moments fully, as truncation errors do. A mean source that a box gives up still goes
    /// through P.
    fn far_fields(&self, outgoing: &Outgoing<K>) -> impl Iterator<Item = (usize, f64)> {
        let size = |expansion: &[f64]| {
            ColRef::from_slice(expansion).norm_l2() + largest_component(&[self.translations.net_strength(expansion)])
        };
        let (of_mean, at_unit_distance) =
            (size(&self.translations.spread_evenly(outgoing.mean)), K::tensor(basis(2))[0]);
        self.expanded.iter().map(move |&node| {
            let strength = size(&outgoing.node(node)) + outgoing.fluxes[node].abs() / self.width(node);
            let strength = if self.gives_up_mean(node) { strength.max(of_mean) } else { strength };
            (node, at_unit_distance * strength / self.width(node))
        })
    }
}

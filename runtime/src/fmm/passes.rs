//! The steps of an evaluation.

use bytemuck::Zeroable;
use peristokes_kernels::internal::Kernel;

use super::downward::Expansions;
use super::outgoing::Outgoing;
use super::plan::Fmm;
use super::quantity::{Potential, Quantity};
use super::strengths::{Given, TreeStrengths};
use super::tree::ROOT;
use super::upward::OwnExpansions;
use crate::comm::Meanwhile;
use crate::vector::largest;

/// What the upward pass leaves, for each column.
pub struct Upward<K: Kernel> {
    /// Of this rank's own sources.
    strengths: Vec<TreeStrengths<K>>,
    outgoing: Vec<Outgoing<K>>,
}

/// The same before the ranks have shared their parts.
pub struct OwnUpward<K: Kernel> {
    strengths: Vec<TreeStrengths<K>>,
    expansions: Vec<OwnExpansions<K>>,
}

/// For each column, the root's incoming expansion. It is zero in free space.
pub struct FarImages(Vec<Vec<f64>>);

/// One quantity at the targets that this rank gave.
pub struct Field<T> {
    pub values: Vec<T>,
    /// The error is about this times the key's accuracy.
    pub far_field: f64,
}

impl<T: Zeroable + Clone> Field<T> {
    pub fn zeros(targets: usize) -> Self {
        Self { values: vec![T::zeroed(); targets], far_field: 0.0 }
    }
}

impl<K: Kernel> Fmm<'_, K> {
    /// Writes the field at each target for each column of strengths, and returns [`Fmm::downward_pass`]'s far field.
    pub fn evaluate(&self, strengths: &[impl Given<K>], values: &mut [&mut [K::Value]]) -> f64 {
        values.iter_mut().for_each(|column| column.fill(K::Value::zeroed()));
        largest(self.trees().map(|fmm| fmm.add_potentials(&fmm.expansions_of(strengths), values)))
    }

    /// The paper's first step: every box's outgoing expansion of this rank's sources, for each column of strengths.
    ///
    /// In `x` and `xy` the monopoles must add up to zero.
    pub fn upward_pass(&self, strengths: &[impl Given<K>]) -> OwnUpward<K> {
        let strengths: Vec<_> = strengths.iter().map(|column| column.in_tree(self)).collect();
        let positions = &self.sources.positions[self.sources.own.clone()];
        let sources: Vec<_> = strengths.iter().map(|column| self.point_sources(positions, column)).collect();
        let expansions = self.own_expansions(&sources);
        OwnUpward { strengths, expansions }
    }

    /// Completes the first step with the other ranks' sources, and does any other work `meanwhile`.
    pub fn share(&self, OwnUpward { strengths, expansions }: OwnUpward<K>, meanwhile: Meanwhile) -> Upward<K> {
        Upward { strengths, outgoing: self.share_expansions(expansions, meanwhile) }
    }

    /// The second step: P takes the root's outgoing expansion to the incoming one of all images beyond the nearest.
    pub fn periodize(&self, upward: &Upward<K>) -> FarImages {
        let width = self.width(ROOT);
        let of_column = |outgoing: &Outgoing<K>| {
            let incoming = self.translations.periodize(&outgoing.node(ROOT), outgoing.totals[ROOT].flux / width);
            incoming.into_iter().map(|coefficient| coefficient / width).collect()
        };
        FarImages(upward.outgoing.iter().map(of_column).collect())
    }

    /// The third step: M2L, L2L and the leaves' direct sums, which cover the nearest images too.
    ///
    /// Writes each column's field, and returns the size of the largest far field that went through an
    /// expansion. The error is about that size times the key's accuracy.
    pub fn downward_pass(&self, upward: Upward<K>, far_images: &FarImages, values: &mut [&mut [K::Value]]) -> f64 {
        values.iter_mut().for_each(|column| column.fill(K::Value::zeroed()));
        self.add_potentials(&self.expansions(upward.strengths, upward.outgoing, &far_images.0), values)
    }

    /// This plan, and those of its distant targets.
    pub(super) fn trees(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(&self.distant)
    }

    /// All steps but the evaluation in the leaves.
    pub(super) fn expansions_of(&self, strengths: &[impl Given<K>]) -> Expansions<'_, K> {
        let upward = self.share(self.upward_pass(strengths), None);
        let far_images = self.periodize(&upward);
        self.expansions(upward.strengths, upward.outgoing, &far_images.0)
    }

    /// Adds each column's field where its targets were given, and returns the far field.
    pub(super) fn add_potentials(&self, expansions: &Expansions<K>, values: &mut [&mut [K::Value]]) -> f64 {
        for (column, mut in_tree_order) in self.evaluate_leaves::<Potential>(expansions).into_iter().enumerate() {
            self.add_background(&self.own_sources(expansions, column), &mut in_tree_order);
            self.send_home::<Potential>(&in_tree_order, values[column]);
        }
        self.far_field::<Potential>(expansions)
    }

    /// Adds a derivative to its `field`, from the tree's order and the frame's lengths. Errors vary on the scale of the
    /// proxies' spacing, so its error is `growth` times the order times that of the field over its box's width.
    pub(super) fn add_derivative<Q: Quantity<K>>(
        &self,
        expansions: &Expansions<K>,
        mut in_tree_order: Vec<Q::Value>,
        growth: f64,
        field: &mut Field<Q::Value>,
    ) {
        let (zoom, order) = (self.frame.zoom, self.operators().key.order() as f64);
        bytemuck::cast_slice_mut(&mut in_tree_order).iter_mut().for_each(|value: &mut f64| *value *= zoom);
        self.send_home::<Q>(&in_tree_order, &mut field.values);
        field.far_field = field.far_field.max(growth * order * zoom * self.far_field::<Q>(expansions));
    }

    /// Adds the targets' values where those were given.
    fn send_home<Q: Quantity<K>>(&self, in_tree_order: &[Q::Value], values: &mut [Q::Value]) {
        let width = size_of::<Q::Value>() / size_of::<f64>();
        self.targets_home.push(bytemuck::cast_slice(in_tree_order), bytemuck::cast_slice_mut(values), width);
    }

    /// The size of the largest far field that went through an expansion, in the frame's lengths.
    fn far_field<Q: Quantity<K>>(&self, Expansions { outgoing, incoming, .. }: &Expansions<K>) -> f64 {
        let of_box = |(node, size): (usize, f64)| size * Q::per_width(self.width(node));
        let from_expansions = outgoing.iter().flat_map(|outgoing| self.far_fields(outgoing));
        let from_sources = incoming.iter().flat_map(|incoming| incoming.from_sources.iter().copied());
        let own = largest(from_expansions.chain(from_sources).map(of_box));
        self.comm.largest(own) * self.translations.error_over_nominal()
    }
}

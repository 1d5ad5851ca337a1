//! The pressure, of which an incoming expansion lacks the constant.
//!
//! Expansions are fitted to velocities, so each box's proxies give the pressure plus some constant. The true pressure at the
//! box's centre fixes it. That comes down the tree as the expansions do, and by reciprocity needs no operators of its own: the
//! pressure of a force f at a point is −f times the velocity that a unit point source there has at the force.

use peristokes_kernels::Stokes;
use peristokes_kernels::internal::{Pressures, Sources, parity_sign, sum_field};
use rayon::prelude::*;

use crate::fmm::downward::Expansions;
use crate::fmm::m2l::{OFFSETS, offset_between, offset_index};
use crate::fmm::outgoing::Outgoing;
use crate::fmm::plan::Fmm;
use crate::fmm::tree::{FAMILY, ROOT};
use crate::simd::inner_product;
use crate::vector::{Vec3, ZERO, dot, scale, sub, sum};

/// The part of the periodic pressure that proxies cannot hold: that of the uniform force which balances the net force.
#[derive(Default)]
struct Balance {
    /// At the root's centre.
    constant: f64,
    gradient: Vec3,
}

impl Fmm<'_, Stokes> {
    /// Of the first column, in the tree's order and the frame's lengths.
    pub(super) fn pressures(&self, columns: &[Expansions<Stokes>]) -> Vec<f64> {
        let balance = self.balance(&self.own_sources(&columns[0]));
        let (constants, root) = (self.constants(&columns[0], &balance), self.frame.vector(self.frame.root_center));
        let mut pressures = self.evaluate_leaves(columns, sum_field::<Pressures>).swap_remove(0);
        for leaf in self.tree.leaves() {
            for target in self.tree.nodes[leaf].targets.clone() {
                let of_balance = balance.constant + dot(balance.gradient, sub(self.targets[target], root));
                pressures[target] += constants[leaf] + of_balance;
            }
        }
        pressures
    }

    /// `own` are this rank's sources.
    fn balance(&self, own: &Sources<Stokes>) -> Balance {
        if self.frame.axes < 3 {
            return Balance::default();
        }
        let (block, volume) = (self.frame.vector(self.frame.block_center), self.frame.volume());
        let moments = own.monopoles.iter().zip(own.positions).map(|(&force, &place)| dot(force, sub(place, block)));
        let [x, y, z] = sum(own.monopoles.iter().copied());
        let [moment, force @ ..] = self.comm.total([moments.sum(), x, y, z]);
        Balance { constant: moment / (3.0 * volume), gradient: scale(-1.0 / volume, force) }
    }

    /// For each box with targets, what the pressure of its proxies lacks.
    fn constants(&self, Expansions { outgoing, incoming, .. }: &Expansions<Stokes>, balance: &Balance) -> Vec<f64> {
        let sources = self.sources.held(&outgoing.strengths);
        let at_center = self.pressure_row(ZERO);
        let at_children: [Vec<f64>; FAMILY] =
            std::array::from_fn(|child| self.pressure_row([0, 1, 2].map(|a| -0.25 * parity_sign(1 << a, child))));
        let of_proxies = |row: &[f64], node: usize| inner_product(row, &incoming[node]) / self.width(node);
        let of_neighbors = self.translations.m2l.of_fluxes();
        let added_by = |node: usize| {
            if node == ROOT || self.tree.nodes[node].targets.is_empty() {
                return 0.0;
            }
            let inherited = of_proxies(&at_children[node % FAMILY], self.tree.families[node / FAMILY].parent);
            let mut own = [self.of_far_boxes(node, outgoing, of_neighbors)];
            self.add_far_leaves(node, sum_field::<Pressures>, &sources, &[ZERO], &mut own);
            inherited + own[0] + self.of_near_balance(node, balance) - of_proxies(&at_center, node)
        };
        let mut constants: Vec<f64> = (0..self.tree.nodes.len()).into_par_iter().map(added_by).collect();
        if !self.targets.is_empty() {
            constants[ROOT] = self.of_far_images(outgoing) - of_proxies(&at_center, ROOT);
        }
        for node in FAMILY..constants.len() {
            constants[node] += constants[self.tree.families[node / FAMILY].parent];
        }
        constants
    }

    /// Takes the incoming coefficients of a box of side 1 to the pressure at these multiples of its edges.
    fn pressure_row(&self, place: Vec3) -> Vec<f64> {
        let (outer, positions) = (self.translations.outer(), &[scale(1.0 / self.frame.unit, self.frame.vector(place))]);
        outer.project(Sources::<Stokes>::fluxes(positions, &[-1.0]).field(&outer.proxies(1.0)))
    }

    /// At the root's centre.
    fn of_far_images(&self, outgoing: &Outgoing<Stokes>) -> f64 {
        let of_unit_source = self.translations.periodize(&vec![0.0; self.operators().rank()], 1.0);
        -inner_product(&of_unit_source, &outgoing.node(ROOT)) / self.width(ROOT).powi(2)
    }

    /// At a box's centre, of those that reach it by M2L. `point_sources` has a unit source's coefficients at each offset.
    fn of_far_boxes(&self, node: usize, outgoing: &Outgoing<Stokes>, point_sources: &[f64]) -> f64 {
        let (rank, mut pressure) = (self.operators().rank(), 0.0);
        for neighbor in &self.lists.neighbors[node / FAMILY] {
            for (source, coefficients) in outgoing.family(neighbor.family).chunks(rank).enumerate() {
                let to_source = OFFSETS - 1 - offset_index(offset_between(node % FAMILY, source, neighbor.direction));
                pressure -= inner_product(&point_sources[to_source * rank..][..rank], coefficients);
            }
        }
        pressure / self.width(node).powi(2)
    }

    /// Boxes that give up the mean force get the uniform force around them, whose pressure vanishes at their own centres and
    /// not at the root's.
    fn of_near_balance(&self, node: usize, balance: &Balance) -> f64 {
        if !self.gives_up_mean(node) {
            return 0.0;
        }
        dot(balance.gradient, self.frame.vector(sub(self.frame.root_center, self.tree.nodes[node].center)))
    }
}

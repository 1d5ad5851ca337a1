//! How the currents and the densities of two spheres act on each other, and how a seam's currents lie on its spheres.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use faer::{ColRef, Mat};
use rayon::prelude::*;

use super::kernel::{Fields, Shell, currents};
use crate::surface::sphere::harmonics::Legendre;
use crate::surface::sphere::pairs::axial::lowest_degree;
use crate::surface::sphere::pairs::meridian::{KINDS, Member, Meridian, Pattern};
use crate::surface::sphere::pairs::sheet::Block;
use crate::vector::{combine, dot};

/// Those of the quadrature. The matrices are kept in single precision.
const DIGITS: f64 = 6.0;

/// Where the spheres are nearly parallel, a current's two parts cancel. Its energy then counts as at least this share of theirs.
const LEAST_ENERGY: f64 = 1e-3;

/// The matrices of one order, from the larger sphere to the smaller.
pub struct Blocks {
    pub velocity_of_current: Block,
    pub potential_of_force: Block,
    pub potential_of_current: Block,
}

/// For each order and each of its degrees, the N and Ψ of a current along a seam. Each order has unit energy.
pub type Ring = Vec<Vec<[f64; 2]>>;

pub struct Matrices {
    pub orders: Vec<Blocks>,
    /// On the larger sphere and on the smaller, where the current runs the other way. They are empty unless the spheres cross.
    pub rings: [Ring; 2],
    /// For each of their orders, the root of a unit current's energy, by which it was divided.
    pub sizes: Vec<f64>,
}

/// Those of all patterns in use, which serve from one operator to the next.
#[derive(Default)]
pub struct SeamMatrices {
    range: f64,
    by_pattern: HashMap<Pattern, Arc<Matrices>>,
}

impl SeamMatrices {
    /// Builds those that are missing, and forgets all others.
    pub(super) fn stock(&mut self, mut patterns: HashSet<Pattern>, range: f64) {
        self.by_pattern.retain(|pattern, _| self.range == range && patterns.remove(pattern));
        self.by_pattern.par_extend(patterns.into_par_iter().map(|it| (it, Arc::new(Matrices::new(it, range)))));
        self.range = range;
    }

    pub(super) fn get(&self, pattern: Pattern) -> Arc<Matrices> {
        Arc::clone(&self.by_pattern[&pattern])
    }
}

impl Matrices {
    fn new(pattern: Pattern, range: f64) -> Self {
        let (meridian, shell) = (Meridian::new(pattern, range, DIGITS), Shell::new(pattern.members()[0], range));
        let caused = meridian.for_each_degree(|distance| shell.fields(distance));
        let own = pattern.members().map(|sphere| own_fields(sphere, range));
        let mut matrices = Self { orders: Vec::new(), rings: Default::default(), sizes: Vec::new() };
        for order in 0..pattern.orders() {
            let (of_velocity, of_potential) = (meridian.tests(order, |_| KINDS), meridian.tests(order, currents));
            let [velocity_of_current, potential_of_force, potential_of_current] = [
                meridian.integrate(&of_velocity, &meridian.flows(order, &caused, |all| all.velocity_of_current)),
                meridian.integrate(&of_potential, &meridian.flows(order, &caused, |all| all.potential_of_force)),
                meridian.integrate(&of_potential, &meridian.flows(order, &caused, |all| all.potential_of_current)),
            ];
            if pattern.crosses() && order < orders_on_seam(pattern) {
                let (parts, size) = current_on_seam(pattern, order, &own, &potential_of_current);
                matrices.rings.iter_mut().zip(parts).for_each(|(ring, part)| ring.push(part));
                matrices.sizes.push(size);
            }
            matrices.orders.push(Blocks {
                velocity_of_current: Block::new(&velocity_of_current, true),
                potential_of_force: Block::new(&potential_of_force, true),
                potential_of_current: Block::new(&potential_of_current, true),
            });
        }
        matrices
    }
}

/// What those of a pattern take.
pub fn bytes(pattern: Pattern) -> usize {
    let entries = |order: usize| 2 * pattern.entries::<2, 3>(order) + pattern.entries::<2, 2>(order);
    size_of::<f32>() * (0..pattern.orders()).map(entries).sum::<usize>()
}

/// For each degree from 1, on the sphere itself.
pub fn own_fields(sphere: Member, range: f64) -> Vec<Fields> {
    Shell::new(sphere, range).fields(sphere.radius)
}

/// The number of orders whose waves along the seam both spheres resolve. Half as many leave a quarter more error at low degrees,
/// and twice as many give currents that no force could have.
fn orders_on_seam(pattern: Pattern) -> usize {
    let seam = pattern.latitude(pattern.angle_at(pattern.members()[0].radius));
    let [larger, smaller] = [0, 1].map(|side| seam.directions[side][1] * pattern.members()[side].degree as f64);
    (larger.min(smaller) as usize + 2).min(pattern.orders())
}

/// One order of both rings and its size, given each sphere's `own` fields and the matrix `between` their currents.
fn current_on_seam(
    pattern: Pattern,
    order: usize,
    own: &[Vec<Fields>; 2],
    between: &Mat<f64>,
) -> ([Vec<[f64; 2]>; 2], f64) {
    let (members, lowest) = (pattern.members(), lowest_degree(order));
    let seam = pattern.latitude(pattern.angle_at(members[0].radius));
    let parts: [Vec<[f64; 2]>; 2] = [(0, 1.0), (1, -1.0)].map(|(side, sign)| {
        let ([cos, sin], legendre) = (seam.directions[side], Legendre::new(order, members[side].degree));
        let around_axis = |(degree, profile)| currents(degree).map(|kind| sign * combine(profile, kind)[2]);
        legendre.profiles(cos, sin).skip(lowest - order).map(around_axis).collect()
    });
    let mut alone = 0.0;
    for (part, own) in parts.iter().zip(own) {
        for (degree, current) in (lowest..).zip(part) {
            let energy = |kind: usize| dot(currents(degree)[kind], own[degree - 1].potential_of_current[kind]);
            alone += current[0].powi(2) * energy(0) + current[1].powi(2) * energy(1);
        }
    }
    let [larger, smaller] = parts.each_ref().map(|part| ColRef::from_slice(part.as_flattened()));
    let energy: f64 = alone + 2.0 * (smaller.transpose() * (between * larger));
    let size = energy.max(LEAST_ENERGY * alone).sqrt();
    (parts.map(|part| part.into_iter().map(|current| current.map(|kind| kind / size)).collect()), size)
}

//! The longest waves of a triply periodic cell, which precondition the coarse level's own iteration or stand in for it.
//!
//! A wave of force across its wave vector k moves the fluid by 1/k² times itself. With these waves Φ and those factors Λ,
//! the bodies' mobility is about R⁻¹ + Φ Λ Φᵀ, whose inverse is R − R Φ (Λ⁻¹ + Φᵀ R Φ)⁻¹ Φᵀ R by Woodbury's identity.

use std::f64::consts::{SQRT_2, TAU};

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, MatRef};

use crate::comm::Comm;
use crate::dense::product;
use crate::geometry::{Lattice, Placement};
use crate::vector::*;

/// Waves that raise the mobility by less than this many times itself are left to the iteration.
const WEAKEST: f64 = 1.0;

/// Each takes four numbers for each component of a body's force.
const MOST_WAVES: usize = 64;

/// Enough for a fast matrix product.
const BATCH_COLUMNS: usize = 32;

pub struct LongWaves<'a> {
    comm: Comm<'a>,
    /// Φ √Λ: a column for each phase and direction of each wave, with its values at this rank's bodies.
    waves: Mat<f64>,
    /// Of the identity plus their products with the forces that they take.
    inverse: Mat<f64>,
}

impl<'a> LongWaves<'a> {
    /// For bodies at these `points` in a cell of volume 1, whose flows at each other are weakened by `coupling`.
    /// `forces_for` is R, and `resistance` about its sum over all ranks' bodies. `None` if no wave matters.
    pub fn new(
        lattice: &Lattice,
        points: &[Vec3],
        [coupling, resistance]: [f64; 2],
        forces_for: impl Fn(&[f64]) -> Vec<f64>,
        comm: Comm<'a>,
    ) -> Option<Self> {
        let vectors = longest_waves(lattice, (coupling * resistance / WEAKEST).sqrt());
        let count = 4 * vectors.len();
        let mut waves = Mat::zeros(3 * points.len(), count);
        for (column, flow) in vectors.iter().flat_map(|&k| flows(k, coupling, points)).enumerate() {
            waves.col_as_slice_mut(column).copy_from_slice(&flow);
        }
        let mut products = products_with_forces(&waves, forces_for);
        comm.sum(&mut products);
        let capacitance = Mat::from_fn(count, count, |i, j| f64::from(i == j) + products[j * count + i]);
        (count > 0).then(|| Self { comm, waves, inverse: capacitance.partial_piv_lu().inverse() })
    }

    /// The part of some velocities that the bodies' own waves would give them. `forces` is R times the velocities.
    pub fn induced(&self, forces: &[f64]) -> Vec<f64> {
        let mut strengths = times(self.waves.transpose(), forces);
        self.comm.sum(&mut strengths);
        times(self.waves.as_ref(), &times(self.inverse.as_ref(), &strengths))
    }
}

/// This rank's part of Φᵀ R Φ, column by column. The forces come in batches, since all would take as much memory as the waves.
fn products_with_forces(waves: &Mat<f64>, forces_for: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let mut products = Vec::with_capacity(waves.ncols().pow(2));
    for first in (0..waves.ncols()).step_by(BATCH_COLUMNS) {
        let mut forces = Mat::zeros(waves.nrows(), BATCH_COLUMNS.min(waves.ncols() - first));
        for column in 0..forces.ncols() {
            forces.col_as_slice_mut(column).copy_from_slice(&forces_for(waves.col_as_slice(first + column)));
        }
        products.extend(product(waves.transpose(), forces.as_ref()).col_iter().flat_map(|column| column.iter()));
    }
    products
}

fn times(matrix: MatRef<f64>, vector: &[f64]) -> Vec<f64> {
    product(matrix, MatRef::from_column_major_slice(vector, vector.len(), 1)).col_as_slice(0).to_vec()
}

/// Of each two opposite wave vectors one, up to this wave number.
fn longest_waves(lattice: &Lattice, highest: f64) -> Vec<Vec3> {
    let [x, y, z] = lattice.edges.map(|edge| ((highest * norm(edge) / TAU) as i32).min(MOST_WAVES as i32));
    let all = (0..=x).flat_map(|i| (-y..=y).flat_map(move |j| (-z..=z).map(move |k| [i, j, k])));
    let half =
        all.filter(|&crests| crests > [0; 3]).map(|crests| combine(lattice.duals, crests.map(|n| TAU * f64::from(n))));
    let mut vectors: Vec<Vec3> = half.filter(|&k| norm(k) <= highest).collect();
    vectors.sort_by(|&a, &b| dot(a, a).total_cmp(&dot(b, b)));
    vectors.truncate(MOST_WAVES);
    vectors
}

/// The four columns of Φ √Λ for one wave vector.
fn flows(k: Vec3, coupling: f64, points: &[Vec3]) -> [Vec<f64>; 4] {
    let ([first, second, _], size) = (Placement::along(ZERO, k, 1.0).axes, SQRT_2 * coupling.sqrt() / norm(k));
    let phases: Vec<[f64; 2]> = points.iter().map(|&point| dot(k, point).sin_cos().into()).collect();
    [(first, 0), (first, 1), (second, 0), (second, 1)]
        .map(|(direction, phase)| phases.iter().flat_map(|phases| scale(size * phases[phase], direction)).collect())
}

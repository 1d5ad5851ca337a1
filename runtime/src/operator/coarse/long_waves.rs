//! The longest waves of a triply periodic cell or a channel, which precondition the coarse level's own iteration or stand in for it.
//!
//! A wave of force across its wave vector k moves the fluid by 1/k² times itself. With these waves Φ and those factors Λ,
//! the bodies' mobility is about R⁻¹ + Φ Λ Φᵀ, whose inverse is R − R Φ (Λ⁻¹ + Φᵀ R Φ)⁻¹ Φᵀ R by Woodbury's identity.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, MatRef};

use super::cell_modes::{flows, longest_waves};
use super::channel_modes;
use crate::comm::Comm;
use crate::dense::product;
use crate::problem::Scene;
use crate::simd::add_multiple;
use crate::vector::Vec3;

/// Waves that raise the mobility by less than this many times itself are left to the iteration.
const WEAKEST: f64 = 1.0;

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
    /// For bodies at these `points` of a closed domain, whose flows at each other are weakened by `coupling`.
    /// `forces_for` is R, and `resistance` about its sum over all ranks' bodies. `None` if no wave matters.
    pub fn new(
        scene: &Scene,
        points: &[Vec3],
        [coupling, resistance]: [f64; 2],
        forces_for: impl Fn(&[f64]) -> Vec<f64>,
        comm: Comm<'a>,
    ) -> Option<Self> {
        let highest = (coupling * resistance / scene.domain.volume() / WEAKEST).sqrt();
        let waves = match scene.domain.wall() {
            Some(wall) => {
                let flows = channel_modes::flows(scene, wall, highest, points);
                side_by_side([3 * points.len(), flows.len()], coupling.sqrt(), flows)
            }
            None => {
                let vectors = longest_waves(scene.cell.lattice(), highest);
                side_by_side(
                    [3 * points.len(), 4 * vectors.len()],
                    coupling.sqrt(),
                    vectors.iter().flat_map(|&k| flows(k, points)),
                )
            }
        };
        let count = waves.ncols();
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

/// The matrix of these `columns`, times a `factor`.
fn side_by_side([rows, count]: [usize; 2], factor: f64, columns: impl IntoIterator<Item = Vec<f64>>) -> Mat<f64> {
    let mut matrix = Mat::zeros(rows, count);
    (0..).zip(columns).for_each(|(index, column)| add_multiple(matrix.col_as_slice_mut(index), factor, &column));
    matrix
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

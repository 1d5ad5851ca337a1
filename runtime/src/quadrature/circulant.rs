//! Operators that commute with rotation about an axis, and so act on each Fourier mode alone.
//!
//! They also commute with mirrors through the axis. The fields (a cos mθ, b sin mθ, c cos mθ) and
//! (a sin mθ, −b cos mθ, c sin mθ) therefore keep their forms, and one real matrix acts on the
//! *amplitudes* (a, b, c) of both.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use peristokes_kernels::internal::{as_columns, as_columns_mut};
use rayon::prelude::*;

/// Below this many matrix entries, a product is not worth sharing between threads.
const ENTRIES_PER_TASK: usize = 1 << 18;

/// A matrix for each wave number m.
pub struct Circulant(pub Vec<Mat<f64>>);

impl Circulant {
    /// Turns a field's modes into its two families of amplitudes.
    pub fn to_amplitudes(mut modes: Mat<f64>) -> Mat<f64> {
        turn_azimuthal(&mut modes, 1.0);
        modes
    }

    pub fn to_modes(mut amplitudes: Mat<f64>) -> Mat<f64> {
        turn_azimuthal(&mut amplitudes, -1.0);
        amplitudes
    }

    pub fn apply(&self, modes: &Mat<f64>) -> Mat<f64> {
        let amplitudes = Self::to_amplitudes(modes.clone());
        let rows = amplitudes.nrows();
        let mut result = vec![0.0; rows * amplitudes.ncols()];
        let tasks =
            result.par_chunks_mut(2 * rows).zip(&self.0).enumerate().with_min_len(ENTRIES_PER_TASK / (rows * rows) + 1);
        tasks.for_each(|(m, (result, matrix))| {
            matmul(as_columns_mut(result, rows), Accum::Replace, matrix, amplitudes.subcols(2 * m, 2), 1.0, Par::Seq);
        });
        Self::to_modes(as_columns(&result, rows).to_owned())
    }
}

/// The entries, column by column.
pub fn flattened(matrix: MatRef<f64>) -> Vec<f64> {
    matrix.col_iter().flat_map(|column| column.iter().copied()).collect()
}

fn turn_azimuthal(values: &mut Mat<f64>, sign: f64) {
    for column in (0..values.ncols()).step_by(2) {
        for row in (1..values.nrows()).step_by(3) {
            (values[(row, column)], values[(row, column + 1)]) =
                (sign * values[(row, column + 1)], -sign * values[(row, column)]);
        }
    }
}

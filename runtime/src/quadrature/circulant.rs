//! Operators that commute with rotation about an axis, and so act on each Fourier mode alone.
//!
//! They also commute with mirrors through the axis. The fields (a cos mθ, b sin mθ, c cos mθ) and
//! (a sin mθ, −b cos mθ, c sin mθ) therefore keep their forms, and one real matrix acts on the
//! *amplitudes* (a, b, c) of both.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use peristokes_kernels::internal::{as_columns, as_columns_mut};
use rayon::prelude::*;

use crate::comm::Comm;
use crate::ranges::consecutive;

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

/// On a surface that the ranks share, each has the nodes of some rings and the matrices of some modes.
impl Circulant {
    /// From every mode's rows for this rank's rings, to the whole matrices of its modes.
    pub fn dealt_by_mode(self, comm: Comm) -> Self {
        if comm.size() == 1 {
            return self;
        }
        let (modes, size) = (self.0.len(), self.0[0].ncols());
        let rows_for =
            |rank| self.0[comm.share_of(rank, modes)].iter().flat_map(|matrix| flattened(matrix.as_ref())).collect();
        let side_by_side =
            stacked(&comm.all_to_all((0..comm.size()).map(rows_for).collect()), size * comm.share(modes).len());
        Self((0..comm.share(modes).len()).map(|mode| side_by_side.subcols(mode * size, size).to_owned()).collect())
    }

    /// [`Circulant::apply`] for the modes on this rank's rings.
    pub fn apply_shared(&self, modes: &Mat<f64>, comm: Comm) -> Mat<f64> {
        if comm.size() == 1 {
            return self.apply(modes);
        }
        let columns_for = |rank| {
            let share = comm.share_of(rank, modes.ncols() / 2);
            flattened(modes.subcols(2 * share.start, 2 * share.len()))
        };
        let mut parts = comm.all_to_all((0..comm.size()).map(columns_for).collect());
        if !self.0.is_empty() {
            let (result, mut first) = (self.apply(&stacked(&parts, 2 * self.0.len())), 0);
            for part in &mut parts {
                let rows = part.len() / result.ncols();
                (*part, first) = (flattened(result.subrows(first, rows)), first + rows);
            }
        }
        MatRef::from_column_major_slice(&comm.all_to_all(parts).concat(), modes.nrows(), modes.ncols()).to_owned()
    }
}

/// The entries, column by column.
pub fn flattened(matrix: MatRef<f64>) -> Vec<f64> {
    matrix.col_iter().flat_map(|column| column.iter().copied()).collect()
}

/// [`flattened`] matrices with this many columns, one below the other.
pub fn stacked(parts: &[Vec<f64>], columns: usize) -> Mat<f64> {
    let rows = consecutive(0, parts.iter().map(|part| part.len() / columns.max(1)));
    let mut whole = Mat::zeros(rows.iter().map(|rows| rows.len()).sum(), columns);
    for (part, rows) in parts.iter().zip(rows) {
        whole.get_mut(rows.clone(), ..).copy_from(MatRef::from_column_major_slice(part, rows.len(), columns));
    }
    whole
}

fn turn_azimuthal(values: &mut Mat<f64>, sign: f64) {
    for column in (0..values.ncols()).step_by(2) {
        for row in (1..values.nrows()).step_by(3) {
            (values[(row, column)], values[(row, column + 1)]) =
                (sign * values[(row, column + 1)], -sign * values[(row, column)]);
        }
    }
}

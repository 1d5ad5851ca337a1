//! Dense algebra on one thread, since faer's bits depend on its number of threads.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::matmul::matmul;
use faer::linalg::svd::{ComputeSvdVectors::Thin, svd, svd_scratch};
use faer::{Accum, Mat, MatRef, Par};

use crate::BuildError;

pub fn product(a: MatRef<f64>, b: MatRef<f64>) -> Mat<f64> {
    let mut result = Mat::zeros(a.nrows(), b.ncols());
    matmul(&mut result, Accum::Replace, a, b, 1.0, Par::Seq);
    result
}

/// `leftᵀ · middle · right`.
pub fn sandwich(left: &Mat<f64>, middle: &Mat<f64>, right: &Mat<f64>) -> Mat<f64> {
    product(left.transpose(), product(middle.as_ref(), right.as_ref()).as_ref())
}

/// Adds `factor · column · rowᵀ`.
pub fn add_outer_product(matrix: &mut Mat<f64>, factor: f64, column: &[f64], row: &[f64]) {
    for (j, weight) in row.iter().enumerate() {
        for (entry, value) in matrix.col_as_slice_mut(j).iter_mut().zip(column) {
            *entry += factor * weight * value;
        }
    }
}

/// A thin singular value decomposition, largest values first.
pub struct Svd {
    pub u: Mat<f64>,
    pub values: Vec<f64>,
    pub v: Mat<f64>,
}

impl Svd {
    pub fn of(matrix: MatRef<f64>) -> Result<Self, BuildError> {
        // The iteration can fail on rare inputs; the reversed matrix takes it along another path.
        Self::attempt(matrix).or_else(|_| {
            let Self { u, values, v } = Self::attempt(matrix.reverse_rows_and_cols())?;
            Ok(Self { u: u.reverse_rows().to_owned(), values, v: v.reverse_rows().to_owned() })
        })
    }

    fn attempt(matrix: MatRef<f64>) -> Result<Self, BuildError> {
        let (rows, columns) = matrix.shape();
        let size = rows.min(columns);
        let (mut u, mut values, mut v) = (Mat::zeros(rows, size), Diag::zeros(size), Mat::zeros(columns, size));
        let mut scratch = MemBuffer::new(svd_scratch::<f64>(rows, columns, Thin, Thin, Par::Seq, Default::default()));
        let stack = MemStack::new(&mut scratch);
        svd(matrix, values.as_mut(), Some(u.as_mut()), Some(v.as_mut()), Par::Seq, stack, Default::default())
            .map_err(|_| BuildError::NoConvergence)?;
        Ok(Self { u, values: values.column_vector().iter().copied().collect(), v })
    }
}

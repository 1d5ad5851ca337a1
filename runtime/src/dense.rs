//! Dense matrices.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

/// The product on this thread; the callers are parallel already.
pub fn product(a: MatRef<f64>, b: MatRef<f64>) -> Mat<f64> {
    let mut result = Mat::zeros(a.nrows(), b.ncols());
    matmul(&mut result, Accum::Replace, a, b, 1.0, Par::Seq);
    result
}

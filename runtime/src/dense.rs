//! Dense matrices.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

/// The product on this thread; the callers are parallel already.
pub fn product(a: MatRef<f64>, b: MatRef<f64>) -> Mat<f64> {
    let mut result = Mat::zeros(a.nrows(), b.ncols());
    matmul(&mut result, Accum::Replace, a, b, 1.0, Par::Seq);
    result
}

/// Makes faer allocate this thread's workspace, of twice its share of the cache. Products touch little of it, so while the heap is
/// fresh it takes almost no memory. Later it can take the place of freed pages, which stay resident.
pub fn reserve_product_workspace() {
    // Smaller products need none.
    let factor = Mat::zeros(32, 32);
    product(factor.as_ref(), factor.as_ref());
}

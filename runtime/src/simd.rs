//! Plain loops on the widest vector instructions of this CPU.

pub use peristokes_kernels::internal::{Lanes, Real, vectorized};

/// Separate partial sums let the compiler use vector instructions.
#[inline(always)]
pub fn inner_product(a: &[f64], b: &[f64]) -> f64 {
    let ((a_lanes, a_rest), (b_lanes, b_rest), mut sums) = (a.as_chunks::<8>(), b.as_chunks::<8>(), [0.0; 8]);
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    a_rest.iter().zip(b_rest).fold(sums.into_iter().sum(), |sum, (a, b)| sum + a * b)
}

/// Adds `factor` times each of the `terms` to its sum, as far as both lists go.
pub fn add_multiple(sums: &mut [f64], factor: f64, terms: &[f64]) {
    vectorized(
        #[inline(always)]
        || sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term),
    );
}

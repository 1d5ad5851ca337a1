//! Builds the operator set for a key: M2M, L2L, M2L and the periodising operator P.
//!
//! ```
//! use peristokes_kernels::{Key, Periodicity};
//!
//! let operators = peristokes_precompute::build(Key::for_tolerance(Periodicity::Xyz, 1e-3)?)?;
//! assert!(operators.certificate().tree_error < 1e-3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Work is spread over rayon in independent pieces, each computed sequentially, so one key gives the
//! same bits at any number of threads.

mod dense;
mod folded;
mod periodic;
mod tree;
mod uniform;

use peristokes_kernels::internal::{Kernel, M2lSpectra, Operators};
use peristokes_kernels::{BoxShape, Key, KeyOf, OperatorError, OperatorSet, OperatorSetOf, Periodicity};

/// Why an operator set could not be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// A singular value decomposition failed.
    #[error("a singular value decomposition did not converge")]
    NoConvergence,
    /// The matrices came out wrong.
    #[error("the new operator set is unusable: {0}")]
    Unusable(#[from] OperatorError),
}

/// Builds and certifies the operator set for `key`.
pub fn build(key: Key) -> Result<OperatorSet, BuildError> {
    build_of_kernel(key)
}

/// For any kernel. [`build`] is not generic, so that these steps are compiled here and not in every caller.
fn build_of_kernel<K: Kernel>(key: KeyOf<K>) -> Result<OperatorSetOf<K>, BuildError> {
    let bases = tree::bases(key)?;
    let m2m = tree::m2m(&bases, &key.shape());
    let m2l = (key.shape() == BoxShape::CUBE).then(|| M2lSpectra::compute(key, &bases.inner.surface));
    let uniform_source = uniform::outgoing(&bases, &key.shape());
    let mut operators = Operators { key, bases, m2m, m2l, uniform_source, periodizer: Vec::new() };
    if key.periodicity() != Periodicity::None {
        operators.periodizer = periodic::periodizer(&operators);
    }
    Ok(operators.certify()?)
}

//! Stokes kernels, proxy surfaces and certified operator sets.
//!
//! An [`OperatorSet`] holds everything that the periodic FMM needs and that does not depend on the
//! geometry. `peristokes-precompute` builds one for a [`Key`]; `peristokes-runtime` uses it.

mod certificate;
mod error;
mod fourier;
mod gauss;
mod kernel;
mod key;
mod lanes;
mod numbers;
mod operators;
mod pair;
mod proxy;
mod set;
mod shape;
mod stokes;
mod vector;

pub use certificate::Certificate;
pub use error::OperatorError;
pub use key::{KeyError, KeyOf, Periodicity};
pub use set::OperatorSetOf;
pub use shape::BoxShape;
pub use stokes::Stokes;

/// Names an operator set for Stokes flow. [`KeyOf`] has its methods.
pub type Key = KeyOf<Stokes>;

/// The operator set for Stokes flow. [`OperatorSetOf`] has its methods.
pub type OperatorSet = OperatorSetOf<Stokes>;

/// What the other peristokes crates share. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::fourier::{fft_3d, forward_fft};
    pub use crate::gauss::{SurfaceRule, face_rule, gauss_legendre, mean_rule, surface_rule};
    pub use crate::kernel::{DIPOLE_KINDS, Gathered, Kernel, SourceList, Sources, Tensor, Value};
    pub use crate::lanes::{Lanes, Real, vectorized};
    pub use crate::numbers::Numbers;
    pub use crate::operators::{Differences, M2lSpectra, Operators};
    pub use crate::pair::*;
    pub use crate::proxy::*;
    pub use crate::stokes::sum_field;

    /// Arithmetic on three-vectors.
    pub mod vector {
        pub use crate::vector::*;
    }
}

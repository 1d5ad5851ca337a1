//! Stokes flow in periodic cells, by boundary integrals and a kernel-independent FMM.

mod cell;
mod error;
mod fmm;
mod sum;

use peristokes_kernels::internal::vector;

pub use cell::Cell;
pub use error::Error;
pub use peristokes_kernels::{Key, OperatorSet, Periodicity};
pub use sum::{Strengths, SumAccuracy, SumPlan};

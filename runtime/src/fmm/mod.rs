//! The adaptive kernel-independent FMM, with one layer of near images and P for the rest.
//!
//! It is generic over the [`Kernel`](peristokes_kernels::internal::Kernel), but for [`stokes`]. [`plan`] lays out a sum, and
//! [`passes`] has the steps of an evaluation.

mod columns;
mod copies;
mod distant;
mod distribute;
mod downward;
mod frame;
mod leaves;
mod lists;
mod m2l;
mod mean_source;
mod outgoing;
mod passes;
mod plan;
mod sharing;
mod stokes;
mod strained;
mod sum;
mod translations;
mod tree;
mod upward;

pub use columns::as_slices;
pub use passes::FarImages;
pub use plan::Tuning;
pub use stokes::{Fmm, OwnUpward, Strengths, SumFields, SumPlan, Translations, Upward};
pub use sum::SumAccuracy;

//! What the sums of Stokes flow add to the generic FMM: their strengths, the pressure, the gradient, and the public plan.

mod fields;
mod pressure;
mod strengths;
mod sum_plan;

use peristokes_kernels::Stokes;

pub use strengths::Strengths;
pub use sum_plan::{SumFields, SumPlan};

pub type Fmm<'a> = super::plan::Fmm<'a, Stokes>;
pub type Translations = super::translations::Translations<Stokes>;
pub type OwnUpward = Vec<super::upward::OwnExpansions<Stokes>>;
pub type Upward = Vec<super::outgoing::Outgoing<Stokes>>;

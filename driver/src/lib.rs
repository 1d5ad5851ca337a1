//! Takes a problem to its answer in one call.
//!
//! A [`Driver`] finds the operator set in the [`Stores`] or builds it, raises the order where the tolerance needs
//! that, and keeps within the free memory. It prints nothing: a callback hears of each [`Event`] and may cancel, and
//! an [`Error`] tells where, what and the cure.
//!
//! Without the feature `precompute`, which is on by default, it uses only the sets that the stores have.

mod answer;
mod dealt;
mod driver;
mod error;
mod event;
mod gaps;
mod memory;
mod needs;
mod order;
mod pack;
mod pores;
mod ranks;
mod rounding;
mod session;
mod stores;
mod supplier;
mod tasks;

pub use answer::Answer;
pub use driver::Driver;
pub use error::Error;
pub use event::Event;
pub use peristokes_runtime::Reply;
pub use ranks::Ranks;
pub use stores::Stores;
pub use supplier::OperatorChoice;
pub use tasks::kept_flow::KeptFlow;
pub use tasks::simulate::Ending;
pub use tasks::sum::Sum;

/// For the peristokes crates; these may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::dealt::Dealt;
    #[cfg(feature = "precompute")]
    pub use crate::memory::check_room_to_build;
    pub use crate::pack::Suspension;
    pub use crate::ranks::Shareable;
    pub use crate::rounding::{needs_balance, without_remainder};
    #[cfg(feature = "precompute")]
    pub use crate::stores::token;
    pub use crate::stores::{Loaded, Place, Places, REPAIR, cache_folder};
    pub use crate::tasks::kept_sum::KeptSum;
}

/// Runs the examples of the library guide as tests.
#[cfg(all(doctest, feature = "precompute"))]
#[doc = include_str!("../../docs/library.md")]
struct Guide;

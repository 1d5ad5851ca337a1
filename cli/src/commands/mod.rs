//! One file for each command.

pub mod pack;
#[cfg(feature = "precompute")]
pub mod precompute;
#[cfg(feature = "serve")]
pub mod serve;
pub mod solve;
pub mod store;
pub mod sum;

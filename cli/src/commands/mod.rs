//! One file for each command.

#[cfg(feature = "precompute")]
pub mod precompute;
pub mod solve;
pub mod store;
pub mod sum;

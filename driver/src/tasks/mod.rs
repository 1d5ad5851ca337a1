//! One module for each call of the driver.

mod bed;
pub mod check;
pub mod kept_flow;
pub mod kept_sum;
pub mod mobility;
pub mod permeability;
mod points;
#[cfg(feature = "precompute")]
pub mod precompute;
pub mod simulate;
pub mod solve;
pub mod sum;
pub mod viscosity;

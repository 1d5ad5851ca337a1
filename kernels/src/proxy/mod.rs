//! Proxy surfaces around a box of side 1, and the bases in which expansions are kept.

mod bases;
mod surface;

pub use bases::{Bases, SurfaceBasis, as_columns, as_columns_mut};
pub use surface::{PARITIES, ParityVector, ProxySurface, parity_sign, walsh_hadamard};

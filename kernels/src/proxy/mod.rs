//! Proxy surfaces around a box of side 1, and the bases in which expansions are kept.

mod bases;
mod surface;
mod symmetry;

pub use bases::{Bases, SurfaceBasis, as_columns, as_columns_mut};
pub use surface::{ParityVector, ProxySurface};
pub use symmetry::{PARITIES, Symmetry, parity_sign, walsh_hadamard};

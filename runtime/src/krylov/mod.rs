//! Krylov methods for vectors that are spread over the ranks, and a direct solver for a preconditioner. They know no fluid mechanics.

pub mod cg;
pub mod gmres;
pub mod truss;
mod vectors;

pub use vectors::{norm, products};

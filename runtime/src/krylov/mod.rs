//! Krylov methods for vectors that are spread over the ranks. They know no fluid mechanics.

pub mod cg;
pub mod gmres;

//! The files that results go into.

pub mod fields;
pub mod file;
pub mod folder;
mod lattice;
pub mod picture;
pub mod tables;
pub mod vtk;

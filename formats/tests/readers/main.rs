//! The readers of packings, on seeded random files of every format.

mod fuzz;
mod properties;
mod writers;

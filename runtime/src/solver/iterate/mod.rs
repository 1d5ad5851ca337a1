//! Improves the traces of one resolution until they meet the boundary condition.
//!
//! [`rule`] says which method iterates, on how many drives at once, and when it stops. A [`System`] carries that out.

mod general;
mod iteration;
mod rounds;
mod rule;
mod symmetric;
mod system;

pub use iteration::Ending;
pub use rule::{Method, Stop, minimizes_dissipation};
pub use system::{Convergence, Guess, System};

//! What bounds the fluid, what drives it, and what closes the system.
//!
//! The rest of the solver asks these questions, and not which wall or periodicity there is.

mod closing;
mod drive;
mod imposed;
mod kind;

pub use closing::Closing;
pub use drive::{Drive, Throughflow};
pub use imposed::LinearFlow;
pub use kind::Domain;

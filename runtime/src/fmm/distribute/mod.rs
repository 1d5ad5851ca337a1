//! Deals the tree out to the ranks.
//!
//! Every rank knows the coarse [`top`] of the tree. Its leaves go to the ranks in runs along the
//! Morton curve. A rank grows its own on down, and adds the others' boxes that its targets need,
//! which gives its *locally essential tree*.

mod essential;
mod ghosts;
mod part;
mod top;
mod work;

pub use ghosts::{GhostExpansions, HeldSources};
pub use part::Part;
pub use work::Work;

//! Discretised bodies and walls.
//!
//! The solver's unknown on each surface is its *trace*: the velocity that the surface's own layer
//! potential would have there if the surface were alone. Finding the density for a trace is the
//! block preconditioner. On a sphere both are lists of harmonics, and elsewhere of values at nodes.

mod any;
mod close_pairs;
mod formulation;
mod library;
mod moment;
mod near_field;
mod nodal;
mod panelled;
mod resolution;
mod resolutions;
mod response;
mod skin;
mod slab;
pub mod sphere;

pub use any::{Surface, map_surfaces};
pub use close_pairs::ClosePairs;
pub use formulation::Formulation;
pub use library::{Library, Request};
pub use near_field::NearField;
pub use resolution::{Resolution, Tails, Waves};
pub use resolutions::Resolutions;
pub use response::{Response, Strengths};
pub use skin::Skin;
pub use sphere::{Coupling, Neighborhood};

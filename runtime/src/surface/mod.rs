//! Discretised bodies and walls.
//!
//! The solver's unknown on each surface is its *trace*: the velocity that the surface's own layer
//! potential would have there if the surface were alone. Finding the density for a trace is the
//! block preconditioner. On a sphere both are lists of harmonics, and elsewhere of values at nodes.

mod any;
mod channel;
mod formulation;
mod library;
mod panelled;
mod resolution;
mod response;
mod skin;
pub mod sphere;
mod tails;

pub use any::{NearField, Surface, Surfaces, map_surfaces, wall_of};
pub use channel::{ChannelWall, WallFlow};
pub use formulation::Formulation;
pub use library::Library;
pub use panelled::Recipe;
pub use resolution::{Resolution, Resolutions};
pub use response::{Response, Strengths};
pub use skin::Skin;
pub use sphere::{ClosePairs, Coupling, Neighborhood, Seams};
pub use tails::{Tails, Waves};

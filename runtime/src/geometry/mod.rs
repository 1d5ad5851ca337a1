//! The cell, and the exact shapes of bodies and walls before any discretisation.

mod approach;
mod boundary;
mod cell;
mod centerline;
mod contact;
mod curve;
mod form;
mod forms;
mod index;
mod jet;
pub mod matrix;
mod pipe;
mod placement;
mod series;
mod sheets;
mod solid;
mod tube;
mod volume;
mod wall;

pub use approach::{closest_approach, is_overlap};
pub use boundary::{Boundary, Foot};
pub use cell::{Cell, Deformation, Lattice, Tiling};
pub use contact::Contact;
pub use curve::{Curve, Ring};
pub use form::Form;
pub use forms::{Forms, Shape};
pub use index::{Found, PointIndex};
pub use jet::Jet;
pub use matrix::Matrix;
pub use pipe::{Pipe, PipeRadius};
pub use placement::{Placement, Screw, rigid_velocity};
pub use sheets::{Ball, Sleeve, sheets};
pub use solid::Solid;
pub use volume::filled_volume;
pub use wall::Confinement;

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
pub mod matrix;
mod pipe;
mod placement;
mod screw;
mod series;
mod shape;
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
pub use forms::Forms;
pub use index::{Found, PointIndex};
pub use matrix::Matrix;
pub use pipe::Pipe;
pub use placement::Placement;
pub use screw::{Screw, rigid_velocity};
pub use shape::{PipeRadius, Shape};
pub use solid::Solid;
pub use volume::filled_volume;
pub use wall::Confinement;

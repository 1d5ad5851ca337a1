//! The cell, and the exact shapes of bodies and walls before any discretisation.

mod approach;
mod boundary;
mod cell;
mod contact;
mod curve;
mod foot;
mod groups;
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

pub use approach::{closest_approach, is_overlap, normal_at};
pub use boundary::Boundary;
pub use cell::{Cell, Deformation, Lattice, Tiling};
pub use contact::{Contact, Contacts};
pub use curve::{Curve, Ends, Ring};
pub use foot::Foot;
pub use groups::Group;
pub use index::{Found, PointIndex};
pub use matrix::Matrix;
pub use pipe::Pipe;
pub use placement::Placement;
pub use screw::{Screw, rigid_velocity};
pub use shape::{PipeRadius, Shape};
pub use solid::{Form, Solid};
pub use volume::filled_volume;
pub use wall::Confinement;

//! The exact shapes of bodies and walls, before any discretisation.

mod contact;
mod curve;
mod groups;
mod index;
mod pipe;
mod placement;
mod series;
mod solid;
mod tube;
mod volume;

pub use contact::{Contact, Contacts, closest_approach, is_outside, is_overlap, normal_at};
pub use curve::{Curve, Ends, Ring, combine, components};
pub use groups::Group;
pub use index::{Found, PointIndex};
pub use pipe::Pipe;
pub use placement::Placement;
pub use solid::{Form, Solid};
pub use volume::filled_volume;

use std::sync::Arc;

use crate::vector::Vec3;

/// A wall, in a cell of period 1.
#[derive(Clone, Debug)]
pub enum Confinement {
    Pipe(Arc<Pipe>),
    Slab { height: f64 },
}

impl Confinement {
    /// The distance to the wall, to first order. It is negative outside the fluid.
    pub fn clearance(&self, point: Vec3) -> f64 {
        match self {
            Self::Pipe(pipe) => pipe.clearance(point),
            Self::Slab { height } => point[2].min(height - point[2]),
        }
    }

    /// The channel's volume in one cell.
    pub fn volume(&self) -> f64 {
        match self {
            Self::Pipe(pipe) => pipe.volume(),
            Self::Slab { height } => *height,
        }
    }

    /// The smallest length across the channel or along one period.
    pub fn size(&self) -> f64 {
        match self {
            Self::Pipe(pipe) => pipe.narrowest.min(1.0),
            Self::Slab { height } => height.min(1.0),
        }
    }
}

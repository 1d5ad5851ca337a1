//! What bounds the fluid: bodies, and a wall.

use super::{Confinement, Placement, Solid};

/// Something that bounds the fluid.
#[derive(Clone, Copy, Debug)]
pub enum Boundary<'a> {
    Body(&'a Solid),
    Wall(&'a Confinement),
}

impl<'a> Boundary<'a> {
    pub fn as_sphere(self) -> Option<&'a Solid> {
        match self {
            Self::Body(solid) if solid.is_sphere() => Some(solid),
            _ => None,
        }
    }

    pub fn is_wall(self) -> bool {
        matches!(self, Self::Wall(_))
    }

    pub fn placement(self) -> Placement {
        match self {
            Self::Body(solid) => solid.placement(),
            Self::Wall(wall) => wall.placement(),
        }
    }
}

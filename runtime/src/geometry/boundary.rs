//! What bounds the fluid: bodies, and a wall.

use std::sync::Arc;

use super::{Form, Lattice, Pipe, Placement, Solid, is_overlap};
use crate::vector::{Vec3, norm};

/// A sphere whose centre is closer to a flat wall than either of these gets an image in it.
const MIRRORED_RADII: f64 = 1.5;
const MIRRORED_PERIODS: f64 = 0.1;

/// Something that bounds the fluid.
#[derive(Clone, Copy, Debug)]
pub enum Boundary<'a> {
    Body(&'a Solid),
    Wall(&'a Confinement),
}

impl<'a> Boundary<'a> {
    pub fn as_sphere(self) -> Option<&'a Solid> {
        if let Self::Body(solid @ Solid { form: Form::Sphere, .. }) = self { Some(solid) } else { None }
    }

    pub fn is_wall(self) -> bool {
        matches!(self, Self::Wall(_))
    }

    pub fn placement(self) -> Placement {
        match self {
            Self::Body(solid) => solid.placement(),
            Self::Wall(Confinement::Pipe(_)) => Pipe::placement(),
            Self::Wall(Confinement::Slab { .. }) => Placement::along([0.0; 3], [0.0, 0.0, 1.0], 1.0),
        }
    }
}

/// A wall, in a cell whose length or area is 1.
#[derive(Clone, Debug)]
pub enum Confinement {
    Pipe(Arc<Pipe>),
    Slab { height: f64, floor: Lattice },
}

impl Confinement {
    /// The distance to the wall, to first order. It is negative outside the fluid.
    pub fn clearance(&self, point: Vec3) -> f64 {
        match self {
            Self::Pipe(pipe) => pipe.clearance(point),
            Self::Slab { height, .. } => point[2].min(height - point[2]),
        }
    }

    /// The heights of the lower and the upper flat wall, where a sphere has an image in them. That spares the wall the
    /// short waves of a sphere that is close, but does not cut it.
    pub fn mirrors(&self, solid: &Solid) -> [Option<f64>; 2] {
        let (Self::Slab { height, .. }, Form::Sphere) = (self, &solid.form) else { return [None; 2] };
        let Solid { origin: [_, _, z], size: radius, .. } = *solid;
        let is_close = |distance: f64| distance < (MIRRORED_RADII * radius).max(MIRRORED_PERIODS);
        let is_cut = is_overlap(self.clearance(solid.origin) - radius, radius);
        [(0.0, z), (*height, height - z)].map(|(plane, distance)| (is_close(distance) && !is_cut).then_some(plane))
    }

    /// The channel's volume in one cell.
    pub fn volume(&self) -> f64 {
        match self {
            Self::Pipe(pipe) => pipe.volume(),
            Self::Slab { height, .. } => *height,
        }
    }

    /// The smallest length across the channel or along one period.
    pub fn size(&self) -> f64 {
        match self {
            Self::Pipe(pipe) => pipe.narrowest.min(1.0),
            Self::Slab { height, floor } => floor.periodic().iter().map(|&edge| norm(edge)).fold(*height, f64::min),
        }
    }
}

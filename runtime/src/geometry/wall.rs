//! The shape of a wall. What it does to the flow is the domain's to say.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::approach::ROUNDING;
use super::{Cell, Lattice, Pipe, Placement, Solid, is_overlap};
use crate::vector::*;

/// A sphere whose centre is closer to a flat wall than so many radii gets an image in it, and so does one that is within both of the
/// others. The spacing is the side of the floor that each body has to itself: beyond 0.3 of it, the wall needs some 40 nodes for each body,
/// which cost about what an image does. Distant images also have far fields that cancel strongly.
const MIRRORED_RADII: f64 = 1.5;
const MIRRORED_PERIODS: f64 = 0.1;
const MIRRORED_SPACINGS: f64 = 0.3;

/// A wall, in a cell whose length or area is 1.
#[derive(Clone, Debug)]
pub enum Confinement {
    Pipe(Arc<Pipe>),
    Slab { height: f64, floor: Lattice },
}

impl Confinement {
    pub fn placement(&self) -> Placement {
        match self {
            Self::Pipe(_) => Placement { origin: ZERO, axes: [basis(1), basis(2), basis(0)], size: 1.0 },
            Self::Slab { .. } => Placement::along(ZERO, basis(2), 1.0),
        }
    }

    /// Whether it consists of planes, in which spheres have images.
    pub fn is_flat(&self) -> bool {
        matches!(self, Self::Slab { .. })
    }

    /// The one kind of wall that is not the same everywhere along its length.
    pub fn wavy_pipe(&self) -> Option<&Arc<Pipe>> {
        match self {
            Self::Pipe(pipe) => (!pipe.is_straight()).then_some(pipe),
            Self::Slab { .. } => None,
        }
    }

    /// The distance to the wall, to first order. It is negative outside the fluid.
    pub fn clearance(&self, point: Vec3) -> f64 {
        match self {
            Self::Pipe(pipe) => pipe.clearance(point),
            Self::Slab { height, .. } => point[2].min(height - point[2]),
        }
    }

    /// The heights of the lower and the upper flat wall, where a sphere has an image in them. That spares the wall the
    /// short waves of a sphere that is close, but does not cut it. The slab has so many `bodies`.
    pub fn mirrors(&self, solid: &Solid, bodies: usize) -> [Option<f64>; 2] {
        let (Self::Slab { height, .. }, true) = (self, solid.form.has_exact_gaps()) else { return [None; 2] };
        let Solid { origin: [_, _, z], size: radius, .. } = *solid;
        let of_cell = MIRRORED_PERIODS.min(MIRRORED_SPACINGS / (bodies as f64).sqrt());
        let is_close = |distance: f64| distance < (MIRRORED_RADII * radius).max(of_cell);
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

    /// From the wall to the middle, where that is least.
    pub fn half_width(&self) -> f64 {
        match self {
            Self::Pipe(pipe) => pipe.narrowest,
            Self::Slab { height, .. } => height / 2.0,
        }
    }

    /// The smallest length across the channel or along one period.
    pub fn size(&self) -> f64 {
        match self {
            Self::Pipe(pipe) => pipe.narrowest.min(1.0),
            Self::Slab { height, floor } => floor.periodic().iter().map(|&edge| norm(edge)).fold(*height, f64::min),
        }
    }

    /// Maps the unit cube to a box around one period of the channel, and its origin to the middle of the inlet.
    pub fn point_in_box(&self, cell: Cell, [x, y, z]: Vec3) -> Vec3 {
        let centered = |share: f64| (share + 0.5).fract();
        match self {
            Self::Pipe(pipe) => {
                let across = |share: f64| (2.0 * centered(share) - 1.0) * pipe.widest;
                [x, across(y), across(z)]
            }
            Self::Slab { height, .. } => cell.point([x, y, centered(z) * height]),
        }
    }

    /// The sheets that make up the wall: a pipe's one, or a slab's lower and upper one.
    pub fn sheets(&self) -> usize {
        match self {
            Self::Pipe(_) => 1,
            Self::Slab { .. } => 2,
        }
    }

    /// Maps the unit square to one period of a sheet.
    pub fn surface_point(&self, cell: Cell, sheet: usize, [s, t]: [f64; 2]) -> Vec3 {
        match self {
            Self::Pipe(pipe) => [s, pipe.radius_at(s) * (TAU * t).cos(), pipe.radius_at(s) * (TAU * t).sin()],
            Self::Slab { height, .. } => cell.point([s, t, [0.0, *height][sheet]]),
        }
    }

    /// The highest wave number of its shape along the period.
    pub fn waves(&self) -> usize {
        if let Self::Pipe(pipe) = self { pipe.waves() } else { 0 }
    }

    /// Whether no part of a sphere lies in the channel.
    pub fn shuts_out(&self, sphere: &Solid) -> bool {
        self.nearest(sphere.origin).0 + sphere.size <= ROUNDING * sphere.size
    }

    /// The true distance to the wall, which is negative outside the fluid, and the normal into the fluid where it is nearest.
    pub fn nearest(&self, point: Vec3) -> (f64, Vec3) {
        match self {
            Self::Pipe(pipe) => pipe.nearest(point),
            Self::Slab { height, .. } => {
                (self.clearance(point), [0.0, 0.0, if point[2] <= height / 2.0 { 1.0 } else { -1.0 }])
            }
        }
    }
}

//! The problem as a user states it.

use super::Body;
use crate::flow_values::ExtraFields;
use crate::geometry::{Cell, PipeRadius};

/// What drives the flow, apart from the bodies' own motion.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Flow {
    /// The drop of pressure over each edge of the cell. A positive one drives a positive flow.
    PressureDrop([f64; 3]),
    /// The volume per time along each edge, through the face that the others span. It includes moving bodies.
    FlowRate([f64; 3]),
    /// The stream at infinity, in free space.
    Velocity([f64; 3]),
    /// The mean of ∇p. The flow runs against it.
    PressureGradient([f64; 3]),
    /// The superficial velocity: the mean over the cell or the channel, bodies included.
    MeanVelocity([f64; 3]),
}

/// A wall to which the fluid sticks. A slab's may [slide](crate::Problem::wall_velocities).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Wall {
    /// A pipe around the x axis, for periodicity `x`.
    Pipe(PipeRadius),
    /// The planes z = 0 and z = `height`, for periodicity `xy`.
    Slab {
        /// The distance between them.
        height: f64,
    },
}

impl Wall {
    /// A pipe of constant radius.
    pub fn straight_pipe(radius: f64) -> Self {
        Self::Pipe(PipeRadius::Series { mean: radius, cos: Vec::new(), sin: Vec::new() })
    }
}

/// A surface as a grid of quadrilaterals.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// The body, or `None` for a wall.
    pub body: Option<usize>,
    /// Row by row. Where the surface closes, the last row or column repeats the first.
    pub points: Vec<[f64; 3]>,
    /// The points in a row.
    pub columns: usize,
}

impl Mesh {
    /// The corners of each quadrilateral in turn, as places among the points. They come row by row.
    pub fn quadrilaterals(&self) -> impl Iterator<Item = [usize; 4]> + use<> {
        let columns = self.columns;
        let rows = self.points.len().checked_div(columns).unwrap_or(0);
        let firsts = (1..rows).flat_map(move |row| (1..columns).map(move |column| (row - 1) * columns + column - 1));
        firsts.map(move |first| [0, 1, columns + 1, columns].map(|step| first + step))
    }
}

/// A Stokes flow to solve for, in any consistent units.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Problem {
    /// The periodic cell.
    pub cell: Cell,
    /// The dynamic viscosity.
    pub viscosity: f64,
    /// A pipe in `x`, or a slab in `xy`.
    pub wall: Option<Wall>,
    /// By default there is no pressure drop or, in an `xyz` cell where every body is free, no flow
    /// rate. `x` and `xy` without a wall take none.
    pub flow: Option<Flow>,
    /// G, with ∂uᵢ/∂xⱼ in row i and no trace. The flow G x is added to `flow`, in free space and in `xyz`.
    pub velocity_gradient: [[f64; 3]; 3],
    /// Of a slab's lower and upper wall, along themselves.
    pub wall_velocities: [[f64; 3]; 2],
    /// They may lie in any image of the cell, and may cross its faces.
    pub bodies: Vec<Body>,
    /// Points at which the velocity is wanted.
    pub probes: Vec<[f64; 3]>,
    /// Further points, for pictures and grids. They are evaluated once, and do not drive the refinement.
    pub samples: Vec<[f64; 3]>,
    /// So many of the first samples are for a picture. Of several flows that are solved together, only the first has them.
    #[doc(hidden)]
    pub samples_of_picture: usize,
    /// Like the samples, each with an estimate of its error. They take about twice as long.
    pub checked_samples: Vec<[f64; 3]>,
    /// What the probes give beside the velocity, and is then held to the tolerance too. By default nothing.
    pub probe_fields: ExtraFields,
    /// The same for both kinds of samples.
    pub sample_fields: ExtraFields,
    /// Any of [`Problem::meshes`] on which the traction is wanted. A body's may be moved by whole periods. Like the samples,
    /// they do not drive the refinement.
    pub traction_meshes: Vec<Mesh>,
}

impl Problem {
    /// An empty cell of unit viscosity.
    pub fn new(cell: Cell) -> Self {
        Self {
            cell,
            viscosity: 1.0,
            wall: None,
            flow: None,
            velocity_gradient: [[0.0; 3]; 3],
            wall_velocities: [[0.0; 3]; 2],
            bodies: Vec::new(),
            probes: Vec::new(),
            samples: Vec::new(),
            samples_of_picture: 0,
            checked_samples: Vec::new(),
            probe_fields: ExtraFields::NONE,
            sample_fields: ExtraFields::NONE,
            traction_meshes: Vec::new(),
        }
    }
}

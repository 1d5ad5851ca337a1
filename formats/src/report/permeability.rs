//! The result of a permeability.

use peristokes_runtime::{Permeability, Shape};
use serde::Serialize;

use super::bed::{BedReport, Medium};
use super::cell::CellReport;
use super::provenance::Provenance;
use super::run::{OperatorsReport, Resources, RunReport, Seconds};
use crate::case::Case;

/// How readily fluid passes through a packing, a slab or a pipe.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PermeabilityReport {
    /// Whether the tolerance was reached.
    pub converged: bool,
    /// The tensor by rows, in the problem's units squared. Entries along an axis that is not periodic are `None`.
    pub permeability: [[Option<f64>; 3]; 3],
    /// With a wall: the flow rate along x through one cell, at unit viscosity and unit pressure gradient.
    pub conductance: Option<f64>,
    /// The directions along which the pores do not connect, as orthonormal vectors.
    pub closed_directions: Vec<[f64; 3]>,
    /// The share of the cell or the channel that the fluid fills.
    pub porosity: f64,
    /// How many there are.
    pub bodies: usize,
    /// How many of the bodies are spheres.
    pub spheres: usize,
    /// The period or, of a cell that is no cube, the side of the cube of its volume. It is not serialised.
    #[serde(skip)]
    pub length: f64,
    /// As the user gave it.
    #[serde(flatten)]
    pub cell: CellReport,
    /// Of a bed: two opposite corners of the inner region, to which the tensor and the porosity belong.
    pub region: Option<[[f64; 3]; 2]>,
    /// Of a bed: what the region holds.
    pub bed: Option<BedReport>,
    /// The Kozeny–Carman estimate, if there are only spheres and no wall.
    pub kozeny_carman: Option<f64>,
    /// Relative to the tensor's largest entry.
    pub error_estimate: f64,
    /// Of a bed: the relative standard error of the diagonal's mean, from its scatter over parts of the region.
    pub sampling_error: Option<f64>,
    /// Applications of the operator, at all resolutions and for each direction.
    pub iterations: usize,
    /// At the last resolution.
    pub unknowns: usize,
    /// The last set that was used; `None` where closed pores keep the fluid at rest.
    pub operators: Option<OperatorsReport>,
    /// Where the time went.
    pub seconds: Seconds,
    /// What the solve ran on.
    #[serde(flatten)]
    pub resources: Resources,
    /// The version, the input and the tolerance.
    #[serde(flatten)]
    pub provenance: Provenance,
}

impl PermeabilityReport {
    #[doc(hidden)]
    pub fn new(
        case: &Case,
        found: &Permeability,
        sampling_error: Option<f64>,
        porosity: f64,
        kozeny_carman: Option<f64>,
        run: RunReport<Option<OperatorsReport>>,
    ) -> Self {
        // The flows share their error estimate, counts and timings.
        let flow = &found.flows[0];
        let (problem, medium) = (&case.problem, Medium::of(case));
        let other_shapes = problem.bodies.iter().filter(|body| !matches!(body.shape, Shape::Sphere { .. })).count();
        let axes = problem.cell.periodicity().axes();
        let entry = |row: usize, column: usize| (row < axes && column < axes).then_some(found.tensor[row][column]);
        Self {
            converged: flow.converged(),
            permeability: [0, 1, 2].map(|row| [0, 1, 2].map(|column| entry(row, column))),
            conductance: found.conductance,
            closed_directions: flow.closed_directions.clone(),
            porosity,
            bodies: medium.bodies,
            spheres: medium.bodies - other_shapes,
            length: medium.cell.length(),
            cell: CellReport::of(medium.cell),
            region: medium.region,
            bed: medium.bed,
            kozeny_carman,
            error_estimate: flow.error_estimate,
            sampling_error,
            iterations: flow.iterations,
            unknowns: flow.unknowns,
            seconds: Seconds::of_solve(&run, &flow.timings, flow.iterations),
            operators: run.operators,
            resources: run.resources,
            provenance: Provenance::of(case),
        }
    }
}

//! The result of a solve.

use peristokes_runtime::{BodyState, Solution};
use serde::Serialize;

use super::cell::CellReport;
use super::provenance::Provenance;
use super::run::{OperatorsReport, Resources, RunReport, Seconds};
use crate::case::Case;

/// A solved flow.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SolveReport {
    /// Whether the tolerance was reached.
    pub converged: bool,
    /// Applications of the operator, at all resolutions.
    pub iterations: usize,
    /// At the last resolution.
    pub unknowns: usize,
    /// Relative to the largest result of each kind.
    pub error_estimate: f64,
    /// The same for the probes' pressures and gradients, if there are any.
    pub fields_error_estimate: Option<f64>,
    /// The periodic cell.
    #[serde(flatten)]
    pub cell: CellReport,
    /// Along each edge, in `xyz` and with a wall.
    pub flow_rate: Option<[f64; 3]>,
    /// Over each edge, in `xyz` and with a wall.
    pub pressure_drop: Option<[f64; 3]>,
    /// The superficial velocity, where there is a flow rate.
    pub mean_velocity: Option<[f64; 3]>,
    /// The mean of ∇p, where there is a pressure drop.
    pub pressure_gradient: Option<[f64; 3]>,
    /// The directions along which the pores do not connect, as orthonormal vectors.
    pub closed_directions: Vec<[f64; 3]>,
    /// The uniform stream, in `x` and `xy` without a wall.
    pub stream: Option<[f64; 3]>,
    /// Of the fluid on one cell of a slab's lower and upper wall.
    pub wall_forces: Option<[[f64; 3]; 2]>,
    /// In the order of the problem's.
    pub bodies: Vec<BodyReport>,
    /// In the order of the problem's.
    pub probes: Vec<ProbeReport>,
    /// Where the pressure is zero, unless that is far away or none was found.
    pub pressure_origin: Option<[f64; 3]>,
    /// The last set that was used; `None` where closed pores keep the fluid at rest.
    pub operators: Option<OperatorsReport>,
    /// Where the time went.
    pub seconds: Seconds,
    /// The most that any rank does in one iteration.
    pub busiest_rank: Load,
    /// What the solve ran on.
    #[serde(flatten)]
    pub resources: Resources,
    /// The version, the input and the tolerance.
    #[serde(flatten)]
    pub provenance: Provenance,
}

/// A body's load and motion.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BodyReport {
    /// Of the fluid on the body.
    pub force: [f64; 3],
    /// Of the fluid, about the body's centre.
    pub torque: [f64; 3],
    /// Of the centre.
    pub velocity: [f64; 3],
    /// About the centre.
    pub angular_velocity: [f64; 3],
    /// Batchelor's, about the centre.
    pub stresslet: [[f64; 3]; 3],
}

/// The flow at a point.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ProbeReport {
    /// As it was given.
    pub position: [f64; 3],
    /// Whether it lies in the fluid.
    pub in_fluid: bool,
    /// `None` outside the fluid.
    pub velocity: Option<[f64; 3]>,
    /// With its mean gradient. `None` outside the fluid, or if it was not asked for.
    pub pressure: Option<f64>,
    /// The same for ∂uᵢ/∂xⱼ, in row i.
    pub velocity_gradient: Option<[[f64; 3]; 3]>,
}

/// A rank's part in one iteration.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Load {
    /// In direct pairs of points.
    pub work: f64,
    /// The same for the mean rank.
    pub mean_work: f64,
    /// What the coarse level adds to the work.
    pub coarse_work: f64,
    /// To other ranks.
    pub bytes_sent: u64,
}

impl SolveReport {
    #[doc(hidden)]
    pub fn new(case: &Case, solution: &Solution, bytes_sent: u64, run: RunReport<Option<OperatorsReport>>) -> Self {
        let problem = &case.problem;
        let body = |&BodyState { force, torque, velocity, angular_velocity, stresslet, .. }: &_| BodyReport {
            force,
            torque,
            velocity,
            angular_velocity,
            stresslet,
        };
        let probe = |(index, (&position, &velocity)): (usize, (_, &Option<_>))| ProbeReport {
            position,
            in_fluid: velocity.is_some(),
            velocity,
            pressure: solution.probe_pressures.get(index).copied().flatten(),
            velocity_gradient: solution.probe_gradients.get(index).copied().flatten(),
        };
        Self {
            converged: solution.converged(),
            iterations: solution.iterations,
            unknowns: solution.unknowns,
            error_estimate: solution.error_estimate,
            fields_error_estimate: solution.fields_error_estimate,
            cell: CellReport::of(problem.cell),
            flow_rate: solution.flow_rate,
            pressure_drop: solution.pressure_drop,
            mean_velocity: solution.mean_velocity,
            pressure_gradient: solution.pressure_gradient,
            closed_directions: solution.closed_directions.clone(),
            stream: solution.stream,
            wall_forces: solution.wall_forces,
            bodies: solution.bodies.iter().map(body).collect(),
            probes: problem.probes.iter().zip(&solution.probes).enumerate().map(probe).collect(),
            pressure_origin: solution.pressure_origin,
            seconds: Seconds::of_solve(&run, &solution.timings, solution.iterations),
            busiest_rank: Load {
                work: solution.work,
                mean_work: solution.mean_work,
                coarse_work: solution.coarse_work,
                bytes_sent,
            },
            operators: run.operators,
            resources: run.resources,
            provenance: Provenance::of(case),
        }
    }
}

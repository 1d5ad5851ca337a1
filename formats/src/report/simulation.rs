//! The result of a simulation.

use peristokes_runtime::{Body, Cell, Pose, SimulationState};
use serde::Serialize;

use super::cell::CellReport;
use super::provenance::Provenance;
use super::run::{OperatorsReport, Resources, RunReport};
use crate::case::Case;
use crate::fault::Fault;

/// Where a simulation ended.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SimulationReport {
    /// Whether it reached its end, within the tolerance.
    pub converged: bool,
    /// Why it ended early.
    pub stopped: Option<String>,
    /// The time that it reached.
    pub time: f64,
    /// Since time zero.
    pub steps: u64,
    /// Applications of the operator, since it was started or resumed.
    pub iterations: usize,
    /// Of the bodies' places and turns, in their own sizes: see [`SimulationState::error_estimate`].
    pub error_estimate: f64,
    /// The largest of the velocities' so far, which the tolerance bounds.
    pub velocity_error_estimate: f64,
    /// In a strain E, the mean over time of Σ : E/(2μ E : E), for the mean stress Σ of a closed cell.
    pub relative_viscosity: Option<f64>,
    /// The periodic cell at time zero.
    #[serde(flatten)]
    pub cell: CellReport,
    /// The edges of the cell in which the last centres lie. Those of a cell that deforms are close to its shortest.
    pub final_vectors: Vec<[f64; 3]>,
    /// In the order of the problem's.
    pub bodies: Vec<PoseReport>,
    /// The last set that was used; in a cell that deforms, for its shape at time zero.
    pub operators: OperatorsReport,
    /// Where the time went.
    pub seconds: SimulationSeconds,
    /// What the simulation ran on.
    #[serde(flatten)]
    pub resources: Resources,
    /// The version, the input and the tolerance.
    #[serde(flatten)]
    pub provenance: Provenance,
}

/// Where a body is, and how it has turned.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PoseReport {
    /// It is not wrapped into the cell.
    pub center: [f64; 3],
    /// The body's unit axis.
    pub axis: [f64; 3],
    /// The unit quaternion of its turn since time zero, scalar first.
    pub rotation: [f64; 4],
}

/// Where a simulation's time went.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SimulationSeconds {
    /// Finding or building operator sets.
    pub operators: f64,
    /// The whole run.
    pub total: f64,
}

impl PoseReport {
    pub(crate) fn new(body: &Body, pose: &Pose) -> Self {
        let length = body.axis.into_iter().fold(0.0, f64::hypot);
        Self { center: pose.center, axis: pose.turn(body.axis.map(|part| part / length)), rotation: pose.rotation }
    }
}

impl SimulationReport {
    #[doc(hidden)]
    pub fn new(
        case: &Case,
        state: &SimulationState,
        final_cell: Cell,
        stopped: Option<&Fault>,
        iterations: usize,
        run: RunReport,
    ) -> Self {
        let problem = &case.problem;
        Self {
            converged: stopped.is_none(),
            stopped: stopped.map(Fault::to_string),
            time: state.time,
            steps: state.steps,
            iterations,
            error_estimate: state.error_estimate,
            velocity_error_estimate: state.velocity_error_estimate,
            relative_viscosity: state.mean_viscosity,
            cell: CellReport::of(problem.cell),
            final_vectors: final_cell.vectors().to_vec(),
            bodies: problem.bodies.iter().zip(&state.poses).map(|(body, pose)| PoseReport::new(body, pose)).collect(),
            operators: run.operators,
            seconds: SimulationSeconds {
                operators: run.operators_time.as_secs_f64(),
                total: run.total_time.as_secs_f64(),
            },
            resources: run.resources,
            provenance: Provenance::of(case),
        }
    }
}

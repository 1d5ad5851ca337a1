//! A simulation at one time.

use peristokes_runtime::{Cell, MeanStress, Problem, SimulationState};
use serde::Serialize;

use super::cell::CellReport;
use super::simulation::PoseReport;

/// What a program gets for each output, where the command writes rows of files.
#[doc(hidden)]
#[derive(Serialize)]
pub struct StateReport {
    time: f64,
    steps: u64,
    error_estimate: f64,
    velocity_error_estimate: f64,
    #[serde(flatten)]
    cell: CellReport,
    bodies: Vec<MovingBody>,
    stress: Option<[[f64; 3]; 3]>,
    relative_viscosity: Option<f64>,
}

#[derive(Serialize)]
struct MovingBody {
    #[serde(flatten)]
    pose: PoseReport,
    velocity: [f64; 3],
    angular_velocity: [f64; 3],
}

impl StateReport {
    /// `cell` is the problem's, as it has deformed by then.
    pub fn new(
        problem: &Problem,
        state: &SimulationState,
        cell: Cell,
        motions: &[[[f64; 3]; 2]],
        stress: Option<MeanStress>,
    ) -> Self {
        let poses = problem.bodies.iter().zip(&state.poses).map(|(body, pose)| PoseReport::new(body, pose));
        let moving =
            |(pose, &[velocity, angular_velocity]): (_, &[_; 2])| MovingBody { pose, velocity, angular_velocity };
        Self {
            time: state.time,
            steps: state.steps,
            error_estimate: state.error_estimate,
            velocity_error_estimate: state.velocity_error_estimate,
            cell: CellReport::of(cell),
            bodies: poses.zip(motions).map(moving).collect(),
            stress: stress.map(|stress| stress.total),
            relative_viscosity: stress.and_then(|stress| stress.relative_viscosity),
        }
    }
}

//! The checkpoint, as `docs/simulation.md` lays it out. All formats are read, and the newest is written.

use std::path::Path;

use peristokes_runtime::{Pose, Problem, SimulationState};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::stress::Rheometer;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::folder::contents::{STRESS, TRAJECTORY};
use crate::text;

/// Format 2 adds the stress, and format 3 the errors of the steps.
const NEWEST_FORMAT: u64 = 3;

/// The share of the tolerance that a step was allowed in the formats that did not record its error.
const ALLOWED_ERROR: f64 = 0.3;

/// Of a run that records its mean stress.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct StressRecord {
    /// The mean since time zero, if the flow has a strain.
    relative_viscosity: Option<f64>,
    /// The length of `stress.csv` with exactly the outputs.
    pub bytes: u64,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct BodyPose {
    center: [f64; 3],
    rotation: [f64; 4],
}

/// It holds nothing that depends on the number of ranks.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct Checkpoint {
    format: u64,
    /// The format in which the run began.
    first_format: u64,
    /// The hash of the case's identity.
    case: String,
    tolerance: f64,
    end: f64,
    time: f64,
    steps: u64,
    next_step: f64,
    error_estimate: f64,
    velocity_error_estimate: f64,
    errors_of_steps: f64,
    bodies: Vec<BodyPose>,
    /// The times written so far.
    pub outputs: Vec<f64>,
    /// The length of `trajectory.csv` with exactly those.
    pub trajectory_bytes: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) stress: Option<StressRecord>,
}

impl Checkpoint {
    pub fn at_start(case: &Case, end: f64) -> Self {
        let stress = Rheometer::of(&case.problem).map(|_| StressRecord::default());
        let mut checkpoint = Self {
            format: NEWEST_FORMAT,
            first_format: NEWEST_FORMAT,
            case: blake3::Hash::from(case.identity.hash()).to_string(),
            tolerance: case.accuracy.tolerance,
            end,
            time: 0.0,
            steps: 0,
            next_step: 0.0,
            error_estimate: 0.0,
            velocity_error_estimate: 0.0,
            errors_of_steps: 0.0,
            bodies: Vec::new(),
            outputs: Vec::new(),
            trajectory_bytes: 0,
            stress,
        };
        checkpoint.update(&SimulationState::at_start(&case.problem));
        checkpoint
    }

    /// The checkpoint in `path`, if this case may go on from it.
    pub fn read(path: &Path, case: &Case, end: f64) -> Result<Self> {
        const ANEW: &str = "start again with --overwrite, or in another folder";
        let refuse = |message: &str, cure: &str| Error::other_run(message).at(path.display()).help(cure);
        let damaged = |error: serde_json::Error| {
            refuse(&format!("the checkpoint is damaged: {error}"), &format!("move it away, and {ANEW}"))
        };
        let value: Value = serde_json::from_str(&text::read(path, text::FRAME_LIMIT)?).map_err(damaged)?;
        if let Some(format) = value["format"].as_u64().filter(|&format| format > NEWEST_FORMAT) {
            return Err(refuse(
                &format!("the checkpoint has format {format}, which is newer than this program can read"),
                "use a newer peristokes",
            ));
        }
        let saved: Self = serde_json::from_value(migrated(value, case)).map_err(damaged)?;
        let fresh = Self::at_start(&saved.case_of_run(case.clone())?, end);
        let is_ordered = saved.outputs.is_sorted()
            && (0.0..=saved.end).contains(&saved.time)
            && saved.outputs.last().is_none_or(|&last| last <= saved.time);
        if saved.case != fresh.case || end < saved.end {
            Err(refuse(
                "the case has changed since this run began, and only a later `end` is allowed",
                &format!("undo the change, or {ANEW}"),
            ))
        } else if saved.tolerance != fresh.tolerance {
            Err(refuse(
                "the tolerance has changed since this run began",
                &format!("pass --tolerance {:e}", saved.tolerance),
            ))
        } else if saved.layout() != fresh.layout() || !is_ordered {
            Err(refuse("the checkpoint is damaged: its parts do not agree", ANEW))
        } else {
            Ok(Self { end, ..saved })
        }
    }

    /// The case as this run began with it.
    pub fn case_of_run(&self, case: Case) -> Result<Case> {
        if self.first_format < 3 { case.before_format_3() } else { Ok(case) }
    }

    fn layout(&self) -> (u64, usize, bool) {
        (self.format, self.bodies.len(), self.stress.is_some())
    }

    /// How much it counts of the table with this name.
    pub(super) fn bytes_of(&self, name: &str) -> u64 {
        match (name, self.stress) {
            (TRAJECTORY, _) => self.trajectory_bytes,
            (STRESS, Some(stress)) => stress.bytes,
            _ => 0,
        }
    }

    pub fn update(&mut self, state: &SimulationState) {
        self.time = state.time;
        self.steps = state.steps;
        self.next_step = state.next_step.min(f64::MAX);
        self.error_estimate = state.error_estimate;
        self.velocity_error_estimate = state.velocity_error_estimate;
        self.errors_of_steps = state.errors_of_steps;
        self.bodies = state.poses.iter().map(|&Pose { center, rotation }| BodyPose { center, rotation }).collect();
        if let Some(stress) = &mut self.stress {
            stress.relative_viscosity = state.mean_viscosity;
        }
    }

    pub fn state(&self, problem: &Problem) -> SimulationState {
        let mut state = SimulationState::at_start(problem);
        state.time = self.time;
        state.steps = self.steps;
        state.next_step = self.next_step;
        state.error_estimate = self.error_estimate;
        state.velocity_error_estimate = self.velocity_error_estimate;
        state.errors_of_steps = self.errors_of_steps;
        state.mean_viscosity = self.stress.and_then(|stress| stress.relative_viscosity);
        state.poses = self.bodies.iter().map(|&BodyPose { center, rotation }| Pose { center, rotation }).collect();
        state
    }
}

/// A checkpoint of format 1 or 2 for this `case`, in the newest format. Any other stays as it is.
fn migrated(mut saved: Value, case: &Case) -> Value {
    let format = if saved.get("stress").is_some() { 2 } else { 1 };
    if saved["format"] != format {
        return saved;
    }
    let number = |key: &str| saved[key].as_f64().unwrap_or(0.0);
    let (of_velocities, of_steps) = (number("error_estimate"), ALLOWED_ERROR * number("tolerance") * number("steps"));
    if case.identity.earlier_hashes().iter().any(|hash| saved["case"] == hash.to_string()) {
        saved["case"] = blake3::Hash::from(case.identity.hash()).to_string().into();
    }
    saved["format"] = NEWEST_FORMAT.into();
    saved["first_format"] = format.into();
    saved["velocity_error_estimate"] = of_velocities.into();
    saved["errors_of_steps"] = of_steps.into();
    saved["error_estimate"] = of_velocities.max(of_steps).into();
    saved
}

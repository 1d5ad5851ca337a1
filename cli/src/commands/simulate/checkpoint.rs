//! The checkpoint, as `docs/simulation.md` lays it out. Format 1 is frozen.

use std::path::Path;

use peristokes_runtime::{Pose, Problem, SimulationState};
use serde::{Deserialize, Serialize};

use crate::failure::{Failure, Result};
use crate::input::case::Case;
use crate::input::text;
use crate::job::Job;
use crate::output;

const FORMAT: u64 = 1;

#[derive(Serialize, Deserialize)]
struct BodyPose {
    center: [f64; 3],
    rotation: [f64; 4],
}

#[derive(Serialize, Deserialize)]
pub struct Checkpoint {
    format: u64,
    /// The hash of the case's identity.
    case: String,
    tolerance: f64,
    end: f64,
    time: f64,
    steps: u64,
    next_step: f64,
    error_estimate: f64,
    bodies: Vec<BodyPose>,
    /// The times written so far.
    pub outputs: Vec<f64>,
    /// The length of `trajectory.csv` with exactly those.
    pub trajectory_bytes: u64,
}

impl Checkpoint {
    pub fn at_start(case: &Case, end: f64) -> Self {
        let (identity, tolerance) = (blake3::Hash::from(case.identity.hash()).to_string(), case.accuracy.tolerance);
        let mut checkpoint = Self {
            format: FORMAT,
            case: identity,
            tolerance,
            end,
            time: 0.0,
            steps: 0,
            next_step: 0.0,
            error_estimate: 0.0,
            bodies: Vec::new(),
            outputs: Vec::new(),
            trajectory_bytes: 0,
        };
        checkpoint.update(&SimulationState::at_start(&case.problem));
        checkpoint
    }

    /// The checkpoint in `path`, if this case may go on from it.
    pub fn read(path: &Path, case: &Case, end: f64) -> Result<Self> {
        const ANEW: &str = "start again with --overwrite, or in another folder";
        let refuse = |message: &str, cure: &str| Failure::input(message).at(path.display()).help(cure);
        let damaged = |error: serde_json::Error| refuse(&format!("the checkpoint is damaged: {error}"), ANEW);
        let value: serde_json::Value =
            serde_json::from_str(&text::read(path, text::PACKING_LIMIT)?).map_err(damaged)?;
        if let Some(format) = value["format"].as_u64().filter(|&format| format > FORMAT) {
            return Err(refuse(
                &format!("the checkpoint has format {format}, which is newer than this program can read"),
                "use a newer peristokes",
            ));
        }
        let (saved, fresh): (Self, _) = (serde_json::from_value(value).map_err(damaged)?, Self::at_start(case, end));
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
        } else if saved.format != FORMAT || saved.bodies.len() != fresh.bodies.len() || !is_ordered {
            Err(refuse("the checkpoint is damaged: its parts do not agree", ANEW))
        } else {
            Ok(Self { end, ..saved })
        }
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        output::write_file(path, |out| output::json(out, self))
    }

    /// Rank 0's checkpoint, on every rank. It holds nothing that depends on their number.
    pub fn broadcast(own: Option<Self>, job: &Job) -> Result<Self> {
        serde_json::from_slice(&job.comm.broadcast(serde_json::to_vec(&own).unwrap_or_default()))
            .map_err(Failure::other)
    }

    pub fn update(&mut self, state: &SimulationState) {
        (self.time, self.steps, self.next_step, self.error_estimate) =
            (state.time, state.steps, state.next_step.min(f64::MAX), state.error_estimate);
        self.bodies = state.poses.iter().map(|&Pose { center, rotation }| BodyPose { center, rotation }).collect();
    }

    pub fn state(&self, problem: &Problem) -> SimulationState {
        let mut state = SimulationState::at_start(problem);
        (state.time, state.steps, state.next_step, state.error_estimate) =
            (self.time, self.steps, self.next_step, self.error_estimate);
        state.poses = self.bodies.iter().map(|&BodyPose { center, rotation }| Pose { center, rotation }).collect();
        state
    }
}

//! The results as JSON. Users' scripts depend on these keys.

use std::time::Duration;

use peristokes_kernels::internal::vector::Vec3;
use peristokes_runtime::{BodyState, Problem, Timings};
use serde::Serialize;

use crate::job::Job;
use crate::operators::Loaded;
use crate::session::Solved;

#[derive(Serialize)]
pub struct OperatorsReport {
    pub hash: String,
    pub periodic: &'static str,
    pub order: usize,
    pub levels: u32,
}

impl OperatorsReport {
    pub fn of(loaded: &Loaded) -> Self {
        let key = loaded.set.key();
        Self {
            hash: loaded.hash.to_string(),
            periodic: key.periodicity().name(),
            order: key.order(),
            levels: key.levels(),
        }
    }
}

#[derive(Serialize)]
pub struct Seconds {
    pub operators: f64,
    pub setup: f64,
    /// The mean over the applications of the operator.
    pub evaluation: f64,
    pub total: f64,
    #[serde(flatten)]
    pub stages: Option<Stages>,
}

/// The parts of a solve, summed over all applications of the operator.
#[derive(Serialize)]
pub struct Stages {
    pub fmm: f64,
    pub near_corrections: f64,
    pub preconditioner: f64,
    pub probe_setup: f64,
    /// Forces, flow rate, and the velocities at the probes.
    pub results: f64,
}

impl Seconds {
    pub fn new(operators: Duration, setup: Duration, evaluation: Duration, total: Duration) -> Self {
        let [operators, setup, evaluation, total] =
            [operators, setup, evaluation, total].map(|time| time.as_secs_f64());
        Self { operators, setup, evaluation, total, stages: None }
    }

    pub fn of_solve(operators: Duration, timings: &Timings, applications: usize, total: Duration) -> Self {
        let stages = Stages {
            fmm: timings.fmm.as_secs_f64(),
            near_corrections: timings.corrections.as_secs_f64(),
            preconditioner: timings.preconditioner.as_secs_f64(),
            probe_setup: timings.probe_setup.as_secs_f64(),
            results: timings.results.as_secs_f64(),
        };
        let evaluation = timings.applications / applications.max(1) as u32;
        Self { stages: Some(stages), ..Self::new(operators, timings.setup, evaluation, total) }
    }
}

#[derive(Serialize)]
pub struct Resources {
    ranks: usize,
    threads: usize,
    /// In bytes, on the rank that took most.
    peak_memory: Option<u64>,
}

impl Resources {
    /// All ranks must call this.
    pub fn now(job: &Job) -> Self {
        let peak = job.comm.largest(crate::memory::peak().unwrap_or(0) as f64) as u64;
        Self { ranks: job.comm.size(), threads: rayon::current_num_threads(), peak_memory: (peak > 0).then_some(peak) }
    }
}

/// The most that any rank does in one iteration.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Load {
    /// In direct pairs of points.
    pub work: f64,
    pub bytes_sent: u64,
}

#[derive(Serialize)]
pub struct BodyReport {
    pub force: Vec3,
    pub torque: Vec3,
    pub velocity: Vec3,
    pub angular_velocity: Vec3,
}

#[derive(Serialize)]
pub struct ProbeReport {
    pub position: Vec3,
    in_fluid: bool,
    pub velocity: Option<Vec3>,
}

#[derive(Serialize)]
pub struct SolveReport {
    pub converged: bool,
    pub iterations: usize,
    pub unknowns: usize,
    pub error_estimate: f64,
    pub flow_rate: Option<Vec3>,
    pub pressure_drop: Option<Vec3>,
    pub stream: Option<Vec3>,
    pub bodies: Vec<BodyReport>,
    pub probes: Vec<ProbeReport>,
    pub operators: OperatorsReport,
    pub seconds: Seconds,
    busiest_rank: Load,
    #[serde(flatten)]
    resources: Resources,
}

impl SolveReport {
    pub fn new(problem: &Problem, solved: &Solved, seconds: Seconds, job: &Job) -> Self {
        let Solved { solution, loaded, bytes_sent } = solved;
        let body = |&BodyState { force, torque, velocity, angular_velocity, .. }: &_| BodyReport {
            force,
            torque,
            velocity,
            angular_velocity,
        };
        let probe =
            |(&position, &velocity): (_, &Option<_>)| ProbeReport { position, in_fluid: velocity.is_some(), velocity };
        Self {
            converged: solution.converged(),
            iterations: solution.iterations,
            unknowns: solution.unknowns,
            error_estimate: solution.error_estimate,
            flow_rate: solution.flow_rate,
            pressure_drop: solution.pressure_drop,
            stream: solution.stream,
            bodies: solution.bodies.iter().map(body).collect(),
            probes: problem.probes.iter().zip(&solution.probes).map(probe).collect(),
            operators: OperatorsReport::of(loaded),
            seconds,
            busiest_rank: Load { work: solution.work, bytes_sent: *bytes_sent },
            resources: Resources::now(job),
        }
    }
}

//! What a run used: its operator set, time and memory.

use std::time::Duration;

use peristokes_kernels::{BoxShape, Key};
use peristokes_runtime::Timings;
use serde::Serialize;

/// What every run reports of itself.
#[doc(hidden)]
pub struct RunReport<O = OperatorsReport> {
    pub operators: O,
    /// Spent on finding or building operator sets.
    pub operators_time: Duration,
    pub total_time: Duration,
    pub resources: Resources,
}

/// An operator set.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct OperatorsReport {
    /// Its name in the stores.
    pub hash: String,
    /// The directions in which the cell repeats.
    pub periodic: &'static str,
    /// The multipole order.
    pub order: usize,
    /// The depth of the image hierarchy.
    pub levels: u32,
    /// The edges of its boxes, as nine numbers; `None` for cubes.
    pub shape: Option<String>,
}

impl OperatorsReport {
    #[doc(hidden)]
    pub fn new(hash: String, key: Key) -> Self {
        let KeyReport { periodic, order, levels, shape } = KeyReport::of(key);
        Self { hash, periodic, order, levels, shape }
    }
}

/// What names an operator set, which need not exist yet.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct KeyReport {
    /// The directions in which the cell repeats.
    pub periodic: &'static str,
    /// The multipole order.
    pub order: usize,
    /// The depth of the image hierarchy.
    pub levels: u32,
    /// The edges of its boxes, as nine numbers; `None` for cubes.
    pub shape: Option<String>,
}

impl KeyReport {
    pub(super) fn of(key: Key) -> Self {
        let shape = (key.shape() != BoxShape::CUBE).then(|| key.shape().to_string());
        Self { periodic: key.periodicity().name(), order: key.order(), levels: key.levels(), shape }
    }
}

/// Where the time went.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Finding or building operator sets.
    pub operators: f64,
    /// Surfaces, corrections and trees.
    pub setup: f64,
    /// The mean over the applications of the operator.
    pub evaluation: f64,
    /// The whole run, up to the writing of its results.
    pub total: f64,
    /// `None` for a sum.
    #[serde(flatten)]
    pub stages: Option<Stages>,
}

/// The parts of a solve, in seconds, summed over all applications of the operator.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stages {
    /// The far field.
    pub fmm: f64,
    /// The near field.
    pub near_corrections: f64,
    /// The preconditioner.
    pub preconditioner: f64,
    /// The tree and the corrections for the probes.
    pub probe_setup: f64,
    /// Forces, flow rate, and the velocities at the probes.
    pub results: f64,
}

impl Seconds {
    pub(super) fn new<O>(run: &RunReport<O>, setup: Duration, evaluation: Duration) -> Self {
        Self {
            operators: run.operators_time.as_secs_f64(),
            setup: setup.as_secs_f64(),
            evaluation: evaluation.as_secs_f64(),
            total: run.total_time.as_secs_f64(),
            stages: None,
        }
    }

    pub(super) fn of_solve<O>(run: &RunReport<O>, timings: &Timings, applications: usize) -> Self {
        let stages = Stages {
            fmm: timings.fmm.as_secs_f64(),
            near_corrections: timings.corrections.as_secs_f64(),
            preconditioner: timings.preconditioner.as_secs_f64(),
            probe_setup: timings.probe_setup.as_secs_f64(),
            results: timings.results.as_secs_f64(),
        };
        let evaluation = timings.applications / applications.max(1) as u32;
        Self { stages: Some(stages), ..Self::new(run, timings.setup, evaluation) }
    }
}

/// What a run ran on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Resources {
    /// The processes.
    pub ranks: usize,
    /// The threads of this one.
    pub threads: usize,
    /// In bytes, on the rank that took most. `None` where the system does not tell.
    pub peak_memory: Option<u64>,
}

impl Resources {
    #[doc(hidden)]
    pub fn new(ranks: usize, threads: usize, peak_memory: Option<u64>) -> Self {
        Self { ranks, threads, peak_memory }
    }
}

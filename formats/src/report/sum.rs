//! The result of a point sum.

use std::time::Duration;

use serde::Serialize;

use super::provenance::Provenance;
use super::run::{OperatorsReport, Resources, RunReport, Seconds};

/// A point sum, apart from its velocities.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SumReport {
    /// Whether the tolerance was reached.
    pub converged: bool,
    /// Relative to the largest velocity, pressure or gradient: whichever field is the least accurate.
    pub error_estimate: f64,
    /// How many there are, on all ranks.
    pub sources: usize,
    /// How many there are, on all ranks.
    pub targets: usize,
    /// The last set that was used.
    pub operators: OperatorsReport,
    /// Where the time went.
    pub seconds: Seconds,
    /// What the sum ran on.
    #[serde(flatten)]
    pub resources: Resources,
    /// The version, the input and the tolerance.
    #[serde(flatten)]
    pub provenance: Provenance,
}

impl SumReport {
    #[doc(hidden)]
    pub fn new(
        converged: bool,
        tolerance: Option<f64>,
        error_estimate: f64,
        [sources, targets]: [usize; 2],
        [setup, evaluation]: [Duration; 2],
        run: RunReport,
    ) -> Self {
        let seconds = Seconds::new(&run, setup, evaluation);
        Self {
            converged,
            error_estimate,
            sources,
            targets,
            operators: run.operators,
            seconds,
            resources: run.resources,
            provenance: Provenance::without_input(tolerance),
        }
    }
}

//! The result of a viscosity.

use peristokes_runtime::Viscosity;
use serde::Serialize;

use super::cell::CellReport;
use super::provenance::Provenance;
use super::run::{OperatorsReport, Resources, RunReport, Seconds};
use crate::case::Case;

/// The viscosity of free bodies as they lie, over the fluid's.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ViscosityReport {
    /// Whether the tolerance was reached.
    pub converged: bool,
    /// The isotropic part: the tensor's trace over 5.
    pub relative_viscosity: f64,
    /// From a strain to the mean stress over 2μ, in the basis [`Viscosity::STRAINS`].
    pub viscosity_tensor: [[f64; 5]; 5],
    /// Einstein's 1 + 5φ/2, which holds for dilute spheres.
    pub einstein: f64,
    /// The share φ of the cell that the bodies fill.
    pub volume_fraction: f64,
    /// How many there are.
    pub bodies: usize,
    /// As the user gave it.
    #[serde(flatten)]
    pub cell: CellReport,
    /// Relative to the tensor's largest entry.
    pub error_estimate: f64,
    /// Applications of the operator, at all resolutions and for each strain.
    pub iterations: usize,
    /// At the last resolution.
    pub unknowns: usize,
    /// The last set that was used.
    pub operators: OperatorsReport,
    /// Where the time went.
    pub seconds: Seconds,
    /// What the solve ran on.
    #[serde(flatten)]
    pub resources: Resources,
    /// The version, the input and the tolerance.
    #[serde(flatten)]
    pub provenance: Provenance,
}

impl ViscosityReport {
    #[doc(hidden)]
    pub fn new(case: &Case, found: &Viscosity, volume_fraction: f64, run: RunReport) -> Self {
        // The flows share their error estimate, counts and timings.
        let flow = &found.flows[0];
        Self {
            converged: flow.converged(),
            relative_viscosity: found.relative(),
            viscosity_tensor: found.tensor,
            einstein: 1.0 + 2.5 * volume_fraction,
            volume_fraction,
            bodies: case.problem.bodies.len(),
            cell: CellReport::of(case.problem.cell),
            error_estimate: flow.error_estimate,
            iterations: flow.iterations,
            unknowns: flow.unknowns,
            seconds: Seconds::of_solve(&run, &flow.timings, flow.iterations),
            operators: run.operators,
            resources: run.resources,
            provenance: Provenance::of(case),
        }
    }
}

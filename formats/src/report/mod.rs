//! Results, as values that serialise to the JSON of `--json` and `result.json`. Users' scripts depend on these keys.

mod bed;
mod cell;
mod check;
mod permeability;
mod provenance;
mod run;
mod simulation;
mod solve;
mod state;
mod sum;
mod viscosity;

pub use crate::inputs::InputReport;
pub use bed::BedReport;
pub use cell::CellReport;
pub use check::CheckReport;
pub use permeability::PermeabilityReport;
pub use provenance::Provenance;
pub use run::{KeyReport, OperatorsReport, Resources, RunReport, Seconds, Stages};
pub use simulation::{PoseReport, SimulationReport, SimulationSeconds};
pub use solve::{BodyReport, Load, ProbeReport, SolveReport};
#[doc(hidden)]
pub use state::StateReport;
pub use sum::SumReport;
pub use viscosity::ViscosityReport;

//! Bodies that move in time.

mod attempt;
mod carrier;
mod encounters;
mod limits;
mod path_error;
mod runge_kutta;
mod simulation;
mod snapshot;
mod spacing;
mod state;

pub use encounters::Repulsion;
pub use simulation::Simulation;
pub use snapshot::MeanStress;
pub use state::{Halt, SimulationState, Stepping};

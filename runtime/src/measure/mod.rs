//! From solved traces to what a solve reports: loads, motions, flow rates and velocities; and what the surfaces fail to
//! resolve.

mod bodies;
mod change;
mod closed_pores;
mod exposure;
mod measurements;
mod observer;
mod own_flows;
mod point_errors;
mod probes;
mod results;
mod samples;
mod scales;
mod sensitivity;
mod sites;
mod superposition;
mod tails;
mod touching;
mod traction;
mod unseen;
mod wall_forces;

pub use change::WEAKEST_DRIVE;
pub use exposure::FRACTION_OF_CHECKED_TAIL;
pub use measurements::Measurements;
pub use observer::SolvedFlow;
pub use point_errors::PointErrors;
pub use probes::Observed;
pub use results::Samples;
pub use samples::Sampler;
pub use sensitivity::Sensitivity;
pub use touching::Touching;

//! The plan of a solve, its passes and their refinement.
//!
//! [`SolvePlan`] hands a scene to [`refine::solve`], which runs [`pass::Solver`] at ever finer [`settings::Settings`]
//! until the [`history::History`] of the passes shows the tolerance met.

mod contacts;
mod estimate;
mod finer;
mod first_resolutions;
mod first_traces;
mod follower;
mod forecast;
mod history;
mod iterate;
mod kept;
mod ledger;
mod memory;
mod order;
mod pass;
mod permeability;
mod plan;
mod refine;
mod sampling;
mod scope;
mod settings;
mod solutions;
mod verdict;
mod viscosity;

pub use follower::{Care, Follower};
pub use kept::{Density, FlowField, Mobility, Motions, trial_problem};
pub use order::first_key;
pub use plan::SolvePlan;

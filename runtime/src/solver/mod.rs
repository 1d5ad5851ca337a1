//! The plan of a solve, its passes and their refinement.
//!
//! [`SolvePlan`] hands a scene to [`refine::solve`], which runs [`run::Solver`] at ever finer [`settings::Settings`]
//! until the [`history::History`] of the passes shows the tolerance met.

mod contacts;
mod density;
mod estimate;
mod finer;
mod first_resolutions;
mod first_traces;
mod follower;
mod forecast;
mod history;
mod iterate;
mod ledger;
mod memory;
mod mobility;
mod order;
mod pass;
mod permeability;
mod plan;
mod refine;
mod run;
mod sampling;
mod scope;
mod settings;
mod trial;
mod verdict;
mod viscosity;

pub use density::Density;
pub use follower::{Care, Follower};
pub use ledger::Reply;
pub use mobility::{Mobility, Motions};
pub use order::first_key;
pub use plan::SolvePlan;
pub use trial::trial_problem;

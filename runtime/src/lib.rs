//! Stokes flow in periodic cells, by boundary integrals and a kernel-independent FMM.
//!
//! - [`SumPlan`] adds up the flow of point sources and all their periodic images.
//! - [`SolvePlan`] solves for the flow around bodies and between walls.
//!
//! Both need an [`OperatorSet`], which `peristokes-precompute` builds and `peristokes-store` keeps.
//! This library reads no files and prints nothing. It runs on the current rayon thread pool and,
//! given a [`Communicator`], on several processes. The feature `mpi` has one for MPI.

mod adapt;
mod clock;
mod comm;
mod dense;
mod error;
mod flow_values;
mod fmm;
mod geometry;
mod krylov;
mod measure;
mod motion;
mod operator;
mod problem;
mod quadrature;
mod ranges;
mod simd;
mod solver;
mod surface;

use peristokes_kernels::internal::vector;

pub use adapt::ErrorBudget;
#[cfg(feature = "mpi")]
pub use comm::MpiCommunicator;
pub use comm::{Communicator, SingleProcess};
pub use error::{Error, Obstacle};
pub use flow_values::ExtraFields;
pub use fmm::{Strengths, SumAccuracy, SumFields, SumPlan};
pub use geometry::{Cell, Deformation, PipeRadius, Shape};
pub use motion::{Halt, MeanStress, Repulsion, Simulation, SimulationState, Stepping};
pub use peristokes_kernels::{BoxShape, Key, KeyError, OperatorSet, Periodicity};
pub use problem::{
    Accuracy, Body, BodyState, CheckedSample, Discretization, Flow, Gap, Mesh, Motion, Permeability, Pose, Problem,
    Progress, Shortfall, Slip, Solution, Timings, Viscosity, Wall,
};
pub use solver::{Mobility, Motions, Reply, SolvePlan};

/// For the peristokes crates; these may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::dense::reserve_product_workspace;
    pub use crate::problem::Goal;
    pub use crate::solver::{Density, trial_problem};
}

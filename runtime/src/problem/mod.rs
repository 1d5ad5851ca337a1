//! What a user asks the solver and gets back, in the user's units; and the same problem once it is checked.

mod accuracy;
mod body;
mod domain;
mod outline;
mod pose;
mod scene;
mod solution;
mod statement;
mod units;

pub use accuracy::{Accuracy, Discretization, TOLERANCE_FRACTION};
pub use body::{Body, Motion, Slip};
pub use domain::{Closing, Domain, Drive, LinearFlow, Throughflow};
pub use pose::Pose;
pub use scene::{BuriedSphere, Goal, Group, NARROWEST_GAP, NarrowGap, Points, Scene, SceneBody, faded, hindrance};
pub use solution::{BodyState, CheckedSample, Gap, Permeability, Progress, Shortfall, Solution, Timings, Viscosity};
pub use statement::{Flow, Mesh, Problem, Wall};
use units::Units;

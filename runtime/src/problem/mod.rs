//! What a user asks the solver and gets back, in the user's units; and the same problem once it is checked.

mod accuracy;
mod body;
mod domain;
mod gap;
mod mesh;
mod motion;
mod outline;
mod porosity;
mod pose;
mod scene;
mod slip;
mod solution;
mod statement;
mod units;
mod wall;

pub use accuracy::{Accuracy, Discretization, TOLERANCE_FRACTION};
pub use body::Body;
pub use domain::{Closing, Domain, Drive, LinearFlow, Throughflow};
pub use gap::Gap;
pub use mesh::Mesh;
pub use motion::Motion;
pub use pose::Pose;
pub use scene::{BuriedSphere, Goal, Group, NARROWEST_GAP, NarrowGap, Points, Scene, SceneBody, drag, hindrance};
pub use slip::Slip;
pub use solution::{BodyState, CheckedSample, Permeability, Progress, Shortfall, Solution, Timings, Viscosity};
pub use statement::{Flow, Problem};
use units::Units;
pub use wall::Wall;

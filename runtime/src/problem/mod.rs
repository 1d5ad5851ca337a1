//! What a user asks the solver and gets back, in the user's units; and the same problem once it is checked.

mod accuracy;
mod body;
mod motion;
mod outline;
mod porosity;
mod pose;
mod scene;
mod slip;
mod solution;
mod statement;
mod wall;

pub use accuracy::{Accuracy, Discretization};
pub use body::Body;
pub use motion::Motion;
pub use outline::{Gap, Mesh};
pub use pose::Pose;
pub use scene::{
    BuriedSphere, Drive, Goal, LinearFlow, NARROWEST_GAP, NarrowGap, Points, Scene, SceneBody, Throughflow, drag,
    hindrance,
};
pub use slip::Slip;
pub use solution::{BodyState, CheckedSample, Permeability, Progress, Shortfall, Solution, Timings, Viscosity};
pub use statement::{Flow, Problem};
pub use wall::Wall;

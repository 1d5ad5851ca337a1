//! What outlasts a solve: its flow, to be evaluated anywhere, and its operator, to be solved for other loads.
//!
//! These own their problem and their operator set, beside all that borrows from those.

mod field;
mod mobility;
mod trial;

use std::sync::Arc;

use peristokes_kernels::OperatorSet;
use self_cell::self_cell;

pub use field::FlowField;
pub use mobility::{Mobility, Motions};
pub use trial::trial_problem;

use super::history::Refined;
use super::ledger::Work;
use crate::Error;
use crate::comm::Comm;
use crate::fmm::Translations;
use crate::problem::{Accuracy, Problem, Scene};

/// The last pass of a solve.
pub struct Density {
    pub(super) refined: Arc<Refined>,
    pub(super) accuracy: Accuracy,
    pub(super) work: Work,
}

impl Density {
    /// Of an application of its operator, in direct pairs.
    pub fn cost(&self) -> f64 {
        self.refined.pass.cost[0]
    }

    /// Whether it has a coarser pass to be compared with, which shows its error at single points.
    pub fn has_comparison(&self) -> bool {
        self.refined.earlier.is_some()
    }
}

struct Inputs<'a> {
    problem: Problem,
    operators: OperatorSet,
    comm: Comm<'a>,
}

struct Checked {
    scene: Scene,
    translations: Arc<Translations>,
}

/// `self_cell` wants a lifetime.
type Dependent<'a> = Checked;

self_cell!(
    /// What a plan and its solver are built on.
    struct Ground<'a> {
        owner: Inputs<'a>,
        #[covariant]
        dependent: Dependent,
    }
);

impl<'a> Ground<'a> {
    /// `adapt` gives the scene its drives.
    fn of(inputs: Inputs<'a>, adapt: impl FnOnce(Scene) -> Scene) -> Result<Self, Error> {
        Self::try_new(inputs, |Inputs { problem, operators, .. }| {
            let scene = adapt(Scene::new(problem)?);
            Ok(Checked { translations: Translations::new(operators, scene.cell)?, scene })
        })
    }
}

//! What outlasts a solve: its last pass, to be evaluated anywhere or refined further.

use std::sync::Arc;

use super::history::Refined;
use super::ledger::Work;
use super::sampling::Sampling;
use super::solutions;
use crate::Error;
use crate::comm::Communicator;
use crate::fmm::Translations;
use crate::problem::{Accuracy, Goal, Points, Problem, Scene, Solution};

/// The density of a solve, with all that evaluating it takes.
pub struct Density {
    pub(super) scene: Scene,
    pub(super) translations: Arc<Translations>,
    pub(super) refined: Arc<Refined>,
    pub(super) accuracy: Accuracy,
    pub(super) work: Work,
}

impl Density {
    /// Of an application of its operator, in direct pairs.
    pub fn cost(&self) -> f64 {
        self.refined.pass.cost.of_busiest_rank
    }

    /// Whether it has a coarser pass to be compared with, which shows its error at single points.
    pub fn has_comparison(&self) -> bool {
        self.refined.earlier.is_some()
    }

    /// Where the pressure is zero, unless that is far away.
    pub fn pressure_origin(&self) -> Option<[f64; 3]> {
        self.scene.pressure_origin()
    }

    /// What the solve would have given for a problem that differs only in what is `asked` to be sampled. The probes are left
    /// out. The ranks that solved it call this together.
    pub fn solution_for(&self, asked: &Problem, comm: &dyn Communicator) -> Result<Solution, Error> {
        let Self { translations, refined, work, accuracy, .. } = self;
        let mut scene = self.scene.aiming_at(Goal::Everything);
        scene.points = Arc::new(Points::of(asked)?);
        let sampling = Sampling { scene: &scene, comm, translations, refined };
        let accuracy = Accuracy { fields_may_fall_short: false, ..*accuracy };
        let solution = solutions::of(&sampling, &accuracy, *work)?.swap_remove(0);
        Ok(Solution { probes: Vec::new(), probe_pressures: Vec::new(), probe_gradients: Vec::new(), ..solution })
    }
}

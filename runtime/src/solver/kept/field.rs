//! A solved flow, at points that were not known to the solve.

use std::sync::Arc;

use peristokes_kernels::OperatorSet;

use super::{Checked, Density, Ground, Inputs};
use crate::Error;
use crate::comm::Communicator;
use crate::problem::{Accuracy, Points, Problem, Solution};
use crate::solver::sampling::Sampling;
use crate::solver::solutions;

/// A density with all that evaluating it takes.
pub struct FlowField<'a> {
    ground: Ground<'a>,
    density: Density,
}

impl<'a> FlowField<'a> {
    /// The `density` must come from a solve with the other three.
    pub fn new(
        density: Density,
        problem: Problem,
        operators: OperatorSet,
        comm: &'a dyn Communicator,
    ) -> Result<Self, Error> {
        let ground = Ground::of(Inputs { problem, operators, comm }, |scene| scene)?;
        Ok(Self { ground, density })
    }

    /// Where the pressure is zero, unless that is far away.
    pub fn pressure_origin(&self) -> Option<[f64; 3]> {
        self.ground.borrow_dependent().scene.pressure_origin()
    }

    /// What it was solved with.
    pub fn density(&self) -> &Density {
        &self.density
    }

    /// What the solve would have given for a problem that differs only in what is `asked` to be sampled. The probes are left out.
    pub fn solution_for(&self, asked: &Problem) -> Result<Solution, Error> {
        let (Checked { scene, translations }, comm) = (self.ground.borrow_dependent(), self.ground.borrow_owner().comm);
        let Density { refined, work, accuracy } = &self.density;
        let mut scene = scene.aiming_at(scene.goal);
        scene.points = Arc::new(Points::of(asked)?);
        let sampling = Sampling { scene: &scene, comm, translations, refined };
        let accuracy = Accuracy { fields_may_fall_short: false, ..*accuracy };
        let solution = solutions::of(&sampling, &accuracy, *work)?.swap_remove(0);
        Ok(Solution { probes: Vec::new(), probe_pressures: Vec::new(), probe_gradients: Vec::new(), ..solution })
    }
}

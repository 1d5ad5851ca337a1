//! A solved flow, at points that were not known to the solve.

use std::ops::ControlFlow;
use std::sync::Arc;

use peristokes_kernels::OperatorSet;

use super::{Checked, Density, Ground, Inputs};
use crate::Error;
use crate::comm::Communicator;
use crate::problem::{Problem, Solution};
use crate::solver::ledger::Ledger;
use crate::solver::pass::Solver;
use crate::solver::plan::solutions;
use crate::surface::Library;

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

    /// What the solve would have given for a problem that differs only in what is `asked` to be sampled.
    pub fn solution_for(&self, asked: &Problem) -> Result<Solution, Error> {
        let (Checked { scene, translations }, comm) = (self.ground.borrow_dependent(), self.ground.borrow_owner().comm);
        let Density { refined, work, .. } = &self.density;
        Error::check_finite("sample", &asked.samples)?;
        let mut scene = scene.clone();
        scene.problem = asked;

        let (mut library, mut watcher) = (Library::default(), |_| ControlFlow::Continue(()));
        let ledger = Ledger::new(*work, comm, &mut watcher);
        let samples =
            Solver::new(&scene, comm, Arc::clone(translations), &mut library, 0, ledger).sample(&refined.pass)?;
        Ok(solutions(&scene, refined, samples, *work, comm).swap_remove(0))
    }
}

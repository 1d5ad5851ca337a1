//! A checked problem, and the ways to solve it.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use peristokes_kernels::{Key, OperatorSet};

use super::first_resolutions::first_resolutions;
use super::history::Refined;
use super::kept::Density;
use super::ledger::{Ledger, Watcher, Work};
use super::pass::Solver;
use super::sampling::Sampling;
use super::settings::{Settings, quadrature_tolerance};
use super::{memory, order, permeability, refine, solutions, viscosity};
use crate::Error;
use crate::comm::{Comm, Communicator, SingleProcess};
use crate::fmm::Translations;
use crate::problem::{
    Accuracy, Gap, Goal, NARROWEST_GAP, NarrowGap, Permeability, Problem, Progress, Scene, Shortfall, Solution,
    Viscosity,
};
use crate::surface::{Library, Resolutions};

/// A checked problem, ready to be solved.
///
/// ```
/// use peristokes_runtime::{Accuracy, Body, Cell, Flow, Periodicity, Problem, SolvePlan};
///
/// let mut problem = Problem::new(Cell::new(Periodicity::Xyz, 1.0)?);
/// problem.bodies.push(Body::sphere([0.5; 3], 0.3102));
/// problem.flow = Some(Flow::PressureDrop([1.0, 0.0, 0.0]));
///
/// let plan = SolvePlan::new(&problem, Accuracy::new(1e-4))?;
/// let operators = peristokes_precompute::build(plan.key())?;
/// let solution = plan.solve(&operators, |_| {})?;
///
/// // Zick and Homsy's drag for a simple cubic array at volume fraction 0.125.
/// let speed = solution.flow_rate.ok_or("xyz has a flow rate")?[0];
/// assert!((solution.bodies[0].force[0] / (6.0 * std::f64::consts::PI * 0.3102 * speed) - 4.292).abs() < 2e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SolvePlan<'a> {
    pub(crate) scene: Scene,
    pub(super) comm: Comm<'a>,
    accuracy: Accuracy,
    key: Key,
    resolutions: Resolutions,
    unfinished: Mutex<Option<Unfinished>>,
    /// Once it is set, a simulation's solves end with [`Error::Cancelled`].
    pub(super) interrupt: Arc<AtomicBool>,
}

/// A solve that its operator set's order held back, from which one with a higher order goes on.
struct Unfinished {
    goal: Goal,
    order: usize,
    start: Start,
}

/// Where a solve begins.
struct Start {
    /// After an earlier solve, those of its pass before the last. Going on from there gives two passes to compare.
    resolutions: Resolutions,
    earlier: Option<Arc<Refined>>,
    work: Work,
}

impl<'a> SolvePlan<'a> {
    /// The narrowest gap that is resolved, in radii of the smaller sphere.
    pub const NARROWEST_GAP: f64 = NARROWEST_GAP;

    /// Checks the problem and chooses the first resolution. This needs no operator set.
    pub fn new(problem: &Problem, accuracy: Accuracy) -> Result<Self, Error> {
        Self::distributed(problem, accuracy, &SingleProcess)
    }

    /// Plans a solve that the ranks share. Each gives the same problem, and each gets the whole solution.
    ///
    /// All ranks must call this and [`SolvePlan::solve`] together. If one gets an error, they all do. The
    /// lowest [`Accuracy::memory_limit`] holds for each.
    pub fn distributed(
        problem: &Problem,
        mut accuracy: Accuracy,
        communicator: &'a dyn Communicator,
    ) -> Result<Self, Error> {
        let comm = communicator;
        let scene = comm.agree(accuracy.check().and_then(|()| Scene::new(problem)))?;
        accuracy.memory_limit =
            comm.all_gather(&[accuracy.memory_limit_or(8 << 30)]).concat().into_iter().fold(u64::MAX, u64::min);
        let resolutions = first_resolutions(&scene, &accuracy);
        memory::check(&scene, &resolutions, &accuracy, comm.size())?;
        let key = order::first_key(&scene, &accuracy);
        Ok(Self { scene, comm, accuracy, key, resolutions, unfinished: Mutex::default(), interrupt: Arc::default() })
    }

    /// With a flag by which another thread can end a simulation within a step.
    #[doc(hidden)]
    #[must_use]
    pub fn with_interrupt(self, interrupt: Arc<AtomicBool>) -> Self {
        Self { interrupt, ..self }
    }

    /// The operator set that suits the tolerance.
    ///
    /// Where far fields cancel strongly it may not be enough, and the solution's
    /// [`Shortfall::Order`](crate::Shortfall::Order) then names a better one. Solving again with that goes on from
    /// where this plan stopped.
    pub fn key(&self) -> Key {
        self.key
    }

    /// The settings.
    pub fn accuracy(&self) -> Accuracy {
        self.accuracy
    }

    /// Where a sphere touches another or a flat wall, or nearly, and moves or slips against it. That would take an
    /// infinite force, so each of these gaps counts as [`SolvePlan::NARROWEST_GAP`] wide. Where that shows in the results, they
    /// have [`Shortfall::Touching`].
    pub fn widened_gaps(&self) -> Vec<Gap> {
        let gaps = self.scene.narrow_gaps().into_iter().filter(NarrowGap::is_widened);
        gaps.map(|gap| Gap::of(&gap.contact, &self.scene)).collect()
    }

    /// Solves the problem, and tells `progress` of each step.
    ///
    /// Missing the tolerance is no error: the solution then has a [`Solution::shortfall`].
    pub fn solve(&self, operators: &OperatorSet, progress: impl FnMut(Progress)) -> Result<Solution, Error> {
        self.solve_until(operators, never_cancelling(progress))
    }

    /// Like [`SolvePlan::solve`], until `progress` breaks on any rank. All then get [`Error::Cancelled`].
    pub fn solve_until(
        &self,
        operators: &OperatorSet,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Solution, Error> {
        Ok(self.solve_for_field(operators, &mut progress)?.0)
    }

    /// Like [`SolvePlan::solve_until`], with the density for a [`FlowField`](crate::internal::FlowField).
    #[doc(hidden)]
    pub fn solve_for_field(&self, operators: &OperatorSet, watcher: Watcher) -> Result<(Solution, Density), Error> {
        let (mut solutions, density) = self.solve_scene(&self.scene, operators, watcher)?;
        Ok((solutions.swap_remove(0), density))
    }

    /// Refines a `density` further, for the flow at the probes alone and as far as a fair cost allows. It comes from a problem that
    /// differs only in its points.
    #[doc(hidden)]
    pub fn refine_for_probes(
        &self,
        density: &Density,
        operators: &OperatorSet,
        watcher: Watcher,
    ) -> Result<(Solution, Density), Error> {
        let Density { refined, work, .. } = density;
        let mut scene = self.scene.clone();
        scene.goal = Goal::Probes;
        let resolutions = refined.pass.settings.resolutions.clone();
        let start = Start { resolutions, earlier: Some(Arc::clone(refined)), work: *work };
        let (mut solutions, density) = self.solve_from(start, &scene, operators, watcher)?;
        Ok((solutions.swap_remove(0), density))
    }

    /// Like [`SolvePlan::solve_for_field`] for a [`Mobility`](crate::Mobility), so that only the motions are held to the tolerance.
    #[doc(hidden)]
    pub fn solve_for_mobility(&self, operators: &OperatorSet, watcher: Watcher) -> Result<(Solution, Density), Error> {
        let scene = self.scene.aiming_at(Goal::Motions);
        let (mut solutions, density) = self.solve_scene(&scene, operators, watcher)?;
        Ok((solutions.swap_remove(0), density))
    }

    /// The permeability of held bodies in an `xyz` cell, a slab or a pipe. The problem's flow and probes play
    /// no part.
    ///
    /// The periodic directions are solved together, and only their flow rates are held to the tolerance.
    pub fn permeability(&self, operators: &OperatorSet, progress: impl FnMut(Progress)) -> Result<Permeability, Error> {
        self.permeability_until(operators, never_cancelling(progress))
    }

    /// Like [`SolvePlan::permeability`], until `progress` breaks on any rank. All then get [`Error::Cancelled`].
    pub fn permeability_until(
        &self,
        operators: &OperatorSet,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Permeability, Error> {
        let scene = permeability::scene_for(&self.scene)?;
        let flows = self.solve_drives(&scene, operators, &mut progress)?;
        Ok(permeability::of_flows(&scene, flows))
    }

    /// The viscosity of free bodies without loads or slip, in an `xyz` cell. The problem's flow and probes play no part.
    ///
    /// The five strains are solved together, and only their mean stresses are held to the tolerance.
    pub fn viscosity(&self, operators: &OperatorSet, progress: impl FnMut(Progress)) -> Result<Viscosity, Error> {
        self.viscosity_until(operators, never_cancelling(progress))
    }

    /// Like [`SolvePlan::viscosity`], until `progress` breaks on any rank. All then get [`Error::Cancelled`].
    pub fn viscosity_until(
        &self,
        operators: &OperatorSet,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Viscosity, Error> {
        let scene = viscosity::scene_for(&self.scene)?;
        let flows = self.solve_drives(&scene, operators, &mut progress)?;
        viscosity::of_flows(&scene, flows)
    }

    /// The most bytes that a rank is expected to need in [`SolvePlan::solve`], refinement included.
    pub fn peak_memory(&self) -> u64 {
        memory::expected_peak(&self.scene, &self.accuracy, self.key, self.comm.size())
    }

    /// The same for [`SolvePlan::permeability`].
    pub fn peak_memory_of_permeability(&self) -> Result<u64, Error> {
        let scene = permeability::scene_for(&self.scene)?;
        Ok(memory::expected_peak(&scene, &self.accuracy, self.key, self.comm.size()))
    }

    /// The same for [`SolvePlan::viscosity`].
    pub fn peak_memory_of_viscosity(&self) -> Result<u64, Error> {
        let scene = viscosity::scene_for(&self.scene)?;
        Ok(memory::expected_peak(&scene, &self.accuracy, self.key, self.comm.size()))
    }

    /// Three for each node of the first resolution. Refinement usually ends at two to four times as many.
    pub fn unknowns(&self) -> usize {
        self.resolutions.unknowns()
    }

    /// The bytes that each rank is expected to need at the first resolution.
    pub fn memory(&self) -> u64 {
        memory::needed(&self.scene, &self.resolutions, &self.accuracy, self.comm.size())
    }

    /// Several drives take more memory than the one that the plan was checked for.
    fn solve_drives(&self, scene: &Scene, operators: &OperatorSet, watcher: Watcher) -> Result<Vec<Solution>, Error> {
        memory::check(scene, &self.resolutions, &self.accuracy, self.comm.size())?;
        Ok(self.solve_scene(scene, operators, watcher)?.0)
    }

    /// A solution for each of the scene's drives.
    fn solve_scene(
        &self,
        scene: &Scene,
        operators: &OperatorSet,
        watcher: Watcher,
    ) -> Result<(Vec<Solution>, Density), Error> {
        let first = Start { resolutions: self.resolutions.clone(), earlier: None, work: Work::default() };
        self.solve_from(first, scene, operators, watcher)
    }

    /// From the last solve if only a lower order held that back, and else from the `first` start.
    fn solve_from(
        &self,
        first: Start,
        scene: &Scene,
        operators: &OperatorSet,
        watcher: Watcher,
    ) -> Result<(Vec<Solution>, Density), Error> {
        let Self { comm, accuracy, .. } = self;
        let key = operators.key();
        let translations = comm.agree(Translations::new(operators, scene.cell))?;
        let Start { resolutions, earlier, work } = self.unfinished(scene.goal, key.order()).unwrap_or(first);
        let mut library = Library::default();
        let ledger = Ledger::new(work, *comm, watcher);
        let mut solver =
            Solver::new(scene, *comm, Arc::clone(&translations), &mut library, accuracy.max_iterations, ledger);

        let first = Settings::first(scene, accuracy, resolutions, quadrature_tolerance(accuracy, 1.0));
        let earlier = earlier.as_ref().map(|refined| &refined.pass);
        let refined = Arc::new(refine::solve(&mut solver, first, earlier, accuracy, key)?);

        let work = solver.ledger.work;
        let sampling = Sampling { scene, comm: *comm, translations: &translations, refined: &refined };
        let solutions = solutions::of(&sampling, accuracy, work)?;
        if let Some(Shortfall::Order { .. }) = refined.shortfall {
            let start = Start { resolutions: refined.checked.clone(), earlier: Some(Arc::clone(&refined)), work };
            self.replace_unfinished(Some(Unfinished { goal: scene.goal, order: key.order(), start }));
        }
        Ok((solutions, Density { refined, accuracy: *accuracy, work }))
    }

    fn unfinished(&self, goal: Goal, order: usize) -> Option<Start> {
        let unfinished = self.replace_unfinished(None)?;
        (unfinished.goal == goal && unfinished.order < order).then_some(unfinished.start)
    }

    fn replace_unfinished(&self, new: Option<Unfinished>) -> Option<Unfinished> {
        std::mem::replace(&mut self.unfinished.lock().unwrap_or_else(PoisonError::into_inner), new)
    }
}

pub(super) fn never_cancelling(mut progress: impl FnMut(Progress)) -> impl FnMut(Progress) -> ControlFlow<()> {
    move |step| {
        progress(step);
        ControlFlow::Continue(())
    }
}

//! A checked problem, and the ways to solve it.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use peristokes_kernels::{Key, OperatorSet};

use super::density::{Density, Solved};
use super::first_resolutions::first_resolutions;
use super::history::Refined;
use super::ledger::{Ledger, Reply, Work};
use super::pass::Pass;
use super::run::Solver;
use super::settings::{Settings, quadrature_tolerance};
use super::{memory, order, permeability, refine, viscosity};
use crate::Error;
use crate::comm::{Comm, Communicator, SingleProcess};
use crate::fmm::Translations;
use crate::problem::{
    Accuracy, Gap, Goal, NARROWEST_GAP, NarrowGap, Permeability, Problem, Progress, Scene, Shortfall, Solution,
    Viscosity,
};
use crate::surface::{Library, Resolution, Resolutions};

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
    refined: Arc<Refined>,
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
        if !scene.is_at_rest() {
            memory::check(&scene, &resolutions, &accuracy, comm.size())?;
        }
        let key = order::first_key(&scene, &accuracy);
        Ok(Self { scene, comm, accuracy, key, resolutions, unfinished: Mutex::default(), interrupt: Arc::default() })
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

    /// The directions along which overlapping spheres close the pores, as orthonormal vectors. Nothing is solved for along them.
    pub fn closed_directions(&self) -> &[[f64; 3]] {
        &self.scene.pores.closed
    }

    /// Solves the problem, and tells `progress` of each step. If that [cancels](Reply) on any rank, all get [`Error::Cancelled`].
    ///
    /// Missing the tolerance is no error: the solution then has a [`Solution::shortfall`].
    pub fn solve<R: Reply>(
        &self,
        operators: &OperatorSet,
        progress: impl FnMut(Progress) -> R,
    ) -> Result<Solution, Error> {
        Ok(self.solve_for(Goal::Everything, None, Some(operators), progress)?.0.swap_remove(0))
    }

    /// The permeability of held bodies in an `xyz` cell, a slab or a pipe. The problem's flow and probes play
    /// no part.
    ///
    /// The periodic directions are solved together, and only their flow rates are held to the tolerance.
    pub fn permeability<R: Reply>(
        &self,
        operators: &OperatorSet,
        progress: impl FnMut(Progress) -> R,
    ) -> Result<Permeability, Error> {
        self.permeability_with(Some(operators), progress)
    }

    /// The viscosity of free bodies without loads or slip, in an `xyz` cell. The problem's flow and probes play no part.
    ///
    /// The five strains are solved together, and only their mean stresses are held to the tolerance.
    pub fn viscosity<R: Reply>(
        &self,
        operators: &OperatorSet,
        progress: impl FnMut(Progress) -> R,
    ) -> Result<Viscosity, Error> {
        let (flows, density) = self.solve_for(Goal::MeanStress, None, Some(operators), progress)?;
        viscosity::of_flows(&density.scene, flows)
    }
}

/// For the peristokes crates; these may change in any release.
#[doc(hidden)]
impl SolvePlan<'_> {
    /// With a flag by which another thread can end a simulation within a step.
    #[must_use]
    pub fn with_interrupt(self, interrupt: Arc<AtomicBool>) -> Self {
        Self { interrupt, ..self }
    }

    /// Where a sphere touches another or a wall, or nearly, and moves or slips against it. That would take an
    /// infinite force, so each of these gaps counts as [`SolvePlan::NARROWEST_GAP`] wide. Where that shows in the results, they
    /// have [`Shortfall::Touching`].
    pub fn widened_gaps(&self) -> Vec<Gap> {
        let gaps = self.scene.narrow_gaps().into_iter().filter(NarrowGap::is_widened);
        gaps.map(|gap| Gap::of(&gap.contact, &self.scene)).collect()
    }

    /// For a box of the packing, which stands for all of it. See [`Scene::close_pores_of_box`].
    #[must_use]
    pub fn for_box(mut self, corners: [[f64; 3]; 2], is_periodic: [bool; 3]) -> Self {
        self.scene.close_pores_of_box(corners, is_periodic);
        self
    }

    /// Whether the problem's pressure drop has a part along the closed directions.
    pub fn holds_pressure_drop(&self) -> bool {
        self.scene.pores.held_drop != [0.0; 3]
    }

    /// Whether closed pores keep the fluid at rest, so that the goal needs no operator set.
    pub fn is_at_rest(&self, goal: Goal) -> bool {
        !self.closed_directions().is_empty() && self.scene_for(goal).is_ok_and(|scene| scene.is_at_rest())
    }

    /// A fluid [at rest](Self::is_at_rest) needs no `operators`.
    pub fn permeability_with<R: Reply>(
        &self,
        operators: Option<&OperatorSet>,
        progress: impl FnMut(Progress) -> R,
    ) -> Result<Permeability, Error> {
        let (flows, density) = self.solve_for(Goal::FlowRate, None, operators, progress)?;
        Ok(permeability::of_flows(&density.scene, flows))
    }

    /// Refuses a problem that has no such result.
    pub fn check(&self, goal: Goal) -> Result<(), Error> {
        self.scene_for(goal).map(drop)
    }

    /// A solution for each of the goal's drives, and their density. It goes on from an `earlier` one, whose problem differs only
    /// in its points. A fluid [at rest](Self::is_at_rest) needs no `operators`.
    pub fn solve_for<R: Reply>(
        &self,
        goal: Goal,
        earlier: Option<&Density>,
        operators: Option<&OperatorSet>,
        progress: impl FnMut(Progress) -> R,
    ) -> Result<(Vec<Solution>, Density), Error> {
        let scene = self.scene_for(goal)?;
        let solved = match operators {
            _ if scene.is_at_rest() => None,
            Some(set) => {
                Some(self.go_on(&scene, earlier.and_then(|density| density.solved.as_ref()), set, progress)?)
            }
            None => return Err(Error::Count { what: "operator sets", expected: 1, found: 0 }),
        };
        let mut density = Density { scene, accuracy: self.accuracy, solved };
        let solutions = density.solutions(self.comm)?;
        // A density may be kept for long, and the samples are many.
        density.scene.points = Arc::default();
        Ok((solutions, density))
    }

    /// From a solve that a lower order left unfinished, or else from the `earlier` one, or else from the start.
    fn go_on<R: Reply>(
        &self,
        scene: &Scene,
        earlier: Option<&Solved>,
        operators: &OperatorSet,
        progress: impl FnMut(Progress) -> R,
    ) -> Result<Solved, Error> {
        let (goal, order) = (scene.goal, operators.key().order());
        let unfinished = self.replace_unfinished(None).filter(|last| last.goal == goal && last.order < order);
        let (resolutions, earlier, work) = match (&unfinished, earlier) {
            // Going on from the pass before the last gives two passes to compare.
            (Some(Unfinished { refined, work, .. }), _) => (&refined.checked, Some(&refined.pass), *work),
            (None, Some(Solved { refined, work, .. })) => {
                (&refined.pass.settings.resolutions, Some(&refined.pass), *work)
            }
            (None, None) => (&self.resolutions, None, Work::default()),
        };
        let solved = self.refine(scene, resolutions, earlier, operators, Ledger::new(work, self.comm, progress))?;
        drop(unfinished);
        if let Some(Shortfall::Order { .. }) = solved.refined.shortfall {
            let (refined, work) = (Arc::clone(&solved.refined), solved.work);
            self.replace_unfinished(Some(Unfinished { goal, order, refined, work }));
        }
        Ok(solved)
    }

    /// The most bytes that a rank is expected to need for the goal, refinement included.
    pub fn peak_memory(&self, goal: Goal) -> Result<u64, Error> {
        let scene = self.scene_for(goal)?;
        Ok(if scene.is_at_rest() {
            0
        } else {
            memory::expected_peak(&scene, &self.accuracy, self.key, self.comm.size())
        })
    }

    /// At the first resolution. Refinement usually ends at two to four times as many.
    pub fn unknowns(&self) -> usize {
        Resolution::unknowns(&self.resolutions)
    }

    /// The bytes that each rank is expected to need at the first resolution.
    pub fn memory(&self) -> u64 {
        memory::needed(&self.scene, &self.resolutions, &self.accuracy, self.comm.size())
    }

    /// With the goal's drives.
    fn scene_for(&self, goal: Goal) -> Result<Scene, Error> {
        match goal {
            Goal::FlowRate => permeability::scene_for(&self.scene),
            Goal::MeanStress => viscosity::scene_for(&self.scene),
            Goal::Motions => Ok(self.scene.aiming_at(goal)),
            Goal::Everything | Goal::Probes => Ok(Scene { goal, ..self.scene.clone() }),
        }
    }

    /// From these `resolutions` on. The solver's memory is free again afterwards.
    fn refine(
        &self,
        scene: &Scene,
        resolutions: &Resolutions,
        earlier: Option<&Pass>,
        operators: &OperatorSet,
        mut ledger: Ledger,
    ) -> Result<Solved, Error> {
        let (comm, accuracy) = (self.comm, self.accuracy);
        if scene.drives.len() > 1 || self.scene.is_at_rest() {
            // The plan's memory was checked for its own drive, if that needs any.
            memory::check(scene, &self.resolutions, &accuracy, comm.size())?;
        }
        let translations = comm.agree(Translations::new(operators, scene.cell))?;
        let quadrature = earlier.map_or(quadrature_tolerance(&accuracy, 1.0), |pass| pass.settings.quadrature);
        let first = Settings::first(scene, &accuracy, Arc::clone(resolutions), quadrature);
        let (own_scene, own_translations) = (Arc::new(scene.clone()), Arc::clone(&translations));
        let mut solver = Solver::new(own_scene, own_translations, Library::default(), accuracy.max_iterations, comm);
        let refined = Arc::new(refine::solve(&mut solver, first, earlier, &accuracy, &mut ledger)?);
        Ok(Solved { translations, refined, work: ledger.work })
    }

    fn replace_unfinished(&self, new: Option<Unfinished>) -> Option<Unfinished> {
        std::mem::replace(&mut self.unfinished.lock().unwrap_or_else(PoisonError::into_inner), new)
    }
}

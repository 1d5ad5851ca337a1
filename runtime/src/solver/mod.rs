//! The boundary integral solver: problem → surfaces → operator → GMRES → results.

mod coarse;
mod drive;
mod field;
mod flow_rate;
mod follower;
mod gmres;
mod loads;
mod operator;
mod order;
mod pass;
mod permeability;
mod probes;
mod refine;
mod results;
mod scene;
mod share;

use peristokes_kernels::{Key, OperatorSet};

use crate::comm::{Comm, Communicator, SingleProcess};
use crate::fmm::Translations;

use crate::surface::Resolution;
use crate::{Accuracy, Error, Permeability, Problem, Progress, Solution};
pub use follower::Follower;
use pass::Solver;
use refine::{Refined, quadrature_tolerance};
pub use scene::{Goal, Scene};
use share::Share;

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
    pub(crate) scene: Scene<'a>,
    comm: Comm<'a>,
    accuracy: Accuracy,
    key: Key,
    resolutions: Vec<Resolution>,
}

impl<'a> SolvePlan<'a> {
    /// Checks the problem and chooses the first resolution. This needs no operator set.
    pub fn new(problem: &'a Problem, accuracy: Accuracy) -> Result<Self, Error> {
        Self::distributed(problem, accuracy, &SingleProcess)
    }

    /// Plans a solve that the ranks share. Each gives the same problem, and each gets the whole solution.
    ///
    /// All ranks must call this and [`SolvePlan::solve`] together. If one gets an error, they all do. The
    /// lowest [`Accuracy::memory_limit`] holds for each.
    pub fn distributed(
        problem: &'a Problem,
        mut accuracy: Accuracy,
        communicator: &'a dyn Communicator,
    ) -> Result<Self, Error> {
        let comm = communicator;
        let scene = comm.agree(accuracy.check().and_then(|()| Scene::new(problem)))?;
        accuracy.memory_limit = comm.all_gather(&[accuracy.memory_limit]).concat().into_iter().fold(u64::MAX, u64::min);
        let resolutions = refine::first_resolutions(&scene, &accuracy);
        let needed = refine::memory(&scene, &resolutions, comm.size());
        if needed > accuracy.memory_limit {
            return Err(Error::TooLarge { needed, limit: accuracy.memory_limit });
        }
        let key = match accuracy.discretization {
            Some(_) => order::key_for(scene.cell.periodicity(), accuracy.tolerance.min(0.1)),
            None => order::key_for_scene(&scene, accuracy.aim()),
        };
        Ok(Self { scene, comm, accuracy, key, resolutions })
    }

    /// The operator set that suits the tolerance.
    ///
    /// Where far fields cancel strongly it may not be enough, and the solution's
    /// [`Shortfall::Order`](crate::Shortfall::Order) then names a better one.
    pub fn key(&self) -> Key {
        self.key
    }

    /// The settings.
    pub fn accuracy(&self) -> Accuracy {
        self.accuracy
    }

    /// Solves the problem, and tells `progress` of each step.
    ///
    /// Missing the tolerance is no error: the solution then has a [`Solution::shortfall`].
    pub fn solve(&self, operators: &OperatorSet, mut progress: impl FnMut(Progress)) -> Result<Solution, Error> {
        Ok(self.solve_scene(&self.scene, operators, &mut progress)?.swap_remove(0))
    }

    /// The permeability of held bodies in an `xyz` cell, a slab or a pipe. The problem's flow and probes play
    /// no part.
    ///
    /// The periodic directions are solved together, and only their flow rates are held to the tolerance.
    pub fn permeability(
        &self,
        operators: &OperatorSet,
        mut progress: impl FnMut(Progress),
    ) -> Result<Permeability, Error> {
        let scene = permeability::scene_for(&self.scene)?;
        let flows = self.solve_scene(&scene, operators, &mut progress)?;
        Ok(permeability::of_flows(&scene, flows))
    }

    /// The most bytes that a rank is expected to need in [`SolvePlan::solve`], refinement included.
    pub fn peak_memory(&self) -> u64 {
        self.memory()
    }

    /// The same for [`SolvePlan::permeability`].
    pub fn peak_memory_of_permeability(&self) -> Result<u64, Error> {
        permeability::scene_for(&self.scene).map(|_| self.memory())
    }

    /// Three for each node of the first resolution. Refinement usually ends at two to four times as many.
    pub fn unknowns(&self) -> usize {
        unknowns(&self.resolutions)
    }

    /// The bytes that each rank is expected to need at the first resolution.
    pub fn memory(&self) -> u64 {
        refine::memory(&self.scene, &self.resolutions, self.comm.size())
    }

    /// A solution for each of the scene's drives.
    fn solve_scene(
        &self,
        scene: &Scene,
        operators: &OperatorSet,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Vec<Solution>, Error> {
        let (accuracy, translations) = (&self.accuracy, self.comm.agree(Translations::new(operators, scene.cell))?);
        let share = Share::new(scene, &self.resolutions, self.comm);
        let mut solver =
            Solver::new(&share, translations, quadrature_tolerance(accuracy, 1.0), accuracy.max_iterations, progress);
        let Refined { pass, error_estimate, shortfall, .. } =
            refine::solve(&mut solver, self.resolutions.clone(), None, accuracy, operators.key())?;
        let samples = solver.sample(&pass, &scene.problem.samples)?;
        let (unknowns, work, iterations, timings) =
            (unknowns(&pass.resolutions), pass.work, solver.iterations, solver.timings);
        let solution = |(flow, samples): (pass::Solved, _)| Solution {
            samples,
            error_estimate,
            shortfall,
            iterations,
            unknowns,
            timings,
            work,
            ..flow.results.into_solution(scene)
        };
        Ok(pass.flows.into_iter().zip(samples).map(solution).collect())
    }
}

fn unknowns(resolutions: &[Resolution]) -> usize {
    3 * resolutions.iter().map(Resolution::nodes).sum::<usize>()
}

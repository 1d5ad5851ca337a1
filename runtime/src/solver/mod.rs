//! The boundary integral solver: problem → surfaces → operator → GMRES → results.

mod coarse;
mod drive;
mod field;
mod flow_rate;
mod gmres;
mod loads;
mod operator;
mod order;
mod pass;
mod probes;
mod refine;
mod results;
mod scene;
mod share;

use peristokes_kernels::{Key, OperatorSet};

use crate::comm::{Comm, Communicator, SingleProcess};
use crate::fmm::Translations;

use crate::surface::Resolution;
use crate::{Accuracy, Error, Problem, Progress, Solution};
use pass::Solver;
use refine::{Refined, quadrature_tolerance};
use scene::Scene;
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
    scene: Scene<'a>,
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
        let (scene, tolerance) =
            (comm.agree(accuracy.check().and_then(|()| Scene::new(problem)))?, quadrature_tolerance(&accuracy, 1.0));
        accuracy.memory_limit = comm.all_gather(&[accuracy.memory_limit]).concat().into_iter().fold(u64::MAX, u64::min);
        let for_body =
            |solid| accuracy.discretization.map_or_else(|| Resolution::for_body(solid, tolerance), Resolution::fixed);
        let mut resolutions: Vec<Resolution> = scene.solids().into_iter().map(for_body).collect();
        // Results converge twice as fast as the wall's own flow, and refinement may start from half of that.
        let foldings = -accuracy.aim().ln() * if accuracy.discretization.is_some() { 0.7 } else { 0.3 };
        resolutions
            .extend(scene.wall.iter().map(|wall| Resolution::for_wall(wall, &scene.solids(), foldings, tolerance)));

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
        let (scene, accuracy) = (&self.scene, &self.accuracy);
        let translations = self.comm.agree(Translations::new(operators, scene.cell))?;
        let share = Share::new(scene, &self.resolutions, self.comm);
        let mut solver = Solver::new(
            &share,
            translations,
            quadrature_tolerance(accuracy, 1.0),
            accuracy.max_iterations,
            &mut progress,
        );
        let strategy = if accuracy.discretization.is_some() { refine::fixed } else { refine::adaptive };
        let Refined { pass, error_estimate, shortfall } =
            strategy(&mut solver, self.resolutions.clone(), accuracy, operators.key())?;
        let unknowns = 3 * pass.resolutions.iter().map(Resolution::nodes).sum::<usize>();
        let (iterations, timings) = (solver.iterations, solver.timings);
        Ok(Solution {
            error_estimate,
            shortfall,
            iterations,
            unknowns,
            timings,
            work: pass.work,
            ..pass.results.into_solution(scene)
        })
    }
}

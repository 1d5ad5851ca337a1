//! Solves a scene again and again as its bodies move, each time from the last solutions.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use peristokes_kernels::{Key, OperatorSet};

use super::first_resolutions::first_resolutions;
use super::forecast::Forecast;
use super::history::Refined;
use super::iterate::{Ending, Stop};
use super::ledger::{Ledger, Work};
use super::pass::{Pass, Solver};
use super::plan::SolvePlan;
use super::refine;
use super::settings::{Settings, quadrature_tolerance};
use crate::Error;
use crate::comm::Comm;
use crate::fmm::Translations;
use crate::geometry::{Cell, Matrix, Screw};
use crate::problem::{Accuracy, Gap, Progress, Scene, SceneBody, Shortfall};
use crate::quadrature::Tolerance;
use crate::surface::{Library, Resolutions};

/// Resolutions only grow while they are followed, so this often they start afresh.
const CHECKS_PER_RESTART: usize = 8;

/// Long enough for the models of a check to last until the next.
const MODEL_PATIENCE: usize = 20;

/// Within a step, the residual may move a body by this share of the tolerance times its radius. As a velocity, it stays within
/// these shares of the tolerance.
const DRIFT_SHARE: f64 = 0.03;
const RESIDUAL_SHARES: [f64; 2] = [0.07, 0.25];

/// How well a solve knows its error.
#[derive(Clone, Copy, PartialEq)]
pub enum Care {
    /// It refines until it does.
    Checked,
    /// It trusts the resolutions of the last check, for a stage of a step this long.
    Within(f64),
}

pub struct Follower<'a> {
    comm: Comm<'a>,
    accuracy: Accuracy,
    sets: Vec<&'a OperatorSet>,
    /// For the last scene's cell.
    sum: Sum,
    interrupt: Arc<AtomicBool>,
    library: Library,
    /// Those that the last check found good enough.
    resolutions: Resolutions,
    quadrature: Tolerance,
    last: Option<Pass>,
    forecast: Forecast,
    checks: usize,
    pub iterations: usize,
    pub slow_gap: Option<Gap>,
}

/// What the FMM needs in one cell.
struct Sum {
    cell: Cell,
    key: Key,
    translations: Arc<Translations>,
}

impl Sum {
    /// With the best of the sets that suit the cell.
    fn new(sets: &[&OperatorSet], cell: Cell, comm: Comm) -> Result<Self, Error> {
        let best = sets.iter().copied().max_by_key(|set| (cell.suits(set.key()), set.key().order()));
        let set = comm.agree(best.ok_or(Error::Count { what: "operator sets", expected: 1, found: 0 }))?;
        Ok(Self { cell, key: set.key(), translations: comm.agree(Translations::new(set, cell))? })
    }
}

/// In the scene's units.
pub struct Motions {
    /// Each body's, relative to the imposed flow.
    pub screws: Vec<Screw>,
    /// In a rheometer.
    pub mean_stress: Option<Matrix>,
    /// What the estimate is relative to.
    pub speed: f64,
    pub error_estimate: f64,
    pub shortfall: Option<Shortfall>,
}

impl<'a> Follower<'a> {
    /// `cell` is the first scene's.
    pub fn new(plan: &SolvePlan<'a>, sets: &[&'a OperatorSet], cell: Cell) -> Result<Self, Error> {
        Ok(Self {
            comm: plan.comm,
            accuracy: plan.accuracy(),
            sets: sets.to_vec(),
            sum: Sum::new(sets, cell, plan.comm)?,
            interrupt: Arc::clone(&plan.interrupt),
            library: Library::with_patience(MODEL_PATIENCE),
            resolutions: Resolutions::default(),
            quadrature: quadrature_tolerance(&plan.accuracy(), 1.0),
            last: None,
            forecast: Forecast::default(),
            checks: 0,
            iterations: 0,
            slow_gap: None,
        })
    }

    /// Of the set that the last solve used.
    pub fn key(&self) -> Key {
        self.sum.key
    }

    /// The first solve is always checked.
    pub fn solve(&mut self, scene: &Scene, time: f64, care: Care) -> Result<Motions, Error> {
        if scene.bodies.iter().all(SceneBody::is_held) && !scene.is_rheometer() {
            let screws = scene.bodies.iter().map(|body| scene.given_motion(body)).collect();
            return Ok(Motions { screws, mean_stress: None, speed: 0.0, error_estimate: 0.0, shortfall: None });
        }
        if scene.cell != self.sum.cell {
            self.sum = Sum::new(&self.sets, scene.cell, self.comm)?;
        }
        let checks = care == Care::Checked || self.last.is_none();
        if self.resolutions.is_empty() || checks && self.checks.is_multiple_of(CHECKS_PER_RESTART) {
            self.start_afresh(scene);
        } else {
            self.raise_resolutions(scene);
        }
        let mut earlier = self.last.take();
        if let Some(pass) = &mut earlier {
            self.forecast.advance(&mut pass.measured.flows[0], &pass.surfaces, time);
        }
        let Refined { pass, checked, error_estimate, shortfall, .. } = self.run(scene, earlier.as_ref(), care)?;
        if earlier.is_none_or(|earlier| earlier.bodies != pass.bodies) {
            self.forecast = Forecast::default();
        }
        self.resolutions = checked;
        self.quadrature = pass.settings.quadrature;
        self.checks += usize::from(checks);
        self.forecast.record(time, &pass.measured.flows[0]);
        let results = &pass.measured.flows[0].results;
        let (screws, mean_stress) =
            (results.motions.all(scene).collect(), scene.is_rheometer().then(|| results.mean_stress(scene)));
        let speed = pass.measured.speed();
        self.last = Some(pass);
        Ok(Motions { screws, mean_stress, speed, error_estimate, shortfall })
    }

    /// A gap that has narrowed, or a sphere that has left its image in a wall, needs more at once.
    fn raise_resolutions(&mut self, scene: &Scene) {
        let first = first_resolutions(scene, &self.accuracy);
        let raised = self.resolutions.iter().zip(first.iter()).map(|(own, first)| own.at_least(first).clone());
        self.resolutions = raised.collect();
    }

    fn start_afresh(&mut self, scene: &Scene) {
        self.resolutions = first_resolutions(scene, &self.accuracy);
        self.quadrature = quadrature_tolerance(&self.accuracy, 1.0);
    }

    fn run(&mut self, scene: &Scene, earlier: Option<&Pass>, care: Care) -> Result<Refined, Error> {
        let mut watcher = |progress| {
            if let Progress::SlowGap(gap) = progress {
                self.slow_gap = Some(gap);
            }
            if self.interrupt.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let ledger = Ledger::new(Work::default(), self.comm, &mut watcher);
        let translations = Arc::clone(&self.sum.translations);
        let mut solver =
            Solver::new(scene, self.comm, translations, &mut self.library, self.accuracy.max_iterations, ledger);
        let settings = Settings::first(scene, &self.accuracy, self.resolutions.clone(), self.quadrature);
        let refined = match (earlier, care) {
            (Some(earlier), Care::Within(step)) => {
                solve_unchecked(&mut solver, settings, earlier, step, &self.accuracy)?
            }
            _ => refine::solve(&mut solver, settings, earlier, &self.accuracy, self.sum.key)?,
        };
        self.iterations += solver.ledger.work.iterations;
        Ok(refined)
    }
}

/// One pass, which claims no error.
fn solve_unchecked(
    solver: &mut Solver,
    settings: Settings,
    earlier: &Pass,
    step: f64,
    accuracy: &Accuracy,
) -> Result<Refined, Error> {
    let (scene, [least, most]) = (solver.scene, RESIDUAL_SHARES.map(|share| share * earlier.measured.speed()));
    let radius = scene.bodies.iter().map(|body| body.solid.thickness()).fold(1.0, f64::min);
    let velocity = accuracy.aim() * (DRIFT_SHARE * radius * scene.units.time() / step).max(least).min(most);
    let stop = accuracy.gmres_tolerance.map_or(Stop::Absolute { velocity, speed: f64::INFINITY }, Stop::Relative);
    let pass = solver.run(Settings { stop, ..settings }, Some(earlier))?;
    let shortfall = (pass.convergence.ending != Ending::Reached).then_some(Shortfall::Iterations);
    Ok(Refined {
        checked: pass.settings.resolutions.clone(),
        pass,
        earlier: None,
        error_estimate: 0.0,
        shortfall,
        fields_estimate: None,
        is_excused: false,
    })
}

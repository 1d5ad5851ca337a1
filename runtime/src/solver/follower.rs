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
use super::pass::Pass;
use super::plan::SolvePlan;
use super::refine;
use super::run::{Solver, translations_for};
use super::settings::{Settings, quadrature_tolerance};
use crate::Error;
use crate::geometry::{Matrix, Screw};
use crate::problem::{Accuracy, Gap, Progress, Scene, SceneBody, Shortfall};
use crate::quadrature::Tolerance;
use crate::surface::{Library, Resolutions};

/// Resolutions only grow while they are followed, so this often they start afresh.
const CHECKS_PER_RESTART: usize = 8;

/// Long enough for the models of a check to last until the next.
const MODEL_PATIENCE: usize = 20;

/// Within a step, the residual may move a body by this fraction of the tolerance times its radius. As a velocity, it stays within
/// these fractions of the tolerance.
const DRIFT_FRACTION: f64 = 0.03;
const RESIDUAL_FRACTIONS: [f64; 2] = [0.07, 0.25];

/// How well a solve knows its error.
#[derive(Clone, Copy, PartialEq)]
pub enum Care {
    /// It refines until it does.
    Checked,
    /// It trusts the resolutions of the last check, for a stage of a step this long.
    Within(f64),
}

pub struct Follower<'a> {
    solver: Solver<'a>,
    /// Of the solver's scene.
    time: f64,
    accuracy: Accuracy,
    sets: Vec<OperatorSet>,
    interrupt: Arc<AtomicBool>,
    /// Those that the last check found good enough.
    resolutions: Resolutions,
    quadrature: Tolerance,
    last: Option<Pass>,
    forecast: Forecast,
    checks: usize,
    pub iterations: usize,
    pub slow_gap: Option<Gap>,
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
    /// `scene` is in the first cell.
    pub fn new(plan: &SolvePlan<'a>, sets: &[&OperatorSet], scene: Arc<Scene>) -> Result<Self, Error> {
        let sets: Vec<OperatorSet> = sets.iter().copied().cloned().collect();
        let (accuracy, translations) = (plan.accuracy(), translations_for(scene.cell, &sets, plan.comm)?);
        let library = Library::with_patience(MODEL_PATIENCE);
        Ok(Self {
            solver: Solver::new(scene, translations, library, accuracy.max_iterations, plan.comm),
            time: 0.0,
            accuracy,
            sets,
            interrupt: Arc::clone(&plan.interrupt),
            resolutions: Resolutions::default(),
            quadrature: quadrature_tolerance(&accuracy, 1.0),
            last: None,
            forecast: Forecast::default(),
            checks: 0,
            iterations: 0,
            slow_gap: None,
        })
    }

    /// Of the set that the last solve used.
    pub fn key(&self) -> Key {
        self.solver.key()
    }

    /// To the `scene` of another time.
    pub fn move_to(&mut self, scene: Arc<Scene>, time: f64) -> Result<(), Error> {
        self.time = time;
        self.solver.move_to(scene, &self.sets)
    }

    /// Where the bodies now are. The first solve is always checked.
    pub fn solve(&mut self, care: Care) -> Result<Motions, Error> {
        let (scene, time) = (&Arc::clone(&self.solver.scene), self.time);
        if scene.bodies.iter().all(SceneBody::is_held) && !scene.is_rheometer() {
            let screws = scene.bodies.iter().map(|body| scene.given_motion(body)).collect();
            return Ok(Motions { screws, mean_stress: None, speed: 0.0, error_estimate: 0.0, shortfall: None });
        }
        let checks = care == Care::Checked || self.last.is_none();
        // A gap that has narrowed, or a sphere that has left its image in a wall, needs more at once.
        let first = first_resolutions(scene, &self.accuracy);
        if self.last.is_none() || checks && self.checks.is_multiple_of(CHECKS_PER_RESTART) {
            (self.resolutions, self.quadrature) = (first, quadrature_tolerance(&self.accuracy, 1.0));
        } else {
            self.resolutions =
                self.resolutions.iter().zip(first.iter()).map(|(own, first)| own.at_least(first)).collect();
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

    fn run(&mut self, scene: &Scene, earlier: Option<&Pass>, care: Care) -> Result<Refined, Error> {
        let watcher = |progress| {
            if let Progress::SlowGap(gap) = progress {
                self.slow_gap = Some(gap);
            }
            if self.interrupt.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let mut ledger = Ledger::new(Work::default(), self.solver.comm, watcher);
        let settings = Settings::first(scene, &self.accuracy, self.resolutions.clone(), self.quadrature);
        let refined = match (earlier, care) {
            (Some(earlier), Care::Within(step)) => {
                let stop = stop_within(step, scene, earlier.measured.speed(), &self.accuracy);
                unchecked(self.solver.run(Settings { stop, ..settings }, Some(earlier), &mut ledger)?)
            }
            _ => refine::solve(&mut self.solver, settings, earlier, &self.accuracy, &mut ledger)?,
        };
        self.iterations += ledger.work.iterations;
        Ok(refined)
    }
}

/// For a stage of a `step` this long, in a flow of this `speed`.
fn stop_within(step: f64, scene: &Scene, speed: f64, accuracy: &Accuracy) -> Stop {
    let [least, most] = RESIDUAL_FRACTIONS.map(|share| share * speed);
    let radius = scene.bodies.iter().map(|body| body.solid.thickness()).fold(1.0, f64::min);
    Stop::trusted(accuracy, (DRIFT_FRACTION * radius * scene.units.time() / step).max(least).min(most))
}

/// One pass, which claims no error.
fn unchecked(pass: Pass) -> Refined {
    let shortfall = (pass.convergence.ending != Ending::Reached).then_some(Shortfall::Iterations);
    Refined {
        checked: pass.settings.resolutions.clone(),
        pass,
        earlier: None,
        error_estimate: 0.0,
        shortfall,
        fields_estimate: None,
        is_excused: false,
    }
}

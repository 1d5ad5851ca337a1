//! Solves a scene again and again as its bodies move, each time from the last solution.

use std::mem;
use std::sync::Arc;

use peristokes_kernels::{Key, OperatorSet};

use super::converge::Stop;
use super::pass::{Pass, Solver};
use super::refine;
use super::share::Share;
use super::start::{cutoffs, first_resolutions, quadrature_tolerance};
use super::{Scene, SolvePlan};
use crate::comm::Comm;
use crate::fmm::Translations;
use crate::motion::Screw;
use crate::quadrature::Tolerance;
use crate::surface::{Library, Resolution};
use crate::{Accuracy, Error, Shortfall};

/// Resolutions only grow while they are followed, so this often they start afresh.
const CHECKS_PER_RESTART: usize = 8;

/// Long enough for the models of a check to last until the next.
const MODEL_PATIENCE: usize = 20;

/// The share of the tolerance that GMRES may take in a solve that nothing checks.
const RESIDUAL_SHARE: f64 = 0.03;

pub struct Follower<'a> {
    comm: Comm<'a>,
    accuracy: Accuracy,
    key: Key,
    translations: Arc<Translations<'a>>,
    library: Library,
    tolerance: Tolerance,
    /// Those that the last check found good enough.
    resolutions: Vec<Resolution>,
    /// The last solution, and which rank has which bodies' part of it.
    last: Option<(Pass, Vec<Vec<usize>>)>,
    checks: usize,
    pub iterations: usize,
}

/// Each body's motion, in the scene's units.
pub struct Motions {
    pub screws: Vec<Screw>,
    pub error_estimate: f64,
    pub shortfall: Option<Shortfall>,
}

impl<'a> Follower<'a> {
    pub fn new(plan: &SolvePlan<'a>, operators: &'a OperatorSet) -> Result<Self, Error> {
        let (comm, accuracy, mut library) = (plan.comm, plan.accuracy, Library::default());
        library.patience = MODEL_PATIENCE;
        let translations = comm.agree(Translations::new(operators, plan.scene.cell))?;
        let (key, tolerance) = (operators.key(), quadrature_tolerance(&accuracy, 1.0));
        Ok(Self {
            comm,
            accuracy,
            key,
            translations,
            library,
            tolerance,
            resolutions: Vec::new(),
            last: None,
            checks: 0,
            iterations: 0,
        })
    }

    /// A solve that `checks` refines until it knows its error. The others trust its resolutions.
    pub fn solve(&mut self, scene: &Scene, checks: bool) -> Result<Motions, Error> {
        if scene.bodies.iter().all(|body| !body.is_free) {
            return Ok(Motions {
                screws: scene.bodies.iter().map(|body| body.screw).collect(),
                error_estimate: 0.0,
                shortfall: None,
            });
        }
        let checks = checks || self.last.is_none();
        if checks && self.checks.is_multiple_of(CHECKS_PER_RESTART) {
            (self.resolutions, self.tolerance) =
                (first_resolutions(scene, &self.accuracy), quadrature_tolerance(&self.accuracy, 1.0));
            // Ranks deal the bodies anew only here, because the last solution is then of no use.
            self.last.take_if(|_| self.comm.size() > 1);
        }
        let (earlier, share) = match self.last.take() {
            Some((pass, bodies)) => (Some(pass), Share { scene, comm: self.comm, bodies }),
            None => (None, Share::new(scene, &self.resolutions, self.comm)),
        };
        let mut quiet = |_| {};
        let mut solver = Solver::new(
            &share,
            Arc::clone(&self.translations),
            self.tolerance,
            self.accuracy.max_iterations,
            &mut quiet,
        );
        solver.library = mem::take(&mut self.library);
        let (pass, error_estimate, shortfall) = if checks {
            let refined =
                refine::solve(&mut solver, self.resolutions.clone(), earlier.as_ref(), &self.accuracy, self.key)?;
            (self.resolutions, self.tolerance, self.checks) = (refined.checked, solver.tolerance, self.checks + 1);
            (refined.pass, refined.error_estimate, refined.shortfall)
        } else {
            let velocity = RESIDUAL_SHARE * self.accuracy.aim() * earlier.as_ref().map_or(0.0, Pass::speed);
            let stop =
                self.accuracy.gmres_tolerance.map_or(Stop::Absolute { velocity, speed: f64::INFINITY }, Stop::Relative);
            let pass = solver.run(
                self.resolutions.clone(),
                cutoffs(scene, &self.accuracy, self.tolerance, 0),
                earlier.as_ref(),
                stop,
            )?;
            let shortfall = (!pass.convergence.is_reached).then_some(Shortfall::Iterations);
            (pass, 0.0, shortfall)
        };
        (self.library, self.iterations) = (mem::take(&mut solver.library), self.iterations + solver.iterations);
        let screws = pass.flows[0].results.motions.clone();
        self.last = Some((pass, share.bodies.clone()));
        Ok(Motions { screws, error_estimate, shortfall })
    }
}

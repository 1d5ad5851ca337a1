//! One solve at one resolution.

use std::sync::Arc;

use super::first_traces::first_traces;
use super::iterate::{Convergence, Ending, Rounds, System};
use super::ledger::Ledger;
use super::settings::Settings;
use crate::Error;
use crate::clock::timed;
use crate::comm::Comm;
use crate::fmm::Translations;
use crate::measure::Measurements;
use crate::operator::{CoarseLevel, Discretized, Necks, Operator, Share, Velocities};
use crate::problem::{Progress, Scene};
use crate::surface::sphere::Cutoff;
use crate::surface::{Library, Surface};
use crate::vector::*;

/// A solved pass.
pub struct Pass {
    pub settings: Settings,
    /// For each rank, the bodies that it had.
    pub bodies: Vec<Vec<usize>>,
    pub surfaces: Vec<Surface>,
    pub necks: Arc<Necks>,
    /// The worst over the drives.
    pub convergence: Convergence,
    pub measured: Measurements,
    /// The cost of an application in direct pairs: the busiest rank's, and the mean.
    pub cost: [f64; 2],
    /// The most that any rank's coarse level adds to that.
    pub coarse_cost: f64,
}

impl Pass {
    pub fn share<'a>(&self, scene: &'a Scene, comm: Comm<'a>) -> Share<'a> {
        Share { scene, comm, bodies: self.bodies.clone() }
    }
}

/// What a pass iterates on.
struct LinearProblem<'a> {
    operator: &'a Operator<'a>,
    coarse: Option<&'a CoarseLevel<'a>>,
    boundary_values: &'a [Vec3],
    /// An earlier pass's, or zero.
    right_side: f64,
}

/// Where its iteration starts.
struct Start {
    boundary_values: Vec<Vec3>,
    /// For each drive.
    traces: Vec<Vec<Vec3>>,
    residuals: Velocities,
}

/// What the passes of one solve share.
pub struct Solver<'a> {
    pub scene: &'a Scene,
    pub comm: Comm<'a>,
    translations: Arc<Translations>,
    library: &'a mut Library,
    max_iterations: usize,
    passes: usize,
    pub ledger: Ledger<'a>,
}

impl<'a> Solver<'a> {
    pub fn new(
        scene: &'a Scene,
        comm: Comm<'a>,
        translations: Arc<Translations>,
        library: &'a mut Library,
        max_iterations: usize,
        ledger: Ledger<'a>,
    ) -> Self {
        Self { scene, comm, translations, library, max_iterations, passes: 0, ledger }
    }

    /// Solves with these settings, starting from the `earlier` pass.
    ///
    /// What is left out between spheres can cost the operator its positivity, and then less is left out.
    pub fn run(&mut self, settings: Settings, earlier: Option<&Pass>) -> Result<Pass, Error> {
        let pass = self.run_once(settings, earlier)?;
        if pass.convergence.ending != Ending::Breakdown {
            return Ok(pass);
        }
        let settings = Settings { cutoffs: pass.settings.cutoffs.cautious(), ..pass.settings.clone() };
        drop(pass);
        self.run_once(settings, earlier)
    }

    fn run_once(&mut self, settings: Settings, earlier: Option<&Pass>) -> Result<Pass, Error> {
        self.ledger.report(Progress::Resolution { unknowns: settings.resolutions.unknowns() })?;
        let share = self.deal(&settings, earlier);
        let discretized = self.discretize(&share, &settings, settings.cutoffs.iteration, None);
        let finer_start = self.start_at_finer_cutoff(&share, &discretized, &settings, earlier)?;
        let operator = self.operator(&share, &discretized)?;
        let Start { boundary_values, mut traces, residuals } = match finer_start {
            Some(start) => start,
            None => self.start(&operator, earlier)?,
        };
        let coarse = timed(&mut self.ledger.work.timings.setup, || CoarseLevel::new(&operator))?;
        let problem = LinearProblem {
            operator: &operator,
            coarse: coarse.as_ref(),
            boundary_values: &boundary_values,
            right_side: earlier.map_or(0.0, |pass| pass.convergence.right_side),
        };
        let convergence = self.iterate(problem, &discretized, &settings, &mut traces, residuals)?;

        let measured = Measurements::take(&operator, traces, &boundary_values, &mut self.ledger.work.timings)?;
        let cost =
            [self.comm.largest(operator.work()), self.comm.total([operator.work()])[0] / self.comm.size() as f64];
        let coarse_cost = self.comm.largest(coarse.as_ref().map_or(0.0, CoarseLevel::work));
        self.passes += 1;
        drop((coarse, operator));
        let Discretized { surfaces, necks, .. } = discretized;
        Ok(Pass { settings, bodies: share.bodies, surfaces, necks, convergence, measured, cost, coarse_cost })
    }

    fn deal(&mut self, Settings { resolutions, cutoffs, .. }: &Settings, earlier: Option<&Pass>) -> Share<'a> {
        let deal = earlier.map(|pass| &pass.bodies[..]);
        let setup = &mut self.ledger.work.timings.setup;
        timed(setup, || Share::balanced(self.scene, resolutions, cutoffs.iteration, deal, self.comm))
    }

    fn discretize<'b>(
        &mut self,
        share: &Share<'b>,
        Settings { resolutions, quadrature, .. }: &Settings,
        cutoff: Cutoff,
        sibling: Option<&Discretized<'b>>,
    ) -> Discretized<'b> {
        let (variant, setup) = (self.passes, &mut self.ledger.work.timings.setup);
        timed(setup, || Discretized::new(share, self.library, resolutions, *quadrature, cutoff, variant, sibling))
    }

    fn operator<'b>(&mut self, share: &'b Share, discretized: &'b Discretized) -> Result<Operator<'b>, Error>
    where
        'a: 'b,
    {
        timed(&mut self.ledger.work.timings.setup, || Operator::new(share, &self.translations, discretized))
    }

    fn start(&mut self, operator: &Operator, earlier: Option<&Pass>) -> Result<Start, Error> {
        let work = &mut self.ledger.work;
        let boundary_values = timed(&mut work.timings.setup, || operator.boundary_values())?;
        let traces = first_traces(operator, earlier);
        work.iterations += traces.len();
        let residuals = operator.residuals(&boundary_values, &traces, &mut work.timings);
        Ok(Start { boundary_values, traces, residuals })
    }

    /// If the settings give the first residuals a cutoff of their own. Their operator is applied this once, and is gone before the
    /// iteration's takes its memory.
    fn start_at_finer_cutoff(
        &mut self,
        share: &Share,
        rough: &Discretized,
        settings: &Settings,
        earlier: Option<&Pass>,
    ) -> Result<Option<Start>, Error> {
        if settings.cutoffs.residual == settings.cutoffs.iteration {
            return Ok(None);
        }
        let discretized = self.discretize(share, settings, settings.cutoffs.residual, Some(rough));
        let finer = self.operator(share, &discretized)?;
        self.start(&finer, earlier).map(Some)
    }

    fn iterate(
        &mut self,
        LinearProblem { operator, coarse, boundary_values, right_side }: LinearProblem,
        discretized: &Discretized,
        settings: &Settings,
        traces: &mut [Vec<Vec3>],
        residuals: Velocities,
    ) -> Result<Convergence, Error> {
        let max_iterations = self.max_iterations;
        let Some(cutoff) = settings.cutoffs.for_rounds(self.scene, &discretized.necks) else {
            let mut system = System { operator, coarse, max_iterations, ledger: &mut self.ledger };
            return system.solve(traces, residuals, right_side, settings.stop);
        };
        let discretized = self.discretize(operator.share, settings, cutoff, Some(discretized));
        let rough = self.operator(operator.share, &discretized)?;
        let rounds = Rounds { exact: operator, parts: &operator.whole_parts(), boundary_values, cutoff };
        let mut system = System { operator: &rough, coarse, max_iterations, ledger: &mut self.ledger };
        system.solve_in_rounds(&rounds, traces, residuals, right_side, settings.stop)
    }
}

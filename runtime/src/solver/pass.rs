//! One solve at one resolution.

use std::sync::Arc;
use std::time::Instant;

use super::first_traces::first_traces;
use super::iterate::{Convergence, Ending, Rounds, System};
use super::ledger::Ledger;
use super::settings::Settings;
use crate::Error;
use crate::clock::timed;
use crate::comm::Comm;
use crate::fmm::Translations;
use crate::measure::{Measurements, Sampler, Samples};
use crate::operator::{CoarseLevel, Discretized, Necks, Operator, Share, Sources, Velocities, tuning_for};
use crate::problem::{Progress, Scene};
use crate::surface::sphere::{Cutoff, Layout};
use crate::surface::{Library, Resolution, Surface};
use crate::vector::*;

/// A solved pass.
pub struct Pass {
    pub settings: Settings,
    /// For each rank, the bodies that it had.
    pub bodies: Vec<Vec<usize>>,
    pub surfaces: Vec<Surface>,
    necks: Arc<Necks>,
    /// The worst over the drives.
    pub convergence: Convergence,
    pub measured: Measurements,
    /// The cost of an application in direct pairs: the busiest rank's, and the mean.
    pub cost: [f64; 2],
    /// The most that any rank's coarse level adds to that.
    pub coarse_cost: f64,
}

/// What a pass iterates on, and from where.
struct Start<'a> {
    operator: &'a Operator<'a>,
    coarse: Option<&'a CoarseLevel<'a>>,
    boundary_values: &'a [Vec3],
    residuals: Velocities,
    /// An earlier pass's, or zero.
    right_side: f64,
}

/// What the passes of one solve share.
pub struct Solver<'a> {
    pub scene: &'a Scene<'a>,
    pub comm: Comm<'a>,
    translations: Arc<Translations<'a>>,
    library: &'a mut Library,
    max_iterations: usize,
    passes: usize,
    pub ledger: Ledger<'a>,
}

impl<'a> Solver<'a> {
    pub fn new(
        scene: &'a Scene,
        comm: Comm<'a>,
        translations: Arc<Translations<'a>>,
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
        self.ledger.report(Progress::Resolution { unknowns: unknowns(&settings.resolutions) })?;
        let start = Instant::now();
        let deal = earlier.map(|pass| &pass.bodies[..]);
        let share = Share::balanced(self.scene, &settings.resolutions, settings.cutoffs.iteration, deal, self.comm);
        let discretized = self.discretize(&share, &settings, settings.cutoffs.iteration, None);
        let operator = Operator::new(&share, &self.translations, &discretized)?;
        let coarse = CoarseLevel::new(&operator)?;
        let boundary_values = operator.boundary_values()?;
        self.ledger.work.timings.setup += start.elapsed();

        let mut traces = first_traces(&operator, earlier);
        let residuals = self.first_residuals(&operator, &discretized, &settings, &boundary_values, &traces)?;
        let right_side = earlier.map_or(0.0, |pass| pass.convergence.right_side);
        let start = Start {
            operator: &operator,
            coarse: coarse.as_ref(),
            boundary_values: &boundary_values,
            residuals,
            right_side,
        };
        let convergence = self.iterate(start, &discretized, &settings, &mut traces)?;

        let timings = &mut self.ledger.work.timings;
        let measured = Measurements::take(&operator, traces, &boundary_values, timings)?;
        let cost =
            [self.comm.largest(operator.work()), self.comm.total([operator.work()])[0] / self.comm.size() as f64];
        let coarse_cost = self.comm.largest(coarse.as_ref().map_or(0.0, CoarseLevel::work));
        self.passes += 1;
        drop((coarse, operator));
        let Discretized { surfaces, necks, .. } = discretized;
        Ok(Pass { settings, bodies: share.bodies, surfaces, necks, convergence, measured, cost, coarse_cost })
    }

    /// The flow at the problem's samples and on its meshes, for each drive.
    pub fn sample(&mut self, pass: &Pass) -> Result<Vec<Samples>, Error> {
        let scene = self.scene;
        let translations = Arc::clone(&self.translations);
        let sources = Sources {
            share: &Share { scene, comm: self.comm, bodies: pass.bodies.clone() },
            surfaces: &pass.surfaces,
            necks: &pass.necks,
            translations,
            tuning: tuning_for(scene),
        };
        timed(&mut self.ledger.work.timings.results, || {
            let layout = Layout::new(scene, &pass.settings.resolutions, pass.settings.cutoffs.iteration);
            let spheres_in_reach = layout.spheres_within_reach(scene.cell);
            Sampler { sources: &sources, flows: &pass.measured.flows, spheres_in_reach }.samples_of(scene.problem)
        })
    }

    fn discretize<'b>(
        &mut self,
        share: &Share<'b>,
        settings: &Settings,
        cutoff: Cutoff,
        sibling: Option<&Discretized<'b>>,
    ) -> Discretized<'b> {
        let Settings { resolutions, quadrature, .. } = settings;
        let variant = self.passes;
        Discretized::new(share, self.library, resolutions, *quadrature, cutoff, variant, sibling)
    }

    fn iterate(
        &mut self,
        Start { operator, coarse, boundary_values, residuals, right_side }: Start,
        discretized: &Discretized,
        settings: &Settings,
        traces: &mut [Vec<Vec3>],
    ) -> Result<Convergence, Error> {
        let max_iterations = self.max_iterations;
        let Some(cutoff) = settings.cutoffs.for_rounds(self.scene, &discretized.necks) else {
            return System { operator, coarse, max_iterations, ledger: &mut self.ledger }.solve(
                traces,
                residuals,
                right_side,
                settings.stop,
            );
        };
        let start = Instant::now();
        let discretized = self.discretize(operator.share, settings, cutoff, Some(discretized));
        let rough = Operator::new(operator.share, &self.translations, &discretized)?;
        self.ledger.work.timings.setup += start.elapsed();
        let rounds = Rounds { exact: operator, parts: &operator.whole_parts(), boundary_values, cutoff };
        let mut system = System { operator: &rough, coarse, max_iterations, ledger: &mut self.ledger };
        system.solve_in_rounds(&rounds, traces, residuals, right_side, settings.stop)
    }

    /// The residuals from which the iteration starts. Where the settings give them a finer cutoff, they come from another
    /// operator, which is applied this once.
    fn first_residuals(
        &mut self,
        operator: &Operator,
        rough: &Discretized,
        settings: &Settings,
        boundary_values: &[Vec3],
        traces: &[Vec<Vec3>],
    ) -> Result<Velocities, Error> {
        self.ledger.work.iterations += traces.len();
        if settings.cutoffs.residual == settings.cutoffs.iteration {
            return Ok(operator.residuals(boundary_values, traces, &mut self.ledger.work.timings));
        }
        let start = Instant::now();
        let discretized = self.discretize(operator.share, settings, settings.cutoffs.residual, Some(rough));
        let finer = Operator::new(operator.share, &self.translations, &discretized)?;
        self.ledger.work.timings.setup += start.elapsed();
        Ok(finer.residuals(boundary_values, traces, &mut self.ledger.work.timings))
    }
}

/// Three for each node.
pub fn unknowns(resolutions: &[Resolution]) -> usize {
    3 * resolutions.iter().map(Resolution::nodes).sum::<usize>()
}

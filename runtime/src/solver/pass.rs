//! One solve at one resolution.

use std::sync::Arc;
use std::time::Instant;

use super::converge::{Convergence, Stop, System};
use super::field::{Field, Sources};
use super::flow_rate::FlowMeter;
use super::operator::{Operator, Part, Residuals, State};
use super::probes::Probes;
use super::results::{Observer, Results};
use super::scene::{Goal, Scene};
use super::share::Share;
use super::start::Cutoffs;
use crate::comm::Comm;
use crate::fmm::{Translations, Tuning};
use crate::geometry::Group;
use crate::operator::CoarseLevel;
use crate::quadrature::Tolerance;
use crate::surface::sphere::{Cutoff, Layout, Pairs};
use crate::surface::{Boundary, Library, Request, Resolution, Surface, Tails, map_surfaces};
use crate::vector::*;
use crate::{Error, Progress, Timings};

/// These bound the memory for a large grid: its points, and the pairs of a point and a sphere that reaches it.
const SAMPLES_AT_ONCE: usize = 1 << 19;
const NEAR_SAMPLES_AT_ONCE: f64 = 4e6;

/// The solution for one drive.
pub struct Solved {
    traces: Vec<Vec<Vec3>>,
    state: State,
    pub results: Results,
}

pub struct Pass {
    pub resolutions: Vec<Resolution>,
    cutoff: Cutoff,
    surfaces: Vec<Surface>,
    /// For each drive.
    pub flows: Vec<Solved>,
    /// The worst over the drives, as are the tails.
    pub convergence: Convergence,
    pub tails: Vec<Tails>,
    /// The largest velocity that a surface causes by itself.
    pub largest_trace: f64,
    /// Whether a probe is close to each surface.
    pub is_probed: Vec<bool>,
    /// The busiest rank's cost in an application, in direct pairs.
    pub work: f64,
}

impl Pass {
    /// The velocity that errors are relative to.
    pub fn speed(&self) -> f64 {
        largest(self.flows.iter().map(|flow| flow.results.speed))
    }

    pub fn mean_speed(&self) -> f64 {
        largest(self.flows.iter().map(|flow| flow.results.mean_speed))
    }

    /// The largest relative change of any result.
    pub fn change_from(&self, earlier: &Self, scene: &Scene, groups: &[Group]) -> f64 {
        largest(
            self.flows
                .iter()
                .zip(&earlier.flows)
                .map(|(now, before)| now.results.change_from(&before.results, scene, groups)),
        )
    }
}

/// What the passes of one solve share.
pub struct Solver<'a> {
    pub share: &'a Share<'a>,
    translations: Arc<Translations<'a>>,
    pub library: Library,
    /// Of the quadrature.
    pub tolerance: Tolerance,
    /// Of overlapping bodies, where their loads are compared.
    pub groups: Vec<Group>,
    probes: Arc<Probes>,
    max_iterations: usize,
    passes: usize,
    pub iterations: usize,
    pub timings: Timings,
    pub progress: &'a mut dyn FnMut(Progress),
}

impl<'a> Solver<'a> {
    pub fn new(
        share: &'a Share,
        translations: Arc<Translations<'a>>,
        tolerance: Tolerance,
        max_iterations: usize,
        progress: &'a mut dyn FnMut(Progress),
    ) -> Self {
        let (library, probes) = (Library::default(), Arc::new(Probes::new(share.scene, &share.scene.probes)));
        Self {
            share,
            translations,
            library,
            tolerance,
            groups: if share.scene.goal == Goal::Everything { share.scene.groups() } else { Vec::new() },
            probes,
            max_iterations,
            passes: 0,
            iterations: 0,
            timings: Timings::default(),
            progress,
        }
    }

    /// Solves at these resolutions, starting from the `earlier` pass.
    pub fn run(
        &mut self,
        resolutions: Vec<Resolution>,
        cutoffs: Cutoffs,
        earlier: Option<&Pass>,
        stop: Stop,
    ) -> Result<Pass, Error> {
        let (share, comm, start) = (self.share, self.share.comm, Instant::now());
        (self.progress)(Progress::Resolution { unknowns: super::unknowns(&resolutions) });
        let (surfaces, pairs, tuning) = self.discretize(&resolutions, cutoffs.iteration);
        let (sources, meter) = (self.sources(&surfaces, tuning), FlowMeter::new(share, resolutions.last()));
        let operator = Operator::new(share, &sources, pairs, &meter)?;
        let (coarse, values) = (operator.coarse_level(&sources)?, operator.boundary_values()?);
        self.timings.setup += start.elapsed();

        let mut traces = first_traces(&operator, earlier);
        self.iterations += traces.len();
        let residuals = match cutoffs.residual == cutoffs.iteration {
            true => operator.residuals(&values, &traces, &mut self.timings),
            false => self.finer_residuals(&resolutions, cutoffs.residual, &values, &traces)?,
        };
        let right_side = earlier.map_or(0.0, |pass| pass.convergence.right_side);
        let convergence = self.system(&operator, coarse.as_ref()).solve(&mut traces, residuals, right_side, stop);

        let (start, probes) = (Instant::now(), Arc::clone(&self.probes));
        let targets = [probes.own_targets(comm), &meter.gauge_points].concat();
        let field = comm.any(!targets.is_empty()).then(|| Field::new(&sources, &targets, &[])).transpose()?;
        self.timings.probe_setup += start.elapsed();

        let start = Instant::now();
        let observer =
            Observer { share, surfaces: &surfaces, operator: &operator, meter: &meter, probes: &probes, field };
        let flows = observe(&observer, traces, comm.largest(largest_component(&values)))?;
        let all_traces = flows.iter().flat_map(|flow| &flow.traces);
        let largest_trace = comm.largest(largest(all_traces.map(|trace| largest_component(trace))));
        let ((tails, is_probed), work) = (survey(&observer, &flows), comm.largest(operator.work()));
        self.timings.results += start.elapsed();

        drop((observer, coarse, sources));
        drop(operator);
        self.passes += 1;
        Ok(Pass {
            resolutions,
            cutoff: cutoffs.iteration,
            surfaces,
            flows,
            convergence,
            tails,
            largest_trace,
            is_probed,
            work,
        })
    }

    /// This rank's surfaces, the near step among its spheres, and the FMM's settings for them.
    fn discretize(&mut self, resolutions: &[Resolution], cutoff: Cutoff) -> (Vec<Surface>, Pairs<'a>, Tuning) {
        let Share { scene, comm, bodies } = self.share;
        let layout = layout_of(scene, resolutions, cutoff);
        let requests = self.share.select(&requests(&scene.boundaries(), resolutions, &layout));
        let surfaces = self.library.surfaces(&requests, &layout, self.tolerance, *comm);
        let owners: Vec<Vec<usize>> = bodies.iter().map(|bodies| layout.balls_of(bodies)).collect();
        let pairs = Pairs::new(scene.cell, &layout, &owners, |order| self.library.proxies(order), *comm);
        // Each pass has its own boxes, so that comparing two passes shows the FMM's error too.
        (surfaces, pairs, Tuning { variant: self.passes, rough_side: layout.rough_side(), ..Tuning::default() })
    }

    fn sources<'b>(&self, surfaces: &'b [Surface], tuning: Tuning) -> Sources<'b>
    where
        'a: 'b,
    {
        let (translations, Share { scene, comm, .. }) = (Arc::clone(&self.translations), self.share);
        Sources { translations, cell: scene.cell, tuning, comm: *comm, surfaces }
    }

    fn system<'b>(&'b mut self, operator: &'b Operator, coarse: Option<&'b CoarseLevel>) -> System<'b> {
        let Self { max_iterations, iterations, timings, progress, .. } = self;
        System { operator, coarse, max_iterations: *max_iterations, iterations, timings, progress }
    }

    /// From an operator with a finer cutoff, which is applied this once.
    fn finer_residuals(
        &mut self,
        resolutions: &[Resolution],
        cutoff: Cutoff,
        values: &[Vec3],
        traces: &[Vec<Vec3>],
    ) -> Result<Residuals, Error> {
        let start = Instant::now();
        let (surfaces, pairs, tuning) = self.discretize(resolutions, cutoff);
        let meter = FlowMeter::new(self.share, resolutions.last());
        let operator = Operator::new(self.share, &self.sources(&surfaces, tuning), pairs, &meter)?;
        self.timings.setup += start.elapsed();
        Ok(operator.residuals(values, traces, &mut self.timings))
    }

    /// The velocity at further points, for each drive.
    pub fn sample(&mut self, pass: &Pass, points: &[Vec3]) -> Result<Vec<Vec<Option<Vec3>>>, Error> {
        let (share, scene, comm, start) = (self.share, self.share.scene, self.share.comm, Instant::now());
        let (sources, mut samples) =
            (self.sources(&pass.surfaces, Tuning::default()), vec![Vec::new(); pass.flows.len()]);
        let reaching = layout_of(scene, &pass.resolutions, pass.cutoff).spheres_within_reach(scene.cell);
        for points in points.chunks(SAMPLES_AT_ONCE.min((NEAR_SAMPLES_AT_ONCE / reaching) as usize + 1)) {
            let probes = Probes::new(scene, &points.iter().map(|&point| scene.place(point)).collect::<Vec<_>>());
            let field = Field::new(&sources, probes.own_targets(comm), &[])?;
            for (samples, Solved { state, results, .. }) in samples.iter_mut().zip(&pass.flows) {
                let potential = field.evaluate(&[&state.responses], &mut Timings::default()).values.concat();
                samples.extend(probes.velocities(share, state, &potential, &results.motions));
            }
        }
        self.timings.results += start.elapsed();
        Ok(samples)
    }
}

/// For each drive, the earlier pass's traces on the operator's surfaces, or else zeros.
fn first_traces(operator: &Operator, earlier: Option<&Pass>) -> Vec<Vec<Vec3>> {
    let Operator { share, surfaces, .. } = operator;
    let Some(earlier) = earlier else { return vec![vec![ZERO; operator.entries()]; share.scene.drives.len()] };
    let resampled = |flow: &Solved| {
        let resample = |i: usize, comm: Comm| surfaces[i].resample(&earlier.surfaces[i], &flow.traces[i], comm);
        map_surfaces(surfaces, share.comm, resample).concat()
    };
    earlier.flows.iter().map(resampled).collect()
}

/// `surface_speed` is the largest of the given boundary values.
fn observe(observer: &Observer, columns: Vec<Vec<Vec3>>, surface_speed: f64) -> Result<Vec<Solved>, Error> {
    let (operator, scene) = (observer.operator, observer.share.scene);
    let solved = |(column, &drive): (Vec<Vec3>, _)| {
        let mut state = operator.state(&column, Part::Whole(drive));
        let results = observer.observe(&mut state, drive, surface_speed);
        let traces = operator.ranges.iter().map(|entries| column[entries.clone()].to_vec()).collect();
        if results.is_finite(scene) { Ok(Solved { traces, state, results }) } else { Err(Error::Overflow) }
    };
    columns.into_iter().zip(&scene.drives).map(solved).collect()
}

pub fn layout_of(scene: &Scene, resolutions: &[Resolution], cutoff: Cutoff) -> Layout {
    let slips: Vec<_> = scene.bodies.iter().map(|body| &body.given.slip).collect();
    Layout::new(scene.cell, &scene.boundaries(), resolutions, &slips, cutoff)
}

pub fn requests<'a>(boundaries: &[Boundary<'a>], resolutions: &'a [Resolution], layout: &Layout) -> Vec<Request<'a>> {
    let all = boundaries.iter().zip(resolutions).zip(&layout.roles);
    all.map(|((&boundary, resolution), &role)| Request { boundary, resolution, role }).collect()
}

/// The tails of all ranks' surfaces, and whether a probe is close to each.
fn survey(observer: &Observer, flows: &[Solved]) -> (Vec<Tails>, Vec<bool>) {
    let Observer { share, surfaces, field, .. } = observer;
    let records = map_surfaces(surfaces, share.comm, |i, comm| {
        let tails = flows.iter().map(|flow| surfaces[i].tails(&flow.traces[i], &flow.state.responses[i].density, comm));
        let Tails { spectral, decay, panels, work } = tails.reduce(Tails::worse).unwrap_or_default();
        let is_probed = comm.any(field.as_ref().is_some_and(|field| field.comes_near(i)));
        [vec![spectral, decay, f64::from(is_probed), work], panels].concat()
    });
    let unpack = |record: Vec<f64>| {
        (
            Tails { spectral: record[0], decay: record[1], work: record[3], panels: record[4..].to_vec() },
            record[2] != 0.0,
        )
    };
    let (mut tails, is_probed): (Vec<Tails>, _) = share.collect(records).into_iter().map(unpack).unzip();
    if share.scene.goal == Goal::FlowRate {
        weigh_by_work(share.scene, flows, &mut tails);
    }
    (tails, is_probed)
}

/// A flow rate is a dissipation, which a sphere's tail changes by about its own work and not by its velocity. So the
/// tail becomes the error that the flow would have if all spheres were like this one.
fn weigh_by_work(scene: &Scene, flows: &[Solved], tails: &mut [Tails]) {
    let speed_per_work = largest(flows.iter().map(|flow| flow.results.speed))
        / largest(flows.iter().flat_map(|flow| flow.results.flow_rate)).max(f64::MIN_POSITIVE);
    for (tails, _) in tails.iter_mut().zip(&scene.bodies).filter(|(_, body)| body.solid.is_sphere()) {
        // An iteration that stops early leaves the highest degrees too small to show their decay.
        (tails.spectral, tails.decay) = (tails.work * scene.bodies.len() as f64 * speed_per_work, 0.0);
    }
}

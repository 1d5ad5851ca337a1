//! One solve at one resolution.

use std::sync::Arc;
use std::time::Instant;

use super::coarse::CoarseLevel;
use super::drive::Drive;
use super::field::{Field, Sources};
use super::flow_rate::FlowMeter;
use super::gmres;
use super::operator::{Operator, Part, State};
use super::probes::Probes;
use super::results::{Observer, Results};
use super::scene::{Goal, Scene};
use super::share::Share;
use crate::fmm::{Translations, Tuning};
use crate::quadrature::Tolerance;
use crate::surface::{Library, Resolution, Surface, Tails, map_surfaces};
use crate::vector::*;
use crate::{Error, Progress, Timings};

/// GMRES cannot tell residuals below this fraction of the right-hand side from rounding.
const SMALLEST_RESIDUAL: f64 = 1e-15;

/// A pass starts with the last one's error e as its residual. Its own results will be off by more
/// than this times e², relative to the flow, so solving further would be wasted.
const NEXT_ERROR: f64 = 3e-3;

/// A residual's largest value over its mean, where no gap is narrow. One that gathers in a gap
/// changes the forces by its value there, which a mean over the surfaces hides.
const USUAL_PEAK: f64 = 5.0;

/// Bounds the memory of the near corrections for a large grid.
const SAMPLES_AT_ONCE: usize = 1 << 19;

/// When GMRES stops. Residuals are root mean squares over each surface, then over the surfaces.
#[derive(Clone, Copy)]
pub enum Stop {
    /// At this fraction of the right-hand side.
    Relative(f64),
    /// At `velocity`, or sooner if this resolution cannot be that accurate for a flow of this `speed`.
    Absolute { velocity: f64, speed: f64 },
}

/// How GMRES ended.
pub struct Convergence {
    /// The first pass's right-hand side, which measures the problem's.
    right_side: f64,
    pub residual: f64,
    pub is_reached: bool,
    /// The size of the far fields that the FMM's error is relative to.
    pub far_field: f64,
}

/// The solution for one drive.
pub struct Solved {
    traces: Vec<Vec<Vec3>>,
    state: State,
    pub results: Results,
}

pub struct Pass {
    pub resolutions: Vec<Resolution>,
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

impl Convergence {
    fn worse(self, other: Self) -> Self {
        Self {
            right_side: self.right_side.max(other.right_side),
            residual: self.residual.max(other.residual),
            is_reached: self.is_reached && other.is_reached,
            far_field: self.far_field.max(other.far_field),
        }
    }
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
    pub fn change_from(&self, earlier: &Self, scene: &Scene) -> f64 {
        largest(
            self.flows.iter().zip(&earlier.flows).map(|(now, before)| now.results.change_from(&before.results, scene)),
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
            probes,
            max_iterations,
            passes: 0,
            iterations: 0,
            timings: Timings::default(),
            progress,
        }
    }

    /// Solves at these resolutions, starting from the `earlier` pass.
    pub fn run(&mut self, resolutions: Vec<Resolution>, earlier: Option<&Pass>, stop: Stop) -> Result<Pass, Error> {
        let (share, scene, comm, start) = (self.share, self.share.scene, self.share.comm, Instant::now());
        (self.progress)(Progress::Resolution { unknowns: super::unknowns(&resolutions) });
        let surfaces = self.library.surfaces(
            &share.select(&scene.boundaries()),
            &share.select(&resolutions),
            self.tolerance,
            comm,
        );
        // Each pass has its own boxes, so that comparing two passes shows the FMM's error too.
        let tuning = Tuning { variant: self.passes, ..Tuning::default() };
        self.passes += 1;
        let sources = Sources {
            translations: Arc::clone(&self.translations),
            cell: scene.cell,
            tuning,
            comm,
            surfaces: &surfaces,
        };
        let meter = FlowMeter::new(share, resolutions.last());
        let operator = Operator::new(share, &sources, &meter)?;
        let coarse = CoarseLevel::new(share, &sources, &operator.ranges, operator.stream_modes.as_ref())?;
        let values = operator.boundary_values()?;
        self.timings.setup += start.elapsed();

        let start = Instant::now();
        let targets = [self.probes.own_targets(comm), &meter.gauge_points].concat();
        let field = comm.any(!targets.is_empty()).then(|| Field::new(&sources, &targets, &[])).transpose()?;
        self.timings.probe_setup += start.elapsed();
        let probes = Arc::clone(&self.probes);
        let observer =
            Observer { share, surfaces: &surfaces, operator: &operator, meter: &meter, probes: &probes, field };

        let (mut flows, mut convergence) =
            (Vec::new(), Convergence { right_side: 0.0, residual: 0.0, is_reached: true, far_field: 0.0 });
        for (index, &drive) in scene.drives.iter().enumerate() {
            let mut traces = earlier.map_or_else(
                || vec![ZERO; operator.nodes()],
                |earlier| {
                    let traces = &earlier.flows[index].traces;
                    map_surfaces(&surfaces, comm, |i, comm| {
                        surfaces[i].resample(&earlier.surfaces[i], &traces[i], comm)
                    })
                    .concat()
                },
            );
            let right_side = earlier.map_or(0.0, |pass| pass.convergence.right_side);
            convergence = convergence.worse(self.converge(
                (&operator, coarse.as_ref()),
                (drive, &values),
                &mut traces,
                right_side,
                stop,
            ));

            let (start, mut state) = (Instant::now(), operator.state(&traces, Part::Whole(drive)));
            let results = observer.observe(&mut state, drive, comm.largest(largest_component(&values)));
            if !results.is_finite(scene) {
                return Err(Error::Overflow);
            }
            flows.push(Solved {
                traces: operator.ranges.iter().map(|nodes| traces[nodes.clone()].to_vec()).collect(),
                state,
                results,
            });
            self.timings.results += start.elapsed();
        }
        let largest_trace =
            comm.largest(largest(flows.iter().flat_map(|flow| &flow.traces).map(|trace| largest_component(trace))));
        let ((tails, is_probed), work) = (survey(&observer, &flows), comm.largest(operator.field.work()));
        drop((observer, coarse, sources));
        drop(operator);
        Ok(Pass { resolutions, surfaces, flows, convergence, tails, largest_trace, is_probed, work })
    }

    /// The velocity at further points, for each drive.
    pub fn sample(&mut self, pass: &Pass, points: &[Vec3]) -> Result<Vec<Vec<Option<Vec3>>>, Error> {
        let (share, scene, comm, start) = (self.share, self.share.scene, self.share.comm, Instant::now());
        let (translations, mut samples) = (Arc::clone(&self.translations), vec![Vec::new(); pass.flows.len()]);
        let sources =
            Sources { translations, cell: scene.cell, tuning: Tuning::default(), comm, surfaces: &pass.surfaces };
        for points in points.chunks(SAMPLES_AT_ONCE) {
            let probes = Probes::new(scene, &points.iter().map(|&point| scene.place(point)).collect::<Vec<_>>());
            let field = Field::new(&sources, probes.own_targets(comm), &[])?;
            for (samples, Solved { state, results, .. }) in samples.iter_mut().zip(&pass.flows) {
                let potential = field.evaluate(&state.responses, &mut Timings::default()).values;
                samples.extend(probes.velocities(share, state, &potential, &results.motions));
            }
        }
        self.timings.results += start.elapsed();
        Ok(samples)
    }

    /// Improves `traces` by GMRES until they give the boundary `values`.
    fn converge(
        &mut self,
        (operator, coarse): (&Operator, Option<&CoarseLevel>),
        (drive, values): (Drive, &[Vec3]),
        traces: &mut [Vec3],
        right_side: f64,
        stop: Stop,
    ) -> Convergence {
        let (comm, boundaries) = (self.share.comm, self.share.scene.boundaries().len());
        let shares = map_surfaces(operator.surfaces, comm, |i, comm| operator.surfaces[i].area_shares(comm)).concat();
        let weights: Vec<f64> = shares.iter().map(|share| (share / boundaries as f64).sqrt()).collect();
        let weigh = |mut field: Vec<Vec3>| {
            field.iter_mut().zip(&weights).for_each(|(value, &weight)| *value = scale(weight, *value));
            field.into_flattened()
        };
        let unweigh = |vector: &[f64]| -> Vec<Vec3> {
            vector.as_chunks().0.iter().zip(&weights).map(|(&v, weight)| scale(1.0 / weight, v)).collect()
        };

        let (approach, far_field) = operator.apply(traces, Part::Whole(drive), &mut self.timings);
        self.iterations += 1;
        let remainder: Vec<Vec3> = values.iter().zip(approach).map(|(&value, approach)| sub(value, approach)).collect();
        let (peak, remainder) = (comm.largest(largest_component(&remainder)), weigh(remainder));
        let start = gmres::norm(&remainder, comm);
        let right_side = right_side.max(start);
        let target = match stop {
            Stop::Relative(fraction) => fraction * right_side,
            Stop::Absolute { velocity, speed } => {
                // A flow rate is a mean itself.
                let evenness =
                    if self.share.scene.goal == Goal::FlowRate { 1.0 } else { (USUAL_PEAK * start / peak).min(1.0) };
                (evenness * velocity)
                    .max(NEXT_ERROR * start * (start / speed).min(1.0))
                    .max(SMALLEST_RESIDUAL * right_side)
            }
        };
        let apply = |vector: &[f64]| {
            let (start, mut traces) = (Instant::now(), unweigh(vector));
            let correction = coarse.map_or_else(Vec::new, |coarse| coarse.correction(&traces, &shares));
            coarse.inspect(|coarse| coarse.add(&correction, &mut traces));
            self.timings.preconditioner += start.elapsed();
            self.timings.applications += start.elapsed();
            self.iterations += 1;
            (weigh(operator.apply(&traces, Part::Linear, &mut self.timings).0), correction.into_flattened())
        };
        let report = |residual: f64| {
            (self.progress)(Progress::Iteration { remaining: residual / target, residual: residual / right_side })
        };
        let outcome = gmres::solve(apply, remainder, target, self.max_iterations, comm, report);
        traces.iter_mut().zip(unweigh(&outcome.solution)).for_each(|(trace, step)| *trace = add(*trace, step));
        coarse.inspect(|coarse| coarse.add(outcome.notes.as_chunks().0, traces));
        Convergence { right_side, residual: outcome.residual, is_reached: outcome.residual <= target, far_field }
    }
}

/// The tails of all ranks' surfaces, and whether a probe is close to each.
fn survey(observer: &Observer, flows: &[Solved]) -> (Vec<Tails>, Vec<bool>) {
    let Observer { share, surfaces, field, .. } = observer;
    let records = map_surfaces(surfaces, share.comm, |i, comm| {
        let tails = flows.iter().map(|flow| surfaces[i].tails(&flow.traces[i], &flow.state.responses[i].density, comm));
        let Tails { spectral, decay, panels } = tails.reduce(Tails::worse).unwrap_or_default();
        let is_probed = comm.any(field.as_ref().is_some_and(|field| field.comes_near(i)));
        [vec![spectral, decay, f64::from(is_probed)], panels].concat()
    });
    let unpack = |record: Vec<f64>| {
        (Tails { spectral: record[0], decay: record[1], panels: record[3..].to_vec() }, record[2] != 0.0)
    };
    share.collect(records).into_iter().map(unpack).unzip()
}

//! One solve at one resolution.

use std::sync::Arc;
use std::time::Instant;

use super::coarse::CoarseLevel;
use super::field::{Field, Sources};
use super::flow_rate::FlowMeter;
use super::gmres;
use super::operator::{Operator, Part, State};
use super::probes::Probes;
use super::results::{Observer, Results};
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

pub struct Pass {
    pub resolutions: Vec<Resolution>,
    surfaces: Vec<Surface>,
    traces: Vec<Vec<Vec3>>,
    pub convergence: Convergence,
    pub results: Results,
    pub tails: Vec<Tails>,
    /// The largest velocity that a surface causes by itself.
    pub largest_trace: f64,
    /// Whether a probe is close to each surface.
    pub is_probed: Vec<bool>,
    /// The busiest rank's cost in an application, in direct pairs.
    pub work: f64,
}

/// What the passes of one solve share.
pub struct Solver<'a> {
    pub share: &'a Share<'a>,
    translations: Arc<Translations<'a>>,
    library: Library,
    /// Of the quadrature.
    pub tolerance: Tolerance,
    probes: Probes,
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
        let (library, probes) = (Library::default(), Probes::new(share.scene));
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
        (self.progress)(Progress::Resolution {
            unknowns: 3 * resolutions.iter().map(Resolution::nodes).sum::<usize>(),
        });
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
        let mut traces = earlier.map_or_else(
            || vec![ZERO; operator.nodes()],
            |earlier| {
                map_surfaces(&surfaces, comm, |i, comm| {
                    surfaces[i].resample(&earlier.surfaces[i], &earlier.traces[i], comm)
                })
                .concat()
            },
        );
        self.timings.setup += start.elapsed();

        let right_side = earlier.map(|pass| pass.convergence.right_side);
        let convergence = self.converge(&operator, coarse.as_ref(), &values, &mut traces, right_side, stop);

        let start = Instant::now();
        let targets = [&self.probes.targets[comm.share(self.probes.targets.len())], &meter.gauge_points].concat();
        let field = comm.any(!targets.is_empty()).then(|| Field::new(&sources, &targets, &[])).transpose()?;
        self.timings.probe_setup += start.elapsed();
        let mut state = operator.state(&traces, Part::Whole);
        let observer =
            Observer { share, surfaces: &surfaces, operator: &operator, meter: &meter, probes: &self.probes, field };
        let results = observer.observe(&mut state, comm.largest(largest_component(&values)));
        if !results.is_finite(scene) {
            return Err(Error::Overflow);
        }
        let (largest_trace, work) = (comm.largest(largest_component(&traces)), comm.largest(operator.field.work()));
        let traces: Vec<Vec<Vec3>> = operator.ranges.iter().map(|nodes| traces[nodes.clone()].to_vec()).collect();
        let (tails, is_probed) = survey(&observer, &traces, &state);
        self.timings.results += start.elapsed();
        drop((observer, coarse, sources));
        drop(operator);
        Ok(Pass { resolutions, surfaces, traces, convergence, results, tails, largest_trace, is_probed, work })
    }

    /// Improves `traces` by GMRES until they give the boundary `values`.
    fn converge(
        &mut self,
        operator: &Operator,
        coarse: Option<&CoarseLevel>,
        values: &[Vec3],
        traces: &mut [Vec3],
        right_side: Option<f64>,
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

        let (approach, far_field) = operator.apply(traces, Part::Whole, &mut self.timings);
        self.iterations += 1;
        let remainder: Vec<Vec3> = values.iter().zip(approach).map(|(&value, approach)| sub(value, approach)).collect();
        let (peak, remainder) = (comm.largest(largest_component(&remainder)), weigh(remainder));
        let start = gmres::norm(&remainder, comm);
        let right_side = right_side.unwrap_or(start);
        let target = match stop {
            Stop::Relative(fraction) => fraction * right_side,
            Stop::Absolute { velocity, speed } => {
                let evenness = (USUAL_PEAK * start / peak).min(1.0);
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
fn survey(observer: &Observer, traces: &[Vec<Vec3>], state: &State) -> (Vec<Tails>, Vec<bool>) {
    let Observer { share, surfaces, field, .. } = observer;
    let records = map_surfaces(surfaces, share.comm, |i, comm| {
        let Tails { spectral, decay, panels } = surfaces[i].tails(&traces[i], &state.responses[i].density, comm);
        let is_probed = comm.any(field.as_ref().is_some_and(|field| field.comes_near(i)));
        [vec![spectral, decay, f64::from(is_probed)], panels].concat()
    });
    let unpack = |record: Vec<f64>| {
        (Tails { spectral: record[0], decay: record[1], panels: record[3..].to_vec() }, record[2] != 0.0)
    };
    share.collect(records).into_iter().map(unpack).unzip()
}

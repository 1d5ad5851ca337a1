//! One solve at one resolution.

use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;

use super::field::{Field, Sources};
use super::flow_rate::FlowMeter;
use super::gmres;
use super::operator::{Operator, Part};
use super::probes::Probes;
use super::results::{Observer, Results};
use super::scene::Scene;
use crate::fmm::{Translations, Tuning};
use crate::quadrature::Tolerance;
use crate::surface::{Library, Resolution, Surface, Tails};
use crate::vector::*;
use crate::{Error, Progress, Timings};

/// GMRES cannot tell residuals below this fraction of the right-hand side from rounding.
const SMALLEST_RESIDUAL: f64 = 1e-15;

/// When GMRES stops. Residuals are root mean squares over each surface, then over the surfaces.
#[derive(Clone, Copy)]
pub enum Stop {
    /// At this fraction of the right-hand side.
    Relative(f64),
    /// At this velocity.
    Absolute(f64),
}

pub struct Pass {
    pub resolutions: Vec<Resolution>,
    surfaces: Vec<Surface>,
    traces: Vec<Vec<Vec3>>,
    /// The first pass's right-hand side, which measures the problem's.
    right_side: f64,
    pub results: Results,
    pub tails: Vec<Tails>,
    /// Whether a probe is close to each surface.
    pub is_probed: Vec<bool>,
    pub residual: f64,
    pub gmres_converged: bool,
    /// The size of the far fields that the FMM's error is relative to.
    pub far_field: f64,
}

/// What the passes of one solve share.
pub struct Solver<'a> {
    pub scene: &'a Scene<'a>,
    translations: Arc<Translations<'a>>,
    library: Library,
    probes: Probes,
    max_iterations: usize,
    passes: usize,
    pub iterations: usize,
    pub timings: Timings,
    pub progress: &'a mut dyn FnMut(Progress),
}

impl<'a> Solver<'a> {
    pub fn new(
        scene: &'a Scene,
        translations: Arc<Translations<'a>>,
        tolerance: Tolerance,
        max_iterations: usize,
        progress: &'a mut dyn FnMut(Progress),
    ) -> Self {
        let (library, probes) = (Library::new(tolerance), Probes::new(scene));
        Self {
            scene,
            translations,
            library,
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
        let (scene, start) = (self.scene, Instant::now());
        (self.progress)(Progress::Resolution {
            unknowns: 3 * resolutions.iter().map(Resolution::nodes).sum::<usize>(),
        });
        let surfaces = self.library.surfaces(&scene.boundaries(), &resolutions);
        // Each pass has its own boxes, so that comparing two passes shows the FMM's error too.
        let tuning = Tuning { variant: self.passes, ..Tuning::default() };
        self.passes += 1;
        let sources =
            Sources { translations: Arc::clone(&self.translations), cell: scene.cell, tuning, surfaces: &surfaces };
        let meter = FlowMeter::new(scene.wall.as_ref(), resolutions.last());
        let operator = Operator::new(scene, &sources, &meter)?;
        let values = operator.boundary_values()?;
        let mut traces = match earlier {
            None => vec![ZERO; operator.nodes()],
            Some(earlier) => (0..surfaces.len())
                .into_par_iter()
                .flat_map_iter(|i| surfaces[i].resample(&earlier.surfaces[i], &earlier.traces[i]))
                .collect(),
        };
        self.timings.setup += start.elapsed();

        let (approach, far_field) = operator.apply(&traces, Part::Whole, &mut self.timings);
        self.iterations += 1;
        let weights: Vec<f64> = surfaces
            .iter()
            .flat_map(Surface::area_shares)
            .map(|share| (share / surfaces.len() as f64).sqrt())
            .collect();
        let weigh = |field: Vec<Vec3>| {
            field.into_iter().zip(&weights).flat_map(|(v, &weight)| scale(weight, v)).collect::<Vec<f64>>()
        };
        let unweigh = |vector: &[f64]| {
            vector
                .as_chunks::<3>()
                .0
                .iter()
                .zip(&weights)
                .map(|(&v, weight)| scale(1.0 / weight, v))
                .collect::<Vec<_>>()
        };
        let remainder = weigh(values.iter().zip(approach).map(|(&value, approach)| sub(value, approach)).collect());
        let right_side = earlier.map_or_else(|| gmres::norm(&remainder), |earlier| earlier.right_side);
        let target = match stop {
            Stop::Relative(fraction) => fraction * right_side,
            Stop::Absolute(velocity) => velocity.max(SMALLEST_RESIDUAL * right_side),
        };
        let apply = |vector: &[f64]| {
            self.iterations += 1;
            weigh(operator.apply(&unweigh(vector), Part::Linear, &mut self.timings).0)
        };
        let report = |residual: f64| {
            (self.progress)(Progress::Iteration { remaining: residual / target, residual: residual / right_side })
        };
        let outcome = gmres::solve(apply, remainder, target, self.max_iterations, report);
        traces.iter_mut().zip(unweigh(&outcome.solution)).for_each(|(trace, step)| *trace = add(*trace, step));

        let start = Instant::now();
        let targets = [&self.probes.targets[..], &meter.gauge_points].concat();
        let field = (!targets.is_empty()).then(|| Field::new(&sources, &targets, &[])).transpose()?;
        let is_probed = (0..surfaces.len()).map(|i| field.as_ref().is_some_and(|field| field.comes_near(i))).collect();
        let mut state = operator.state(&traces, Part::Whole);
        let observer =
            Observer { scene, surfaces: &surfaces, operator: &operator, meter: &meter, probes: &self.probes, field };
        let results = observer.observe(&mut state, largest_component(&values));
        if !results.is_finite(scene) {
            return Err(Error::Overflow);
        }
        let traces: Vec<Vec<Vec3>> = operator.ranges.iter().map(|nodes| traces[nodes.clone()].to_vec()).collect();
        let tails = (0..surfaces.len())
            .into_par_iter()
            .map(|i| surfaces[i].tails(&traces[i], &state.responses[i].density))
            .collect();
        self.timings.results += start.elapsed();

        let (residual, gmres_converged) = (outcome.residual, outcome.residual <= target);
        drop((observer, sources));
        drop(operator);
        Ok(Pass {
            resolutions,
            surfaces,
            traces,
            right_side,
            results,
            tails,
            is_probed,
            residual,
            gmres_converged,
            far_field,
        })
    }
}

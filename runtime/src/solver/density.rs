//! What outlasts a solve: its last pass, to be evaluated anywhere or refined further.

use std::sync::Arc;

use super::history::Refined;
use super::ledger::Work;
use super::sampling::Sampling;
use crate::Error;
use crate::clock::timed;
use crate::comm::{Comm, Communicator};
use crate::fmm::Translations;
use crate::problem::{Accuracy, Goal, Points, Problem, Scene, Solution};
use crate::vector::largest;

/// The density of a solve, with all that evaluating it takes.
#[derive(Clone)]
pub struct Density {
    pub(super) scene: Scene,
    pub(super) accuracy: Accuracy,
    /// `None` where closed pores keep the fluid at rest.
    pub(super) solved: Option<Solved>,
}

#[derive(Clone)]
pub struct Solved {
    pub translations: Arc<Translations>,
    pub refined: Arc<Refined>,
    pub work: Work,
}

impl Density {
    /// Of an application of its operator, in direct pairs.
    pub fn cost(&self) -> f64 {
        self.solved.as_ref().map_or(0.0, |solved| solved.refined.pass.cost.of_busiest_rank)
    }

    /// Whether it has a coarser pass to be compared with, which shows its error at single points.
    pub fn has_comparison(&self) -> bool {
        self.solved.as_ref().is_some_and(|solved| solved.refined.earlier.is_some())
    }

    /// Where the pressure is zero, unless that is far away.
    pub fn pressure_origin(&self) -> Option<[f64; 3]> {
        self.scene.pressure_origin()
    }

    /// What the solve would have given for a problem that differs only in what is `asked` to be sampled. The probes are left
    /// out. The ranks that solved it call this together.
    pub fn solution_for(&self, asked: &Problem, comm: &dyn Communicator) -> Result<Solution, Error> {
        let scene = Scene { points: Arc::new(Points::of(asked)?), ..self.scene.aiming_at(Goal::Everything) };
        let accuracy = Accuracy { fields_may_fall_short: false, ..self.accuracy };
        let solution = Self { scene, accuracy, ..self.clone() }.solutions(comm)?.swap_remove(0);
        Ok(Solution { probes: Vec::new(), probe_pressures: Vec::new(), probe_gradients: Vec::new(), ..solution })
    }

    /// For each drive, in the user's units. All ranks call this together.
    pub(super) fn solutions(&self, comm: Comm) -> Result<Vec<Solution>, Error> {
        let mut solutions = match &self.solved {
            Some(solved) => self.solutions_of(solved, comm)?,
            None => vec![Solution::at_rest(&self.scene)],
        };
        solutions[0].hold_drop(&self.scene, self.scene.pores.held_drop);
        Ok(solutions)
    }

    fn solutions_of(
        &self,
        Solved { translations, refined, work }: &Solved,
        comm: Comm,
    ) -> Result<Vec<Solution>, Error> {
        let Self { scene, accuracy, .. } = self;
        let Refined { pass, fields_estimate, is_excused, .. } = &**refined;
        let (sampling, mut work) = (Sampling { scene, comm, translations, refined }, *work);
        let samples = timed(&mut work.timings.results, || sampling.samples())?;

        let (mut error_estimate, mut shortfall) = (refined.error_estimate, refined.shortfall.filter(|_| !is_excused));
        if let Some((error, cause)) =
            pass.measured.error_of_touching(scene).filter(|&(error, _)| error > error_estimate)
        {
            error_estimate = error;
            shortfall = if error > accuracy.tolerance { Some(cause) } else { shortfall };
        }

        let mut solutions = Vec::new();
        for (flow, samples) in pass.measured.flows.iter().zip(samples) {
            solutions.push(Solution {
                error_estimate,
                shortfall,
                fields_error_estimate: *fields_estimate,
                fields_shortfall: refined.shortfall.filter(|_| *is_excused),
                iterations: work.iterations,
                unknowns: pass.settings.unknowns(),
                timings: work.timings,
                work: pass.cost.of_busiest_rank,
                mean_work: pass.cost.of_mean_rank,
                coarse_work: pass.cost.of_coarse_level,
                ..flow.results.to_solution(scene, samples, comm)
            });
        }
        if accuracy.fields_may_fall_short && fields_estimate.is_some_and(|estimate| estimate > accuracy.tolerance) {
            sampling
                .errors_at_probes()
                .inspect(|errors| leave_out_fields(&mut solutions[0], errors, accuracy.tolerance));
        }
        Ok(solutions)
    }
}

/// Those at the probes whose `errors` are above the tolerance. The estimate is then that of the others.
fn leave_out_fields(solution: &mut Solution, errors: &[[f64; 3]], tolerance: f64) {
    fn keep<T>(values: &mut [Option<T>], errors: impl Iterator<Item = f64>, tolerance: f64) -> Option<f64> {
        let mut kept = Vec::new();
        for (value, error) in values.iter_mut().zip(errors) {
            *value = value.take().filter(|_| error <= tolerance);
            kept.extend(value.as_ref().map(|_| error));
        }
        (!kept.is_empty()).then(|| largest(kept))
    }
    let of_pressures = keep(&mut solution.probe_pressures, errors.iter().map(|errors| errors[1]), tolerance);
    let of_gradients = keep(&mut solution.probe_gradients, errors.iter().map(|errors| errors[2]), tolerance);
    solution.fields_error_estimate = of_pressures.into_iter().chain(of_gradients).reduce(f64::max);
}

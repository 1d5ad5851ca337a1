//! From a refined solve to what the user gets.

use super::history::Refined;
use super::ledger::Work;
use super::sampling::Sampling;
use crate::Error;
use crate::clock::timed;
use crate::problem::{Accuracy, Solution};
use crate::vector::largest;

/// For each drive, in the user's units. All ranks call this together.
pub fn of(sampling: &Sampling, accuracy: &Accuracy, mut work: Work) -> Result<Vec<Solution>, Error> {
    let Sampling { scene, comm, refined, .. } = *sampling;
    let Refined { pass, fields_estimate, is_excused, .. } = refined;
    let samples = timed(&mut work.timings.results, || sampling.samples())?;

    let (mut error_estimate, mut shortfall) = (refined.error_estimate, refined.shortfall.filter(|_| !is_excused));
    if let Some((error, cause)) = pass.measured.error_of_touching(scene).filter(|&(error, _)| error > error_estimate) {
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
            unknowns: pass.settings.resolutions.unknowns(scene),
            timings: work.timings,
            work: pass.cost.of_busiest_rank,
            mean_work: pass.cost.of_mean_rank,
            coarse_work: pass.cost.of_coarse_level,
            ..flow.results.to_solution(scene, samples, comm)
        });
    }
    if accuracy.fields_may_fall_short && fields_estimate.is_some_and(|estimate| estimate > accuracy.tolerance) {
        sampling.errors_at_probes().inspect(|errors| leave_out_fields(&mut solutions[0], errors, accuracy.tolerance));
    }
    Ok(solutions)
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

//! Solves with the right operator set, and explains a missed tolerance.

use peristokes_runtime::{Accuracy, OperatorSet, Progress, Shortfall, Solution, SolvePlan};

use crate::failure::{Failure, Result};
use crate::operators::{Loaded, Supplier};
use crate::output::{log, progress};

pub struct Solved<T = Solution> {
    pub solution: T,
    pub loaded: Loaded,
    /// The most that any rank sent in the last iteration.
    pub bytes_sent: u64,
}

/// Runs `attempt`, and does so again at a higher order for as long as that is what holds it back.
pub fn solve<T>(
    plan: &SolvePlan,
    supplier: &mut Supplier,
    verbose: bool,
    attempt: impl Fn(&OperatorSet, &mut dyn FnMut(Progress)) -> Result<(Option<Shortfall>, T)>,
) -> Result<Solved<T>> {
    let (job, mut loaded) = (supplier.job, supplier.for_plan(plan)?);
    loop {
        let (mut show, mut sent) = (progress::of_solve(verbose), [0; 2]);
        let (shortfall, solution) = attempt(&loaded.set, &mut |progress| {
            if let Progress::Iteration { .. } = progress {
                sent = [sent[1], (job.bytes_sent)()];
            }
            show(progress);
        })?;
        drop(show);
        match better_set(shortfall, &loaded, supplier)? {
            Some(better) => loaded = better,
            None => {
                return Ok(Solved {
                    solution,
                    loaded,
                    bytes_sent: job.comm.largest((sent[1] - sent[0]) as f64) as u64,
                });
            }
        }
    }
}

/// A set of a higher order, if that is the cure and the options allow it.
pub fn better_set(shortfall: Option<Shortfall>, loaded: &Loaded, supplier: &mut Supplier) -> Result<Option<Loaded>> {
    let key = loaded.set.key();
    let Some(Shortfall::Order { suggested }) = shortfall else { return Ok(None) };
    let better = if suggested > key.order() { supplier.get_better(key.periodicity(), suggested)? } else { None };
    Ok(better.inspect(|_| {
        log::notice(format_args!("far fields cancel strongly in this flow; going on at order {suggested}"))
    }))
}

pub fn explain_shortfall(
    cause: Shortfall,
    estimate: f64,
    accuracy: &Accuracy,
    loaded: &Loaded,
    supplier: &Supplier,
) -> Failure {
    let (key, loosen) = (loaded.set.key(), || "loosen --tolerance".to_owned());
    let (reason, cure) = match cause {
        Shortfall::Iterations => (
            "GMRES did not converge".to_owned(),
            "raise max_iterations, widen the narrowest gaps, or loosen the tolerances".to_owned(),
        ),
        Shortfall::Memory => (
            "finer surfaces would not fit in memory".to_owned(),
            "loosen --tolerance, or use a machine with more memory".to_owned(),
        ),
        Shortfall::Order { suggested } if suggested > key.order() => {
            (format!("order {} is too low", key.order()), supplier.cure_for(key.periodicity(), suggested))
        }
        Shortfall::Order { .. } => ("that is the best available for this flow".to_owned(), loosen()),
        Shortfall::Levels => (format!("{} levels are too few", key.levels()), "raise --levels".to_owned()),
        Shortfall::Tolerance => (format!("the best available tolerance is {:e}", Accuracy::BEST_TOLERANCE), loosen()),
        _ => (
            "refining the surfaces further does not get there".to_owned(),
            "loosen --tolerance, or widen the narrowest gaps".to_owned(),
        ),
    };
    let tolerance = accuracy.tolerance;
    Failure::not_converged(format!(
        "tolerance {tolerance:e} not reached, the error estimate is {estimate:.1e}: {reason}"
    ))
    .help(cure)
}

//! Solves with the right operator set, and explains a missed tolerance.

use peristokes_runtime::{Accuracy, Error, Progress, Shortfall, Solution, SolvePlan};

use crate::failure::{Failure, Result};
use crate::operators::{Loaded, Supplier};
use crate::output::log;

pub struct Solved {
    pub solution: Solution,
    pub loaded: Loaded,
    /// The most that any rank sent in the last iteration.
    pub bytes_sent: u64,
}

/// Solves, and does so again at a higher order for as long as that is what holds the result back.
pub fn solve(
    plan: &SolvePlan,
    supplier: &mut Supplier,
    verbose: bool,
    explain: impl Fn(Error) -> Failure,
) -> Result<Solved> {
    let (periodicity, job) = (plan.key().periodicity(), supplier.job);
    let mut loaded = supplier.for_plan(plan)?;
    loop {
        let (mut show, mut sent) = (log::solve_progress(verbose), [0; 2]);
        let progress = |progress| {
            if let Progress::Iteration { .. } = progress {
                sent = [sent[1], (job.bytes_sent)()];
            }
            show(progress);
        };
        let solution = plan.solve(&loaded.set, progress).map_err(&explain)?;
        let better = match solution.shortfall {
            Some(Shortfall::Order { suggested }) if suggested > loaded.set.key().order() => {
                supplier.get_better(periodicity, suggested)?
            }
            _ => None,
        };
        let Some(better) = better else {
            return Ok(Solved { solution, loaded, bytes_sent: job.comm.largest((sent[1] - sent[0]) as f64) as u64 });
        };
        log::notice(format_args!(
            "far fields cancel strongly in this flow; solving again at order {}",
            better.set.key().order()
        ));
        loaded = better;
    }
}

pub fn explain_shortfall(
    cause: Shortfall,
    solution: &Solution,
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
    let (tolerance, estimate) = (accuracy.tolerance, solution.error_estimate);
    Failure::not_converged(format!(
        "tolerance {tolerance:e} not reached, the error estimate is {estimate:.1e}: {reason}"
    ))
    .help(cure)
}

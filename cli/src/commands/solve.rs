//! `peristokes solve`.

use std::time::Instant;

use peristokes_runtime::{Accuracy, Error, Shortfall, Solution, SolvePlan};

use crate::args::{Common, SolveArgs};
use crate::failure::{Failure, Result};
use crate::input::case::Case;
use crate::memory;
use crate::operators::{Loaded, Supplier};
use crate::output::report::{Seconds, SolveReport};
use crate::output::{self, log, summary};

pub fn run(args: &SolveArgs, common: &Common) -> Result<()> {
    let start = Instant::now();
    let case = Case::read(&args.case)?;
    let mut accuracy = case.accuracy;
    accuracy.tolerance = args.operators.tolerance.unwrap_or(accuracy.tolerance);
    accuracy.memory_limit = memory::available().unwrap_or(accuracy.memory_limit);
    let planning = Instant::now();
    let plan = SolvePlan::new(&case.problem, accuracy).map_err(|error| case.explain(error))?;
    let planning = planning.elapsed();
    let result_file = args.out.as_deref().map(|folder| output::file_in(folder, "result.json")).transpose()?;

    let mut supplier = Supplier::new(&args.operators, common)?;
    let (loaded, solution) = solve(&plan, &mut supplier, common, |error| case.explain(error))?;
    let mut timings = solution.timings;
    timings.setup += planning;
    let seconds = Seconds::of_solve(supplier.time, &timings, solution.iterations, start.elapsed());
    let report = SolveReport::new(&case.problem, &solution, &loaded, seconds);
    if let Some(path) = result_file {
        output::write_file(&path, |out| output::json(out, &report))?;
    }
    output::print(|out| if common.json { output::json(out, &report) } else { summary::write(out, &report) })?;
    if common.verbose {
        log::costs(&report.seconds);
    }
    solution.shortfall.map_or(Ok(()), |cause| Err(explain_shortfall(cause, &solution, &accuracy, &loaded, &supplier)))
}

/// Solves, and does so again at a higher order for as long as that is what holds the result back.
fn solve(
    plan: &SolvePlan,
    supplier: &mut Supplier,
    common: &Common,
    explain: impl Fn(Error) -> Failure,
) -> Result<(Loaded, Solution)> {
    let periodicity = plan.key().periodicity();
    let mut loaded = supplier.get(periodicity, plan.key().order())?;
    loop {
        let solution = plan.solve(&loaded.set, log::solve_progress(common.verbose)).map_err(&explain)?;
        let better = match solution.shortfall {
            Some(Shortfall::Order { suggested }) if suggested > loaded.set.key().order() => {
                supplier.get_better(periodicity, suggested)?
            }
            _ => None,
        };
        let Some(better) = better else { return Ok((loaded, solution)) };
        log::notice(format_args!(
            "far fields cancel strongly in this flow; solving again at order {}",
            better.set.key().order()
        ));
        loaded = better;
    }
}

fn explain_shortfall(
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

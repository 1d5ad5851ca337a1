//! `peristokes solve`.

use std::time::Instant;

use peristokes_runtime::SolvePlan;

use crate::args::{Common, SolveArgs};
use crate::failure::Result;
use crate::input::case::Case;
use crate::job::Job;
use crate::operators::Supplier;
use crate::output::report::{Seconds, SolveReport};
use crate::output::{self, log, summary};
use crate::session::{self, Solved};

pub fn run(args: &SolveArgs, common: &Common, job: &Job) -> Result<()> {
    let start = Instant::now();
    let case = Case::read_on_all(&args.case, args.operators.tolerance, job)?;
    let planning = Instant::now();
    let plan = SolvePlan::distributed(&case.problem, case.accuracy, job.comm).map_err(|error| case.explain(error))?;
    let planning = planning.elapsed();
    let result_file =
        job.on_root(|| args.out.as_deref().map(|folder| output::file_in(folder, "result.json")).transpose())?;

    let mut supplier = Supplier::new(&args.operators, common, job)?;
    let solved = session::solve(&plan, &mut supplier, common.verbose, |error| case.explain(error))?;
    let Solved { solution, loaded, .. } = &solved;
    let mut timings = solution.timings;
    timings.setup += planning;
    let seconds = Seconds::of_solve(supplier.time, &timings, solution.iterations, start.elapsed());
    let report = SolveReport::new(&case.problem, &solved, seconds, job);

    job.on_root(|| {
        if let Some(path) = result_file.flatten() {
            output::write_file(&path, |out| output::json(out, &report))?;
        }
        output::print(|out| if common.json { output::json(out, &report) } else { summary::write(out, &report) })
    })?;
    if common.verbose {
        log::costs(&report.seconds);
    }
    solution
        .shortfall
        .map_or(Ok(()), |cause| Err(session::explain_shortfall(cause, solution, &case.accuracy, loaded, &supplier)))
}

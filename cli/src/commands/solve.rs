//! `peristokes solve`.

use std::time::Instant;

use crate::args::{Common, SolveArgs};
use crate::failure::Result;
use crate::input::case::Case;
use crate::job::Job;
use crate::operators::Supplier;
use crate::output::fields::Fields;
use crate::output::report::{Seconds, SolveReport};
use crate::output::{self, log, summary};
use crate::session::{self, Solved};

pub fn run(args: &SolveArgs, common: &Common, job: &Job) -> Result<()> {
    let start = Instant::now();
    let mut case = Case::read_on_all(&args.case, args.operators.tolerance, job)?;
    let fields = args.out.as_deref().map(|folder| Fields::plan(&mut case, folder)).transpose()?;
    let planning = Instant::now();
    let (plan, planning) = (case.plan(job)?, planning.elapsed());
    fields.as_ref().map(|fields| fields.check_writable(job)).transpose()?;
    case.notice_shared_loads();

    let mut supplier = Supplier::new(&args.operators, common, job)?;
    let solved = session::solve(&plan, &mut supplier, common.verbose, |operators, progress| {
        plan.solve(operators, progress)
            .map(|solution| (solution.shortfall, solution))
            .map_err(|error| case.explain(error))
    })?;
    let Solved { solution, loaded, .. } = &solved;
    let mut timings = solution.timings;
    timings.setup += planning;
    let seconds = Seconds::of_solve(supplier.time, &timings, solution.iterations, start.elapsed());
    let report = SolveReport::new(&case.problem, &solved, seconds, job);

    job.on_root(|| {
        fields.map(|fields| fields.write(&case.problem, solution, &report)).transpose()?;
        output::print(|out| if common.json { output::json(out, &report) } else { summary::write(out, &report) })
    })?;
    if common.verbose {
        log::costs(&report.seconds);
    }
    solution.shortfall.map_or(Ok(()), |cause| {
        Err(session::explain_shortfall(cause, solution.error_estimate, &case.accuracy, loaded, &supplier))
    })
}

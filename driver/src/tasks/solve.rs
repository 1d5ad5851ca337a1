//! The flow of a case.

use std::path::Path;
use std::time::Instant;

use peristokes_formats::report::SolveReport;
use peristokes_formats::{Case, Notice, Purpose};
use peristokes_runtime::Solution;
use peristokes_runtime::internal::{Density, Goal};

use crate::answer::Answer;
use crate::error::Result;
use crate::gaps::notice_of_widened;
use crate::order::{self, Solved};
use crate::pores::notice_of_held_drop;
use crate::session::Session;

/// A solve, with all that evaluating it further takes.
pub struct Finished {
    pub answer: Answer<Solution, SolveReport>,
    pub density: Density,
}

pub fn run(session: &Session, case: Case, out: Option<&Path>) -> Result<Finished> {
    let case = session.admit(case)?;
    session.notice_unused(&case, Purpose::Flow, out.is_some());
    solve_for(Goal::Everything, session, case, out)
}

/// The `case` has been admitted.
pub fn solve_for(goal: Goal, session: &Session, mut case: Case, out: Option<&Path>) -> Result<Finished> {
    let fields = session.plan_fields(&mut case, out, Purpose::Flow)?;
    let planning = Instant::now();
    let plan = session.plan(&case)?;
    let planning = planning.elapsed();
    if let Some(fields) = &fields {
        session.write(|| fields.check_writable())?;
    }
    session.notice_shared_loads(&case);
    session.notice_closed_pores(&case, &plan);
    notice_of_held_drop(&plan)
        .into_iter()
        .chain(notice_of_widened(&case, &plan))
        .for_each(|notice| session.listener.notify(notice));

    let mut supplier = session.supplier_for(&plan, &case)?;
    let Solved { outcome: (mut solutions, density), operators, shortfall, bytes_sent } =
        order::solve_unless_at_rest(session, &mut supplier, &case, (plan, goal), |plan, set, progress| {
            plan.solve_for(goal, None, set, progress)
        })?;
    let mut solution = solutions.swap_remove(0);
    solution.timings.setup += planning;
    warning_of_fields(&solution, &case).into_iter().for_each(|notice| session.listener.notify(notice));

    let report = SolveReport::new(&case, &solution, bytes_sent, session.run_report(operators, &supplier));
    if let Some(fields) = &fields {
        session.write(|| fields.write(case.problem(), &solution, &report))?;
    }
    Ok(Finished { answer: session.answer(solution, report, shortfall), density })
}

/// If some of the probes' pressures and gradients were left out.
fn warning_of_fields(solution: &Solution, case: &Case) -> Option<Notice> {
    let is_missing = |probe: usize| {
        solution.probe_pressures.get(probe).is_some_and(Option::is_none)
            || solution.probe_gradients.get(probe).is_some_and(Option::is_none)
    };
    let missing =
        (0..solution.probes.len()).filter(|&probe| solution.probes[probe].is_some() && is_missing(probe)).count();
    (missing > 0).then(|| {
        Notice::warning(format!(
            "at {missing} of the probes, the pressure or the velocity_gradient misses the tolerance {:e}, and is null. In \
             [probes], set them to true to insist on it, or to false to leave them out",
            case.accuracy.tolerance
        ))
    })
}

//! The mobility of a case's bodies.

use peristokes_formats::report::SolveReport;
use peristokes_formats::{Case, Purpose};
use peristokes_runtime::internal::{Goal, trial_problem};
use peristokes_runtime::{Communicator, Mobility};

use super::solve::{self, Finished};
use crate::answer::Answer;
use crate::error::{Error, Result};
use crate::session::Session;

pub fn run<'a>(session: &Session, case: Case, comm: &'a dyn Communicator) -> Result<Answer<Mobility<'a>, SolveReport>> {
    let trial = session.ranks.agree(trial_problem(case.problem()).map_err(|error| Error::in_case(error, &case)))?;
    let case = session.admit(case.with_problem(trial))?;
    session.notice_unused(&case, Purpose::Mobility, false);
    let Finished { answer, density } = solve::solve_for(Goal::Motions, session, case, None)?;
    let mobility = Mobility::new(density, comm)?;
    Ok(answer.map(|_| mobility))
}

//! The top of a solve: solve, estimate, mark and refine, until the estimate meets the tolerance.

use peristokes_kernels::Key;

use super::estimate::Estimator;
use super::finer;
use super::history::{History, Refined};
use super::pass::{Pass, Solver};
use super::settings::Settings;
use super::verdict::{Verdict, judge};
use crate::Error;
use crate::adapt::ErrorBudget;
use crate::problem::{Accuracy, Progress};

/// Solves from the `first` settings on, with operators of this `key`. An `earlier` pass of nearly the same scene saves
/// iterations.
pub fn solve(
    solver: &mut Solver,
    first: Settings,
    earlier: Option<&Pass>,
    accuracy: &Accuracy,
    key: Key,
) -> Result<Refined, Error> {
    let mut reporter = Reporter { iterations: solver.ledger.work.iterations, has_blamed_gap: false };
    let mut history =
        History::new(solver.run(first, earlier)?, Estimator::new(solver.scene, solver.comm, key), accuracy);
    loop {
        let budget = history.estimate();
        reporter.tell_solved(solver, &history, budget)?;
        match judge(&history, &budget) {
            Verdict::Met => return Ok(history.into_refined(None)),
            Verdict::FallsShort(cause) => return Ok(history.into_refined(Some(cause))),
            Verdict::GoOn => reporter.blame_slow_gap(solver, &history)?,
        }
        let marks = finer::marks(&history);
        let pass = match finer::settings(&history, &marks) {
            Ok(settings) => solver.run(settings, Some(history.start_of_next()))?,
            Err(cause) => return Ok(history.into_refined(Some(cause))),
        };
        history.push(pass, &marks);
    }
}

/// What the watcher has been told so far.
struct Reporter {
    iterations: usize,
    has_blamed_gap: bool,
}

impl Reporter {
    /// A first pass has no estimate yet, unless it is also the last.
    fn tell_solved(&mut self, solver: &mut Solver, history: &History, budget: ErrorBudget) -> Result<(), Error> {
        let iterations = solver.ledger.work.iterations - self.iterations;
        self.iterations += iterations;
        let error_estimate = (history.is_fixed() || history.passes > 1).then(|| budget.total());
        solver.ledger.report(Progress::Solved { iterations, error_estimate, budget })
    }

    /// It names only one.
    fn blame_slow_gap(&mut self, solver: &mut Solver, history: &History) -> Result<(), Error> {
        let Some(gap) = (!self.has_blamed_gap).then(|| finer::slow_gap(history)).flatten() else { return Ok(()) };
        self.has_blamed_gap = true;
        solver.ledger.report(Progress::SlowGap(gap))
    }
}

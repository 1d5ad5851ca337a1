//! The top of a solve: solve, estimate, mark and refine, until the estimate meets the tolerance.

use std::sync::Arc;

use super::estimate::Estimator;
use super::finer;
use super::history::{History, Refined};
use super::ledger::Ledger;
use super::pass::Pass;
use super::run::Solver;
use super::settings::Settings;
use super::verdict::{Verdict, judge};
use crate::Error;
use crate::adapt::ErrorBudget;
use crate::problem::{Accuracy, Progress};

/// Solves from the `first` settings on. An `earlier` pass of nearly the same scene saves iterations.
pub fn solve(
    solver: &mut Solver,
    first: Settings,
    earlier: Option<&Pass>,
    accuracy: &Accuracy,
    ledger: &mut Ledger,
) -> Result<Refined, Error> {
    let mut reporter = Reporter { iterations: ledger.work.iterations, has_blamed_gap: false };
    let scene = Arc::clone(&solver.scene);
    let estimator = Estimator::new(&scene, solver.comm, solver.key());
    let mut history = History::new(solver.run(first, earlier, ledger)?, estimator, accuracy);
    loop {
        let budget = history.estimate();
        reporter.tell_solved(ledger, &history, budget)?;
        match judge(&history, &budget) {
            Verdict::Met => return Ok(history.into_refined(None)),
            Verdict::FallsShort(cause) => return Ok(history.into_refined(Some(cause))),
            Verdict::GoOn => reporter.blame_slow_gap(ledger, &history)?,
        }
        let marks = finer::marks(&history);
        let pass = match finer::settings(&history, &marks) {
            Ok(settings) => solver.run(settings, Some(history.start_of_next()), ledger)?,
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
    fn tell_solved(&mut self, ledger: &mut Ledger, history: &History, budget: ErrorBudget) -> Result<(), Error> {
        let iterations = ledger.work.iterations - self.iterations;
        self.iterations += iterations;
        let error_estimate = (history.is_fixed() || history.passes > 1).then(|| budget.total());
        let provisional = history.last.measured.main_result(history.estimator.scene, history.estimator.comm);
        ledger.report(Progress::Solved { iterations, error_estimate, budget, provisional })
    }

    /// It names only one.
    fn blame_slow_gap(&mut self, ledger: &mut Ledger, history: &History) -> Result<(), Error> {
        let Some(gap) = (!self.has_blamed_gap).then(|| finer::slow_gap(history)).flatten() else { return Ok(()) };
        self.has_blamed_gap = true;
        ledger.report(Progress::SlowGap(gap))
    }
}

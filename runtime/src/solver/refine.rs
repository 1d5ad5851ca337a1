//! Solves at ever finer resolutions until the results stop changing.

use peristokes_kernels::Key;

use super::history::{History, Next, Refined};
use super::pass::{Pass, Solver};
use super::settings::Settings;
use crate::Error;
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
    let mut reported = solver.ledger.work.iterations;
    let mut history = History::new(solver.run(first, earlier)?, solver.scene, solver.comm, accuracy, key);
    let mut has_blamed_gap = false;
    loop {
        let iterations = solver.ledger.work.iterations - reported;
        reported += iterations;
        solver.ledger.report(Progress::Solved { iterations, error_estimate: history.settled_estimate() })?;
        match history.next() {
            Next::Refine(finer) => {
                if let Some(gap) = (!has_blamed_gap).then(|| history.slow_gap()).flatten() {
                    has_blamed_gap = true;
                    solver.ledger.report(Progress::SlowGap(gap))?;
                }
                let pass = solver.run(finer, Some(history.start_of_next()))?;
                history.push(pass);
            }
            Next::Finish(shortfall) => return Ok(history.into_refined(shortfall)),
        }
    }
}

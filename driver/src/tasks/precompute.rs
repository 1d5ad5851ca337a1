//! Builds the operator sets of a case ahead of its runs.

use peristokes_formats::Case;
use peristokes_formats::report::OperatorsReport;

use super::check;
use crate::error::Result;
use crate::session::Session;

/// Rank 0 does the work, and the others get an empty list.
pub fn run(session: &Session, case: Case) -> Result<Vec<OperatorsReport>> {
    let places = session.places()?;
    let mut reports = Vec::new();
    for (cell, key) in check::operator_sets(session, case)? {
        session.stop_if_cancelled()?;
        reports.extend(session.ranks.on_root(|| places.stock(cell, key).map(|loaded| loaded.report()))?);
    }
    Ok(reports)
}

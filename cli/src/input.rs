//! Reads the files that the arguments name, and tells their notices.

use std::fmt::Display;
use std::path::Path;

use peristokes_driver::{Error, Ranks};
use peristokes_formats::{Case, Notice, Purpose, ReadOptions};
use peristokes_runtime::{Cell, Periodicity};

use crate::failure::Result;
use crate::log;

/// Notices come before an error too, which they often explain.
pub fn with_notices<T>(
    read: impl FnOnce(&mut Vec<Notice>) -> std::result::Result<T, peristokes_formats::Error>,
) -> Result<T> {
    let mut notices = Vec::new();
    let outcome = read(&mut notices);
    notices.into_iter().for_each(log::notice);
    Ok(outcome?)
}

/// Every rank reads the files itself. `tolerance` overrides the case's.
pub fn read_case(
    path: &Path,
    purpose: Purpose,
    options: &ReadOptions,
    tolerance: Option<f64>,
    ranks: Ranks,
) -> Result<Case> {
    let mut case = ranks.agree(with_notices(|notices| Case::read(path, purpose, options, notices)))?;
    if let Some(tolerance) = tolerance {
        case.accuracy.tolerance = tolerance;
    }
    Ok(case)
}

/// Of length 1, with a notice that starts with the `reason`.
pub fn assumed_cell(periodicity: Periodicity, reason: impl Display) -> Result<Cell> {
    log::notice(Notice::new(format!("{reason}; taking its length as 1")));
    Ok(Cell::new(periodicity, 1.0).map_err(Error::from)?)
}

//! Operator sets ahead of their use.

use peristokes_driver::Event;
use peristokes_formats::internal::DEFAULT_TOLERANCE;
use peristokes_runtime::Key;
use pyo3::prelude::*;

use crate::cases::Case;
use crate::cell::CellSize;
use crate::error::{Error, Result, json};
use crate::job::Job;

#[pyfunction]
pub fn precompute(py: Python, job: &Job, periodic: &str, cell: CellSize) -> Result<String> {
    let cell = cell.cell(periodic)?;
    let key = match job.choice.order {
        Some(order) => cell.key(order, Key::DEFAULT_LEVELS).map_err(|error| Error::of_argument("order", error))?,
        None => (cell.key_for_tolerance(job.tolerance.unwrap_or(DEFAULT_TOLERANCE)))
            .map_err(|error| Error::of_argument("tolerance", error))?,
    };
    job.run(py, || {
        // That a set is being built is no news here.
        let stores = job.stores.open(|notice| {
            if notice.is_warning {
                job.notify(notice);
            }
        })?;
        json(&stores.stock(cell, key)?.report())
    })
}

#[pyfunction]
pub fn precompute_case(py: Python, job: &Job, case: &Case) -> Result<Vec<String>> {
    job.run(py, || {
        let mut listener = job.listener();
        let without_notices = |event| match event {
            Event::Notice(notice) if !notice.is_warning => job.verdict(),
            event => listener(event),
        };
        job.driver().precompute(case.0.clone(), without_notices)?.iter().map(json).collect()
    })
}

//! Results, on standard output.

use std::io::{self, Write};

use peristokes_formats::internal::{buffered, write_json};
use serde::Serialize;

use crate::failure::{Failure, Result};

/// A reader that has seen enough, such as `head`, is no error.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    match buffered(io::stdout().lock(), write) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::other(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints `report` as JSON, or else its summary.
pub fn print_report<R: Serialize>(
    report: &R,
    json: bool,
    summarize: impl FnOnce(&mut dyn Write, &R) -> io::Result<()>,
) -> Result<()> {
    print(|out| if json { write_json(out, report) } else { summarize(out, report) })
}

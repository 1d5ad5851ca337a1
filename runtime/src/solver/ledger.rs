//! The account of a solve's work, and the line to whoever watches it.

use std::ops::ControlFlow;

use crate::Error;
use crate::comm::Comm;
use crate::problem::{Progress, Timings};

/// Hears of each step, and may cancel the solve.
pub type Watcher<'a> = &'a mut dyn FnMut(Progress) -> ControlFlow<()>;

/// The work so far.
#[derive(Clone, Copy, Default)]
pub struct Work {
    /// Applications of the operator, column by column.
    pub iterations: usize,
    pub timings: Timings,
}

pub struct Ledger<'a> {
    pub work: Work,
    comm: Comm<'a>,
    watcher: Watcher<'a>,
}

impl<'a> Ledger<'a> {
    pub fn new(work: Work, comm: Comm<'a>, watcher: Watcher<'a>) -> Self {
        Self { work, comm, watcher }
    }

    /// All ranks stop if one's watcher cancels.
    pub fn report(&mut self, progress: Progress) -> Result<(), Error> {
        let is_cancelled = (self.watcher)(progress).is_break();
        if self.comm.any(is_cancelled) { Err(Error::Cancelled) } else { Ok(()) }
    }
}

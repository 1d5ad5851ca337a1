//! The account of a solve's work, and the line to whoever watches it.

use std::ops::ControlFlow;

use crate::Error;
use crate::clock::timed;
use crate::comm::Comm;
use crate::problem::{Progress, Timings};

/// What a callback returns: nothing, or a [`ControlFlow`] whose `Break` cancels the run on all ranks.
///
/// A solve then stops within an iteration. Under the driver, a simulation stops after its step and a sum before its next
/// evaluation, and an operator set that is being built is finished and kept first.
pub trait Reply {
    /// Whether the run is to stop.
    fn cancels(self) -> bool;
}

impl Reply for () {
    fn cancels(self) -> bool {
        false
    }
}

impl Reply for ControlFlow<()> {
    fn cancels(self) -> bool {
        self.is_break()
    }
}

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
    /// Hears of each step, and tells whether to cancel.
    watcher: Box<dyn FnMut(Progress) -> bool + 'a>,
}

impl<'a> Ledger<'a> {
    pub fn new<R: Reply>(work: Work, comm: Comm<'a>, mut progress: impl FnMut(Progress) -> R + 'a) -> Self {
        Self { work, comm, watcher: Box::new(move |step| progress(step).cancels()) }
    }

    /// Counts the time of `work` as set-up.
    pub fn setting_up<T>(&mut self, work: impl FnOnce() -> T) -> T {
        timed(&mut self.work.timings.setup, work)
    }

    /// All ranks stop if one's watcher cancels.
    pub fn report(&mut self, progress: Progress) -> Result<(), Error> {
        let is_cancelled = (self.watcher)(progress);
        if self.comm.any(is_cancelled) { Err(Error::Cancelled) } else { Ok(()) }
    }
}

//! One call of a driver, and the steps that its tasks share.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use peristokes_formats::internal::Fields;
use peristokes_formats::report::RunReport;
use peristokes_formats::{Case, Fault, Notice, Purpose};
use peristokes_kernels::Key;
use peristokes_runtime::{Accuracy, Cell, Reply, SolvePlan};

use crate::answer::Answer;
use crate::error::{Error, Result};
use crate::event::{Event, Listener};
use crate::memory::{self, Load};
use crate::pores::notice_of_closed;
use crate::ranks::Ranks;
use crate::rounding::problem_without_remainder;
use crate::stores::{Places, Stores};
use crate::supplier::{OperatorChoice, Supplier};

/// Far within the error of the estimates of memory. A new plan takes time, and forgets the passes at a lower order.
const SLACK: f64 = 0.03;

/// What a driver solves with.
#[derive(Clone)]
pub struct Means<'a> {
    pub stores: Stores,
    pub choice: OperatorChoice,
    pub ranks: Ranks<'a>,
    pub start: Option<Instant>,
    pub interrupt: Arc<AtomicBool>,
}

impl Means<'_> {
    pub fn session<'b, R: Reply>(&'b self, on_event: impl FnMut(Event) -> R + 'b) -> Result<Session<'b>> {
        Ok(Session {
            stores: &self.stores,
            choice: &self.choice,
            ranks: self.ranks,
            listener: Listener::new(on_event),
            start: self.start.unwrap_or_else(Instant::now),
            interrupt: &self.interrupt,
            free_memory: self.ranks.free_memory()?,
        })
    }
}

pub struct Session<'a> {
    pub stores: &'a Stores,
    pub choice: &'a OperatorChoice,
    pub ranks: Ranks<'a>,
    pub listener: Listener<'a>,
    pub start: Instant,
    pub interrupt: &'a Arc<AtomicBool>,
    /// The bytes that each rank could take at the start.
    pub free_memory: u64,
}

impl<'a> Session<'a> {
    /// Makes sure that all ranks have the same case, limits its memory to what is free, and balances it.
    pub fn admit(&self, mut case: Case) -> Result<Case> {
        let own = case.fingerprint();
        if self.ranks.comm.all_gather(&own).iter().any(|other| *other != own) {
            let fault = Fault::new(format!("{} is not the same on every rank", case.name()));
            return Err(Error::RanksDiffer(
                fault.help("keep the case and its files on a file system that all nodes share"),
            ));
        }
        let free = memory::limit_of_estimate(self.free_memory).max(1);
        case.accuracy.memory_limit = case.accuracy.memory_limit_or(free).min(free);
        Ok(self.balanced(case))
    }

    /// Without a net force that is only rounding.
    pub fn balanced(&self, case: Case) -> Case {
        let Some((problem, notice)) = problem_without_remainder(case.problem()) else { return case };
        self.listener.notify(notice);
        case.with_problem(problem)
    }

    /// If there is a folder for the results, adds the points that its files need to the case.
    pub fn plan_fields(&self, case: &mut Case, out: Option<&Path>, purpose: Purpose) -> Result<Option<Fields>> {
        let Some(folder) = out else { return Ok(None) };
        Ok(Some(Fields::plan(case, folder, purpose)?))
    }

    pub fn plan<'b>(&'b self, case: &'b Case) -> Result<SolvePlan<'b>> {
        self.plan_to(case.accuracy, case)
    }

    /// Replaces the case's plan if its refinement would not leave room for the operator set of `key` and for sampling.
    pub fn make_room<'b>(&'b self, plan: &mut SolvePlan<'b>, case: &'b Case, key: Key) -> Result<()> {
        let beside = key.bytes_to_use() + memory::bytes_to_sample(case.problem(), self.ranks.comm.size());
        let left = memory::limit_of_estimate(self.free_memory.saturating_sub(beside));
        let mut accuracy = plan.accuracy();
        if accuracy.memory_limit as f64 > (1.0 + SLACK) * left as f64 {
            accuracy.memory_limit = left.max(1);
            *plan = self.plan_to(accuracy, case)?;
        }
        Ok(())
    }

    fn plan_to<'b>(&'b self, accuracy: Accuracy, case: &'b Case) -> Result<SolvePlan<'b>> {
        let plan = SolvePlan::distributed(case.problem(), accuracy, self.ranks.comm);
        let plan = plan.map_err(|error| Error::in_case(error, case))?.with_interrupt(Arc::clone(self.interrupt));
        Ok(match case.bed() {
            Some(bed) => plan.for_box(bed.core.corners, bed.core.is_periodic),
            None => plan,
        })
    }

    /// Works with files on rank 0, while the others wait for the outcome and get `None`.
    pub fn write<T>(
        &self,
        work: impl FnOnce() -> std::result::Result<T, peristokes_formats::Error>,
    ) -> Result<Option<T>> {
        self.ranks.on_root(|| work().map_err(Error::File))
    }

    /// `may_write` tells whether the task has a folder, or may get one.
    pub fn notice_unused(&self, case: &Case, purpose: Purpose, may_write: bool) {
        case.notices_of_unused(purpose, may_write).into_iter().for_each(|notice| self.listener.notify(notice));
    }

    /// For results that give each body's load.
    pub fn notice_shared_loads(&self, case: &Case) {
        if let Some(notice) = case.notice_of_fractiond_loads() {
            self.listener.notify(notice);
        }
    }

    pub fn notice_closed_pores(&self, case: &Case, plan: &SolvePlan) {
        notice_of_closed(case, plan).into_iter().for_each(|notice| self.listener.notify(notice));
    }

    pub fn supplier_for(&self, plan: &SolvePlan, case: &Case) -> Result<Supplier<'_>> {
        self.supplier(case.problem().cell, Load::of_solve(plan, case.problem(), self.ranks.comm.size()))
    }

    pub fn supplier(&self, cell: Cell, load: Load) -> Result<Supplier<'_>> {
        if self.choice.levels.is_some() && cell.periodicity().axes() == 0 {
            self.listener.notify(Notice::new("--levels plays no part in free space, which has no images"));
        }
        Ok(Supplier::new(self.places()?, self.choice, self.ranks, cell, load, self.free_memory))
    }

    pub fn places(&self) -> Result<Places<'_>> {
        self.ranks.agree(self.stores.open(|notice| self.listener.notify(notice)))
    }

    /// Fails on all ranks if the callback has cancelled on any.
    pub fn stop_if_cancelled(&self) -> Result<()> {
        if self.ranks.comm.any(self.listener.has_cancelled()) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// What the run has used so far. All ranks must call this.
    pub fn run_report<O>(&self, operators: O, supplier: &Supplier) -> RunReport<O> {
        RunReport {
            operators,
            operators_time: supplier.time(),
            total_time: self.start.elapsed(),
            resources: self.ranks.resources(),
        }
    }

    pub fn answer<S, R>(&self, solution: S, report: R, shortfall: Option<Fault>) -> Answer<S, R> {
        Answer { solution, report, shortfall, notices: self.listener.take_notices() }
    }
}

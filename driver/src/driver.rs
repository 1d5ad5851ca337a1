//! The calls that take a problem to its answer.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use peristokes_formats::report::{
    CheckReport, PermeabilityReport, SimulationReport, SolveReport, SumReport, ViscosityReport,
};
use peristokes_formats::{Case, EarlierRun, Purpose};
use peristokes_kernels::Key;
use peristokes_runtime::{
    Accuracy, Cell, ExtraFields, Mobility, Permeability, Problem, Reply, Solution, SumFields, Viscosity,
};

use crate::answer::Answer;
use crate::error::Result;
use crate::event::Event;
use crate::ranks::Ranks;
use crate::session::Means;
use crate::stores::Stores;
use crate::supplier::OperatorChoice;
use crate::tasks::kept_flow::{self, KeptFlow};
use crate::tasks::kept_sum::{self, KeptSum};
use crate::tasks::simulate::Ending;
use crate::tasks::sum::Sum;
use crate::tasks::{check, mobility, permeability, simulate, solve, sum, viscosity};

/// Solves problems with the operator sets of some stores, on the current rayon thread pool.
///
/// Each call tells `on_event` what happens, and that may cancel it: see [`Reply`]. A call keeps within the free
/// memory, which `PERISTOKES_MEMORY` may state, and its surfaces within [`Accuracy::memory_limit`].
#[derive(Clone)]
pub struct Driver<'a>(Means<'a>);

impl<'a> Driver<'a> {
    /// A driver for this process alone, whose operator sets follow from the tolerance.
    pub fn new(stores: Stores) -> Self {
        Self(Means {
            stores,
            choice: OperatorChoice::default(),
            ranks: Ranks::alone(),
            start: None,
            interrupt: Arc::default(),
        })
    }

    /// With this say in the operator sets.
    #[must_use]
    pub fn with_operators(self, choice: OperatorChoice) -> Self {
        Self(Means { choice, ..self.0 })
    }

    /// On several processes. All make each call together and with the same problem, and if one gets an error, they
    /// all do. Rank 0 alone reads the stores and writes files.
    #[must_use]
    pub fn on(self, ranks: Ranks<'a>) -> Self {
        Self(Means { ranks, ..self.0 })
    }

    /// Counts total times from `start`, so that they take in the reading of files.
    #[doc(hidden)]
    #[must_use]
    pub fn timed_from(self, start: Instant) -> Self {
        Self(Means { start: Some(start), ..self.0 })
    }

    /// With a flag by which another thread can cancel a simulation within a step, where the callback is not heard.
    #[doc(hidden)]
    #[must_use]
    pub fn with_interrupt(self, interrupt: Arc<AtomicBool>) -> Self {
        Self(Means { interrupt, ..self.0 })
    }

    /// The flow around the problem's bodies.
    pub fn solve<R: Reply>(
        &self,
        problem: &Problem,
        accuracy: Accuracy,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Answer<Solution, SolveReport>> {
        self.solve_case(Case::without_file(problem.clone(), accuracy), None, on_event)
    }

    /// The same for a case, whose errors name its lines. The folder `out` gets `result.json`, `bodies.csv`, VTK files
    /// and a picture. They replace only those of an earlier solve: a folder with another task's run is refused, and so
    /// is one where an input or any other file has one of their names.
    pub fn solve_case<R: Reply>(
        &self,
        case: Case,
        out: Option<&Path>,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Answer<Solution, SolveReport>> {
        Ok(solve::run(&self.0.session(on_event)?, case, out)?.answer)
    }

    /// Like [`Driver::solve`], for a flow that can then be evaluated at any further points.
    pub fn flow<R: Reply>(
        &self,
        problem: &Problem,
        accuracy: Accuracy,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Answer<KeptFlow<'a>, SolveReport>> {
        self.flow_of_case(Case::without_file(problem.clone(), accuracy), None, on_event)
    }

    /// The same as [`Driver::solve_case`] does it.
    pub fn flow_of_case<R: Reply>(
        &self,
        case: Case,
        out: Option<&Path>,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Answer<KeptFlow<'a>, SolveReport>> {
        kept_flow::run(&self.0.session(on_event)?, case, out, self.0.clone())
    }

    /// The mobility of the problem's bodies, which are all freed. Its flow, loads and slips play no part.
    ///
    /// The report is that of a solve under trial loads, which has chosen the resolution.
    pub fn mobility<R: Reply>(
        &self,
        problem: &Problem,
        accuracy: Accuracy,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Answer<Mobility<'a>, SolveReport>> {
        self.mobility_of_case(Case::without_file(problem.clone(), accuracy), on_event)
    }

    /// The same for a case that was read for [`Purpose::Mobility`].
    pub fn mobility_of_case<R: Reply>(
        &self,
        case: Case,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Answer<Mobility<'a>, SolveReport>> {
        mobility::run(&self.0.session(on_event)?, case, self.0.ranks.comm)
    }

    /// The permeability of held bodies in an `xyz` cell, a slab or a pipe, with the porosity in its report.
    pub fn permeability<R: Reply>(
        &self,
        problem: &Problem,
        accuracy: Accuracy,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Answer<Permeability, PermeabilityReport>> {
        self.permeability_of_case(Case::without_file(problem.clone(), accuracy), None, on_event)
    }

    /// The same for a case that was read for [`Purpose::Permeability`]. The folder `out` gets the files of
    /// [`Driver::solve_case`], for the flow along x.
    pub fn permeability_of_case<R: Reply>(
        &self,
        case: Case,
        out: Option<&Path>,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Answer<Permeability, PermeabilityReport>> {
        permeability::run(&self.0.session(on_event)?, case, out)
    }

    /// The viscosity of free bodies in an `xyz` cell, which have no loads and no slip.
    pub fn viscosity<R: Reply>(
        &self,
        problem: &Problem,
        accuracy: Accuracy,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Answer<Viscosity, ViscosityReport>> {
        self.viscosity_of_case(Case::without_file(problem.clone(), accuracy), None, on_event)
    }

    /// The same for a case that was read for [`Purpose::Viscosity`]. The folder `out` gets `result.json`.
    pub fn viscosity_of_case<R: Reply>(
        &self,
        case: Case,
        out: Option<&Path>,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Answer<Viscosity, ViscosityReport>> {
        viscosity::run(&self.0.session(on_event)?, case, out)
    }

    /// Validates a case, and tells what solving it for `purpose` would take. This needs no operator set.
    pub fn check<R: Reply>(
        &self,
        case: Case,
        purpose: Purpose,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<CheckReport> {
        check::run(&self.0.session(on_event)?, case, purpose)
    }

    /// Builds and keeps those operator sets of [`CheckReport::operator_sets`] that no store has, so that the case's runs
    /// need not. An order in the [`OperatorChoice`] stands for all. Rank 0 gets the list of the sets.
    #[cfg(feature = "precompute")]
    pub fn precompute<R: Reply>(
        &self,
        case: Case,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Vec<peristokes_formats::report::OperatorsReport>> {
        crate::tasks::precompute::run(&self.0.session(on_event)?, case)
    }

    /// The keys of those sets, each with a cell that it serves.
    #[doc(hidden)]
    pub fn operator_sets<R: Reply>(&self, case: Case, on_event: impl FnMut(Event) -> R) -> Result<Vec<(Cell, Key)>> {
        check::operator_sets(&self.0.session(on_event)?, case)
    }

    /// Moves the bodies of a case with a `[time]` table. `folder` gets the trajectory, and a checkpoint after every
    /// step, from which a run that was cancelled or killed can be resumed.
    pub fn simulate<R: Reply>(
        &self,
        case: Case,
        folder: &Path,
        earlier: EarlierRun,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Answer<Ending, SimulationReport>> {
        simulate::run(&self.0.session(on_event)?, case, Some(folder), earlier)
    }

    /// The same without any file. The callback gets each state, as an [`Event::Step`].
    pub fn simulate_in_memory<R: Reply>(
        &self,
        case: Case,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Answer<Ending, SimulationReport>> {
        simulate::run(&self.0.session(on_event)?, case, None, EarlierRun::default())
    }

    /// The velocity at each target. On several processes, each gives its own share of the points, and gets the
    /// velocities at its own targets.
    pub fn sum<R: Reply>(
        &self,
        sum: &Sum,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Answer<Vec<[f64; 3]>, SumReport>> {
        Ok(self.sum_fields(sum, ExtraFields::default(), on_event)?.map(|fields| fields.velocities))
    }

    /// The same with the `extra` fields, each held to the tolerance.
    pub fn sum_fields<R: Reply>(
        &self,
        sum: &Sum,
        extra: ExtraFields,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Answer<SumFields, SumReport>> {
        sum::run(&self.0.session(on_event)?, sum, extra)
    }

    /// Plans a sum at its usual order. The strengths play no part.
    #[doc(hidden)]
    pub fn plan_sum<R: Reply>(&self, sum: &Sum, on_event: impl FnMut(Event) -> R) -> Result<KeptSum<'a>> {
        kept_sum::plan(&self.0.session(on_event)?, sum, self.0.ranks.comm)
    }

    /// [`Driver::sum_fields`] with the `plan` for the same points, which one of a higher order may replace.
    #[doc(hidden)]
    pub fn sum_with_plan<R: Reply>(
        &self,
        plan: &mut KeptSum,
        sum: &Sum,
        extra: ExtraFields,
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Answer<SumFields, SumReport>> {
        kept_sum::run(&self.0.session(on_event)?, plan, sum, extra)
    }
}

//! Solves at the order that the tolerance needs, and explains a missed tolerance.

use std::ops::ControlFlow;

use peristokes_formats::report::OperatorsReport;
use peristokes_formats::{Case, Fault, Notice};
use peristokes_kernels::{Key, OperatorSet};
use peristokes_runtime::internal::{Density, Goal};
use peristokes_runtime::{Accuracy, Cell, Permeability, Progress, Shortfall, Solution, SolvePlan, Viscosity};

use crate::error::{Error, Result};
use crate::event::Event;
use crate::gaps::notice_of_slow;
use crate::session::Session;
use crate::stores::Loaded;
use crate::supplier::{Supplier, Wanted};

/// What a plan's solve gives.
pub trait Outcome {
    /// The flow whose error estimate and shortfall hold for the whole.
    fn flow(&self) -> &Solution;
}

impl Outcome for (Vec<Solution>, Density) {
    fn flow(&self) -> &Solution {
        &self.0[0]
    }
}

impl Outcome for Permeability {
    fn flow(&self) -> &Solution {
        &self.flows[0]
    }
}

impl Outcome for Viscosity {
    fn flow(&self) -> &Solution {
        &self.flows[0]
    }
}

pub struct Solved<T, O = Loaded> {
    pub outcome: T,
    /// The set of the last attempt.
    pub operators: O,
    pub shortfall: Option<Fault>,
    /// The most that any rank sent in the last iteration.
    pub bytes_sent: u64,
}

/// Goes on from the `first` attempt with better sets, for as long as it `wants` one and the supplier has one.
///
/// Solves, simulations and sums all raise their order here. `again` takes the last attempt and the better set to the next.
pub fn raise<T>(
    session: &Session,
    supplier: &mut Supplier,
    first: T,
    wants: impl Fn(&T) -> Option<Wanted>,
    mut again: impl FnMut(T, Loaded, &mut Supplier) -> Result<T>,
) -> Result<T> {
    let mut attempt = first;
    while let Some(wanted) = wants(&attempt) {
        session.stop_if_cancelled()?;
        let Some(better) = supplier.get_better(wanted)? else { break };
        attempt = again(attempt, better, supplier)?;
    }
    Ok(attempt)
}

/// The sets that may cure a flow's `shortfall` with the one for `key`.
pub fn cure_of(shortfall: Shortfall, cell: Cell, key: Key) -> Option<Wanted> {
    let Shortfall::Order { suggested } = shortfall else { return None };
    Some(Wanted { cell, orders: key.order() + 1..=suggested })
}

pub fn notice_of_raise(better: &Loaded) -> Notice {
    Notice::new(format!("far fields cancel strongly in this flow; going on at order {}", better.set.key().order()))
}

/// Runs `attempt`, and does so again at a higher order for as long as that is what holds it back.
pub fn solve<'a, T: Outcome>(
    session: &'a Session,
    supplier: &mut Supplier,
    case: &'a Case,
    mut plan: SolvePlan<'a>,
    attempt: impl Fn(
        &SolvePlan,
        &OperatorSet,
        &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> std::result::Result<T, peristokes_runtime::Error>,
) -> Result<Solved<T>> {
    let usual = supplier.for_plan(&plan)?;
    let mut solve_with = |operators: Loaded| {
        session.make_room(&mut plan, case, operators.set.key())?;
        let mut watch = Watch::start(session, case, operators.set.key())?;
        let outcome = attempt(&plan, &operators.set, &mut |progress| watch.tell(progress));
        let bytes_sent = watch.end();
        let outcome = outcome.map_err(|error| Error::in_case(error, case))?;
        let bytes_sent = session.ranks.comm.largest(bytes_sent as f64) as u64;
        Ok(Solved { outcome, operators, shortfall: None, bytes_sent })
    };
    let wants = |solved: &Solved<T>| {
        let flow = solved.outcome.flow();
        cure_of(flow.shortfall.or(flow.fields_shortfall)?, case.problem().cell, solved.operators.set.key())
    };
    let mut solved = raise(session, supplier, solve_with(usual)?, wants, |earlier, better, _| {
        // The memory guard counts only one set and one solution.
        drop(earlier);
        session.listener.notify(notice_of_raise(&better));
        solve_with(better)
    })?;

    let (flow, key) = (solved.outcome.flow(), solved.operators.set.key());
    solved.shortfall = flow.shortfall.map(|cause| explain_shortfall(cause, flow.error_estimate, case, key, supplier));
    Ok(solved)
}

/// The same for the `goal`, unless closed pores keep the fluid at rest. Then the one attempt gets no set.
pub fn solve_unless_at_rest<'a, T: Outcome>(
    session: &'a Session,
    supplier: &mut Supplier,
    case: &'a Case,
    (plan, goal): (SolvePlan<'a>, Goal),
    attempt: impl Fn(
        &SolvePlan,
        Option<&OperatorSet>,
        &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> std::result::Result<T, peristokes_runtime::Error>,
) -> Result<Solved<T, Option<OperatorsReport>>> {
    if plan.is_at_rest(goal) {
        let outcome = attempt(&plan, None, &mut |_| ControlFlow::Continue(()));
        let outcome = outcome.map_err(|error| Error::in_case(error, case))?;
        return Ok(Solved { outcome, operators: None, shortfall: None, bytes_sent: 0 });
    }
    let Solved { outcome, operators, shortfall, bytes_sent } =
        solve(session, supplier, case, plan, |plan, set, progress| attempt(plan, Some(set), progress))?;
    Ok(Solved { outcome, operators: Some(operators.report()), shortfall, bytes_sent })
}

/// Passes one attempt's progress on to the callback, and counts what this rank sends.
struct Watch<'s, 'a> {
    session: &'s Session<'a>,
    case: &'s Case,
    /// By the end of the last iteration but one, and of the last.
    sent: [u64; 2],
}

impl<'s, 'a> Watch<'s, 'a> {
    fn start(session: &'s Session<'a>, case: &'s Case, key: Key) -> Result<Self> {
        session.stop_if_cancelled()?;
        session.listener.tell(Event::SolveStarted(key));
        Ok(Self { session, case, sent: [0; 2] })
    }

    fn tell(&mut self, progress: Progress) -> ControlFlow<()> {
        if let Progress::Iteration { .. } = progress {
            self.sent = [self.sent[1], self.session.ranks.bytes_sent()];
        }
        if let Progress::SlowGap(gap) = &progress {
            self.session.listener.notify(notice_of_slow(self.case, gap));
        }
        self.session.listener.tell(Event::Progress(progress));
        if self.session.listener.has_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// The bytes sent in the last iteration.
    fn end(self) -> u64 {
        self.session.listener.tell(Event::SolveEnded);
        self.sent[1].saturating_sub(self.sent[0])
    }
}

/// Why a solve with the set for `key` missed the case's tolerance.
pub fn explain_shortfall(cause: Shortfall, estimate: f64, case: &Case, key: Key, supplier: &Supplier) -> Fault {
    let tolerance = case.accuracy.tolerance;
    let missed = |reason: &str| {
        Fault::new(format!("tolerance {tolerance:e} not reached, the error estimate is {estimate:.1e}: {reason}"))
    };
    match cause {
        Shortfall::Iterations => missed("the iteration did not converge")
            .help("raise a case file's max_iterations, widen the narrowest gaps, or loosen the tolerances"),
        Shortfall::Memory => missed("finer surfaces would not fit in memory")
            .help("loosen --tolerance, or use a machine with more memory"),
        Shortfall::Order { suggested } if suggested > key.order() => {
            missed(&format!("order {} is too low", key.order())).help(supplier.cure_for(suggested))
        }
        Shortfall::Order { .. } => missed("that is the best available for this flow").help("loosen --tolerance"),
        Shortfall::Levels => missed(&format!("{} levels are too few", key.levels())).help("raise --levels"),
        Shortfall::Tolerance => missed(&format!("the best available tolerance is {:e}", Accuracy::BEST_TOLERANCE))
            .help("loosen --tolerance"),
        Shortfall::Touching { body, other } => missed(&format!(
            "{} touch and move against each other, which takes an infinite force",
            case.sides(body, other)
        ))
        .help(format!("give gaps of at least {:e} radii, as with `shrink`", SolvePlan::NARROWEST_GAP)),
        Shortfall::SizeRatio { body, other } => missed(&format!(
            "the sizes of {} differ too much for the larger to resolve the flow between them",
            case.sides(body, other)
        ))
        .help("loosen --tolerance, or let a slab's wall stand for the large surface"),
        _ => missed("refining the surfaces further does not get there")
            .help("loosen --tolerance, or widen the narrowest gaps"),
    }
}

//! The flow of point sources and their periodic images.

use std::sync::Arc;
use std::time::{Duration, Instant};

use peristokes_formats::Fault;
use peristokes_formats::internal::DEFAULT_TOLERANCE;
use peristokes_formats::report::SumReport;
use peristokes_kernels::internal::vector::largest;
use peristokes_kernels::{Key, Periodicity};
use peristokes_runtime::{Accuracy, Cell, Communicator, ExtraFields, Strengths, SumFields, SumPlan};

use crate::answer::Answer;
use crate::error::Result;
use crate::memory::Load;
use crate::order;
use crate::rounding::{needs_balance, without_remainder};
use crate::session::Session;
use crate::stores::Loaded;
use crate::supplier::{Supplier, Wanted};

/// Where so many sources in free space are their own targets, a box's far field is seldom more than this share of the largest
/// velocity. Uniform and clustered points gave up to a quarter.
const CROWD: f64 = 20_000.0;
const CROWD_FAR_FIELD: f64 = 0.5;

/// Tighter sums start at their usual order, since a second attempt would cost them more.
const LOOSE_TOLERANCE: f64 = 1e-4;

/// A sum over point sources and all their periodic images.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Sum<'a> {
    /// The periodic cell.
    pub cell: Cell,
    /// Where the sources are.
    pub sources: &'a [[f64; 3]],
    /// What they are.
    pub strengths: Strengths<'a>,
    /// Where the velocity is wanted.
    pub targets: &'a [[f64; 3]],
    /// The error wanted, relative to the largest value of each field. Without one it is 1e-6, or else whatever the order and
    /// the levels of an [`OperatorChoice`](crate::OperatorChoice) give.
    pub tolerance: Option<f64>,
    /// Evaluations on one set-up, for timing.
    #[doc(hidden)]
    pub repeat: u32,
}

impl<'a> Sum<'a> {
    /// The sum at the sources themselves.
    pub fn new(cell: Cell, sources: &'a [[f64; 3]], strengths: Strengths<'a>) -> Self {
        Self { cell, sources, strengths, targets: sources, tolerance: None, repeat: 1 }
    }

    /// The same sum without a net force that is only rounding, if it has one; `forces` then gets the new ones. Any other
    /// that nothing balances is refused, before an operator set is built for it.
    pub(super) fn balanced<'b>(&self, session: &Session, forces: &'b mut Vec<[f64; 3]>) -> Result<Sum<'b>>
    where
        'a: 'b,
    {
        let (mut sum, comm) = (*self, session.ranks.comm);
        if needs_balance(self.cell.periodicity())
            && let Some((balanced, notice)) = without_remainder(self.strengths.stokeslets(), comm)
        {
            session.listener.notify(notice);
            *forces = balanced;
            sum.strengths = sum.strengths.with_stokeslets(forces);
        }
        sum.strengths.check_balance(sum.usual_key(), comm)?;
        Ok(sum)
    }

    fn aim(&self) -> f64 {
        self.tolerance.unwrap_or(DEFAULT_TOLERANCE)
    }

    fn usual_key(&self) -> Key {
        self.cell.key_nearest_to(self.aim())
    }
}

/// The sum with one operator set.
pub(super) struct Attempt {
    operators: Arc<Loaded>,
    fields: SumFields,
    /// Of each field's error.
    estimates: [f64; 3],
    setup: Duration,
    evaluation: Duration,
}

impl Attempt {
    /// `plan` was made with the `operators`, and that took the `setup`.
    pub(super) fn new(
        plan: &SumPlan,
        operators: &Arc<Loaded>,
        setup: Duration,
        sum: &Sum,
        extra: ExtraFields,
    ) -> Result<Self> {
        let start = Instant::now();
        let mut fields = plan.evaluate_fields(&sum.strengths, extra)?;
        for _ in 1..sum.repeat {
            fields = plan.evaluate_fields(&sum.strengths, extra)?;
        }
        let evaluation = start.elapsed() / sum.repeat.max(1);
        let estimates = fields.accuracies.map(|accuracy| accuracy.error_estimate);
        Ok(Self { operators: Arc::clone(operators), fields, estimates, setup, evaluation })
    }

    /// Where the far fields cancel at the targets, an order's usual accuracy is not enough.
    fn wants(&self, sum: &Sum) -> Option<Wanted> {
        let key = self.operators.set.key();
        let is_last = key.order() == *Key::ORDERS.end() || key.levels_accuracy() > key.order_accuracy();
        let is_settled = largest(self.estimates) <= sum.aim() || is_last;
        (!is_settled).then(|| Wanted { cell: sum.cell, orders: next_order(key)..=next_order(key) })
    }

    /// The runtime's estimate is cautious where far fields cancel, so the change since a lower order may settle it sooner.
    fn compared_with(mut self, earlier: &Self, comm: &dyn Communicator) -> Self {
        for (field, (new, old)) in numbers(&self.fields).into_iter().zip(numbers(&earlier.fields)).enumerate() {
            let change = comm.largest(largest(new.iter().zip(old).map(|(new, old)| new - old)));
            let size = comm.largest(largest(new.iter().copied()));
            self.estimates[field] = self.estimates[field].min(change / size);
        }
        self
    }

    /// Once no higher order would help, a field that nearly vanishes is measured against the size of the far fields.
    fn error_estimate(&self, sum: &Sum) -> f64 {
        let is_stuck = self.wants(sum).is_none() && largest(self.estimates) > sum.aim();
        let limit = if is_stuck { self.operators.set.key().accuracy() } else { f64::INFINITY };
        let fields = self.estimates.into_iter().zip(self.fields.accuracies);
        largest(fields.map(|(own, field)| if field.nearly_vanishes { own.min(limit) } else { own }))
    }
}

pub fn run(session: &Session, sum: &Sum, extra: ExtraFields) -> Result<Answer<SumFields, SumReport>> {
    let mut supplier = supplier_for(session, sum)?;
    let mut forces = Vec::new();
    let sum = &sum.balanced(session, &mut forces)?;
    let attempt = |operators: Loaded| {
        session.stop_if_cancelled()?;
        let (operators, start) = (Arc::new(operators), Instant::now());
        let plan = SumPlan::distributed(&operators.set, sum.cell, sum.sources, sum.targets, session.ranks.comm)?;
        Attempt::new(&plan, &operators, start.elapsed(), sum, extra)
    };
    let first = first_set(session, &mut supplier, sum)?;
    conclude(session, supplier, sum, attempt(first)?, attempt)
}

pub(super) fn supplier_for<'a>(session: &'a Session, sum: &Sum) -> Result<Supplier<'a>> {
    Accuracy::new(sum.aim()).check()?;
    let points = session.ranks.comm.largest((sum.sources.len() + sum.targets.len()) as f64);
    session.supplier(sum.cell, Load::Points(points as u64))
}

/// The set with which a sum starts. One of a lower order than usual is tried only if that can be had.
pub(super) fn first_set(session: &Session, supplier: &mut Supplier, sum: &Sum) -> Result<Loaded> {
    let (order, comm) = (sum.usual_key().order(), session.ranks.comm);
    let lower = sum.cell.key_nearest_to(sum.aim() / CROWD_FAR_FIELD).order();
    let [points] = comm.total([sum.sources.len() as f64]);
    let is_crowd =
        points >= CROWD && sum.cell.periodicity() == Periodicity::None && !comm.any(sum.sources != sum.targets);
    if is_crowd
        && lower < order
        && sum.aim() >= LOOSE_TOLERANCE
        && let Some(operators) = supplier.get_better(Wanted { cell: sum.cell, orders: lower..=lower })?
    {
        return Ok(operators);
    }
    supplier.get(order..=order)
}

/// Goes on from the `first` attempt with better sets, for as long as the tolerance needs that.
pub(super) fn conclude(
    session: &Session,
    mut supplier: Supplier,
    sum: &Sum,
    first: Attempt,
    mut attempt: impl FnMut(Loaded) -> Result<Attempt>,
) -> Result<Answer<SumFields, SumReport>> {
    let comm = session.ranks.comm;
    let has_targets = comm.any(!sum.targets.is_empty());
    let wants = |last: &Attempt| last.wants(sum).filter(|_| has_targets);
    let best = order::raise(session, &mut supplier, first, wants, |earlier, better, _| {
        Ok(attempt(better)?.compared_with(&earlier, comm))
    })?;
    let error_estimate = if has_targets { best.error_estimate(sum) } else { 0.0 };

    // Whoever sets the order or the levels and no tolerance has asked for just what they give.
    let is_judged = sum.tolerance.is_some() || !(session.choice.is_pinned() || session.choice.levels.is_some());
    let converged = !is_judged || error_estimate.max(sum.usual_key().order_accuracy()) <= sum.aim();
    let shortfall = (!converged).then(|| explain(best.operators.set.key(), sum, error_estimate, &supplier));
    let counts = comm.total([sum.sources.len() as f64, sum.targets.len() as f64]).map(|n| n as usize);
    let run = session.run_report(best.operators.report(), &supplier);
    let tolerance = is_judged.then(|| sum.aim());
    let report = SumReport::new(converged, tolerance, error_estimate, counts, [best.setup, best.evaluation], run);
    Ok(session.answer(best.fields, report, shortfall))
}

/// Of each field, in the order of their accuracies.
fn numbers(fields: &SumFields) -> [&[f64]; 3] {
    [fields.velocities.as_flattened(), &fields.pressures, fields.gradients.as_flattened().as_flattened()]
}

fn next_order(key: Key) -> usize {
    (key.order() + 2).min(*Key::ORDERS.end())
}

fn explain(key: Key, sum: &Sum, estimate: f64, supplier: &Supplier) -> Fault {
    let tolerance = sum.aim();
    let fault = Fault::new(format!("the error may be as large as {estimate:.1e}, above the tolerance {tolerance:e}"));
    match sum.cell.key_for_tolerance(tolerance) {
        Err(error) => Fault::new(error).help("the velocities were written at that accuracy; loosen --tolerance"),
        Ok(_) if key.levels_accuracy() > key.order_accuracy() => fault.help("raise --levels"),
        Ok(_) if key.order() == *Key::ORDERS.end() => {
            fault.help("that is the best available for these sources; loosen --tolerance")
        }
        Ok(usual) => fault.help(supplier.cure_for(next_order(key).max(usual.order()))),
    }
}

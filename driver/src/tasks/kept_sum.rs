//! A sum whose plan outlasts the call, for further strengths at the same points.

use std::sync::Arc;
use std::time::{Duration, Instant};

use peristokes_formats::report::SumReport;
use peristokes_runtime::{Communicator, ExtraFields, SumFields, SumPlan};
use self_cell::self_cell;

use super::sum::{Attempt, Sum, conclude, first_set, supplier_for};
use crate::answer::Answer;
use crate::error::Result;
use crate::session::Session;
use crate::stores::Loaded;

struct Means<'a> {
    operators: Arc<Loaded>,
    comm: &'a dyn Communicator,
}

self_cell!(
    struct Planned<'a> {
        owner: Means<'a>,
        #[covariant]
        dependent: SumPlan,
    }
);

/// A plan with its operator set. Clones share both.
#[derive(Clone)]
pub struct KeptSum<'a>(Arc<Planned<'a>>);

impl<'a> KeptSum<'a> {
    fn new(operators: Loaded, sum: &Sum, comm: &'a dyn Communicator) -> Result<Self> {
        let planned = Planned::try_new(Means { operators: Arc::new(operators), comm }, |means| {
            SumPlan::distributed(&means.operators.set, sum.cell, sum.sources, sum.targets, means.comm)
        });
        Ok(Self(Arc::new(planned?)))
    }

    fn attempt(&self, setup: Duration, sum: &Sum, extra: ExtraFields) -> Result<Attempt> {
        Attempt::new(self.0.borrow_dependent(), &self.0.borrow_owner().operators, setup, sum, extra)
    }
}

pub fn plan<'a>(session: &Session, sum: &Sum, comm: &'a dyn Communicator) -> Result<KeptSum<'a>> {
    let operators = first_set(session, &mut supplier_for(session, sum)?, sum)?;
    session.stop_if_cancelled()?;
    KeptSum::new(operators, sum, comm)
}

/// Where the strengths need a higher order, its plan replaces the `kept` one.
pub fn run(
    session: &Session,
    kept: &mut KeptSum,
    sum: &Sum,
    extra: ExtraFields,
) -> Result<Answer<SumFields, SumReport>> {
    let supplier = supplier_for(session, sum)?;
    let mut forces = Vec::new();
    let sum = &sum.balanced(session, &mut forces)?;
    let first = kept.attempt(Duration::ZERO, sum, extra)?;
    conclude(session, supplier, sum, first, |operators| {
        session.stop_if_cancelled()?;
        let start = Instant::now();
        *kept = KeptSum::new(operators, sum, kept.0.borrow_owner().comm)?;
        kept.attempt(start.elapsed(), sum, extra)
    })
}

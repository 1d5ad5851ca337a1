//! The operator sets that the runs of a case may need.

use peristokes_formats::{Case, Notice};
use peristokes_kernels::{BoxShape, Key};
use peristokes_runtime::internal::Goal;
use peristokes_runtime::{Cell, SolvePlan};

use crate::error::Result;
use crate::session::Session;

/// So many orders above the first make up for far fields that cancel some 500 times more than the plan expects.
const NEAR_ORDERS: usize = 4;

/// Each key once, with a cell that it serves. Those with which a run starts come first.
///
/// Only a solve shows how far its order must be raised, so the case's own cell gets the highest order too. Its set for
/// cubes is cheap, and gets all orders between; for other shapes the highest stands in for those. A cell that deforms has
/// many stages, whose highest sets would take gigabytes, so they get the near orders alone.
pub fn of_plan(session: &Session, case: &Case, plan: &SolvePlan) -> Result<Vec<(Cell, Key)>> {
    if plan.is_at_rest(Goal::FlowRate) && plan.is_at_rest(Goal::Everything) && case.schedule().is_err() {
        return Ok(Vec::new());
    }
    let mut starts = vec![(case.problem().cell, plan.key())];
    starts.extend(stages(session, case, plan));

    let mut sets = Vec::new();
    for raise in 0..Key::ORDERS.count() {
        for (index, &(cell, first)) in starts.iter().enumerate() {
            let (order, highest) = (first.order() + raise, *Key::ORDERS.end());
            let is_in_reserve = index == 0 && (order == highest || first.shape() == BoxShape::CUBE);
            if order <= highest && (raise <= NEAR_ORDERS || is_in_reserve) {
                let key = session.choice.key(cell, order)?;
                sets.extend(sets.iter().all(|&(_, earlier)| earlier != key).then_some((cell, key)));
            }
        }
    }
    Ok(sets)
}

/// A case that cannot be simulated may still be solved.
fn stages(session: &Session, case: &Case, plan: &SolvePlan) -> Vec<(Cell, Key)> {
    let Ok(schedule) = case.schedule() else { return Vec::new() };
    plan.keys_until(schedule.end).unwrap_or_else(|error| {
        session.listener.notify(Notice::warning(format!("{}; so it cannot be simulated", case.explain(&error))));
        Vec::new()
    })
}

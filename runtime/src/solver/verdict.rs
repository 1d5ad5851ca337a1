//! Whether a refinement goes on, and why not.

use super::history::History;
use super::iterate::Ending;
use super::order::key_for_scene;
use super::scope::Scope;
use crate::adapt::{ErrorBudget, Limit};
use crate::problem::{Goal, Shortfall};

/// Far more than any solve that converges needs.
const MOST_PASSES: u32 = 14;

/// A better order aims this far below the tolerance, so that one is enough.
const MARGIN_OF_ORDER: f64 = 2.0;

/// Fields that may fall short are pursued while a pass costs less than this many times the one that met all else, or
/// less than so many direct pairs; and for so many passes, of which one that stalls counts twice.
const COST_OF_FIELDS: f64 = 2.0;
const TRIFLING_COST: f64 = 2e7;
const PASSES_FOR_FIELDS: i32 = 3;

/// Points that a kept flow is asked for are worth this many times as much.
const EFFORT_WHEN_ASKED: i32 = 2;

pub enum Verdict {
    GoOn,
    Met,
    FallsShort(Shortfall),
}

/// On the last pass, whose errors are the `budget`.
pub fn judge(history: &History, budget: &ErrorBudget) -> Verdict {
    let has_converged = history.last.convergence.ending == Ending::Reached;
    if history.is_fixed() && has_converged {
        return judge_fixed(history, budget);
    }
    if history.meets_aim(budget) {
        let is_beyond_best = budget.total() > history.accuracy.tolerance;
        return if is_beyond_best { Verdict::FallsShort(Shortfall::Tolerance) } else { Verdict::Met };
    }
    match obstacle(history, budget) {
        Some(shortfall) => Verdict::FallsShort(shortfall),
        None if !has_converged => Verdict::FallsShort(Shortfall::Iterations),
        None if history.passes >= MOST_PASSES => Verdict::FallsShort(Shortfall::Resolution),
        None => Verdict::GoOn,
    }
}

/// The user has chosen the surfaces, but all else must still meet the tolerance. A second pass iterates further.
fn judge_fixed(history: &History, budget: &ErrorBudget) -> Verdict {
    let aim = history.accuracy.aim();
    let stopped_early = history.accuracy.gmres_tolerance.is_none()
        && history.last.measured.relative(history.last.convergence.residual) > aim;
    if budget.levels > aim {
        Verdict::FallsShort(Shortfall::Levels)
    } else if budget.order > aim {
        Verdict::FallsShort(higher_order(history, budget.order))
    } else if !stopped_early {
        Verdict::Met
    } else if history.passes == 1 {
        Verdict::GoOn
    } else {
        Verdict::FallsShort(Shortfall::Iterations)
    }
}

/// What the last comparison shows that finer surfaces cannot cure, or not at a fair cost.
fn obstacle(history: &History, budget: &ErrorBudget) -> Option<Shortfall> {
    let (measured, aim) = (&history.last.measured, history.accuracy.aim());
    history.trend().last()?;
    if measured.relative(measured.unseen.least_error) > aim {
        return measured.unseen.cause;
    }
    if are_fields_too_dear(history) {
        return Some(Shortfall::Resolution);
    }
    // The residual of an unfinished iteration is not the order's fault.
    let error = if history.last.convergence.ending == Ending::Reached { budget.total() } else { budget.order };
    Limit::of(budget, history.trend(), aim).map(|limit| match limit {
        Limit::Levels => Shortfall::Levels,
        Limit::Order => higher_order(history, error),
        Limit::Stalls => Shortfall::Resolution,
    })
}

fn are_fields_too_dear(history: &History) -> bool {
    let is_optional = history.scope == Scope::Fields && history.accuracy.fields_may_fall_short;
    let effort = if history.estimator.scene.goal == Goal::Probes { EFFORT_WHEN_ASKED } else { 1 };
    let affordable = (f64::from(effort) * COST_OF_FIELDS * history.cost_of_results).max(TRIFLING_COST);
    let passes = history.passes_for_fields + history.trend().stalls();
    is_optional && (history.last.cost.of_busiest_rank > affordable || passes >= effort * PASSES_FOR_FIELDS)
}

/// The order that takes this `error` below the aim. It is higher than the present one, unless that is the highest.
fn higher_order(History { estimator, accuracy, .. }: &History, error: f64) -> Shortfall {
    let (scene, aim) = (estimator.scene, accuracy.aim());
    let key = scene.cell.key_nearest_to(estimator.key.order_accuracy() * aim / error / MARGIN_OF_ORDER);
    let next = (estimator.key.order() + 1).min(scene.cell.key_nearest_to(0.0).order());
    Shortfall::Order { suggested: key.order().max(key_for_scene(scene, aim).order()).max(next) }
}

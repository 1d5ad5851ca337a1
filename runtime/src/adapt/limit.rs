//! What keeps finer surfaces from lowering the error.

use super::budget::ErrorBudget;
use super::trend::Trend;

const MOST_STALLS: i32 = 3;

/// The order's error is known only to a factor of a few. So it is blamed for a change of up to the first multiple of itself, and
/// for one that has stalled up to the second.
const CHANGE_FROM_ORDER: f64 = 3.0;
const STALL_FROM_ORDER: f64 = 10.0;

/// The operator set may take this fraction of the aim. The errors add in squares, so that leaves 0.6 of it to all else.
const FRACTION_OF_SET: f64 = 0.8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limit {
    Levels,
    Order,
    /// The change has stopped falling, for no known reason.
    Stalls,
}

impl Limit {
    /// For a budget whose total is above the `aim`.
    pub fn of(budget: &ErrorBudget, trend: &Trend, aim: f64) -> Option<Self> {
        let (change, allowed) = (trend.last()?.change, FRACTION_OF_SET * aim);
        let explains_stall = trend.has_stalled() && change < STALL_FROM_ORDER * budget.order;
        if budget.levels > allowed.max(change) {
            Some(Self::Levels)
        } else if budget.order > allowed.max(change / CHANGE_FROM_ORDER) || explains_stall {
            Some(Self::Order)
        } else {
            (trend.stalls() >= MOST_STALLS).then_some(Self::Stalls)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::adapt::trend::Comparison;

    fn limit(changes: &[f64], order: f64, levels: f64) -> Option<Limit> {
        let mut trend = Trend::default();
        changes.iter().for_each(|&change| trend.push(Comparison { change, ..Comparison::default() }, true));
        Limit::of(&ErrorBudget { order, levels, ..ErrorBudget::default() }, &trend, 1e-6)
    }

    #[test]
    fn the_set_is_blamed_only_once_the_change_has_come_down_to_its_error() {
        assert_eq!(limit(&[], 1e-4, 1e-4), None);
        assert_eq!(limit(&[1e-2], 1e-4, 1e-4), None);
        assert_eq!(limit(&[1e-2, 2e-4], 1e-4, 0.0), Some(Limit::Order));
        assert_eq!(limit(&[1e-2, 2e-5], 0.0, 1e-4), Some(Limit::Levels));
        assert_eq!(limit(&[5e-6, 4e-6], 5e-7, 0.0), Some(Limit::Order));
    }

    #[test]
    fn the_third_stall_without_a_cause_is_the_end() {
        assert_eq!(limit(&[1e-3, 9e-4, 8e-4], 1e-8, 0.0), None);
        assert_eq!(limit(&[1e-3, 9e-4, 8e-4, 7e-4], 1e-8, 0.0), Some(Limit::Stalls));
    }
}

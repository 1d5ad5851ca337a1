//! Estimate: what a sequence of passes shows of the error that the last one leaves.
//!
//! If each pass leaves the fraction ρ of the error before it, the last one leaves ρ/(1 − ρ) times its own change. That rate is
//! observed on the tails, which unlike the changes show it from the second pass on.

/// Above this change a narrow gap's flow has not begun to converge, so no pass counts as stalled.
const UNRESOLVED: f64 = 0.03;

/// A rate near 1 tells of noise rather than of slow convergence, so the error counts as no more than this many changes.
const MOST_CHANGES_LEFT: f64 = 2.0;

/// A pass against the one before. All figures are relative.
#[derive(Clone, Copy, Debug, Default)]
pub struct Comparison {
    /// Of the results.
    pub change: f64,
    /// What is left of the tails that the pass was to lower. It is zero if it refined nothing.
    pub rate: f64,
    /// The largest tail that it left alone.
    pub unrefined: f64,
    /// An error that is known to be there, but does not yet show in the change.
    pub unseen: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Trend {
    last: Option<Comparison>,
    has_stalled: bool,
    stalls: i32,
}

impl Trend {
    /// A stall counts only if the pass `was_aimed` at these results.
    pub fn push(&mut self, comparison: Comparison, was_aimed: bool) {
        let is_visible = (comparison.unseen..UNRESOLVED).contains(&comparison.change);
        self.has_stalled = is_visible && self.last.is_some_and(|earlier| comparison.change > earlier.change / 2.0);
        self.stalls += i32::from(self.has_stalled && was_aimed);
        self.last = Some(comparison);
    }

    /// `None` until there are two passes.
    pub fn last(&self) -> Option<Comparison> {
        self.last
    }

    /// Whether the last pass failed to halve the change.
    pub fn has_stalled(&self) -> bool {
        self.has_stalled
    }

    pub fn stalls(&self) -> i32 {
        self.stalls
    }
}

impl Comparison {
    /// What the refined surfaces still leave, but no less than this fraction of the change.
    pub fn error(&self, least_fraction: f64) -> f64 {
        let changes_left = if self.rate < 1.0 { self.rate / (1.0 - self.rate) } else { f64::INFINITY };
        self.change * changes_left.clamp(least_fraction, MOST_CHANGES_LEFT)
    }

    /// Results converge between once and twice as fast as the tails.
    pub fn expected_next_change(&self) -> f64 {
        self.change * self.rate.powf(1.5)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(changes: &[f64], unseen: f64) -> Trend {
        let mut trend = Trend::default();
        changes.iter().for_each(|&change| trend.push(Comparison { change, unseen, ..Comparison::default() }, true));
        trend
    }

    #[test]
    fn the_error_of_a_geometric_sequence_is_exact() {
        for rate in [0.2_f64, 0.5, 0.65] {
            let (before, now) = (rate.powi(3), rate.powi(4));
            let comparison = Comparison { change: before - now, rate, ..Comparison::default() };
            assert!((comparison.error(0.1) / now - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn the_error_stays_between_the_least_fraction_and_a_few_changes() {
        let error = |rate: f64| Comparison { change: 1e-3, rate, ..Comparison::default() }.error(0.25);
        assert_eq!([0.0, 0.01, 0.99, 1.0, 7.0].map(error), [2.5e-4, 2.5e-4, 2e-3, 2e-3, 2e-3]);
    }

    #[test]
    fn a_change_that_fails_to_halve_is_a_stall_once_the_flow_is_resolved() {
        assert_eq!(after(&[1e-2, 4e-3, 1e-3], 0.0).stalls(), 0);
        assert_eq!(after(&[1e-3, 8e-4, 7e-4, 1e-4], 0.0).stalls(), 2);
        assert!(after(&[1e-3, 8e-4], 0.0).has_stalled() && !after(&[1e-3, 8e-4, 1e-4], 0.0).has_stalled());
        assert_eq!(after(&[0.2, 0.2, 0.15], 0.0).stalls(), 0);
        assert_eq!(after(&[1e-4, 2e-4, 4e-4], 0.5).stalls(), 0);
    }
}

//! When a simulation ends, and when it writes.

/// In intervals: times closer than this are the same but for rounding.
const ROUNDING: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct Schedule {
    pub end: f64,
    pub interval: Option<f64>,
}

impl Schedule {
    /// The first time of output after those `written`. Multiples of the interval do not drift, as sums would.
    pub fn next(self, written: &[f64]) -> f64 {
        let Some(last) = written.last() else { return 0.0 };
        let Some(interval) = self.interval else { return self.end };
        let next = interval * ((last / interval + ROUNDING).floor() + 1.0);
        // 3 × 0.1 should read 0.3.
        if next > self.end - ROUNDING * interval { self.end } else { format!("{next:.13e}").parse().unwrap_or(next) }
    }

    /// At most so many follow those `written`.
    pub(crate) fn most_outputs_after(self, written: &[f64]) -> usize {
        let intervals = |time: f64| time / self.interval.unwrap_or(self.end);
        let passed = written.last().map_or(-1.0, |&last| (intervals(last) + ROUNDING).floor());
        (intervals(self.end).ceil() - passed).max(1.0) as usize
    }

    pub fn is_due(self, time: f64, written: &[f64]) -> bool {
        written.last() != Some(&self.end) && time >= self.next(written)
    }
}

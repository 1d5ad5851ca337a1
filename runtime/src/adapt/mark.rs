//! Mark and refine: which surfaces get finer, and by how much.

/// Tails this far below the worst wait for a later pass, where they may.
const NEGLIGIBLE: f64 = 1.0 / 300.0;

/// How far a pass is to lower the tails.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reduction {
    /// A little, since it should only confirm the last pass.
    Confirming,
    Usual,
    /// As far as one step can.
    Greatest,
}

impl Reduction {
    pub fn factor(self) -> f64 {
        match self {
            Self::Confirming => 4.0,
            Self::Usual => 30.0,
            Self::Greatest => f64::INFINITY,
        }
    }
}

/// What one surface fails to resolve.
#[derive(Clone, Copy, Debug, Default)]
pub struct Indicator {
    /// The largest of its tails.
    pub tail: f64,
    /// Whether its error counts for little while others are far worse. It does not at a probe, or where errors add up.
    pub may_wait: bool,
    /// Whether it converges so slowly that its tail is only a small part of its error. A pass that left the worst of such surfaces
    /// alone would show no change, and so none of that error.
    pub is_creased: bool,
    /// Whether any short step would hide its error.
    pub must_grow: bool,
}

/// What the next pass does to one surface.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mark {
    /// Each of its parts with a larger tail is refined.
    pub threshold: f64,
    pub reduction: Reduction,
    /// Whether the pass is pointless unless this surface gets finer.
    pub is_needed: bool,
}

/// Tails up to the `floor` stay. `largest` takes this rank's value to the largest of all ranks.
pub fn mark(indicators: &[Indicator], floor: f64, reduction: Reduction, largest: impl Fn(f64) -> f64) -> Vec<Mark> {
    let worst_of = |is_counted: fn(&&Indicator) -> bool| {
        largest(indicators.iter().filter(is_counted).map(|indicator| indicator.tail).fold(0.0, f64::max))
    };
    let (worst, worst_creased) = (worst_of(|_| true), worst_of(|indicator| indicator.is_creased));
    let mark = |indicator: &Indicator| {
        let mut threshold = if indicator.may_wait { floor.max(NEGLIGIBLE * worst) } else { floor };
        if indicator.is_creased {
            threshold = threshold.min(worst_creased / Reduction::Usual.factor());
        }
        let is_needed = indicator.tail > threshold.max(worst / Reduction::Usual.factor());
        match indicator.must_grow {
            true => Mark { threshold: 0.0, reduction: Reduction::Greatest, is_needed },
            false => Mark { threshold, reduction, is_needed },
        }
    };
    indicators.iter().map(mark).collect()
}

impl Mark {
    /// The highest wave number that follows `waves`, for a spectrum whose `tail` falls by so many e-foldings from one to the next, or
    /// by an unknown zero. A step is at least two, since symmetry may silence every other wave, and at most half of the waves.
    pub fn grown(&self, waves: usize, tail: f64, decay: f64) -> f64 {
        let needed = if decay > 0.0 { self.reduction.factor().ln() / decay } else { f64::INFINITY };
        let step = needed.min(waves as f64 / 2.0).max(2.0);
        waves as f64 + if tail > self.threshold { step } else { 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refined(indicators: &[Indicator], floor: f64, elsewhere: f64) -> Vec<bool> {
        let marks = mark(indicators, floor, Reduction::Usual, |own| own.max(elsewhere));
        marks.iter().zip(indicators).map(|(mark, indicator)| indicator.tail > mark.threshold).collect()
    }

    #[test]
    fn small_tails_wait_for_the_worst_on_any_rank_unless_they_may_not() {
        let tails = [1e-2, 1e-4, 1e-5, 1e-7];
        let waiting = tails.map(|tail| Indicator { tail, may_wait: true, ..Indicator::default() });
        assert_eq!(refined(&waiting, 1e-6, 0.0), [true, true, false, false]);
        assert_eq!(refined(&waiting, 1e-6, 1.0), [true, false, false, false]);
        assert_eq!(
            refined(&tails.map(|tail| Indicator { tail, ..Indicator::default() }), 1e-6, 0.0),
            [true, true, true, false]
        );
    }

    #[test]
    fn the_worst_creases_and_what_must_grow_are_refined_below_the_floor() {
        let creased = [1e-7, 1e-8, 1e-10].map(|tail| Indicator { tail, is_creased: true, ..Indicator::default() });
        assert_eq!(refined(&creased, 1e-6, 0.0), [true, true, false]);
        assert_eq!(refined(&[Indicator { tail: 1e-12, must_grow: true, ..Indicator::default() }], 1e-6, 0.0), [true]);
    }

    #[test]
    fn a_step_is_what_the_decay_needs_between_two_waves_and_a_half() {
        let mark = Mark { threshold: 1e-6, reduction: Reduction::Usual, is_needed: true };
        assert!((mark.grown(40, 1e-3, 0.5) - (40.0 + 30_f64.ln() / 0.5)).abs() < 1e-12);
        assert_eq!(
            [(1e-3, 9.0), (1e-3, 0.01), (1e-3, 0.0), (1e-7, 0.5)].map(|(tail, decay)| mark.grown(40, tail, decay)),
            [42.0, 60.0, 60.0, 40.0]
        );
    }
}

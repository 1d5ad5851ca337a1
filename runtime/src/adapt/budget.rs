//! The errors of a pass, by their causes.

use std::fmt;

/// Each error is relative to the largest result of its kind.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ErrorBudget {
    /// Of the surfaces that were refined last, from the change that this made.
    pub refined_surfaces: f64,
    /// Of the others, from their tails.
    pub other_surfaces: f64,
    /// What the surfaces' tails do at probes close to them.
    pub probes: f64,
    /// The flow of small bodies that large surfaces beside them cannot see.
    pub small_bodies: f64,
    /// From the fit of the exact flows in narrow gaps.
    pub narrow_gaps: f64,
    /// From the degrees that close pairs leave out.
    pub close_pairs: f64,
    /// From the residual.
    pub iteration: f64,
    /// From the operator set's order.
    pub order: f64,
    /// From its levels.
    pub levels: f64,
    /// From the quadrature on and near panels.
    pub quadrature: f64,
}

impl ErrorBudget {
    /// Each error with its name.
    pub fn parts(&self) -> [(&'static str, f64); 10] {
        [
            ("refined surfaces", self.refined_surfaces),
            ("other surfaces", self.other_surfaces),
            ("probes", self.probes),
            ("small bodies", self.small_bodies),
            ("narrow gaps", self.narrow_gaps),
            ("close pairs", self.close_pairs),
            ("iteration", self.iteration),
            ("order", self.order),
            ("levels", self.levels),
            ("quadrature", self.quadrature),
        ]
    }

    /// The error estimate. The causes are independent, so their errors add in squares.
    pub fn total(&self) -> f64 {
        self.parts().iter().fold(0.0, |total, (_, error)| error.hypot(total))
    }
}

/// The errors that are not zero, from the largest down.
impl fmt::Display for ErrorBudget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts: Vec<_> = self.parts().into_iter().filter(|&(_, error)| error > 0.0).collect();
        parts.sort_by(|a, b| b.1.total_cmp(&a.1));
        f.write_str(&parts.iter().map(|(name, error)| format!("{name} {error:.1e}")).collect::<Vec<_>>().join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_add_in_squares_and_are_named_from_the_largest_down() {
        let budget = ErrorBudget { refined_surfaces: 3e-4, order: 4e-4, ..ErrorBudget::default() };
        assert!((budget.total() - 5e-4).abs() < 1e-18);
        assert_eq!(budget.to_string(), "order 4.0e-4, refined surfaces 3.0e-4");
    }
}

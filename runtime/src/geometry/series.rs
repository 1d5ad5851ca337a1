//! Trigonometric series of period 1.

use std::f64::consts::TAU;

use faer::linalg::solvers::SolveLstsq;
use faer::{Mat, c64};

/// Σₖ aₖ cos 2πks + bₖ sin 2πks, for k from 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Series(Vec<[f64; 2]>);

/// The cosine and sine of 2πks for k = 0, 1, ….
fn harmonics(s: f64) -> impl Iterator<Item = [f64; 2]> {
    let (sin, cos) = (TAU * s).sin_cos();
    std::iter::successors(Some([1.0, 0.0]), move |[c, s]| Some([c * cos - s * sin, s * cos + c * sin]))
}

impl Series {
    /// Drops trailing terms up to `negligible`, which would only cost time.
    pub fn new(mut terms: Vec<[f64; 2]>, negligible: f64) -> Self {
        let kept = terms.iter().rposition(|[a, b]| a.hypot(*b) > negligible).unwrap_or(0) + 1;
        terms.resize(kept, [0.0; 2]);
        Self(terms)
    }

    /// The interpolant of values at s = 0, 1/n, 2/n, ….
    pub fn through_even_samples(values: &[f64], negligible: f64) -> Self {
        let count = values.len();
        let mut terms = vec![[0.0; 2]; count / 2 + 1];
        for (j, value) in values.iter().enumerate() {
            for (k, (term, [cos, sin])) in terms.iter_mut().zip(harmonics(j as f64 / count as f64)).enumerate() {
                let weight = value * if 2 * k % count == 0 { 1.0 } else { 2.0 } / count as f64;
                *term = [term[0] + weight * cos, term[1] + weight * sin];
            }
        }
        Self::new(terms, negligible)
    }

    /// The series of this degree through `points` whose fourth derivative is smallest. It is a
    /// periodic spline, but smooth at the points, so that panels need not end there.
    pub fn smoothest_through(points: &[[f64; 2]], degree: usize, negligible: f64) -> Self {
        let weight = |k: usize| (k.max(1) as f64).powi(-4);
        let mut basis = Mat::zeros(2 * degree + 2, points.len());
        for (j, point) in points.iter().enumerate() {
            for (k, [cos, sin]) in harmonics(point[0]).take(degree + 1).enumerate() {
                (basis[(2 * k, j)], basis[(2 * k + 1, j)]) = (weight(k) * cos, weight(k) * sin);
            }
        }
        // The shortest solution lies in the span of the basis's columns.
        let (span, mean) =
            (basis.qr().compute_thin_Q(), points.iter().map(|p| p[1]).sum::<f64>() / points.len() as f64);
        let values = Mat::from_fn(points.len(), 1, |j, _| points[j][1] - mean);
        let shortest = &span * (basis.transpose() * &span).qr().solve_lstsq(&values);
        let mut terms: Vec<_> =
            (0..=degree).map(|k| [0, 1].map(|part| weight(k) * shortest[(2 * k + part, 0)])).collect();
        terms[0][0] += mean;
        Self::new(terms, negligible)
    }

    /// Without the trailing terms whose root of the sum of squares is up to `negligible`.
    pub fn truncated(&self, negligible: f64) -> Self {
        let mut dropped = 0.0_f64;
        let last = self.0.iter().rposition(|[a, b]| {
            dropped = dropped.hypot(a.hypot(*b));
            dropped > negligible
        });
        Self(self.0[..=last.unwrap_or(0)].to_vec())
    }

    pub fn degree(&self) -> usize {
        self.0.len() - 1
    }

    pub fn mean(&self) -> f64 {
        self.0[0][0]
    }

    /// The value and the first two derivatives.
    pub fn at(&self, s: f64) -> [f64; 3] {
        self.derivatives(s)
    }

    /// So many, from the zeroth on.
    pub fn derivatives<const N: usize>(&self, s: f64) -> [f64; N] {
        let mut sums = [0.0; N];
        for (k, ([a, b], [cos, sin])) in self.0.iter().zip(harmonics(s)).enumerate() {
            let (rate, mut term, mut turned) = (TAU * k as f64, a * cos + b * sin, b * cos - a * sin);
            for sum in &mut sums {
                *sum += term;
                (term, turned) = (rate * turned, -rate * term);
            }
        }
        sums
    }

    /// A bound on the second derivative.
    pub fn largest_bend(&self) -> f64 {
        self.0.iter().enumerate().map(|(k, [a, b])| (TAU * k as f64).powi(2) * a.hypot(*b)).sum()
    }

    /// The value and the slope at the complex place s + i `depth`.
    pub fn continued(&self, s: f64, depth: f64) -> [c64; 2] {
        let (mut sums, step, mut growth) = ([c64::ZERO; 2], (TAU * depth).exp(), 1.0_f64);
        for (k, ([a, b], [cos, sin])) in self.0.iter().zip(harmonics(s)).enumerate() {
            let [cosh, sinh] = [1.0, -1.0].map(|sign| (growth + sign * growth.recip()) / 2.0);
            let (term, turned) = (a * cos + b * sin, b * cos - a * sin);
            sums[0] += c64::new(term * cosh, turned * sinh);
            sums[1] += c64::new(turned * cosh, -term * sinh) * (TAU * k as f64);
            growth *= step;
        }
        sums
    }

    /// An antiderivative.
    pub fn integral(&self, s: f64) -> f64 {
        let terms = self.0.iter().zip(harmonics(s)).enumerate().skip(1);
        self.mean() * s + terms.map(|(k, ([a, b], [cos, sin]))| (a * sin - b * cos) / (TAU * k as f64)).sum::<f64>()
    }
}

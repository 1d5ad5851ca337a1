//! Gauss rules along s, and the test of whether one is good enough for a target.

use peristokes_kernels::internal::gauss_legendre;

use super::Interpolant;
use crate::geometry::Ring;
use crate::vector::{Vec3, dot};

/// The rings of a panel.
pub const PANEL_RINGS: usize = 10;

/// An interval of s or of θ.
pub type Interval = [f64; 2];

pub fn halves([low, high]: Interval) -> [Interval; 2] {
    [[low, (low + high) / 2.0], [(low + high) / 2.0, high]]
}

/// The error allowed in a quadrature, relative to the density.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerance(pub f64);

impl Tolerance {
    /// The e-foldings by which a rule's error term must fall. The factor covers the kernel's
    /// singularity being stronger than a simple pole.
    pub fn foldings(self) -> f64 {
        (30.0 / self.0).ln()
    }

    /// The trapezoidal rule with `fourier` nodes is good for targets whose [`ring_decay`] exceeds this.
    ///
    /// With very few nodes the density itself is not resolved, and correcting further out gains nothing.
    pub fn decay_needed(self, fourier: usize) -> f64 {
        (self.foldings() / (fourier as f64 - 2.0)).min(2.0)
    }
}

/// The rate at which a ring's Fourier modes decay at a target `across` from its axis and
/// `distance` from the ring itself: the imaginary angle at which the kernel is singular.
pub fn ring_decay(radius: f64, across: f64, distance: f64) -> f64 {
    2.0 * (distance / (2.0 * (radius * across).sqrt())).asinh()
}

/// The product of the squared distances to a ring's nearest and furthest point. Unlike either
/// factor it is analytic in s, and it vanishes where the integral around the ring is singular.
pub fn ring_separation(ring: &Ring, target: Vec3) -> f64 {
    let [x, y, z] = ring.coordinates(target);
    let (across, radius) = (x * x + y * y, ring.radius * ring.radius);
    (across - radius).powi(2) + z * z * (z * z + 2.0 * (across + radius))
}

/// A Gauss–Legendre rule, with interpolation from its nodes.
pub struct PanelRule {
    /// On −1..1.
    nodes: Vec<(f64, f64)>,
    interpolant: Interpolant,
    /// Each row takes the values at the nodes to one of the two highest Legendre coefficients.
    tail_rows: [Vec<f64>; 2],
}

impl PanelRule {
    pub fn new(count: usize) -> Self {
        let nodes = gauss_legendre(count);
        let interpolant = Interpolant::new(nodes.iter().map(|node| node.0).collect());
        let tail_rows = [count - 2, count - 1].map(|degree| {
            let legendre = |x: f64| {
                let step =
                    |(lower, upper): (f64, f64), n: f64| (upper, ((2.0 * n + 1.0) * x * upper - n * lower) / (n + 1.0));
                (0..degree).map(|n| n as f64).fold((0.0, 1.0), step).1
            };
            nodes.iter().map(|&(x, weight)| (degree as f64 + 0.5) * weight * legendre(x)).collect()
        });
        Self { nodes, interpolant, tail_rows }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The nodes and weights on an interval.
    pub fn on(&self, [low, high]: Interval) -> impl Iterator<Item = (f64, f64)> + Clone + '_ {
        let (middle, half) = ((low + high) / 2.0, (high - low) / 2.0);
        self.nodes.iter().map(move |&(x, weight)| (middle + half * x, half * weight))
    }

    /// The weights that interpolate from the nodes on an interval to `s`.
    pub fn interpolation(&self, [low, high]: Interval, s: f64) -> Vec<f64> {
        self.interpolant.weights([(2.0 * s - low - high) / (high - low)])
    }

    /// The two highest Legendre coefficients of the interpolant of `values`.
    pub fn tail(&self, values: impl Iterator<Item = f64>) -> [f64; 2] {
        let rows = self.tail_rows[0].iter().zip(&self.tail_rows[1]);
        values.zip(rows).fold([0.0; 2], |sums, (value, (a, b))| [sums[0] + a * value, sums[1] + b * value])
    }

    /// The largest tail, relative to the mean, that [`PanelRule::resolves`] accepts at a tolerance.
    ///
    /// For a pole on the Bernstein ellipse ρ, the tail of n nodes is about 4 ρ²⁻ⁿ and the rule's error ρ⁻²ⁿ.
    pub fn tail_limit(&self, tolerance: Tolerance) -> f64 {
        let count = self.len() as f64;
        4.0 * (-tolerance.foldings() * (count - 2.0) / (2.0 * count)).exp()
    }

    /// Whether the rule can integrate a kernel that is singular where `separation` vanishes, given
    /// the separation at the nodes. Measuring the convergence itself makes the test hold on curved
    /// and unevenly parametrised panels.
    pub fn resolves(&self, separation: impl Iterator<Item = f64>, tail_limit: f64) -> bool {
        let mut mean = 0.0;
        let values = separation.zip(&self.nodes).map(|(separation, node)| {
            let value = 1.0 / separation;
            mean += value * node.1 / 2.0;
            value
        });
        let [a, b] = self.tail(values);
        a.abs() + b.abs() < tail_limit * mean
    }
}

/// The squared distance between two points.
#[inline]
pub fn square_distance(a: Vec3, b: Vec3) -> f64 {
    let difference = crate::vector::sub(a, b);
    dot(difference, difference)
}

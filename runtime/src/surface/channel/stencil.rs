//! Interpolates a Fourier series from an even grid, with the "exponential of a semicircle" of Barnett, Magland and af Klinteberg.
//!
//! Summing the nodes' values with that bump as their weights damps each wave by a known factor, which is made up for beforehand.

use std::f64::consts::PI;

use peristokes_kernels::internal::gauss_legendre;

use crate::quadrature::Tolerance;

/// The grid has this many times the nodes along each edge that the waves need.
pub const OVERSAMPLING: f64 = 1.5;

/// Their choice of the bump's sharpness for that, and the e-foldings that it then gains, each for one node of its width.
const SHARPNESS: f64 = 2.05;
const FOLDINGS: f64 = 1.75;

#[derive(Clone, Copy)]
pub struct Stencil {
    /// In nodes.
    pub width: usize,
}

impl Stencil {
    pub fn new(tolerance: Tolerance) -> Self {
        Self { width: (tolerance.foldings() / FOLDINGS) as usize + 2 }
    }

    /// From −1 to 1.
    fn bump(self, x: f64) -> f64 {
        (SHARPNESS * self.width as f64 * ((1.0 - x * x).max(0.0).sqrt() - 1.0)).exp()
    }

    /// The first node that a `coordinate` needs, of so many in a period, and the weights from there on.
    pub fn around(self, coordinate: f64, count: usize) -> (usize, impl Iterator<Item = f64>) {
        let (place, half) = (coordinate * count as f64, self.width as f64 / 2.0);
        let first = (place - half).ceil();
        let weights = (0..self.width).map(move |node| self.bump((first + node as f64 - place) / half));
        (first.rem_euclid(count as f64) as usize, weights)
    }

    /// What makes up for the damping of a wave, on so many nodes, for each number of crests up to the `most`.
    pub fn gains(self, most: i32, count: usize) -> Vec<f64> {
        let weighted = |(x, weight): (f64, f64)| (x, weight * self.bump(x) * self.width as f64 / 2.0);
        let rule: Vec<(f64, f64)> = gauss_legendre(3 * self.width).into_iter().map(weighted).collect();
        let phase = |crests: i32| PI * self.width as f64 * f64::from(crests) / count as f64;
        (0..=most)
            .map(|crests| 1.0 / rule.iter().map(|(x, weight)| weight * (phase(crests) * x).cos()).sum::<f64>())
            .collect()
    }
}

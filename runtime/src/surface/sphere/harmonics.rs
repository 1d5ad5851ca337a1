//! The vector spherical harmonic transform.
//!
//! For Y = Pₗᵐ(θ) cos mφ with ∫ P² d(cos θ) = 1, and ∇ the gradient on the sphere, the basis is
//!
//! V = ∇Y − (l + 1) Y r̂, W = ∇Y + l Y r̂, X = r̂ × ∇(Pₗᵐ sin mφ),
//!
//! each in the two families of a [`Circulant`].

use faer::Mat;

use crate::quadrature::{Circulant, Grid, product};
use crate::vector::Vec3;

/// Pₗ = `ahead` · cos θ · Pₗ₋₁ − `behind` · Pₗ₋₂.
#[derive(Clone, Copy)]
pub struct Step {
    pub ahead: f64,
    pub behind: f64,
}

/// The Legendre functions of one order m.
pub struct Order {
    /// Pₘᵐ over sinᵐ θ.
    pub start: f64,
    /// From each degree l = m, m + 1, … to the next.
    pub steps: Vec<Step>,
    /// A column for each degree and each of V, W and X, holding its amplitudes on the rings.
    basis: Mat<f64>,
}

pub struct Harmonics {
    pub orders: Vec<Order>,
    /// Each row's weight in an integral over cos θ.
    weights: Vec<f64>,
}

/// For each order m: row `3 (l − m) + kind` and a column for each family.
pub struct Spectrum(pub Vec<Mat<f64>>);

/// The squared norms of V, W and X. At degree 0 the last two vanish, and any value will do.
fn square_norms(degree: usize) -> Vec3 {
    let l = degree as f64;
    [(l + 1.0) * (2.0 * l + 1.0), l * (2.0 * l + 1.0), l * (l + 1.0)].map(|norm| norm.max(1.0))
}

impl Spectrum {
    pub fn scale_by_degree(&mut self, factors: impl Fn(usize) -> Vec3) {
        for (m, block) in self.0.iter_mut().enumerate() {
            for degree in 0..block.nrows() / 3 {
                for (kind, factor) in factors(m + degree).into_iter().enumerate() {
                    block[(3 * degree + kind, 0)] *= factor;
                    block[(3 * degree + kind, 1)] *= factor;
                }
            }
        }
    }

    /// For each degree, about the largest velocity that it contributes.
    pub fn amplitudes(&self) -> Vec<f64> {
        let mut squares = vec![0.0; self.0[0].nrows() / 3];
        for (m, block) in self.0.iter().enumerate() {
            for row in 0..block.nrows() {
                squares[m + row / 3] +=
                    square_norms(m + row / 3)[row % 3] * (block[(row, 0)].powi(2) + block[(row, 1)].powi(2));
            }
        }
        squares.iter().enumerate().map(|(l, square)| (square * (l + 1) as f64 / 2.0).sqrt()).collect()
    }
}

impl Order {
    fn new(m: usize, grid: &Grid) -> Self {
        let order = m as f64;
        let coupling = |l: f64| ((l * l - order * order) / (4.0 * l * l - 1.0)).abs().sqrt();
        let step = |l: f64| Step { ahead: 1.0 / coupling(l + 1.0), behind: coupling(l) / coupling(l + 1.0) };
        let steps: Vec<Step> = (m..grid.rings.len()).map(|l| step(l as f64)).collect();
        let start = (0.5 * (1..=m).map(|k| 1.0 + 0.5 / k as f64).product::<f64>()).sqrt();

        let mut basis = Mat::zeros(3 * grid.rings.len(), 3 * steps.len());
        for (index, (ring, _)) in grid.rings.iter().enumerate() {
            let (sin, cos) = (ring.radius, ring.center[2]);
            let first = start * sin.powi(m as i32);
            let (mut lower, mut current) = ([0.0; 2], [first, order * first * cos / sin]);
            for (offset, step) in steps.iter().enumerate() {
                let ([value, slope], l) = (current, (m + offset) as f64);
                let turn = order * value / sin;
                let spherical = [[-(l + 1.0) * value, slope, -turn], [l * value, slope, -turn], [0.0, -turn, slope]];
                for (kind, [radial, polar, azimuthal]) in spherical.into_iter().enumerate() {
                    let cylindrical = [radial * sin + polar * cos, azimuthal, radial * cos - polar * sin];
                    basis.col_as_slice_mut(3 * offset + kind)[3 * index..][..3].copy_from_slice(&cylindrical);
                }
                let next = [cos * value, cos * slope - sin * value];
                (lower, current) = (current, [0, 1].map(|i| step.ahead * next[i] - step.behind * lower[i]));
            }
        }
        Self { start, steps, basis }
    }
}

impl Harmonics {
    pub fn new(grid: &Grid) -> Self {
        let orders = (0..grid.modes().min(grid.rings.len())).map(|m| Order::new(m, grid)).collect();
        Self { orders, weights: grid.rings.iter().flat_map(|(ring, weight)| [weight * ring.speed; 3]).collect() }
    }

    pub fn analyze(&self, grid: &Grid, field: &[Vec3]) -> Spectrum {
        let mut amplitudes = Circulant::to_amplitudes(grid.to_modes(field));
        for column in 0..amplitudes.ncols() {
            amplitudes
                .col_as_slice_mut(column)
                .iter_mut()
                .zip(&self.weights)
                .for_each(|(value, weight)| *value *= weight);
        }
        let project = |(m, order): (usize, &Order)| product(order.basis.transpose(), amplitudes.subcols(2 * m, 2));
        let mut spectrum = Spectrum(self.orders.iter().enumerate().map(project).collect());
        spectrum.scale_by_degree(|degree| square_norms(degree).map(f64::recip));
        spectrum
    }

    /// The grid's modes of a spectrum, which may have fewer or more degrees and orders than the grid.
    pub fn modes(&self, grid: &Grid, spectrum: &Spectrum) -> Mat<f64> {
        let mut amplitudes = Mat::zeros(3 * grid.rings.len(), 2 * grid.modes());
        for (m, (order, block)) in self.orders.iter().zip(&spectrum.0).enumerate() {
            let held = block.nrows().min(order.basis.ncols());
            amplitudes.subcols_mut(2 * m, 2).copy_from(product(order.basis.subcols(0, held), block.subrows(0, held)));
        }
        Circulant::to_modes(amplitudes)
    }
}

//! Between harmonics and values on a grid of the unit sphere.
//!
//! The rings lie at the Gauss–Legendre latitudes, which makes the transform exact up to a degree of one less than
//! their number.

use std::f64::consts::PI;

use faer::Mat;
use peristokes_kernels::internal::gauss_legendre;

use super::harmonics::{Family, Legendre, count, cylindrical};
use crate::dense::product;
use crate::geometry::{Curve, Form};
use crate::quadrature::{Circulant, Grid};
use crate::vector::{Vec3, ZERO, scale};

/// A slip that is any function, or a flow with a kink where a wall cuts the sphere, is sampled on this many times the points each
/// way that the degree needs. Else its higher degrees would pass for lower ones.
const OVERSAMPLING: usize = 2;

/// Names the transform of a sphere's grid.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct GridKey {
    pub degree: usize,
    pub is_oversampled: bool,
}

impl GridKey {
    fn rings(self) -> usize {
        (self.degree + 1) * if self.is_oversampled { OVERSAMPLING } else { 1 }
    }

    pub fn nodes(self) -> usize {
        2 * self.rings().pow(2)
    }

    /// About how many the transform takes.
    pub fn bytes(self) -> f64 {
        8.0 * 9.0 * self.rings() as f64 * count(self.degree) as f64 / 2.0
    }

    pub fn build(self) -> Transform {
        Transform::new(self.degree, self.rings(), 2 * self.rings())
    }
}

pub struct Transform {
    pub grid: Grid,
    degree: usize,
    /// For each order: a column for each degree and kind, which holds its amplitudes on the rings.
    bases: Vec<Mat<f64>>,
    /// Each row's weight in the mean over the sphere.
    weights: Vec<f64>,
}

impl Transform {
    /// `rings` and half of `fourier` must exceed the degree.
    pub fn new(degree: usize, rings: usize, fourier: usize) -> Self {
        let latitudes = gauss_legendre(rings);
        let ring = |&(height, weight): &(f64, f64)| {
            (Form::Sphere.ring((-height).acos() / PI), weight / (PI * (1.0 - height * height).sqrt()))
        };
        Self {
            grid: Grid::new(latitudes.iter().map(ring).collect(), fourier),
            degree,
            bases: (0..=degree).map(|order| basis(&Legendre::new(order, degree), &latitudes)).collect(),
            weights: latitudes.iter().flat_map(|(_, weight)| [weight / 2.0; 3]).collect(),
        }
    }

    pub fn to_harmonics(&self, values: &[Vec3]) -> Vec<Vec3> {
        let mut amplitudes = Circulant::to_amplitudes(self.grid.to_modes(values));
        for column in 0..amplitudes.ncols() {
            let rows = amplitudes.col_as_slice_mut(column).iter_mut();
            rows.zip(&self.weights).for_each(|(value, weight)| *value *= weight);
        }
        let mut field = vec![ZERO; count(self.degree)];
        for (order, basis) in self.bases.iter().enumerate() {
            let means = product(basis.transpose(), amplitudes.subcols(2 * order, 2));
            let mean_square_in_azimuth = if order == 0 { 1.0 } else { 0.5 };
            for (column, family) in Family::both(order).into_iter().enumerate() {
                for (degree, &kinds) in (order..).zip(means.col_as_slice(column).as_chunks().0) {
                    family.add(&mut field, degree, scale(mean_square_in_azimuth, kinds));
                }
            }
        }
        field
    }

    pub fn to_values(&self, field: &[Vec3]) -> Vec<Vec3> {
        let mut amplitudes = Mat::zeros(self.weights.len(), 2 * self.bases.len());
        for (order, basis) in self.bases.iter().enumerate() {
            let families = Family::both(order);
            let entry = |row: usize, column: usize| families[column].get(field, order + row / 3)[row % 3];
            let coefficients = Mat::from_fn(basis.ncols(), 2, entry);
            amplitudes.subcols_mut(2 * order, 2).copy_from(product(basis.as_ref(), coefficients.as_ref()));
        }
        self.grid.to_nodes(Circulant::to_modes(amplitudes).as_ref())
    }
}

fn basis(legendre: &Legendre, latitudes: &[(f64, f64)]) -> Mat<f64> {
    let mut basis = Mat::zeros(3 * latitudes.len(), 3 * legendre.steps.len());
    for (ring, &(cos, _)) in latitudes.iter().enumerate() {
        let sin = (1.0 - cos * cos).sqrt();
        for (column, parts) in legendre.profiles(cos, sin).flat_map(|(_, profile)| profile).enumerate() {
            let amplitudes = scale(legendre.amplitude(), cylindrical(parts, cos, sin));
            basis.col_as_slice_mut(column)[3 * ring..][..3].copy_from_slice(&amplitudes);
        }
    }
    basis
}

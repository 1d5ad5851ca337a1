//! The unit sphere, whose layer operators are diagonal in vector spherical harmonics.
//!
//! Its rings lie at the Gauss–Legendre latitudes of the whole meridian, which makes the transform
//! exact up to a degree of one less than the number of rings.

mod exterior;
mod harmonics;

use std::f64::consts::PI;

use peristokes_kernels::internal::gauss_legendre;
use rayon::prelude::*;

use super::{Response, Tails};
use crate::geometry::{Curve, Form};
use crate::quadrature::{Circulant, Grid, Tolerance, smooth_self_interaction};
use crate::vector::{Vec3, largest_difference, sub};
use exterior::Exterior;
use harmonics::Harmonics;

pub struct Sphere {
    pub grid: Grid,
    /// The smooth rule holds for targets further than this from the centre.
    pub near_radius: f64,
    harmonics: Harmonics,
    smooth: Circulant,
}

/// The eigenvalues of ½ I + D + S for the harmonics V, W and X of a degree.
fn eigenvalues(degree: usize) -> Vec3 {
    let l = degree as f64;
    [l + 1.0, l + 1.0, l.max(1.0)].map(|numerator| numerator / (2.0 * l + 1.0))
}

impl Sphere {
    pub fn new(rings: usize, fourier: usize, tolerance: Tolerance) -> Self {
        let ring = |(height, weight): (f64, f64)| {
            (Form::Sphere.ring((-height).acos() / PI), weight / (PI * (1.0 - height * height).sqrt()))
        };
        let grid = Grid::new(gauss_legendre(rings).into_iter().map(ring).collect(), fourier);
        let near_radius = tolerance.decay_needed(fourier.min(2 * rings)).exp();
        Self { near_radius, harmonics: Harmonics::new(&grid), smooth: smooth_self_interaction(&grid), grid }
    }

    pub fn respond(&self, mut trace: Vec<Vec3>) -> Response {
        let mut spectrum = self.harmonics.analyze(&self.grid, &trace);
        spectrum.scale_by_degree(|degree| eigenvalues(degree).map(f64::recip));
        let modes = self.harmonics.modes(&self.grid, &spectrum);
        for (own, smooth) in trace.iter_mut().zip(self.grid.to_nodes(self.smooth.apply(&modes).as_ref())) {
            *own = sub(*own, smooth);
        }
        Response { density: self.grid.to_nodes(modes.as_ref()), own: trace }
    }

    pub fn near_correction(&self, density: &[Vec3], targets: &[Vec3]) -> Vec<Vec3> {
        let mut spectrum = self.harmonics.analyze(&self.grid, density);
        spectrum.scale_by_degree(eigenvalues);
        let exterior = Exterior::new(&self.harmonics, &spectrum);
        let correct = |targets: &[Vec3]| {
            let smooth = self.grid.layer.velocities(0, density, targets);
            exterior.velocities(targets).into_iter().zip(smooth).map(|(exact, smooth)| sub(exact, smooth))
        };
        targets.par_chunks(256).flat_map_iter(correct).collect()
    }

    pub fn tails(&self, trace: &[Vec3]) -> Tails {
        let spectrum = self.harmonics.analyze(&self.grid, trace);
        let tails = Tails::of_spectrum(&spectrum.amplitudes(), 2);
        // Where `fourier` is the limit, the degrees fall off and the rest of the trace shows it.
        let rest = largest_difference(trace, &self.grid.to_nodes(self.harmonics.modes(&self.grid, &spectrum).as_ref()));
        Tails { spectral: tails.spectral.max(rest), ..tails }
    }

    pub fn resample(&self, coarse: &Self, trace: &[Vec3]) -> Vec<Vec3> {
        self.grid.to_nodes(self.harmonics.modes(&self.grid, &coarse.harmonics.analyze(&coarse.grid, trace)).as_ref())
    }
}

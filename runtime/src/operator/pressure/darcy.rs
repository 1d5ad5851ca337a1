//! The pressure that the spheres' normal velocities would raise in an even porous medium: Poisson's equation, on a coarse grid
//! over the cell. Every rank has the whole grid, of about 25 points for each jammed sphere.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use peristokes_kernels::internal::{fft_3d, forward_fft, gauss_legendre};
use rayon::prelude::*;
use rustfft::Fft;
use rustfft::num_complex::Complex64;

use super::{Amplitudes, Fit};
use crate::comm::Comm;
use crate::geometry::Lattice;
use crate::operator::share::Share;
use crate::simd::inner_product;
use crate::surface::sphere::{Ball, NormalHarmonics};
use crate::vector::{Vec3, add_scaled, combine, dot, norm};

/// Higher degrees, or a finer grid than this in mean radii, save no step.
const DEGREE: usize = 3;
const SPACING: f64 = 0.65;

pub struct Darcy<'a> {
    comm: Comm<'a>,
    /// For each node of the unit sphere, the harmonics there times its area.
    nodes: Vec<Vec<f64>>,
    /// Those nodes on each of this rank's spheres.
    stencils: Vec<Vec<Stencil>>,
    ffts: [Arc<dyn Fft<f64>>; 3],
    /// For each wave of the grid, its pressure over its source.
    responses: Vec<f64>,
}

/// The grid's points around a node, each with its weight in linear interpolation, times the square of the sphere's radius.
type Stencil = [(u32, f32); 8];

impl<'a> Darcy<'a> {
    /// For this rank's `balls`, among spheres of this mean `radius`.
    pub fn new(share: &Share<'a>, balls: &[Ball], radius: f64, fit: &Fit) -> Self {
        let lattice = share.scene.cell.lattice();
        let counts = lattice.edges.map(|edge| ((norm(edge) / (SPACING * radius)).ceil() as usize).next_multiple_of(2));
        let (harmonics, nodes) = (NormalHarmonics::new(DEGREE), nodes_of_unit_sphere());
        let on_ball = |ball: &Ball| {
            let places = nodes.iter().map(|&(node, _)| lattice.coordinates(add_scaled(ball.center, ball.radius, node)));
            places.map(|place| stencil(counts, place, ball.radius.powi(2))).collect()
        };
        let response = |square: f64| {
            let scaled = square * radius * radius;
            if square > 0.0 { fit.resistivity * (-scaled * fit.smoothing.powi(2)).exp() / scaled } else { 0.0 }
        };
        Self {
            comm: share.comm,
            nodes: nodes.iter().map(|&(node, area)| harmonics.at(node, |_| area)).collect(),
            stencils: balls.par_iter().map(on_ball).collect(),
            ffts: counts.map(forward_fft),
            responses: wave_vectors(lattice, counts).map(|k| response(dot(k, k))).collect(),
        }
    }

    pub fn add_pressures(&self, velocities: &Amplitudes, pressures: &mut Amplitudes) {
        let mut sources = self.spread(velocities);
        self.comm.sum(&mut sources);
        let on_grid = self.solve(sources);
        pressures.par_iter_mut().zip(&self.stencils).for_each(|(pressure, stencils)| {
            for (harmonics, stencil) in self.nodes.iter().zip(stencils) {
                let value: f64 =
                    stencil.iter().map(|&(point, weight)| f64::from(weight) * on_grid[point as usize]).sum();
                pressure.iter_mut().zip(harmonics).for_each(|(amplitude, harmonic)| *amplitude += value * harmonic);
            }
        });
    }

    /// The volume per time that this rank's spheres give off at each point of the grid.
    fn spread(&self, velocities: &Amplitudes) -> Vec<f64> {
        let mut sources = vec![0.0; self.responses.len()];
        for (velocity, stencils) in velocities.iter().zip(&self.stencils) {
            for (harmonics, stencil) in self.nodes.iter().zip(stencils) {
                let shared = harmonics.len().min(velocity.len());
                let flux = inner_product(&harmonics[..shared], &velocity[..shared]);
                stencil.iter().for_each(|&(point, weight)| sources[point as usize] += f64::from(weight) * flux);
            }
        }
        sources
    }

    /// The forward transform of a real field's conjugate spectrum is its inverse transform.
    fn solve(&self, sources: Vec<f64>) -> Vec<f64> {
        let ffts = self.ffts.each_ref().map(Arc::as_ref);
        let mut waves = fft_3d(ffts, sources.into_iter().map(Complex64::from).collect());
        waves.iter_mut().zip(&self.responses).for_each(|(wave, response)| *wave = wave.conj() * response);
        fft_3d(ffts, waves).into_iter().map(|value| value.re).collect()
    }
}

/// Gauss's for the [`DEGREE`], each with its area.
fn nodes_of_unit_sphere() -> Vec<(Vec3, f64)> {
    let (rings, step) = (DEGREE + 1, PI / (DEGREE + 1) as f64);
    let ring = |(height, weight): (f64, f64)| {
        let across = (1.0 - height * height).sqrt();
        let azimuths = (0..2 * rings).map(move |index| (step * index as f64).sin_cos());
        azimuths.map(move |(sin, cos)| ([across * cos, across * sin, height], weight * step))
    };
    gauss_legendre(rings).into_iter().flat_map(ring).collect()
}

/// For a `place` in multiples of the cell's edges.
fn stencil(counts: [usize; 3], place: Vec3, factor: f64) -> Stencil {
    std::array::from_fn(|corner| {
        let (mut point, mut weight) = (0, factor);
        for axis in 0..3 {
            let (along, side) = (place[axis].rem_euclid(1.0) * counts[axis] as f64, corner >> axis & 1);
            point = point * counts[axis] + (along as usize + side) % counts[axis];
            weight *= if side == 1 { along.fract() } else { 1.0 - along.fract() };
        }
        (point as u32, weight as f32)
    })
}

/// In the order of the grid's points.
fn wave_vectors(lattice: &Lattice, [nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = Vec3> {
    let phases =
        |count: usize| (0..count).map(move |i| TAU * (i as f64 - if 2 * i > count { count as f64 } else { 0.0 }));
    let all = phases(nx).flat_map(move |x| phases(ny).flat_map(move |y| phases(nz).map(move |z| [x, y, z])));
    all.map(|phases| combine(lattice.duals, phases))
}

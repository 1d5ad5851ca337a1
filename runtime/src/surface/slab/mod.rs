//! Two flat periodic walls, whose operators are diagonal in Fourier space.
//!
//! Their flow is summed from its Fourier series, exactly at any distance, and does not go through
//! the FMM. Nodes come wall by wall, the lower first, and within a wall row by row along x.

mod half_space;

use std::f64::consts::TAU;
use std::sync::Arc;

use faer::c64;
use peristokes_kernels::internal::forward_fft;
use rayon::prelude::*;
use rustfft::Fft;

use super::{Response, Tails};
use crate::comm::Comm;
use crate::quadrature::{Layer, Tolerance};
use crate::vector::{Vec3, ZERO, add};
use half_space::{HalfSpace, Wave};

/// The sheet's points along an edge, and its depth below the lower wall. Its graininess has
/// decayed by e⁻²⁵ at the wall.
const SHEET_POINTS: usize = 32;
const SHEET_DEPTH: f64 = 0.125;

/// The Fourier coefficients of both walls' three components.
type Spectra = [[Vec<c64>; 3]; 2];

pub struct Slab {
    height: f64,
    /// Nodes along each edge of a wall.
    edge: usize,
    /// This rank's run of them.
    pub nodes: Vec<Vec3>,
    /// This rank's part of the balancing sheet.
    pub sheet: Layer,
    tolerance: Tolerance,
    fft: Arc<dyn Fft<f64>>,
}

fn lattice(edge: usize, z: f64) -> impl Iterator<Item = Vec3> {
    (0..edge * edge).map(move |index| [(index / edge) as f64 / edge as f64, (index % edge) as f64 / edge as f64, z])
}

fn share_of(all: impl Iterator<Item = Vec3>, count: usize, comm: Comm) -> Vec<Vec3> {
    all.take(comm.share(count).end).skip(comm.share(count).start).collect()
}

impl Slab {
    pub fn new(height: f64, edge: usize, tolerance: Tolerance, comm: Comm) -> Self {
        let nodes = share_of(lattice(edge, 0.0).chain(lattice(edge, height)), 2 * edge * edge, comm);
        Self { height, edge, nodes, sheet: Self::balancing_sheet(comm), tolerance, fft: forward_fft(edge) }
    }

    /// Stokeslets behind the lower wall, whose weights add up to 1. They carry the opposite of the
    /// bodies' net force, without which the periodic sum would diverge.
    fn balancing_sheet(comm: Comm) -> Layer {
        let count = SHEET_POINTS * SHEET_POINTS;
        let positions = share_of(lattice(SHEET_POINTS, -SHEET_DEPTH), count, comm);
        Layer {
            areas: vec![ZERO; positions.len()],
            force_weights: vec![1.0 / count as f64; positions.len()],
            positions,
        }
    }

    /// The walls' flow equals the trace by construction. The sheet's density is the solver's to set.
    pub fn respond(&self, trace: Vec<Vec3>) -> Response {
        Response { density: vec![ZERO; self.sheet.positions.len()], own: trace }
    }

    fn transform(&self, mut values: Vec<c64>) -> Vec<c64> {
        for _ in 0..2 {
            self.fft.process(&mut values);
            values = (0..values.len()).map(|index| values[index % self.edge * self.edge + index / self.edge]).collect();
        }
        values
    }

    /// Every wave reaches every target, so each rank needs the whole spectrum.
    fn spectra(&self, own_trace: &[Vec3], comm: Comm) -> Spectra {
        let (count, trace) = (self.edge * self.edge, comm.all_gather(own_trace).concat());
        let component = |wall: usize, axis: usize| {
            trace[wall * count..][..count].iter().map(move |v| c64::from(v[axis] / count as f64))
        };
        [0, 1].map(|wall| [0, 1, 2].map(|axis| self.transform(component(wall, axis).collect())))
    }

    fn slot(&self, wave: [i32; 2]) -> usize {
        let [x, y] = wave.map(|k| k.rem_euclid(self.edge as i32) as usize);
        x * self.edge + y
    }

    /// The wave numbers that the nodes resolve equally in every direction.
    fn waves(&self) -> impl Iterator<Item = [i32; 2]> + use<> {
        let last = (self.edge as i32 - 1) / 2;
        (-last..=last)
            .flat_map(move |x| (-last..=last).map(move |y| [x, y]))
            .filter(move |&wave| shell(wave) <= last as usize)
    }

    /// Splits one wave of the trace into the two flows that decay away from either wall.
    fn split(&self, spectra: &Spectra, wave: [i32; 2]) -> [Wave; 2] {
        // The upper wall is described in a mirror, where its fluid lies above it too.
        let [lower, mut upper] =
            spectra.each_ref().map(|wall| wall.each_ref().map(|component| component[self.slot(wave)]));
        upper[2] = -upper[2];
        if wave == [0, 0] {
            let through = (lower[2] - upper[2]) / 4.0;
            return [(lower, through), (upper, -through)].map(|([x, y, _], z)| Wave::shear([x, y, z], self.height));
        }
        let k = wave.map(|k| TAU * f64::from(k));
        let [sum, difference] =
            [1.0, -1.0].map(|sign| solve_pair(k, self.height, sign, [0, 1, 2].map(|a| lower[a] + upper[a] * sign)));
        [1.0, -1.0].map(|sign| Wave::decaying(k, [0, 1, 2].map(|a| (sum[a] + difference[a] * sign) / 2.0)))
    }

    /// The Stokes flow between the walls with this trace. It is fastest for targets sorted by height.
    pub fn velocities(&self, trace: &[Vec3], targets: &[Vec3], comm: Comm) -> Vec<Vec3> {
        let spectra = self.spectra(trace, comm);
        let quadrant: Vec<[i32; 2]> = self.waves().filter(|&[x, y]| x >= 0 && y >= 0).collect();
        let waves: Vec<_> = quadrant
            .into_par_iter()
            .map(|[x, y]| ([x, y], [[x, y], [x, -y]].map(|wave| self.split(&spectra, wave))))
            .collect();
        let [lower, upper] = [0, 1].map(|wall| {
            HalfSpace::new(waves.iter().map(|(k, pair)| (*k, [pair[0][wall], pair[1][wall]])), self.tolerance)
        });
        let both = |targets: &[Vec3]| {
            let mirrored: Vec<Vec3> = targets.iter().map(|&[x, y, z]| [x, y, self.height - z]).collect();
            lower
                .velocities(targets)
                .into_iter()
                .zip(upper.velocities(&mirrored))
                .map(|(low, [x, y, z])| add(low, [x, y, -z]))
        };
        targets.par_chunks(128).with_max_len(1).flat_map_iter(both).collect()
    }

    pub fn tails(&self, trace: &[Vec3], comm: Comm) -> Tails {
        let (spectra, mut shells) = (self.spectra(trace, comm), vec![0.0; self.edge.div_ceil(2)]);
        for wave in self.waves() {
            shells[shell(wave)] += spectra
                .as_flattened()
                .iter()
                .map(|component| component[self.slot(wave)].norm_sqr())
                .sum::<f64>()
                .sqrt();
        }
        Tails::of_spectrum(&shells, 2)
    }

    pub fn resample(&self, coarse: &Self, trace: &[Vec3], comm: Comm) -> Vec<Vec3> {
        let on_nodes = |spectrum: Vec<c64>| {
            let mut padded = vec![c64::ZERO; self.edge * self.edge];
            // Transforming the conjugate forwards gives the real field back.
            (if coarse.edge < self.edge { coarse } else { self })
                .waves()
                .for_each(|wave| padded[self.slot(wave)] = spectrum[coarse.slot(wave)].conj());
            self.transform(padded)
        };
        let (walls, count) = (coarse.spectra(trace, comm).map(|wall| wall.map(on_nodes)), self.edge * self.edge);
        comm.share(2 * count)
            .map(|node| walls[node / count].each_ref().map(|component| component[node % count].re))
            .collect()
    }
}

fn shell([x, y]: [i32; 2]) -> usize {
    f64::from(x * x + y * y).sqrt().round() as usize
}

/// Solves (I + sign · T) a = `trace`, where T takes a wall's wave to its mirrored value on the other wall.
fn solve_pair(k: [f64; 2], height: f64, sign: f64, trace: [c64; 3]) -> [c64; 3] {
    let length = k[0].hypot(k[1]);
    let ([x, y], h) = (k.map(|k| k / length), length * height);
    let e = sign * (-h).exp();
    let (along, across, normal) = (c64::I * (trace[0] * x + trace[1] * y), trace[1] * x - trace[0] * y, trace[2]);
    // T (along, normal) = e⁻ʰ (along − h d, h d − normal), with d = along − normal.
    let matrix = [[1.0 + e * (1.0 - h), e * h], [e * h, 1.0 - e * (1.0 + h)]];
    let determinant = 1.0 - e * e - 2.0 * e * h;
    let solved = -c64::I * (along * matrix[1][1] - normal * matrix[0][1]) / determinant;
    let across = across / (1.0 + e);
    [solved * x - across * y, solved * y + across * x, (normal * matrix[0][0] - along * matrix[1][0]) / determinant]
}

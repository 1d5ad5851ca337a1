//! Two flat periodic walls, whose operators are diagonal in Fourier space.
//!
//! Their flow is summed from its Fourier series, exactly at any distance, and does not go through
//! the FMM. A rank's nodes come wall by wall, the lower first.

mod bands;
mod grid;
mod half_space;
mod need;
mod wall;
mod window;

use std::sync::Arc;

use faer::c64;
use rayon::prelude::*;

use super::{NearField, Resolution, Response, Strengths, Surface, Tails, Waves};
use crate::comm::Comm;
use crate::flow_values::Demand;
use crate::geometry::Lattice;
use crate::quadrature::Tolerance;
use crate::vector::{Vec3, ZERO, basis, scale};
use grid::{Crests, Grid};
use wall::{HalfSpectrum, Wall};

/// The sheet's points along a unit of length, and its depth below the lower wall. Its graininess has
/// decayed by e⁻²⁵ at the wall.
const SHEET_POINTS: usize = 32;
const SHEET_DEPTH: f64 = 0.125;

/// The three components on each of the two walls, at one node or of one wave.
type Entry = [[c64; 3]; 2];

pub struct Slab {
    height: f64,
    grid: Grid,
    /// This rank's rows on both walls.
    nodes: Vec<Vec3>,
    /// This rank's Stokeslets of a sheet behind the lower wall. They carry the opposite of the bodies' net force, without which
    /// the periodic sum would diverge.
    sheet: Vec<Vec3>,
    points_of_sheet: usize,
    tolerance: Tolerance,
}

/// This rank's part of the Fourier coefficients of a trace on this `grid`.
fn spectrum(grid: &Grid, trace: &[Vec3], comm: Comm) -> Vec<Entry> {
    let (lower, upper) = trace.split_at(trace.len() / 2);
    let entry = |(&lower, &upper): (&Vec3, &Vec3)| {
        [lower, upper].map(|velocity| velocity.map(|part| c64::from(part / grid.len() as f64)))
    };
    grid.to_waves(lower.iter().zip(upper).map(entry).collect(), comm)
}

impl Slab {
    /// With `density` nodes along a unit of length.
    pub fn new(height: f64, floor: Lattice, density: usize, tolerance: Tolerance, comm: Comm) -> Self {
        let (grid, of_sheet) = (Grid::new(floor, density), Grid::new(floor, SHEET_POINTS));
        let nodes = grid.nodes(0.0, comm).chain(grid.nodes(height, comm)).collect();
        let sheet = of_sheet.nodes(-SHEET_DEPTH, comm).collect();
        Self { height, grid, nodes, sheet, points_of_sheet: of_sheet.len(), tolerance }
    }

    /// Splits one wave of the trace into the values of the two flows that decay away from either wall.
    fn split(&self, [lower, mut upper]: Entry, wave: Crests) -> Entry {
        // The upper wall is described in a mirror, where its fluid lies above it too.
        upper[2] = -upper[2];
        if wave == [0, 0] {
            let through = (lower[2] - upper[2]) / 4.0;
            return [(lower, through), (upper, -through)].map(|([x, y, _], z)| [x, y, z]);
        }
        let k = self.grid.wave_vector(wave);
        let [sum, difference] =
            [1.0, -1.0].map(|sign| solve_pair(k, self.height, sign, [0, 1, 2].map(|a| lower[a] + upper[a] * sign)));
        [1.0, -1.0].map(|sign| [0, 1, 2].map(|a| (sum[a] + difference[a] * sign) / 2.0))
    }

    /// This rank's part of each wall's own waves.
    fn waves_of_walls(&self, trace: &[Vec3], comm: Comm) -> [HalfSpectrum; 2] {
        let spectrum = spectrum(&self.grid, trace, comm);
        let half = self.grid.waves(comm).into_par_iter().filter(|&wave| wave >= [0, 0]);
        let split = |wave| self.split(spectrum[self.grid.slot(wave, comm)], wave).map(|value| (wave, value));
        let (lower, upper) = half.map(split).map(|[lower, upper]| (lower, upper)).unzip();
        [lower, upper]
    }
}

impl Surface for Slab {
    fn is_wall(&self) -> bool {
        true
    }

    fn sources(&self) -> &[Vec3] {
        &self.sheet
    }

    fn targets(&self) -> &[Vec3] {
        &self.nodes
    }

    fn weights(&self, _: Comm) -> Vec<f64> {
        vec![0.5 / self.grid.len() as f64; self.nodes.len()]
    }

    /// The walls' flow equals the trace by construction. The sheet's density is the solver's to set.
    fn respond(&self, trace: &[Vec3], _: Comm) -> Response {
        Response { density: vec![ZERO; self.sheet.len()], own: trace.to_vec() }
    }

    fn strengths(&self, density: &[Vec3]) -> Strengths {
        let stokeslets = density.iter().map(|&force| scale(1.0 / self.points_of_sheet as f64, force)).collect();
        Strengths { stokeslets, stresslets: Vec::new() }
    }

    fn near_ball(&self, _: Demand) -> Option<(Vec3, f64)> {
        None
    }

    /// The whole Stokes flow between the walls.
    fn near_field(self: Arc<Self>, mut near: Vec<(usize, Vec3)>, demand: Demand, comm: Comm) -> NearField {
        near.sort_by(|a, b| a.1[2].total_cmp(&b.1[2]));
        let (targets, upright): (Vec<usize>, Vec<Vec3>) = near.into_iter().unzip();
        let mirrored = upright.iter().map(|&[x, y, z]| [x, y, self.height - z]).collect();
        let walls = [upright, mirrored].map(|points| Wall::new(&self.grid, self.height, self.tolerance, points, comm));
        let flow = move |response: &Response, comm: Comm| {
            let [lower, upper] = self.waves_of_walls(&response.own, comm);
            let mut values = walls[0].flow(&lower, demand.extra, comm);
            let of_upper = walls[1].flow(&upper, demand.extra, comm);
            values.add_scaled(1.0, &of_upper.turned([basis(0), basis(1), [0.0, 0.0, -1.0]]));
            values
        };
        NearField { is_close: !targets.is_empty(), targets, correction: Box::new(flow) }
    }

    fn finest_waves(&self, points: &[Vec3]) -> Vec<Vec<Waves>> {
        vec![vec![Waves::of_fourier(self.grid.density, 1.0 / self.grid.density as f64)]; points.len()]
    }

    fn tails(&self, trace: &[Vec3], _: &[Vec3], comm: Comm) -> Tails {
        let (spectrum, mut shells) = (spectrum(&self.grid, trace, comm), vec![0.0; self.grid.shells()]);
        for wave in self.grid.waves(comm) {
            let squares = spectrum[self.grid.slot(wave, comm)].as_flattened().iter().map(|part| part.norm_sqr());
            shells[self.grid.shell(wave)] += squares.sum::<f64>().sqrt();
        }
        comm.sum(&mut shells);
        Tails::of_spectrum(&shells, 2)
    }

    fn resample(&self, trace: &[Vec3], earlier: &Resolution, comm: Comm) -> Vec<Vec3> {
        let coarse = match *earlier {
            Resolution::Slab { density } if density != self.grid.density => Grid::new(self.grid.floor, density),
            _ => return trace.to_vec(),
        };
        let given = spectrum(&coarse, trace, comm);
        let waves = coarse.waves(comm).into_iter().map(|wave| (wave, given[coarse.slot(wave, comm)]));
        let values = self.grid.sum_at_nodes(waves, comm);
        (0..2).flat_map(|wall| values.iter().map(move |entry| entry[wall].map(|part| part.re))).collect()
    }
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

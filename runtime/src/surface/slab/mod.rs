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

use faer::c64;
use rayon::prelude::*;

use super::{Response, Tails, Waves};
use crate::comm::Comm;
use crate::flow_values::{ExtraFields, FlowValues};
use crate::geometry::Lattice;
use crate::quadrature::{Layer, Tolerance};
use crate::vector::{Vec3, ZERO, basis};
use grid::{Crests, Grid};
use wall::HalfSpectrum;
pub use wall::Wall;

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
    pub nodes: Vec<Vec3>,
    /// This rank's part of the balancing sheet.
    pub sheet: Layer,
    tolerance: Tolerance,
}

impl Slab {
    /// With `density` nodes along a unit of length.
    pub fn new(height: f64, floor: Lattice, density: usize, tolerance: Tolerance, comm: Comm) -> Self {
        let grid = Grid::new(floor, density);
        let nodes = grid.nodes(0.0, comm).chain(grid.nodes(height, comm)).collect();
        Self { height, grid, nodes, sheet: Self::balancing_sheet(floor, comm), tolerance }
    }

    /// Stokeslets behind the lower wall, whose weights add up to 1. They carry the opposite of the
    /// bodies' net force, without which the periodic sum would diverge.
    fn balancing_sheet(floor: Lattice, comm: Comm) -> Layer {
        let grid = Grid::new(floor, SHEET_POINTS);
        let count = grid.len();
        let positions: Vec<Vec3> = grid.nodes(-SHEET_DEPTH, comm).collect();
        Layer {
            areas: vec![ZERO; positions.len()],
            force_weights: vec![1.0 / count as f64; positions.len()],
            positions,
        }
    }

    /// Between nodes.
    pub fn spacing(&self) -> f64 {
        1.0 / self.grid.density as f64
    }

    pub fn finest_waves(&self) -> Waves {
        Waves::of_fourier(self.grid.density, self.spacing())
    }

    /// The walls' flow equals the trace by construction. The sheet's density is the solver's to set.
    pub fn respond(&self, trace: Vec<Vec3>) -> Response {
        Response { density: vec![ZERO; self.sheet.positions.len()], own: trace }
    }

    /// This rank's part of the Fourier coefficients.
    fn spectrum(&self, trace: &[Vec3], comm: Comm) -> Vec<Entry> {
        let (lower, upper) = trace.split_at(trace.len() / 2);
        let entry = |(&lower, &upper): (&Vec3, &Vec3)| {
            [lower, upper].map(|velocity| velocity.map(|part| c64::from(part / self.grid.len() as f64)))
        };
        self.grid.to_waves(lower.iter().zip(upper).map(entry).collect(), comm)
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
        let spectrum = self.spectrum(trace, comm);
        let half = self.grid.waves(comm).into_par_iter().filter(|&wave| wave >= [0, 0]);
        let split = |wave| self.split(spectrum[self.grid.slot(wave, comm)], wave).map(|value| (wave, value));
        let (lower, upper) = half.map(split).map(|[lower, upper]| (lower, upper)).unzip();
        [lower, upper]
    }

    /// Plans the way from the lower and the upper wall to these targets, best sorted by height.
    pub fn walls_for(&self, targets: Vec<Vec3>, comm: Comm) -> [Wall; 2] {
        let mirrored = targets.iter().map(|&[x, y, z]| [x, y, self.height - z]).collect();
        [targets, mirrored].map(|targets| Wall::new(&self.grid, self.height, self.tolerance, targets, comm))
    }

    /// The Stokes flow between the walls with this trace, at their targets.
    pub fn flow(&self, trace: &[Vec3], walls: &[Wall; 2], extra: ExtraFields, comm: Comm) -> FlowValues {
        let [lower, upper] = self.waves_of_walls(trace, comm);
        let mut values = walls[0].flow(&lower, extra, comm);
        values.add_scaled(1.0, &walls[1].flow(&upper, extra, comm).turned([basis(0), basis(1), [0.0, 0.0, -1.0]]));
        values
    }

    pub fn tails(&self, trace: &[Vec3], comm: Comm) -> Tails {
        let (spectrum, mut shells) = (self.spectrum(trace, comm), vec![0.0; self.grid.shells()]);
        for wave in self.grid.waves(comm) {
            let squares = spectrum[self.grid.slot(wave, comm)].as_flattened().iter().map(|part| part.norm_sqr());
            shells[self.grid.shell(wave)] += squares.sum::<f64>().sqrt();
        }
        comm.sum(&mut shells);
        Tails::of_spectrum(&shells, 2)
    }

    pub fn resample(&self, coarse: &Self, trace: &[Vec3], comm: Comm) -> Vec<Vec3> {
        let given = coarse.spectrum(trace, comm);
        let waves = coarse.grid.waves(comm).into_iter().map(|wave| (wave, given[coarse.grid.slot(wave, comm)]));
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

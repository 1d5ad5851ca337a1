//! Evenly spaced nodes on a periodic wall, and the waves that they resolve.

use std::f64::consts::TAU;
use std::sync::Arc;

use faer::c64;
use peristokes_kernels::internal::forward_fft;
use rustfft::Fft;

use crate::geometry::Lattice;
use crate::vector::{Vec3, combine, norm};

/// A wave, by its crests along each edge of the wall.
pub type Crests = [i32; 2];

/// The nodes come row by row along the first edge.
pub struct Grid {
    /// Of area 1, by its shortest edges.
    pub floor: Lattice,
    /// The nodes along a unit of length.
    pub density: usize,
    /// The nodes along each edge.
    counts: [usize; 2],
    ffts: [Arc<dyn Fft<f64>>; 2],
}

impl Grid {
    pub fn new(floor: Lattice, density: usize) -> Self {
        let counts = [0, 1].map(|edge| (density as f64 * norm(floor.edges[edge]) - 1e-9).ceil() as usize);
        Self { floor, density, counts, ffts: counts.map(forward_fft) }
    }

    pub fn len(&self) -> usize {
        self.counts[0] * self.counts[1]
    }

    pub fn nodes(&self, z: f64) -> impl Iterator<Item = Vec3> {
        let [rows, columns] = self.counts;
        let coordinates =
            move |node: usize| [(node / columns) as f64 / rows as f64, (node % columns) as f64 / columns as f64, z];
        (0..self.len()).map(move |node| self.floor.point(coordinates(node)))
    }

    /// From values at the nodes to sums in the [`Grid::slot`] of each wave.
    pub fn transform(&self, mut values: Vec<c64>) -> Vec<c64> {
        for edge in [1, 0] {
            self.ffts[edge].process(&mut values);
            let (length, lines) = (self.counts[edge], self.counts[1 - edge]);
            values = (0..values.len()).map(|index| values[index % lines * length + index / lines]).collect();
        }
        values
    }

    pub fn slot(&self, wave: Crests) -> usize {
        let [row, column] = [0, 1].map(|edge| wave[edge].rem_euclid(self.counts[edge] as i32) as usize);
        row * self.counts[1] + column
    }

    pub fn wave_vector(&self, [first, second]: Crests) -> [f64; 2] {
        let [x, y, _] = combine(self.floor.duals, [first, second, 0].map(|crests| TAU * f64::from(crests)));
        [x, y]
    }

    /// The crests of a wave in a unit of length, rounded.
    pub fn shell(&self, wave: Crests) -> usize {
        let [x, y] = self.wave_vector(wave);
        ((x * x + y * y).sqrt() / TAU).round() as usize
    }

    /// The shells that the nodes resolve equally in every direction.
    pub fn shells(&self) -> usize {
        self.density.div_ceil(2)
    }

    /// Whether a wave is in one of the [`Grid::shells`]. It then has fewer crests along each edge than half of the nodes.
    pub fn resolves(&self, wave: Crests) -> bool {
        self.shell(wave) < self.shells()
    }

    pub fn waves(&self) -> impl Iterator<Item = Crests> {
        let [rows, columns] = self.counts.map(|count| (count as i32 - 1) / 2);
        (-rows..=rows).flat_map(move |x| (-columns..=columns).map(move |y| [x, y])).filter(|&wave| self.resolves(wave))
    }
}

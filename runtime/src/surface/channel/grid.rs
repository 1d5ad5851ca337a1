//! Evenly spaced nodes on a periodic floor, and the Fourier transforms between them and their waves.
//!
//! A rank has a run of rows of nodes. It has every so-manyth column of waves, the same ones in all grids.

use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::Arc;

use faer::c64;
use peristokes_kernels::internal::forward_fft;
use rayon::prelude::*;
use rustfft::Fft;

use super::shape::Crests;
use crate::comm::Comm;
use crate::geometry::Lattice;
use crate::vector::{combine, norm};

/// Its nodes come row by row along the first edge. Each node or wave has several numbers, of which there are `width`.
pub struct Grid {
    floor: Lattice,
    /// Of its waves.
    pub highest_number: f64,
    pub most_crests: [i32; 2],
    /// The nodes along each edge.
    pub counts: [usize; 2],
    ffts: [Arc<dyn Fft<f64>>; 2],
}

/// The least length from this one on whose transform is fast.
fn fast_length(least: usize) -> usize {
    [1, 3, 5, 9, 15].map(|odd| odd * least.div_ceil(odd).next_power_of_two()).into_iter().fold(usize::MAX, usize::min)
}

impl Grid {
    /// With so many times the nodes along each edge that its waves need.
    pub fn new(floor: Lattice, highest_number: f64, oversampling: f64) -> Self {
        let half_waves = [0, 1].map(|edge| highest_number * norm(floor.edges[edge]) / PI);
        let counts = half_waves.map(|half_waves| fast_length((oversampling * half_waves) as usize + 1));
        let most_crests = half_waves.map(|half_waves| (half_waves / 2.0) as i32);
        Self { floor, highest_number, most_crests, counts, ffts: counts.map(forward_fft) }
    }

    pub fn rows_of(&self, rank: usize, comm: Comm) -> Range<usize> {
        comm.share_of(rank, self.counts[0])
    }

    /// By their crests along the second edge.
    fn columns_of(&self, rank: usize, comm: Comm) -> impl Iterator<Item = i32> + use<> {
        let (most, ranks) = (self.most_crests[1], comm.size());
        (-most + (rank as i32 + most) % ranks as i32..=most).step_by(ranks)
    }

    /// Of this rank's nodes, along the two edges.
    pub fn coordinates(&self, comm: Comm) -> impl Iterator<Item = [f64; 2]> + use<> {
        let [rows, columns] = self.counts;
        let node = move |row: usize, column: usize| [row as f64 / rows as f64, column as f64 / columns as f64];
        self.rows_of(comm.rank(), comm).flat_map(move |row| (0..columns).map(move |column| node(row, column)))
    }

    pub fn wave_vector(&self, [first, second]: Crests) -> [f64; 2] {
        let [x, y, _] = combine(self.floor.duals, [first, second, 0].map(|crests| TAU * f64::from(crests)));
        [x, y]
    }

    /// From the values at this rank's nodes to its waves, row by row, each with `take` of its amplitudes.
    pub fn to_waves<T>(
        &self,
        values: Vec<c64>,
        width: usize,
        comm: Comm,
        take: impl Fn(Crests, &[c64]) -> T,
    ) -> Vec<Vec<T>> {
        let rows = |rank: usize| self.rows_of(rank, comm).collect();
        let columns = |rank: usize| self.columns_of(rank, comm).map(|crests| self.line(1, crests)).collect();
        let mut sums = self.transform(values, 1, [&rows, &columns], width, comm);
        sums.iter_mut().for_each(|sum| *sum /= (self.counts[0] * self.counts[1]) as f64);
        let of_row = |first: i32| {
            let amplitudes = |column: usize| &sums[(column * self.counts[0] + self.line(0, first)) * width..][..width];
            let columns = self.columns_of(comm.rank(), comm).enumerate();
            columns.map(|(column, second)| take([first, second], amplitudes(column))).collect()
        };
        (-self.most_crests[0]..=self.most_crests[0]).map(of_row).collect()
    }

    /// The sums of all ranks' `waves` at this rank's nodes.
    pub fn to_nodes<'a>(&self, waves: impl Iterator<Item = (Crests, &'a [c64])>, width: usize, comm: Comm) -> Vec<c64> {
        // The forward transform of the opposite waves is the inverse one.
        let own: Vec<i32> = self.columns_of(comm.rank(), comm).collect();
        let mut amplitudes = vec![c64::ZERO; own.len() * self.counts[0] * width];
        for ([first, second], given) in waves {
            let column = (second - own[0]) as usize / comm.size();
            amplitudes[(column * self.counts[0] + self.line(0, -first)) * width..][..width].copy_from_slice(given);
        }
        let rows = |rank: usize| self.rows_of(rank, comm).collect();
        let columns = |rank: usize| self.columns_of(rank, comm).map(|crests| self.line(1, -crests)).collect();
        self.transform(amplitudes, 0, [&columns, &rows], width, comm)
    }

    fn line(&self, edge: usize, crests: i32) -> usize {
        crests.rem_euclid(self.counts[edge] as i32) as usize
    }

    /// Each rank gives the lines along `edge` that it `has`, and gets those along the other edge that it `wants`.
    fn transform(
        &self,
        mut lines: Vec<c64>,
        edge: usize,
        [has, wants]: [&dyn Fn(usize) -> Vec<usize>; 2],
        width: usize,
        comm: Comm,
    ) -> Vec<c64> {
        self.transform_lines(&mut lines, edge, width);
        let for_rank = |rank: usize| {
            let wanted = wants(rank).into_iter();
            let parts = wanted
                .flat_map(|at| lines.chunks(self.counts[edge] * width).map(move |line| &line[at * width..][..width]));
            parts.collect::<Vec<_>>().concat()
        };
        let messages = comm.all_to_all((0..comm.size()).map(for_rank).collect());
        let length = self.counts[1 - edge] * width;
        lines.clear();
        lines.resize(wants(comm.rank()).len() * length, c64::ZERO);
        for (rank, message) in messages.into_iter().enumerate() {
            let (places, mut parts) = (has(rank), message.chunks(width));
            for line in lines.chunks_mut(length) {
                places.iter().zip(&mut parts).for_each(|(at, part)| line[at * width..][..width].copy_from_slice(part));
            }
        }
        self.transform_lines(&mut lines, 1 - edge, width);
        lines
    }

    fn transform_lines(&self, lines: &mut [c64], edge: usize, width: usize) {
        let (length, fft) = (self.counts[edge], &self.ffts[edge]);
        let buffers = || (vec![c64::ZERO; length * width], vec![c64::ZERO; fft.get_inplace_scratch_len()]);
        lines.par_chunks_mut(length * width).for_each_init(buffers, |(apart, scratch), line| {
            transpose(line, apart, width);
            fft.process_with_scratch(apart, scratch);
            transpose(apart, line, length);
        });
    }
}

/// Of a matrix whose rows are this `long`.
fn transpose(from: &[c64], to: &mut [c64], long: usize) {
    for (column, to) in to.chunks_exact_mut(from.len() / long).enumerate() {
        to.iter_mut().zip(from.chunks_exact(long)).for_each(|(to, row)| *to = row[column]);
    }
}

//! Evenly spaced nodes on a periodic floor, and the Fourier transforms between them and their waves.
//!
//! A rank has a run of rows of nodes. It has every so-manyth column of waves, the same ones in all grids. All fields are real, so only
//! the columns from zero crests on are kept.

use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::Arc;

use faer::c64;
use peristokes_kernels::internal::forward_fft;
use rayon::prelude::*;
use rustfft::Fft;

use super::shape::{Crests, Wave};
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

/// Some waves of one row.
pub struct Run {
    /// Along the first edge.
    pub crests: i32,
    /// Among this rank's.
    pub columns: Range<usize>,
    pub amplitudes: Vec<c64>,
}

/// For some lines, and for their transform's own use.
type Buffers = [Vec<c64>; 2];

impl Run {
    /// Of those in a `row` that are below a wave `number`, and with the `amplitudes` of these.
    pub fn below(number: f64, row: &[Wave], amplitudes: impl FnOnce(&[Wave]) -> Vec<c64>) -> Option<Self> {
        let is_below = |wave: &Wave| wave.number() < number;
        let columns = row.iter().position(is_below)?..row.iter().rposition(is_below)? + 1;
        Some(Self { crests: row[0].crests[0], amplitudes: amplitudes(&row[columns.clone()]), columns })
    }
}

/// The least length from this one on whose transform is fast.
pub fn fast_length(least: usize) -> usize {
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
        (rank as i32..=self.most_crests[1]).step_by(comm.size())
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
        mut values: Vec<c64>,
        width: usize,
        comm: Comm,
        take: impl Fn(Crests, &[c64]) -> T,
    ) -> Vec<Vec<T>> {
        let [rows, columns] = self.counts;
        self.transform_lines(&mut values, 1, width);
        let for_rank = |rank: usize| {
            let parts = self.columns_of(rank, comm).flat_map(|crests| {
                values.chunks(columns * width).map(move |row| &row[crests as usize * width..][..width])
            });
            parts.collect::<Vec<_>>().concat()
        };
        let (messages, own) =
            (comm.all_to_all((0..comm.size()).map(for_rank).collect()), self.columns_of(comm.rank(), comm));
        values.clear();
        for column in 0..own.count() {
            for (rank, message) in messages.iter().enumerate() {
                let length = self.rows_of(rank, comm).len() * width;
                values.extend(message[column * length..][..length].iter().map(|sum| sum / (rows * columns) as f64));
            }
        }
        self.transform_lines(&mut values, 0, width);
        let of_row = |first: i32| {
            let amplitudes = |column: usize| &values[(column * rows + self.line(0, first)) * width..][..width];
            let columns = self.columns_of(comm.rank(), comm).enumerate();
            columns.map(|(column, second)| take([first, second], amplitudes(column))).collect()
        };
        (-self.most_crests[0]..=self.most_crests[0]).map(of_row).collect()
    }

    /// The sums of all ranks' `waves`, at the crossings of some rows and columns of nodes, which ascend. Returns those of the rows
    /// that are this rank's.
    pub fn to_nodes(&self, waves: &[Run], width: usize, [rows, columns]: [&[usize]; 2], comm: Comm) -> Vec<Vec<f64>> {
        let own = self.columns_of(comm.rank(), comm).count();
        let of_column = |buffers: &mut _, column: usize| self.sum_column(waves, column, width, rows, buffers);
        let sums: Vec<Vec<c64>> = (0..own).into_par_iter().map_init(|| self.buffers(0, width), of_column).collect();
        let among_rows = |rank: usize| {
            let Range { start, end } = self.rows_of(rank, comm);
            rows.partition_point(|&row| row < start)..rows.partition_point(|&row| row < end)
        };
        let for_rank = |Range { start, end }| {
            sums.iter().map(|sums| &sums[start * width..end * width]).collect::<Vec<_>>().concat()
        };
        let messages = comm.all_to_all((0..comm.size()).map(among_rows).map(for_rank).collect());
        let (count, ranks) = (among_rows(comm.rank()).len(), comm.size());
        let of_row = |buffers: &mut _, row: usize| {
            let amplitudes =
                |crests: usize| &messages[crests % ranks][(crests / ranks * count + row) * width..][..width];
            self.sum_row((0..=self.most_crests[1] as usize).map(amplitudes), width, columns, buffers)
        };
        (0..count).into_par_iter().map_init(|| self.buffers(1, width.div_ceil(2)), of_row).collect()
    }

    /// Along the first edge, for one of this rank's columns of waves, at these `rows`.
    fn sum_column(
        &self,
        waves: &[Run],
        column: usize,
        width: usize,
        rows: &[usize],
        [lines, scratch]: &mut Buffers,
    ) -> Vec<c64> {
        let length = self.counts[0];
        lines.fill(c64::ZERO);
        for run in waves.iter().filter(|run| run.columns.contains(&column)) {
            // The forward transform of the opposite waves is the inverse one.
            let places = lines[self.line(0, -run.crests)..].iter_mut().step_by(length);
            places
                .zip(&run.amplitudes[(column - run.columns.start) * width..])
                .for_each(|(place, &given)| *place = given);
        }
        self.ffts[0].process_with_scratch(lines, scratch);
        let mut sums = Vec::with_capacity(rows.len() * width);
        rows.iter().for_each(|&row| sums.extend(lines[row..].iter().step_by(length)));
        sums
    }

    /// Along the second edge, from the `amplitudes` for each number of crests, at these `columns`. Each transform takes two fields.
    fn sum_row<'a>(
        &self,
        amplitudes: impl Iterator<Item = &'a [c64]>,
        width: usize,
        columns: &[usize],
        [lines, scratch]: &mut Buffers,
    ) -> Vec<f64> {
        let length = self.counts[1];
        lines.fill(c64::ZERO);
        for (crests, amplitudes) in (0..).zip(amplitudes) {
            let places = [self.line(1, crests), self.line(1, -crests)];
            for (line, two) in lines.chunks_mut(length).zip(amplitudes.chunks(2)) {
                let (first, second) = (two[0], two.get(1).copied().unwrap_or_default());
                (line[places[0]], line[places[1]]) = (first.conj() + c64::I * second.conj(), first + c64::I * second);
            }
        }
        self.ffts[1].process_with_scratch(lines, scratch);
        let at = |&column: &usize| lines[column..].iter().step_by(length).flat_map(|two| [two.re, two.im]).take(width);
        let mut sums = Vec::with_capacity(columns.len() * width);
        columns.iter().for_each(|column| sums.extend(at(column)));
        sums
    }

    fn line(&self, edge: usize, crests: i32) -> usize {
        crests.rem_euclid(self.counts[edge] as i32) as usize
    }

    /// For so many `lines` along an edge.
    fn buffers(&self, edge: usize, lines: usize) -> Buffers {
        [lines * self.counts[edge], self.ffts[edge].get_inplace_scratch_len()].map(|length| vec![c64::ZERO; length])
    }

    fn transform_lines(&self, lines: &mut [c64], edge: usize, width: usize) {
        let (length, fft) = (self.counts[edge], &self.ffts[edge]);
        lines.par_chunks_mut(length * width).for_each_init(
            || self.buffers(edge, width),
            |[apart, scratch], line| {
                transpose(line, apart, width);
                fft.process_with_scratch(apart, scratch);
                transpose(apart, line, length);
            },
        );
    }
}

/// Of a matrix whose rows are this `long`.
fn transpose(from: &[c64], to: &mut [c64], long: usize) {
    for (column, to) in to.chunks_exact_mut(from.len() / long).enumerate() {
        to.iter_mut().zip(from.chunks_exact(long)).for_each(|(to, row)| *to = row[column]);
    }
}

//! Evenly spaced nodes on a periodic wall, and the waves that they resolve.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use faer::c64;
use peristokes_kernels::internal::forward_fft;
use rustfft::Fft;

use crate::comm::Comm;
use crate::geometry::Lattice;
use crate::vector::{Vec3, combine, norm, scale};

/// A wave, by its crests along each edge of the wall.
pub type Crests = [i32; 2];

/// The nodes come row by row along the first edge. A rank has whole rows of nodes, and whole columns of waves.
#[derive(Clone)]
pub struct Grid {
    /// A whole wall's has area 1, and is given by its shortest edges.
    pub floor: Lattice,
    /// The nodes along a unit of length.
    pub density: usize,
    /// The nodes along each edge.
    pub counts: [usize; 2],
    ffts: [Arc<dyn Fft<f64>>; 2],
}

impl Grid {
    pub fn new(floor: Lattice, density: usize) -> Self {
        let counts = [0, 1].map(|edge| (density as f64 * norm(floor.edges[edge]) - 1e-9).ceil() as usize);
        Self { floor, density, counts, ffts: counts.map(forward_fft) }
    }

    /// The coarsest that resolves the waves below this wave number.
    pub fn resolving(floor: Lattice, wave_number: f64) -> Self {
        Self::new(floor, 2 * (wave_number / TAU + 0.5).ceil() as usize)
    }

    /// So many of its rows and columns, as a periodic wall of their own.
    pub fn part(&self, counts: [usize; 2]) -> Self {
        let edges = [0, 1].map(|edge| scale(counts[edge] as f64 / self.counts[edge] as f64, self.floor.edges[edge]));
        Self { floor: Lattice::new(&edges), density: self.density, counts, ffts: counts.map(forward_fft) }
    }

    pub fn len(&self) -> usize {
        self.counts[0] * self.counts[1]
    }

    /// This rank's rows, for `edge` 0, or its columns.
    pub fn own(&self, edge: usize, comm: Comm) -> Range<usize> {
        comm.share(self.counts[edge])
    }

    /// The rank that has a row, for `edge` 0, or a column.
    pub fn owner_of_line(&self, edge: usize, line: usize, comm: Comm) -> usize {
        line * comm.size() / self.counts[edge]
    }

    /// This rank's.
    pub fn nodes(&self, z: f64, comm: Comm) -> impl Iterator<Item = Vec3> {
        let [rows, columns] = self.counts;
        let node = move |row: usize, column: usize| [row as f64 / rows as f64, column as f64 / columns as f64, z];
        self.own(0, comm).flat_map(move |row| (0..columns).map(move |column| self.floor.point(node(row, column))))
    }

    /// From values at this rank's nodes to sums in the [`Grid::slot`] of each of its waves. Each is an array of complex numbers.
    pub fn to_waves<T: Pod>(&self, values: Vec<T>, comm: Comm) -> Vec<T> {
        self.transform(values, 1, comm)
    }

    /// The conjugate of the sum of all ranks' `waves`, at this rank's nodes. Those that it does not resolve are left out.
    pub fn sum_at_nodes<T: Pod>(&self, waves: impl Iterator<Item = (Crests, T)>, comm: Comm) -> Vec<T> {
        let mut for_ranks = vec![Vec::new(); comm.size()];
        for (wave, value) in waves.filter(|&(wave, _)| self.resolves(wave)) {
            for_ranks[self.owner(wave, comm)].push((wave, value));
        }
        let mut spectrum = vec![T::zeroed(); self.own(1, comm).len() * self.counts[0]];
        send_waves(for_ranks, comm).into_iter().for_each(|(wave, value)| spectrum[self.slot(wave, comm)] = value);
        // The conjugates go back by the forward transform.
        bytemuck::cast_slice_mut(&mut spectrum).iter_mut().for_each(|part: &mut c64| *part = part.conj());
        self.transform(spectrum, 0, comm)
    }

    /// Takes this rank's lines along `edge`, and gives its lines along the other.
    fn transform<T: Pod>(&self, values: Vec<T>, edge: usize, comm: Comm) -> Vec<T> {
        let (length, lines, values) = (self.counts[edge], self.counts[1 - edge], self.along(edge, values));
        let for_rank =
            |rank| values.chunks(length).flat_map(|line| &line[comm.share_of(rank, length)]).copied().collect();
        let received = comm.all_to_all::<T>((0..comm.size()).map(for_rank).collect()).concat();
        let own = self.own(edge, comm).len();
        self.along(1 - edge, (0..own * lines).map(|index| received[index % lines * own + index / lines]).collect())
    }

    /// Transforms each line.
    fn along<T: Pod>(&self, edge: usize, mut lines: Vec<T>) -> Vec<T> {
        let (all, parts): (&mut [c64], _) = (bytemuck::cast_slice_mut(&mut lines), size_of::<T>() / size_of::<c64>());
        for part in 0..parts {
            let mut numbers: Vec<c64> = all.chunks(parts).map(|entry| entry[part]).collect();
            if !numbers.is_empty() {
                self.ffts[edge].process(&mut numbers);
            }
            all.chunks_mut(parts).zip(numbers).for_each(|(entry, number)| entry[part] = number);
        }
        lines
    }

    fn place(&self, wave: Crests) -> [usize; 2] {
        [0, 1].map(|edge| wave[edge].rem_euclid(self.counts[edge] as i32) as usize)
    }

    /// The rank that has a wave.
    fn owner(&self, wave: Crests, comm: Comm) -> usize {
        self.owner_of_line(1, self.place(wave)[1], comm)
    }

    /// Among this rank's waves.
    pub fn slot(&self, wave: Crests, comm: Comm) -> usize {
        let [row, column] = self.place(wave);
        (column - self.own(1, comm).start) * self.counts[0] + row
    }

    pub fn wave_vector(&self, [first, second]: Crests) -> [f64; 2] {
        let [x, y, _] = combine(self.floor.duals, [first, second, 0].map(|crests| TAU * f64::from(crests)));
        [x, y]
    }

    pub fn wave_number(&self, wave: Crests) -> f64 {
        let [x, y] = self.wave_vector(wave);
        (x * x + y * y).sqrt()
    }

    /// Where its [`Grid::shells`] end.
    pub fn highest_wave_number(&self) -> f64 {
        TAU * (self.shells() as f64 - 0.5)
    }

    /// The crests of a wave in a unit of length, rounded.
    pub fn shell(&self, wave: Crests) -> usize {
        (self.wave_number(wave) / TAU).round() as usize
    }

    /// The shells that the nodes resolve equally in every direction.
    pub fn shells(&self) -> usize {
        self.density.div_ceil(2)
    }

    /// Whether a wave is in one of the [`Grid::shells`]. It then has fewer crests along each edge than half of the nodes.
    fn resolves(&self, wave: Crests) -> bool {
        self.shell(wave) < self.shells()
    }

    /// Those of this rank's that are resolved.
    pub fn waves(&self, comm: Comm) -> Vec<Crests> {
        let [rows, columns] = self.counts.map(|count| (count as i32 - 1) / 2);
        let own = (-columns..=columns).filter(|&y| self.owner([0, y], comm) == comm.rank());
        own.flat_map(|y| (-rows..=rows).map(move |x| [x, y])).filter(|&wave| self.resolves(wave)).collect()
    }
}

/// Sends each rank its list of waves with their values, and returns those that came here.
pub fn send_waves<T: Pod>(for_ranks: Vec<Vec<(Crests, T)>>, comm: Comm) -> Vec<(Crests, T)> {
    let to_message = |waves: Vec<(Crests, T)>| {
        let parts = waves.iter().flat_map(|(wave, value)| [bytemuck::bytes_of(wave), bytemuck::bytes_of(value)]);
        parts.collect::<Vec<_>>().concat()
    };
    let from_record = |record: &[u8]| {
        let (wave, value) = record.split_at(size_of::<Crests>());
        (bytemuck::pod_read_unaligned(wave), bytemuck::pod_read_unaligned(value))
    };
    let messages = comm.all_to_all::<u8>(for_ranks.into_iter().map(to_message).collect());
    messages.iter().flat_map(|message| message.chunks(size_of::<Crests>() + size_of::<T>())).map(from_record).collect()
}

//! The harmonics of other ranks' spheres. They arrive where the pair loop reads them, in its order and precision.

use std::borrow::Cow;
use std::ops::Range;

use peristokes_kernels::internal::binary_unit;
use rayon::prelude::*;

use super::field::MOST_LANES;
use crate::comm::{Address, Comm, Meanwhile};
use crate::ranges::consecutive;
use crate::simd::Real;
use crate::surface::sphere::harmonics::count;
use crate::vector::{Vec3, largest, largest_component, scale};

/// One density for each of this rank's spheres, and then of their images.
pub type Column<'a> = Vec<Cow<'a, [Vec3]>>;

/// The sources are numbered: this rank's spheres, their images, the ghosts.
pub struct Ghosts<'a> {
    comm: Comm<'a>,
    /// Each source's harmonics among all. The ghosts' follow this rank's own, rank by rank.
    places: Vec<Range<usize>>,
    /// For each rank, those that it sends.
    arrivals: Vec<Range<usize>>,
    /// For each rank, the sources here that it uses, each with its number of harmonics.
    served: Vec<Vec<[u32; 2]>>,
}

/// Every source's harmonics for a few columns: by harmonic, then column, then kind.
pub struct Interleaved<'a, R> {
    pub columns: Range<usize>,
    /// For each of them, a power of two in which it fits any precision.
    pub units: Vec<f64>,
    places: &'a [Range<usize>],
    numbers: Vec<R>,
}

impl<'a> Ghosts<'a> {
    /// `used` has each source's ball, and the degree that is needed of it. `owners` lists each rank's balls.
    pub fn new(used: &[(usize, usize)], owners: &[Vec<usize>], comm: Comm<'a>) -> Self {
        let (own, ghosts) = used.split_at(owners[comm.rank()].len());
        let homes = Address::of_all(owners);
        let (mut wanted, mut offsets) = (vec![Vec::new(); comm.size()], Vec::with_capacity(ghosts.len()));
        let mut lengths = vec![0; comm.size()];
        for &(ball, degree) in ghosts {
            let Address { rank, index } = homes[ball];
            wanted[rank].push([index as u32, count(degree) as u32]);
            offsets.push((rank, lengths[rank], count(degree)));
            lengths[rank] += count(degree);
        }

        let mut places = consecutive(0, own.iter().map(|&(_, degree)| count(degree)));
        let arrivals = consecutive(places.last().map_or(0, |last| last.end), lengths);
        places.extend(offsets.into_iter().map(|(rank, offset, harmonics)| {
            let start = arrivals[rank].start + offset;
            start..start + harmonics
        }));
        Self { comm, places, arrivals, served: comm.all_to_all(wanted) }
    }

    /// The columns in groups of three or one, with each in its unit. The ghosts travel while the work is done `meanwhile`.
    pub fn fetch<R: Real>(&self, own: &[Column], meanwhile: Meanwhile) -> Vec<Interleaved<'_, R>> {
        // The low degrees tell the size well enough.
        let size = |column: &Column| largest(column.iter().map(|density| largest_component(&density[1..count(2)])));
        let sizes = self.comm.largest_of_each(&own.iter().map(size).collect::<Vec<_>>());
        let units: Vec<f64> = sizes.into_iter().map(binary_unit).collect();
        let in_threes = own.len() / 3 * 3;
        let columns = consecutive(0, (0..in_threes / 3).map(|_| 3).chain((in_threes..own.len()).map(|_| 1)));
        let mut groups: Vec<_> = columns.into_iter().map(|columns| self.interleave(own, &units, columns)).collect();
        let messages: Vec<_> = groups.iter().flat_map(|group| self.pack(group)).collect();
        let outgoing = messages.iter().map(|(rank, message)| (*rank, &message[..])).collect();
        let incoming = groups.iter_mut().flat_map(|group| self.vacancies(group)).collect();
        self.comm.transfer(outgoing, incoming, meanwhile);
        groups
    }

    /// With zeros for the ghosts.
    fn interleave<R: Real>(&self, own: &[Column], units: &[f64], columns: Range<usize>) -> Interleaved<'_, R> {
        let (width, harmonics) = (columns.len(), self.arrivals[self.comm.size() - 1].end);
        let mut numbers = vec![R::default(); 3 * width * harmonics + MOST_LANES];
        let mut rest = numbers.as_chunks_mut::<3>().0;
        let own_places = &self.places[..own[columns.start].len()];
        let parts: Vec<_> = own_places.iter().filter_map(|place| rest.split_off_mut(..width * place.len())).collect();
        parts.into_par_iter().enumerate().for_each(|(source, part)| {
            for (offset, column) in columns.clone().enumerate() {
                let inverse_unit = units[column].recip();
                for (entry, &kinds) in part.chunks_mut(width).zip(own[column][source].iter()) {
                    entry[offset] = scale(inverse_unit, kinds).map(R::rounded);
                }
            }
        });
        Interleaved { units: units[columns.clone()].to_vec(), columns, places: &self.places, numbers }
    }

    /// A message for each rank.
    fn pack<R: Real>(&self, group: &Interleaved<R>) -> Vec<(usize, Vec<R>)> {
        let part = |&[source, harmonics]: &[u32; 2]| {
            &group.source(source as usize)[..3 * group.columns.len() * harmonics as usize]
        };
        self.served.iter().map(|sources| sources.iter().map(part).collect::<Vec<_>>().concat()).enumerate().collect()
    }

    /// Where each rank's message goes.
    fn vacancies<'b, R>(&self, group: &'b mut Interleaved<R>) -> Vec<(usize, &'b mut [R])> {
        let width = 3 * group.columns.len();
        let mut rest = &mut group.numbers[width * self.arrivals[0].start..];
        self.arrivals.iter().filter_map(|harmonics| rest.split_off_mut(..width * harmonics.len())).enumerate().collect()
    }
}

impl<R: Real> Interleaved<'_, R> {
    /// A source's numbers, and whatever follows them up to a multiple of [`MOST_LANES`].
    pub fn source(&self, source: usize) -> &[R] {
        let (place, width) = (&self.places[source], 3 * self.columns.len());
        &self.numbers[width * place.start..][..(width * place.len()).next_multiple_of(MOST_LANES)]
    }

    /// A source's density in one of its columns.
    pub fn density(&self, column: usize, source: usize) -> impl Iterator<Item = Vec3> {
        let entries = self.source(source).as_chunks::<3>().0.chunks(self.columns.len());
        entries.take(self.places[source].len()).map(move |entry| scale(self.units[column], entry[column].map(R::into)))
    }
}

//! Copies of other ranks' items among a rank's own. They go from array to array, so that large ones take no buffers.

use std::ops::Range;

use bytemuck::Pod;

use super::{Comm, Meanwhile, pieces};

/// Runs of fewer numbers are copied into one message, which costs less than the latency and the library's buffers for each.
const SHORT_RUN: usize = 1 << 12;

/// Consecutive items in this rank's array, and the rank at the other end.
type Run = (usize, Range<usize>);

/// Each item is `width` consecutive numbers. None is both an original and a copy.
pub struct Mirror<'a> {
    comm: Comm<'a>,
    originals: Vec<Run>,
    /// In ascending order.
    copies: Vec<Run>,
}

impl<'a> Mirror<'a> {
    /// Each of the `copies` is an item here, in ascending order, and its home. That will `find` the original by its `key`.
    pub fn new<K: Pod>(
        comm: Comm<'a>,
        copies: impl Iterator<Item = (usize, usize)>,
        key: impl Fn(usize) -> K,
        find: impl Fn(K) -> usize,
    ) -> Self {
        let mut own_copies = vec![Vec::new(); comm.size()];
        copies.for_each(|(item, home)| own_copies[home].push(item));
        let keys =
            comm.all_to_all(own_copies.iter().map(|items| items.iter().map(|&item| key(item)).collect()).collect());
        let own_originals: Vec<Vec<usize>> =
            keys.into_iter().map(|keys| keys.into_iter().map(&find).collect()).collect();

        let originals = runs(&own_originals, &comm.all_to_all(own_copies.clone()));
        let mut copies = runs(&own_copies, &comm.all_to_all(own_originals));
        copies.sort_unstable_by_key(|(_, items)| items.start);
        Self { comm, originals, copies }
    }

    /// Brings the copies in each of the `arrays` up to date.
    pub fn update<N: Pod>(&self, arrays: &mut [&mut [N]], width: usize, meanwhile: Meanwhile) {
        let (mut outgoing, mut incoming) = (Vec::new(), Vec::new());
        for array in arrays {
            let between = self.split_off_copies(array, width, &mut incoming);
            for (rank, items) in &self.originals {
                let (first, stretch) = between[between.partition_point(|&(first, _)| first <= items.start) - 1];
                outgoing.push((*rank, &stretch[(items.start - first) * width..][..items.len() * width]));
            }
        }
        self.transfer(outgoing, incoming, meanwhile);
    }

    /// Long runs are messages of their own, and the short ones follow them together.
    fn transfer<N: Pod>(&self, outgoing: Vec<(usize, &[N])>, incoming: Vec<(usize, &mut [N])>, meanwhile: Meanwhile) {
        let (short_out, long_out): (Vec<_>, Vec<_>) = outgoing.into_iter().partition(|(_, run)| run.len() < SHORT_RUN);
        let (mut short_in, long_in): (Vec<_>, Vec<_>) =
            incoming.into_iter().partition(|(_, run)| run.len() < SHORT_RUN);
        let joined = pieces::join(self.comm.size(), &short_out);
        let mut lengths = vec![0; self.comm.size()];
        short_in.iter().for_each(|(rank, run)| lengths[*rank] += run.len());
        let mut received: Vec<Vec<N>> = lengths.into_iter().map(|length| vec![N::zeroed(); length]).collect();

        let outgoing = long_out.into_iter().chain(joined.iter().map(Vec::as_slice).enumerate());
        let mut incoming: Vec<(usize, &mut [N])> = long_in;
        incoming.extend(received.iter_mut().map(Vec::as_mut_slice).enumerate());
        self.comm.transfer(outgoing.collect(), incoming, meanwhile);
        pieces::fill(&mut short_in, &received);
    }

    /// Returns the stretches around the copies, each with the number of its first item.
    fn split_off_copies<'b, N>(
        &self,
        mut rest: &'b mut [N],
        width: usize,
        copies: &mut Vec<(usize, &'b mut [N])>,
    ) -> Vec<(usize, &'b [N])> {
        let (mut between, mut first) = (Vec::new(), 0);
        for (home, items) in &self.copies {
            let (before, from_copy) = rest.split_at_mut((items.start - first) * width);
            let (copy, after) = from_copy.split_at_mut(items.len() * width);
            between.push((first, &*before));
            copies.push((*home, copy));
            (first, rest) = (items.end, after);
        }
        between.push((first, rest));
        between
    }
}

/// For each rank, items `here` are paired with items `there`. A run is consecutive at both ends.
fn runs(here: &[Vec<usize>], there: &[Vec<usize>]) -> Vec<Run> {
    let mut runs = Vec::new();
    for (rank, (here, there)) in here.iter().zip(there).enumerate() {
        let pairs: Vec<[usize; 2]> = here.iter().zip(there).map(|(&here, &there)| [here, there]).collect();
        let chunks = pairs.chunk_by(|before, next| before.map(|item| item + 1) == *next);
        runs.extend(chunks.map(|run| (rank, run[0][0]..run[0][0] + run.len())));
    }
    runs
}

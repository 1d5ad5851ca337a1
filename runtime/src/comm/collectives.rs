//! The usual collective operations, from a communicator's two.

use std::borrow::Cow;
use std::ops::Range;

use bytemuck::Pod;

use super::{Address, Communicator, Meanwhile};
use crate::Error;
use crate::vector::largest;

/// For the peristokes crates; these may change in any release.
#[doc(hidden)]
impl dyn Communicator + '_ {
    /// A rank's part when `count` things are dealt out evenly and in order.
    pub fn share_of(&self, rank: usize, count: usize) -> Range<usize> {
        (count * rank).div_ceil(self.size())..(count * (rank + 1)).div_ceil(self.size())
    }

    pub fn share(&self, count: usize) -> Range<usize> {
        self.share_of(self.rank(), count)
    }

    /// [`Communicator::exchange`] for lists of plain values. This rank's own list stays where it is.
    pub fn all_to_all<T: Pod>(&self, mut lists: Vec<Vec<T>>) -> Vec<Vec<T>> {
        let kept = std::mem::take(&mut lists[self.rank()]);
        let messages = self.exchange(lists.into_iter().map(|list| bytemuck::cast_slice(&list).to_vec()).collect());
        let mut lists: Vec<Vec<T>> = messages.into_iter().map(|bytes| bytemuck::pod_collect_to_vec(&bytes)).collect();
        lists[self.rank()] = kept;
        lists
    }

    /// The same where each list's `length` is known here. That need not wait for ranks with which there is no traffic.
    pub(super) fn exchange_known<T: Pod>(
        &self,
        mut lists: Vec<Cow<[T]>>,
        length: impl Fn(usize) -> usize,
    ) -> Vec<Vec<T>> {
        let (here, kept) = (self.rank(), std::mem::take(&mut lists[self.rank()]));
        let room = |rank: usize| vec![T::zeroed(); if rank == here { 0 } else { length(rank) }];
        let mut received: Vec<Vec<T>> = (0..self.size()).map(room).collect();
        let incoming = received.iter_mut().map(Vec::as_mut_slice).enumerate().collect();
        self.transfer(lists.iter().map(Cow::as_ref).enumerate().collect(), incoming, None);
        received[here] = kept.into_owned();
        received
    }

    /// [`Communicator::exchange_during`] for plain values.
    pub(crate) fn transfer<N: Pod>(
        &self,
        outgoing: Vec<(usize, &[N])>,
        incoming: Vec<(usize, &mut [N])>,
        meanwhile: Meanwhile,
    ) {
        let outgoing: Vec<_> = outgoing.into_iter().map(|(rank, piece)| (rank, bytemuck::cast_slice(piece))).collect();
        let mut incoming: Vec<_> =
            incoming.into_iter().map(|(rank, piece)| (rank, bytemuck::cast_slice_mut(piece))).collect();
        self.exchange_during(&outgoing, &mut incoming, meanwhile);
    }

    /// Every rank's list.
    pub fn all_gather<T: Pod>(&self, own: &[T]) -> Vec<Vec<T>> {
        let lengths = self.each([own.len() as f64]);
        self.exchange_known(vec![Cow::Borrowed(own); self.size()], |rank| lengths[rank][0] as usize)
    }

    /// The values of the things 0, 1, …, of which `owners` lists each rank's. This rank gives its `own`.
    pub(crate) fn gather_in_order<T: Pod>(&self, owners: &[Vec<usize>], own: &[T]) -> Vec<T> {
        let lists = self.all_gather(own);
        Address::of_all(owners).into_iter().map(|home| lists[home.rank][home.index]).collect()
    }

    /// Rank 0's list. It goes down a binary tree, from array to array, so that no rank holds a second copy.
    pub fn broadcast<T: Pod>(&self, mut list: Vec<T>) -> Vec<T> {
        let (rank, size) = (self.rank(), self.size());
        let [length] = self.total([if rank == 0 { list.len() as f64 } else { 0.0 }]);
        list.resize(length as usize, T::zeroed());
        for step in (0..).map(|power| 1 << power).take_while(|&step| step < size) {
            if (step..2 * step).contains(&rank) {
                self.transfer(Vec::new(), vec![(rank - step, &mut list)], None);
            } else {
                let outgoing = (rank < step && rank + step < size).then_some((rank + step, &list[..]));
                self.transfer(Vec::from_iter(outgoing), Vec::new(), None);
            }
        }
        list
    }

    pub fn total<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.sum(&mut values);
        values
    }

    /// Every rank's values. For a few numbers, one sum costs less than a message to each rank.
    pub fn each<const N: usize>(&self, own: [f64; N]) -> Vec<[f64; N]> {
        let mut all = vec![[0.0; N]; self.size()];
        all[self.rank()] = own;
        self.sum(all.as_flattened_mut());
        all
    }

    /// The largest magnitude of any rank's value.
    pub fn largest(&self, value: f64) -> f64 {
        self.largest_of_each(&[value])[0]
    }

    /// The same for several values at once.
    pub fn largest_of_each(&self, own: &[f64]) -> Vec<f64> {
        let mut all = vec![0.0; own.len() * self.size()];
        all.chunks_mut(self.size()).zip(own).for_each(|(values, &own)| values[self.rank()] = own);
        self.sum(&mut all);
        all.chunks(self.size()).map(|values| largest(values.iter().copied())).collect()
    }

    pub fn any(&self, holds: bool) -> bool {
        self.total([f64::from(holds)]) != [0.0]
    }

    /// The lowest rank that has a complaint, and its text.
    pub fn first_complaint(&self, own: Option<String>) -> Option<(usize, String)> {
        let rank = self.each([f64::from(own.is_some())]).iter().position(|&flag| flag != [0.0])?;
        let text = own.filter(|_| rank == self.rank()).unwrap_or_default();
        Some((rank, String::from_utf8_lossy(&self.all_gather(text.as_bytes())[rank]).into_owned()))
    }

    /// Fails on every rank if it did on one, which would otherwise leave the others waiting.
    pub(crate) fn agree<T>(&self, result: Result<T, Error>) -> Result<T, Error> {
        match self.first_complaint(result.as_ref().err().map(Error::to_string)) {
            Some((rank, message)) if result.is_ok() => Err(Error::OnRank { rank, message }),
            _ => result,
        }
    }
}

/// Gives the `work` to an `exchange`, and returns both outcomes.
pub fn overlap<E, W>(exchange: impl FnOnce(Meanwhile) -> E, work: impl FnOnce() -> W) -> (E, W) {
    let (mut work, mut outcome) = (Some(work), None);
    let exchanged = exchange(Some(&mut || outcome = outcome.take().or_else(|| work.take().map(|work| work()))));
    (exchanged, outcome.expect("a communicator does the work that it is given"))
}

/// The rank of each thing in a row, so that every rank gets a run of about equal weight.
pub fn split_by_weight(weights: &[f64], ranks: usize) -> Vec<usize> {
    let (total, mut before) = (weights.iter().sum::<f64>(), 0.0);
    let rank_of = |weight: &f64| {
        let middle = before + weight / 2.0;
        before += weight;
        ((middle / total * ranks as f64) as usize).min(ranks - 1)
    };
    weights.iter().map(rank_of).collect()
}

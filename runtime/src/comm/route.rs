//! A fixed pattern of traffic: each rank has a list of items whose homes are on any ranks.

use std::ops::Range;

use bytemuck::Pod;

use super::Comm;

/// An item's home.
#[derive(Clone, Copy, Debug)]
pub struct Address {
    pub rank: usize,
    pub index: usize,
}

impl Address {
    /// Of the things 0, 1, …, of which `owners` lists each rank's.
    pub fn of_all(owners: &[Vec<usize>]) -> Vec<Self> {
        let mut homes = vec![Self { rank: 0, index: 0 }; owners.iter().map(Vec::len).sum()];
        for (rank, owned) in owners.iter().enumerate() {
            owned.iter().enumerate().for_each(|(index, &thing)| homes[thing] = Self { rank, index });
        }
        homes
    }
}

/// Some items of a list, in any order. Most follow the one before, as the points of a surface do.
#[derive(Clone, Default)]
struct Selection {
    runs: Vec<Range<usize>>,
    len: usize,
}

impl Selection {
    fn push(&mut self, item: usize) {
        match self.runs.last_mut() {
            Some(run) if run.end == item => run.end += 1,
            _ => self.runs.push(item..item + 1),
        }
        self.len += 1;
    }

    /// The items' numbers, one item after another. An empty `list` stands for zeros.
    fn pack(&self, list: &[f64], width: usize) -> Vec<f64> {
        let mut message = Vec::with_capacity(width * self.len);
        match list.is_empty() {
            true => message.resize(width * self.len, 0.0),
            false => self.runs.iter().for_each(|run| message.extend(&list[width * run.start..width * run.end])),
        }
        message
    }

    /// The inverse, which lets each number of the `list` `take` the message's.
    fn unpack(&self, mut message: &[f64], list: &mut [f64], width: usize, take: impl Fn(&mut f64, f64)) {
        for run in &self.runs {
            let part;
            (part, message) = message.split_at(width * run.len());
            list[width * run.start..].iter_mut().zip(part).for_each(|(number, &given)| take(number, given));
        }
    }
}

impl FromIterator<usize> for Selection {
    fn from_iter<I: IntoIterator<Item = usize>>(items: I) -> Self {
        let mut selection = Self::default();
        items.into_iter().for_each(|item| selection.push(item));
        selection
    }
}

/// Each item is `width` consecutive numbers.
pub struct Route<'a> {
    comm: Comm<'a>,
    /// For each rank, the items at home here that it lists.
    served: Vec<Selection>,
    /// For each rank, where the items at home there are in this rank's list.
    listed: Vec<Selection>,
}

impl<'a> Route<'a> {
    pub fn new(comm: Comm<'a>, homes: impl Iterator<Item = Address>) -> Self {
        Self::by_key(comm, homes.map(|home| (home.rank, home.index as u64)), |index| index as usize)
    }

    /// For items whose index only their home knows: it will `find` them by a key.
    pub fn by_key<K: Pod>(comm: Comm<'a>, homes: impl Iterator<Item = (usize, K)>, find: impl Fn(K) -> usize) -> Self {
        let (mut keys, mut listed) = (vec![Vec::new(); comm.size()], vec![Selection::default(); comm.size()]);
        for (place, (rank, key)) in homes.enumerate() {
            keys[rank].push(key);
            listed[rank].push(place);
        }
        let served = comm.all_to_all(keys).into_iter().map(|keys| keys.into_iter().map(&find).collect()).collect();
        Self { comm, served, listed }
    }

    pub fn len(&self) -> usize {
        self.listed.iter().map(|places| places.len).sum()
    }

    /// The listed items. An empty `home` stands for zeros.
    pub fn pull(&self, home: &[f64], width: usize) -> Vec<f64> {
        let messages = self.send(home, [&self.served, &self.listed], width);
        let mut list = vec![0.0; width * self.len()];
        for (message, places) in messages.iter().zip(&self.listed) {
            places.unpack(message, &mut list, width, |number, given| *number = given);
        }
        list
    }

    /// Adds the listed items to those at their homes.
    pub fn push(&self, list: &[f64], home: &mut [f64], width: usize) {
        let messages = self.send(list, [&self.listed, &self.served], width);
        for (message, indices) in messages.iter().zip(&self.served) {
            indices.unpack(message, home, width, |sum, given| *sum += given);
        }
    }

    /// Each rank gets the items that are `sent` to it.
    fn send(&self, list: &[f64], [sent, expected]: [&[Selection]; 2], width: usize) -> Vec<Vec<f64>> {
        let mut messages: Vec<Vec<f64>> = sent.iter().map(|items| items.pack(list, width)).collect();
        let (here, kept) = (self.comm.rank(), std::mem::take(&mut messages[self.comm.rank()]));
        let length = |rank: usize| if rank == here { 0 } else { width * expected[rank].len };
        let mut received: Vec<Vec<f64>> = (0..expected.len()).map(|rank| vec![0.0; length(rank)]).collect();
        let outgoing = messages.iter().map(Vec::as_slice).enumerate().collect();
        let incoming = received.iter_mut().map(Vec::as_mut_slice).enumerate().collect();
        self.comm.transfer(outgoing, incoming, None);
        received[here] = kept;
        received
    }
}

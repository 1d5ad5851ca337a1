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
type Runs = Vec<Range<usize>>;

fn append(runs: &mut Runs, item: usize) {
    match runs.last_mut() {
        Some(run) if run.end == item => run.end += 1,
        _ => runs.push(item..item + 1),
    }
}

fn count(runs: &Runs) -> usize {
    runs.iter().map(Range::len).sum()
}

/// Each item is `width` consecutive numbers.
pub struct Route<'a> {
    comm: Comm<'a>,
    /// For each rank, the items at home here that it lists.
    served: Vec<Runs>,
    /// For each rank, where the items at home there are in this rank's list.
    listed: Vec<Runs>,
}

impl<'a> Route<'a> {
    pub fn new(comm: Comm<'a>, homes: impl Iterator<Item = Address>) -> Self {
        Self::by_key(comm, homes.map(|home| (home.rank, home.index as u64)), |index| index as usize)
    }

    /// For items whose index only their home knows: it will `find` them by a key.
    pub fn by_key<K: Pod>(comm: Comm<'a>, homes: impl Iterator<Item = (usize, K)>, find: impl Fn(K) -> usize) -> Self {
        let (mut keys, mut listed) = (vec![Vec::new(); comm.size()], vec![Runs::new(); comm.size()]);
        for (place, (rank, key)) in homes.enumerate() {
            keys[rank].push(key);
            append(&mut listed[rank], place);
        }
        let mut served = vec![Runs::new(); comm.size()];
        for (runs, keys) in served.iter_mut().zip(comm.all_to_all(keys)) {
            keys.into_iter().for_each(|key| append(runs, find(key)));
        }
        Self { comm, served, listed }
    }

    pub fn len(&self) -> usize {
        self.listed.iter().map(count).sum()
    }

    /// The listed items. An empty `home` stands for zeros.
    pub fn pull(&self, home: &[f64], width: usize) -> Vec<f64> {
        let mut list = vec![0.0; width * self.len()];
        self.add_across((home, &self.served), (&mut list, &self.listed), width);
        list
    }

    /// Adds the listed items to those at their homes.
    pub fn push(&self, list: &[f64], home: &mut [f64], width: usize) {
        self.add_across((list, &self.listed), (home, &self.served), width);
    }

    /// Each rank gets the `terms` that are `sent` to it, and adds them to its `sums` where they are `expected`.
    fn add_across(&self, (terms, sent): (&[f64], &[Runs]), (sums, expected): (&mut [f64], &[Runs]), width: usize) {
        let pack = |runs: &Runs| {
            let mut message = Vec::with_capacity(width * count(runs));
            match terms.is_empty() {
                true => message.resize(width * count(runs), 0.0),
                false => runs.iter().for_each(|run| message.extend(&terms[width * run.start..width * run.end])),
            }
            message.into()
        };
        let incoming = self.comm.exchange_known(sent.iter().map(pack).collect(), |rank| width * count(&expected[rank]));
        for (message, runs) in incoming.into_iter().zip(expected) {
            let mut rest = &message[..];
            for run in runs {
                let part;
                (part, rest) = rest.split_at(width * run.len());
                sums[width * run.start..].iter_mut().zip(part).for_each(|(sum, term)| *sum += term);
            }
        }
    }
}

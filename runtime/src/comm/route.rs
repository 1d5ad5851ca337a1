//! A fixed pattern of traffic: each rank has a list of items whose homes are on any ranks.

use bytemuck::Pod;

use super::Comm;

/// An item's home.
#[derive(Clone, Copy, Debug)]
pub struct Address {
    pub rank: usize,
    pub index: usize,
}

/// Each item is `width` consecutive numbers.
pub struct Route<'a> {
    comm: Comm<'a>,
    /// For each rank, the items at home here that it lists.
    served: Vec<Vec<usize>>,
    /// For each rank, where the items at home there are in this rank's list.
    listed: Vec<Vec<usize>>,
}

impl<'a> Route<'a> {
    pub fn new(comm: Comm<'a>, homes: impl Iterator<Item = Address>) -> Self {
        Self::by_key(comm, homes.map(|home| (home.rank, home.index as u64)), |index| index as usize)
    }

    /// For items whose index only their home knows: it will `find` them by a key.
    pub fn by_key<K: Pod>(comm: Comm<'a>, homes: impl Iterator<Item = (usize, K)>, find: impl Fn(K) -> usize) -> Self {
        let (mut keys, mut listed) = (vec![Vec::new(); comm.size()], vec![Vec::new(); comm.size()]);
        for (place, (rank, key)) in homes.enumerate() {
            keys[rank].push(key);
            listed[rank].push(place);
        }
        let served = comm.all_to_all(keys).into_iter().map(|keys| keys.into_iter().map(&find).collect()).collect();
        Self { comm, served, listed }
    }

    pub fn len(&self) -> usize {
        self.listed.iter().map(Vec::len).sum()
    }

    /// Whether any rank lists an item that is at home here.
    pub fn is_serving(&self) -> bool {
        self.served.iter().any(|items| !items.is_empty())
    }

    /// The listed items. An empty `home` stands for zeros.
    pub fn pull(&self, home: &[f64], width: usize) -> Vec<f64> {
        let mut list = vec![0.0; width * self.len()];
        let messages = self.send(home, &self.served, width);
        receive(messages, &self.listed, width, |place, item| list[place * width..][..width].copy_from_slice(item));
        list
    }

    /// Like [`Route::pull`], where listed item i has a slot, `slots[i]`, among the items at home.
    pub fn pull_into(&self, values: &mut [f64], slots: &[usize], width: usize) {
        let messages = self.send(values, &self.served, width);
        receive(messages, &self.listed, width, |place, item| {
            values[slots[place] * width..][..width].copy_from_slice(item)
        });
    }

    /// Adds the listed items to those at their homes.
    pub fn push(&self, list: &[f64], home: &mut [f64], width: usize) {
        receive(self.send(list, &self.listed, width), &self.served, width, |index, item| {
            home[index * width..].iter_mut().zip(item).for_each(|(sum, value)| *sum += value);
        });
    }

    fn send(&self, from: &[f64], sent: &[Vec<usize>], width: usize) -> Vec<Vec<f64>> {
        let pack = |items: &Vec<usize>| {
            let mut message = Vec::with_capacity(width * items.len());
            items.iter().filter(|_| !from.is_empty()).for_each(|item| message.extend(&from[item * width..][..width]));
            message
        };
        self.comm.all_to_all(sent.iter().map(pack).collect())
    }
}

fn receive(messages: Vec<Vec<f64>>, places: &[Vec<usize>], width: usize, mut take: impl FnMut(usize, &[f64])) {
    for (message, places) in messages.into_iter().zip(places) {
        message.chunks(width).zip(places).for_each(|(item, &place)| take(place, item));
    }
}

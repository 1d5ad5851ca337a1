//! Finds the sums of triangles that have no rim, by sparse elimination in integers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A sum of triangles.
pub struct Chain {
    /// Edges by rising index, each with the times that the rim runs along it.
    rim: Vec<(usize, i64)>,
    /// Twice the area, in the faces of the cell.
    pub area: [i64; 3],
    /// A corner of one of the triangles. Overlaps join it to all others.
    pub ball: usize,
}

impl Chain {
    /// The `rim` may come in any order, and name an edge twice.
    pub fn new(ball: usize, rim: impl IntoIterator<Item = (usize, i64)>, area: [i64; 3]) -> Self {
        let mut rim: Vec<(usize, i64)> = rim.into_iter().collect();
        rim.sort_unstable();
        rim.dedup_by(|later, earlier| {
            earlier.1 += if later.0 == earlier.0 { later.1 } else { 0 };
            later.0 == earlier.0
        });
        rim.retain(|&(_, times)| times != 0);
        Self { rim, area, ball }
    }

    fn times_along(&self, edge: usize) -> Option<i64> {
        self.rim.binary_search_by_key(&edge, |term| term.0).ok().map(|place| self.rim[place].1)
    }

    /// The sum of multiples of both in which `edge` cancels. `None` if its numbers might overflow, which can only hide a sheet.
    fn cancelling(&self, other: &Self, edge: usize) -> Option<Self> {
        let factors = [other.times_along(edge)?, -self.times_along(edge)?];
        let terms = [self, other].into_iter().zip(factors);
        let rim = terms.flat_map(|(chain, factor)| chain.rim.iter().map(move |&(edge, times)| (edge, factor * times)));
        let area = [0, 1, 2].map(|axis| factors[0] * self.area[axis] + factors[1] * other.area[axis]);
        let mut sum = Self::new(self.ball, rim, area);
        let divisor = sum.numbers().fold(0, |divisor, number| common_divisor(divisor, *number)).max(1);
        sum.numbers().for_each(|number| *number /= divisor);
        let is_small = sum.numbers().all(|number| i32::try_from(number.abs()).is_ok());
        is_small.then_some(sum)
    }

    fn numbers(&mut self) -> impl Iterator<Item = &mut i64> {
        self.rim.iter_mut().map(|term| &mut term.1).chain(&mut self.area)
    }
}

fn common_divisor(a: i64, b: i64) -> i64 {
    if a == 0 { b.abs() } else { common_divisor(b % a, a) }
}

/// Sums of the `triangles` that have no rim, and whose areas make up that of any other such sum.
///
/// A rim is closed, so it cannot lie in a forest alone. The edges that are `in_forest` therefore need not be followed.
pub fn with_area(triangles: Vec<Chain>, in_forest: &[bool]) -> Vec<Chain> {
    let mut system = System::default();
    for mut triangle in triangles {
        triangle.rim.retain(|&(edge, _)| in_forest.get(edge) != Some(&true));
        system.chains.push(None);
        system.put(system.chains.len() - 1, triangle, &[]);
    }
    let mut cycles = Vec::new();
    while let Some(chain) = system.take_shortest() {
        match chain.rim.iter().min_by_key(|&&(edge, times)| (times.abs(), system.counts[edge])) {
            Some(&(edge, _)) => system.eliminate(edge, &chain),
            None if chain.area != [0; 3] => cycles.push(chain),
            None => {}
        }
    }
    cycles
}

/// The chains that may still be part of a cycle. The lists of places and edges may have entries that no longer hold.
#[derive(Default)]
struct System {
    chains: Vec<Option<Chain>>,
    /// Places, by the length of their rims.
    shortest: BinaryHeap<Reverse<(usize, usize)>>,
    /// For each edge: the places of the chains along it, and how many those are.
    users: Vec<Vec<usize>>,
    counts: Vec<usize>,
    /// Edges with only one chain, which nothing can cancel.
    free: Vec<usize>,
}

impl System {
    /// The `earlier` rim is that of the chain that was at this place.
    fn put(&mut self, place: usize, chain: Chain, earlier: &[(usize, i64)]) {
        for &(edge, _) in &chain.rim {
            if edge >= self.counts.len() {
                self.counts.resize(edge + 1, 0);
                self.users.resize(edge + 1, Vec::new());
            }
            if earlier.binary_search_by_key(&edge, |term| term.0).is_err() {
                self.users[edge].push(place);
            }
            self.counts[edge] += 1;
            self.free.extend((self.counts[edge] == 1).then_some(edge));
        }
        self.shortest.push(Reverse((chain.rim.len(), place)));
        self.chains[place] = Some(chain);
    }

    fn take_if(&mut self, place: usize, is_wanted: impl Fn(&Chain) -> bool) -> Option<Chain> {
        let chain = self.chains[place].take_if(|chain| is_wanted(chain))?;
        for &(edge, _) in &chain.rim {
            self.counts[edge] -= 1;
            self.free.extend((self.counts[edge] == 1).then_some(edge));
        }
        Some(chain)
    }

    fn take_all_along(&mut self, edge: usize) -> Vec<(usize, Chain)> {
        let places = std::mem::take(&mut self.users[edge]).into_iter();
        places
            .filter_map(|place| Some((place, self.take_if(place, |chain| chain.times_along(edge).is_some())?)))
            .collect()
    }

    /// After dropping those with a free edge. Both keep the rims short, and so the cost linear.
    fn take_shortest(&mut self) -> Option<Chain> {
        while let Some(edge) = self.free.pop() {
            if self.counts[edge] == 1 {
                self.take_all_along(edge);
            }
        }
        loop {
            let Reverse((length, place)) = self.shortest.pop()?;
            if let Some(chain) = self.take_if(place, |chain| chain.rim.len() == length) {
                return Some(chain);
            }
        }
    }

    fn eliminate(&mut self, edge: usize, pivot: &Chain) {
        for (place, chain) in self.take_all_along(edge) {
            if let Some(sum) = chain.cancelling(pivot, edge) {
                self.put(place, sum, &chain.rim);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rims_cancel_in_any_multiples() {
        let areas = |chains: Vec<Chain>| Vec::from_iter(with_area(chains, &[]).iter().map(|cycle| cycle.area));
        let twice = || Chain::new(0, [(0, 1), (1, 2), (0, 1)], [1, 0, 0]);
        let found = areas(vec![twice(), Chain::new(0, [(0, 3), (1, 3)], [0, 1, 0])]);
        assert!(found == [[3, -2, 0]] || found == [[-3, 2, 0]], "{found:?}");
        assert!(areas(vec![twice(), Chain::new(0, [(0, 3), (1, -3)], [0, 1, 0])]).is_empty());
    }
}

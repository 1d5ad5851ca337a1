//! Some of a tree's families. A rank keeps expansions for these alone, so that the others take no memory.

use std::ops::Range;

use super::tree::{FAMILY, Node, Tree};

/// In ascending order. A family's *place* is its number among them, and a box's is eight times that plus its own in the family.
pub struct Families(Vec<usize>);

impl Families {
    /// The root's family, and the children of each box that `is_wanted`.
    pub fn below(tree: &Tree, is_wanted: impl Fn(&Node) -> bool) -> Self {
        let children = (1..tree.families.len()).filter(|&family| is_wanted(&tree.nodes[tree.families[family].parent]));
        Self(std::iter::once(0).chain(children).collect())
    }

    pub fn all(&self) -> &[usize] {
        &self.0
    }

    pub fn boxes(&self) -> usize {
        FAMILY * self.0.len()
    }

    /// The places of those that are in this range of the tree's.
    pub fn among(&self, families: &Range<usize>) -> Range<usize> {
        self.count_before(families.start)..self.count_before(families.end)
    }

    pub fn place_of_box(&self, node: usize) -> usize {
        FAMILY * self.count_before(node / FAMILY) + node % FAMILY
    }

    pub fn box_at(&self, place: usize) -> usize {
        FAMILY * self.0[place / FAMILY] + place % FAMILY
    }

    /// From `width` values for each of their boxes to as many for each of a tree's `boxes`, with zeros for the others.
    pub fn spread<T: Copy + Default>(&self, mut values: Vec<T>, width: usize, boxes: usize) -> Vec<T> {
        let (length, all) = (FAMILY * width, boxes * width);
        values.reserve_exact(all - values.len());
        values.resize(all, T::default());
        for (place, &family) in self.0.iter().enumerate().rev().take_while(|&(place, &family)| place < family) {
            values.copy_within(place * length..(place + 1) * length, family * length);
            values[place * length..][..length].fill(T::default());
        }
        values
    }

    fn count_before(&self, family: usize) -> usize {
        self.0.partition_point(|&other| other < family)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spreading_moves_each_box_from_its_place_and_leaves_zeros_between() {
        for kept in [vec![0], vec![0, 1, 2], vec![0, 2, 3, 6], vec![0, 1, 5]] {
            let (families, boxes) = (Families(kept.clone()), 7 * FAMILY);
            let values = |node: usize| [node + 1, 100 + node];
            let given = (0..families.boxes()).flat_map(|place| values(families.box_at(place))).collect();
            let want = (0..boxes).flat_map(|node| if kept.contains(&(node / FAMILY)) { values(node) } else { [0; 2] });
            assert_eq!(families.spread(given, 2, boxes), want.collect::<Vec<_>>());
        }
    }
}

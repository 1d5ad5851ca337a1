//! Finds the points, and the periodic images of points, inside a ball.

use std::borrow::Cow;

use super::{Cell, Lattice};
use crate::vector::{Vec3, ZERO, add, bounds, dot, sub};

/// The most points in a leaf. Pictures index a million points for a few searches, and so want few levels.
const LEAF_POINTS: usize = 24;

/// An image of an indexed point.
#[derive(Clone, Copy, Debug)]
pub struct Found {
    pub index: usize,
    pub position: Vec3,
    /// Whether it is the point as given.
    pub is_original: bool,
}

/// A k-d tree. Its boxes are numbered level by level from 1, so that box b has the halves 2b and 2b + 1.
pub struct PointIndex<'a> {
    lattice: Lattice,
    pub points: Cow<'a, [Vec3]>,
    /// Each point in the cell, with its index, leaf by leaf.
    entries: Vec<(Vec3, usize)>,
    /// The corners around each box's entries. The later half are the leaves.
    boxes: Vec<[Vec3; 2]>,
}

impl<'a> PointIndex<'a> {
    pub fn new(cell: Cell, points: impl Into<Cow<'a, [Vec3]>>) -> Self {
        let points = points.into();
        let entries = points.iter().map(|&point| cell.wrap(point)).zip(0..).collect();
        let leaves = points.len().div_ceil(LEAF_POINTS).next_power_of_two();
        let mut index = Self { lattice: *cell.lattice(), points, entries, boxes: vec![[ZERO; 2]; 2 * leaves] };
        index.split(1, bounds(index.entries.iter().map(|entry| &entry.0)));
        index
    }

    /// The places of a box's entries.
    fn places(&self, node: usize) -> std::ops::Range<usize> {
        let level = node.ilog2();
        let start = |node: usize| ((node - (1 << level)) * self.entries.len()) >> level;
        start(node)..start(node + 1)
    }

    fn is_leaf(&self, node: usize) -> bool {
        2 * node >= self.boxes.len()
    }

    /// Halves a box across the longest side of the space between these `corners`, down to the leaves.
    fn split(&mut self, node: usize, corners: [Vec3; 2]) {
        let places = self.places(node);
        if self.is_leaf(node) {
            self.boxes[node] = bounds(self.entries[places].iter().map(|entry| &entry.0));
            return;
        }
        let sides = sub(corners[1], corners[0]);
        let axis = (0..3).max_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or(0);
        let in_lower = self.places(2 * node).len();
        let median = self.entries[places].select_nth_unstable_by(in_lower, |a, b| a.0[axis].total_cmp(&b.0[axis])).1.0;
        for half in 0..2 {
            let mut corners = corners;
            corners[1 - half][axis] = median[axis];
            self.split(2 * node + half, corners);
        }
        self.boxes[node] = bounds(self.boxes[2 * node..][..2].iter().flatten());
    }

    pub fn within(&self, center: Vec3, radius: f64) -> impl Iterator<Item = Found> {
        let mut all = Vec::new();
        for image in self.lattice.cells_near(center, radius) {
            self.search(1, sub(center, image), radius * radius, &mut |(wrapped, index)| {
                let given = self.points[index];
                let shift = self.lattice.exact_shift(sub(add(image, wrapped), given));
                all.push(Found { index, position: add(given, shift), is_original: shift == ZERO });
            });
        }
        all.into_iter()
    }

    /// Hands `take` a box's entries whose distance from the `center` has at most this `square`.
    fn search(&self, node: usize, center: Vec3, square: f64, take: &mut impl FnMut((Vec3, usize))) {
        let [low, high] = self.boxes[node];
        let is_within = |point: Vec3| dot(sub(point, center), sub(point, center)) <= square;
        if !is_within([0, 1, 2].map(|axis| center[axis].max(low[axis]).min(high[axis]))) {
            return;
        }
        match self.is_leaf(node) {
            true => self.entries[self.places(node)].iter().copied().filter(|entry| is_within(entry.0)).for_each(take),
            false => (0..2).for_each(|half| self.search(2 * node + half, center, square, take)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Periodicity;
    use crate::vector::norm;

    #[test]
    fn it_finds_every_image_in_the_ball_once() {
        let cell = Cell::with_vectors(Periodicity::Xy, &[[1.0, 0.0, 0.0], [0.3, 0.8, 0.0]]).unwrap();
        let (center, radius) = ([0.4, -0.1, 0.2], 0.9);
        for count in [0, 1, 25, 1000] {
            let points = Vec::from_iter((0..count).map(|i| [1, 2, 3].map(|k| f64::from(i / 2 * k * k).sin())));
            let shifts = || (0..81).map(|image| cell.point([image % 9 - 4, image / 9 - 4, 0].map(f64::from)));
            let images =
                points.iter().enumerate().flat_map(|(index, &point)| shifts().map(move |by| (index, add(point, by))));
            let wanted =
                Vec::from_iter(images.filter(|image| norm(sub(image.1, center)) <= radius).map(|image| image.0));
            let mut found =
                Vec::from_iter(PointIndex::new(cell, &points).within(center, radius).map(|found| found.index));
            found.sort_unstable();
            assert_eq!(found, wanted);
        }
    }
}

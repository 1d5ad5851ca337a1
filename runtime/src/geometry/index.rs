//! Finds the points, and the periodic images of points, inside a ball.

use std::borrow::Cow;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::{Cell, Lattice};
use crate::vector::{Vec3, ZERO, add, sub};

/// An image of an indexed point.
#[derive(Clone, Copy, Debug)]
pub struct Found {
    pub index: usize,
    pub position: Vec3,
    /// Whether it is the point as given.
    pub is_original: bool,
}

pub struct PointIndex<'a> {
    lattice: Lattice,
    pub points: Cow<'a, [Vec3]>,
    tree: RTree<GeomWithData<Vec3, usize>>,
}

impl<'a> PointIndex<'a> {
    pub fn new(cell: Cell, points: impl Into<Cow<'a, [Vec3]>>) -> Self {
        let points = points.into();
        let wrapped = points.iter().enumerate().map(|(index, &point)| GeomWithData::new(cell.wrap(point), index));
        Self { lattice: *cell.lattice(), tree: RTree::bulk_load(wrapped.collect()), points }
    }

    pub fn within(&self, center: Vec3, radius: f64) -> impl Iterator<Item = Found> {
        self.lattice.cells_near(center, radius).flat_map(move |image| {
            self.tree.locate_within_distance(sub(center, image), radius * radius).map(move |entry| {
                let given = self.points[entry.data];
                let shift = self.lattice.exact_shift(sub(add(image, *entry.geom()), given));
                Found { index: entry.data, position: add(given, shift), is_original: shift == ZERO }
            })
        })
    }
}

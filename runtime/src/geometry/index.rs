//! Finds the points, and the periodic images of points, inside a ball.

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

impl Found {
    /// The image of the `given` point that is at `rough`, or close to it.
    pub(super) fn near(lattice: &Lattice, index: usize, given: Vec3, rough: Vec3) -> Self {
        let shift = lattice.exact_shift(sub(rough, given));
        Self { index, position: add(given, shift), is_original: shift == ZERO }
    }
}

pub struct PointIndex<'a> {
    lattice: Lattice,
    pub points: &'a [Vec3],
    tree: RTree<GeomWithData<Vec3, usize>>,
}

impl<'a> PointIndex<'a> {
    pub fn new(cell: Cell, points: &'a [Vec3]) -> Self {
        let wrapped = points.iter().enumerate().map(|(index, &point)| GeomWithData::new(cell.wrap(point), index));
        Self { lattice: *cell.lattice(), points, tree: RTree::bulk_load(wrapped.collect()) }
    }

    pub fn within(&self, center: Vec3, radius: f64) -> impl Iterator<Item = Found> {
        self.lattice.cells_near(center, radius).flat_map(move |image| {
            let entries = self.tree.locate_within_distance(sub(center, image), radius * radius);
            entries.map(move |entry| {
                Found::near(&self.lattice, entry.data, self.points[entry.data], add(image, *entry.geom()))
            })
        })
    }
}

//! Finds the points, and the periodic images of points, inside a ball.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::Cell;
use crate::vector::{Vec3, add, sub};

/// An image of an indexed point.
#[derive(Clone, Copy, Debug)]
pub struct Found {
    pub index: usize,
    pub position: Vec3,
    /// Whether it is the point as given.
    pub is_original: bool,
}

pub struct PointIndex<'a> {
    cell: Cell,
    pub points: &'a [Vec3],
    tree: RTree<GeomWithData<Vec3, usize>>,
}

impl<'a> PointIndex<'a> {
    /// The cell's period is 1.
    pub fn new(cell: Cell, points: &'a [Vec3]) -> Self {
        let wrapped = points.iter().enumerate().map(|(index, &point)| GeomWithData::new(cell.wrap(point), index));
        Self { cell, points, tree: RTree::bulk_load(wrapped.collect()) }
    }

    pub fn within(&self, center: Vec3, radius: f64) -> impl Iterator<Item = Found> {
        let span = move |axis: usize| match self.cell.is_periodic(axis) {
            true => (center[axis] - radius).round() as i32..=(center[axis] + radius).round() as i32,
            false => 0..=0,
        };
        let cells =
            span(0).flat_map(move |x| span(1).flat_map(move |y| span(2).map(move |z| [x, y, z].map(f64::from))));
        cells.flat_map(move |cell| {
            self.tree.locate_within_distance(sub(center, cell), radius * radius).map(move |entry| {
                let given = self.points[entry.data];
                let shift = add(cell, sub(*entry.geom(), given)).map(f64::round);
                Found { index: entry.data, position: add(given, shift), is_original: shift == [0.0; 3] }
            })
        })
    }
}

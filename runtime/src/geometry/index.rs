//! Finds the points, and the periodic images of points, inside a ball.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::{Cell, Lattice};
use crate::vector::{Vec3, ZERO, add, norm, sub};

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
    pub points: &'a [Vec3],
    tree: RTree<GeomWithData<Vec3, usize>>,
}

impl<'a> PointIndex<'a> {
    pub fn new(cell: Cell, points: &'a [Vec3]) -> Self {
        let wrapped = points.iter().enumerate().map(|(index, &point)| GeomWithData::new(cell.wrap(point), index));
        Self { lattice: *cell.lattice(), points, tree: RTree::bulk_load(wrapped.collect()) }
    }

    pub fn within(&self, center: Vec3, radius: f64) -> impl Iterator<Item = Found> {
        let (lattice, middle) = (&self.lattice, self.lattice.coordinates(center));
        let span = move |axis: usize| {
            let reach = radius * norm(lattice.duals[axis]);
            if axis < lattice.axes {
                (middle[axis] - reach).round() as i32..=(middle[axis] + reach).round() as i32
            } else {
                0..=0
            }
        };
        let cells =
            span(0).flat_map(move |x| span(1).flat_map(move |y| span(2).map(move |z| [x, y, z].map(f64::from))));
        cells.map(|cell| lattice.point(cell)).flat_map(move |cell| {
            self.tree.locate_within_distance(sub(center, cell), radius * radius).map(move |entry| {
                let given = self.points[entry.data];
                let shift = lattice.exact_shift(add(cell, sub(*entry.geom(), given)));
                Found { index: entry.data, position: add(given, shift), is_original: shift == ZERO }
            })
        })
    }
}

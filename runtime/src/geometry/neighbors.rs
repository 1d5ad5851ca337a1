//! One index of a scene's bodies, which outlasts small moves.

use std::sync::Arc;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::{Cell, Found, Solid};
use crate::vector::*;

/// In sizes of the smallest body. Searches widen by as much as the bodies have moved, so up to here they meet at most
/// twice as many.
const MARGIN: f64 = 0.5;

/// In the shortest periods. Within this, it is clear which image of a body has moved where.
const WIDEST_MARGIN: f64 = 0.1;

/// Covers the rounding of a search in single precision, relative to its coordinates.
const ROUNDING: f64 = 8.0 * f32::EPSILON as f64;

/// Every rank holds all bodies, so their origins are kept in single precision. They only narrow a search down, and what it
/// finds does not depend on them.
#[derive(Clone, Default)]
pub struct Neighbors {
    tree: Arc<RTree<GeomWithData<[f32; 3], usize>>>,
    /// In which the tree was built.
    cell: Option<Cell>,
    /// The furthest that a body is from its place in the tree.
    drift: f64,
}

impl Neighbors {
    pub fn new(cell: Cell, solids: &[&Solid]) -> Self {
        let entry =
            |(body, solid): (usize, &&Solid)| GeomWithData::new(cell.wrap(solid.origin).map(|x| x as f32), body);
        let tree = Arc::new(RTree::bulk_load(solids.iter().enumerate().map(entry).collect()));
        Self { tree, cell: Some(cell), drift: 0.0 }.with_drift_of(cell, solids)
    }

    /// For the same bodies after a move. The tree is kept, unless the cell has deformed or a body has left the margin.
    pub fn following(&self, cell: Cell, solids: &[&Solid]) -> Self {
        let margin =
            solids.iter().map(|solid| MARGIN * solid.size).fold(WIDEST_MARGIN * cell.shortest_period(), f64::min);
        let kept = (self.cell == Some(cell)).then(|| self.clone().with_drift_of(cell, solids));
        kept.filter(|kept| kept.drift < margin).unwrap_or_else(|| Self::new(cell, solids))
    }

    fn with_drift_of(self, cell: Cell, solids: &[&Solid]) -> Self {
        let ways = self.tree.iter().map(|entry| sub(solids[entry.data].origin, entry.geom().map(f64::from)));
        Self { drift: largest(ways.map(|way| norm(cell.wrap(way)))), ..self }
    }

    /// The bodies and their images whose origins are in a ball, by rising index.
    pub fn within(&self, center: Vec3, radius: f64, origin_of: impl Fn(usize) -> Vec3) -> Vec<Found> {
        let Some(lattice) = self.cell.as_ref().map(Cell::lattice) else { return Vec::new() };
        let widened = radius + self.drift + ROUNDING * (radius + largest(center) + largest_component(&lattice.edges));
        let mut all = Vec::new();
        for image in lattice.cells_near(center, widened) {
            let in_tree = sub(center, image).map(|x| x as f32);
            for entry in self.tree.locate_within_distance(in_tree, (widened * widened) as f32) {
                let rough = add(image, entry.geom().map(f64::from));
                let found = Found::near(lattice, entry.data, origin_of(entry.data), rough);
                if norm(sub(found.position, center)) <= radius {
                    all.push(found);
                }
            }
        }
        all.sort_by(|a, b| {
            (a.index, a.position).partial_cmp(&(b.index, b.position)).unwrap_or(std::cmp::Ordering::Equal)
        });
        all
    }
}

#[cfg(test)]
mod tests {
    use peristokes_kernels::Periodicity;

    use super::*;
    use crate::geometry::{Form, PointIndex};

    #[test]
    fn the_tree_is_kept_within_the_margin_and_finds_what_a_new_one_would() {
        let cell = Cell::with_vectors(Periodicity::Xyz, &[[1.0, 0.0, 0.0], [0.4, 1.0, 0.0], [0.0, 0.3, 1.0]]).unwrap();
        let scattered = |body: usize, rates: Vec3| rates.map(|rate| (rate * body as f64).sin());
        let moved_by = |step: f64| -> Vec<Solid> {
            let origin = |body| add_scaled(scattered(body, [1.1, 2.3, 3.7]), step, scattered(body, [5.3, 0.7, 4.1]));
            let sphere = Solid::of_revolution(Arc::new(Form::Sphere), basis(2), 0.05);
            (0..300).map(|body| sphere.clone().moved(1.0, cell.wrap(origin(body)))).collect()
        };
        let first = Neighbors::new(cell, &moved_by(0.0).iter().collect::<Vec<_>>());
        for (step, is_kept) in [(0.0, true), (0.014, true), (0.03, false)] {
            let solids = moved_by(step);
            let neighbors = first.following(cell, &solids.iter().collect::<Vec<_>>());
            assert_eq!(Arc::ptr_eq(&neighbors.tree, &first.tree), is_kept);
            let origins: Vec<Vec3> = solids.iter().map(|solid| solid.origin).collect();
            let exact = PointIndex::new(cell, &origins);
            for &center in &origins {
                let mut wanted: Vec<_> = exact.within(center, 0.2).map(|found| (found.index, found.position)).collect();
                wanted.sort_by(|a, b| a.partial_cmp(b).unwrap());
                let found = neighbors.within(center, 0.2, |body| origins[body]);
                assert_eq!(found.iter().map(|found| (found.index, found.position)).collect::<Vec<_>>(), wanted);
            }
        }
    }
}

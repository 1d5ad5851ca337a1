//! The part of a wall around a rank's targets.

use std::ops::Range;

use super::grid::Grid;
use crate::comm::Comm;
use crate::geometry::Lattice;
use crate::vector::{Vec3, norm};

/// Along each edge, a stretch of the lattice's coordinates: its start and its length.
#[derive(Clone, Copy)]
pub struct Footprint(pub [[f64; 2]; 2]);

impl Footprint {
    /// The least that holds an image of each target, in whole steps of the grid.
    pub fn of(targets: &[Vec3], grid: &Grid) -> Self {
        Self([0, 1].map(|edge| {
            let count = grid.counts[edge];
            let mut is_taken = vec![false; count];
            for &target in targets {
                is_taken[(grid.floor.coordinates(target)[edge].rem_euclid(1.0) * count as f64) as usize % count] = true;
            }
            shortest_cover(&is_taken).map(|steps| steps as f64 / count as f64)
        }))
    }

    /// With all that lies within a `margin` of it.
    pub fn widened(self, margin: f64, floor: &Lattice) -> Self {
        Self([0, 1].map(|edge| {
            let ([start, length], added) = (self.0[edge], margin * norm(floor.duals[edge]));
            [start - added, length + 2.0 * added]
        }))
    }

    pub fn share_of_wall(self) -> f64 {
        self.0.iter().map(|[_, length]| length.min(1.0)).product()
    }
}

/// The start and the length of the shortest run around a circle that has all places that are taken.
fn shortest_cover(is_taken: &[bool]) -> [usize; 2] {
    let count = is_taken.len();
    let taken: Vec<usize> = (0..count).filter(|&place| is_taken[place]).collect();
    let starts_and_ends = taken.iter().cycle().skip(1).zip(&taken);
    let covers = starts_and_ends.map(|(&start, &end)| [start, (end + count - start) % count + 1]);
    covers.min_by_key(|&[_, length]| length).unwrap_or_default()
}

/// Some rows and columns of a grid's nodes, which go on across the wall's edges. It is taken as periodic by itself, which is wrong
/// only near its rim.
pub struct Window {
    whole: Grid,
    lines: [Range<isize>; 2],
}

impl Window {
    /// Along an edge that the `footprint` spans, it has the wall's own period, and no rim.
    pub fn new(whole: &Grid, footprint: Footprint) -> Self {
        let lines = [0, 1].map(|edge| {
            let ([start, length], count) = (footprint.0[edge], whole.counts[edge]);
            let [first, last] = [start, start + length].map(|coordinate| (coordinate * count as f64).floor() as isize);
            first..(last + 1).min(first + count as isize)
        });
        Self { whole: whole.clone(), lines }
    }

    /// Its nodes, from the origin on.
    pub fn grid(&self) -> Grid {
        self.whole.part(self.lines.each_ref().map(ExactSizeIterator::len))
    }

    /// Where the targets are above [`Window::grid`].
    pub fn localize(&self, targets: &[Vec3]) -> Vec<Vec3> {
        let Grid { floor, counts, .. } = &self.whole;
        let first = [0, 1].map(|edge| self.lines[edge].start as f64 / counts[edge] as f64);
        let local = |&target: &Vec3| {
            let [x, y, z] = floor.coordinates(target);
            floor.point([(x - first[0]).rem_euclid(1.0), (y - first[1]).rem_euclid(1.0), z])
        };
        targets.iter().map(local).collect()
    }

    /// This rank's part of it, from the values at all of this rank's nodes.
    pub fn cut_out(&self, own: &[Vec3], comm: Comm) -> Vec<Vec3> {
        let (rows, length) = (self.whole.own(0, comm), self.whole.counts[1]);
        let own_rows = self.along(0).filter(|row| rows.contains(row)).map(|row| &own[(row - rows.start) * length..]);
        own_rows.flat_map(|row| self.along(1).map(move |column| row[column])).collect()
    }

    /// The values at its nodes, from each rank's part.
    pub fn join(&self, parts: &[Vec<Vec3>], comm: Comm) -> Vec<Vec3> {
        let mut rows: Vec<_> = parts.iter().map(|part| part.chunks(self.lines[1].len())).collect();
        self.along(0).filter_map(|row| rows[self.whole.owner_of_line(0, row, comm)].next()).flatten().copied().collect()
    }

    /// Its rows or columns among the wall's.
    fn along(&self, edge: usize) -> impl Iterator<Item = usize> + use<> {
        let count = self.whole.counts[edge] as isize;
        self.lines[edge].clone().map(move |line| line.rem_euclid(count) as usize)
    }
}

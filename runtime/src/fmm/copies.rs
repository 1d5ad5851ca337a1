//! The images of a point in the block of boxes that repeats. A cube has one; other cells may have a few.

use crate::geometry::{Lattice, Tiling};
use crate::vector::*;

/// Weights for the coordinates in a supercell. They order its cells by the last, and only then by the others.
const PRECEDENCE: Vec3 = [1.0, 16.0, 256.0];

pub struct Copies {
    supercell: Lattice,
    /// Moves all points against the boxes.
    offset: Vec3,
    /// From the first cell of the supercell to each.
    cells: Vec<Vec3>,
    /// From the first supercell of the block to each.
    supercells: Vec<Vec3>,
    /// How many of the tiling's boxes lie along an edge of the frame's: a power of two.
    pub grouping: f64,
}

impl Copies {
    /// The cell's sources fill so many `leaves`. Points are seen from the `origin`, and moved by this `fraction` of each edge.
    ///
    /// Boxes split down to the shortest period, however few points they hold. So in a long or flat cell with few sources,
    /// copies of them lengthen the short periods until such a box is about as full as a leaf.
    pub fn new(tiling: &Tiling, origin: Vec3, fraction: Vec3, leaves: f64) -> Self {
        let Tiling { supercell, cells, counts, .. } = tiling;
        let boxes: f64 = counts.iter().product();
        let leaves_in_box = |side: f64| leaves * cells.len() as f64 / boxes * side.powi(supercell.axes as i32);
        let mut grouping = 1.0;
        while grouping < largest(*counts) && leaves_in_box(2.0 * grouping) <= 1.0 {
            grouping *= 2.0;
        }
        let is_periodic = |axis: usize| axis < supercell.axes;
        let [x, y, z] = [0, 1, 2].map(|a| if is_periodic(a) { (grouping / counts[a]).max(1.0) as usize } else { 1 });
        let multiples = (0..x * y * z).map(|index| [index % x, index / x % y, index / (x * y)].map(|n| n as f64));
        Self {
            supercell: *supercell,
            offset: sub(supercell.point([0, 1, 2].map(|a| if is_periodic(a) { fraction[a] } else { 0.0 })), origin),
            cells: cells.clone(),
            supercells: multiples.map(|multiples| supercell.point(multiples)).collect(),
            grouping,
        }
    }

    pub fn all(&self, point: Vec3) -> impl Iterator<Item = Vec3> {
        self.in_supercell(point).flat_map(|copy| self.supercells.iter().map(move |&shift| add(copy, shift)))
    }

    /// One of [`Copies::all`], to the last digit. The lowest images of all points fill as few boxes as can be.
    pub fn lowest(&self, point: Vec3) -> Vec3 {
        if self.cells.len() == 1 {
            return self.in_first_cell(point);
        }
        let height = |copy: Vec3| dot(self.supercell.coordinates(copy), PRECEDENCE);
        self.in_supercell(point).min_by(|&a, &b| height(a).total_cmp(&height(b))).unwrap_or(point)
    }

    /// How far apart the copies of two images of one point may be.
    pub fn rounding(&self) -> f64 {
        if self.cells.len() > 1 { 8.0 * f64::EPSILON * largest_component(self.supercell.periodic()) } else { 0.0 }
    }

    fn in_first_cell(&self, point: Vec3) -> Vec3 {
        self.supercell.wrap(add(point, self.offset))
    }

    fn in_supercell(&self, point: Vec3) -> impl Iterator<Item = Vec3> {
        let first = self.in_first_cell(point);
        std::iter::once(first).chain(self.cells[1..].iter().map(move |&shift| self.supercell.wrap(add(first, shift))))
    }
}

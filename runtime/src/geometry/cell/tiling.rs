//! The FMM's boxes for a lattice, which should be as close to cubes as they can.
//!
//! They tile a *supercell* of a few cells, whose long edges are halved as often as needed. So a face-centred cell, a box
//! of 1 : 1 : 2 and a cube that is tilted by half a period all get cubes.

use peristokes_kernels::BoxShape;

use super::Lattice;
use crate::vector::*;

/// The most cells in a supercell. With more, the copies of the sources would always cost more than their boxes save.
const MOST_CELLS: usize = 6;

/// What each further copy of the sources adds to the time of a sum, and what boxes without all mirrors add.
const COST_OF_COPY: f64 = 0.2;
const COST_OF_TILT: f64 = 0.15;

/// A deforming cell takes no supercell while its own boxes have this quality. Its sums are small and its tables are made anew
/// for each, so in a sheared cube a higher order was faster at every tilt.
const GOOD_ENOUGH_IN_TIME: f64 = 0.7;

/// Shapes that differ by less count as equally good, so that rounding does not choose between them.
const ALIKE: f64 = 3.3e-6;

const PERMUTATIONS: [[usize; 3]; 6] = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 0, 1], [1, 2, 0], [2, 1, 0]];

#[derive(Clone, Debug)]
pub struct Tiling {
    pub supercell: Lattice,
    /// From the first cell of the supercell to each of its cells.
    pub cells: Vec<Vec3>,
    /// The boxes along each edge of the supercell: powers of two, of which the least is 1.
    pub counts: Vec3,
    /// A box's edges. An axis that is not periodic has one too.
    pub edges: [Vec3; 3],
    pub shape: BoxShape,
    /// The shape whose operator set serves the boxes: their own, unless they have deformed from it.
    pub shape_of_set: BoxShape,
    /// The directions of the x, y and z of the boxes' shape.
    pub axes: [Vec3; 3],
}

impl Tiling {
    /// `lattice` has its shortest edges.
    pub fn of(lattice: &Lattice) -> Self {
        Self::cheapest(lattice, MOST_CELLS)
    }

    fn cheapest(lattice: &Lattice, most_cells: usize) -> Self {
        // A power of two rounds nothing, and keeps products of the edges in range.
        let unit = largest(lattice.edges[0]).log2().floor().exp2();
        let lattice = lattice.map(|edge| edge.map(|x| x / unit));
        let mut best = Self::halved(lattice, vec![ZERO]).in_order();
        for cells in 2..=most_cells {
            if cost_of_copies(cells) > best.cost() {
                break;
            }
            for (supercell, cells) in supercells(&lattice, cells) {
                let other = Self::halved(supercell, cells);
                if other.cost() < best.cost() + ALIKE {
                    best = best.better(other.in_order());
                }
            }
        }
        let scaled = |vector: Vec3| scale(unit, vector);
        let cells = best.cells.into_iter().map(scaled).collect();
        Self { supercell: best.supercell.map(scaled), cells, edges: best.edges.map(scaled), ..best }
    }

    /// The boxes of the lattice `before`, once its edges have become those of `now`.
    pub fn carried(before: &Lattice, now: &Lattice) -> Self {
        let plain = Some(Self::cheapest(before, 1)).filter(|tiling| tiling.shape.quality() > GOOD_ENOUGH_IN_TIME);
        let Self { supercell, cells, counts, shape, .. } = plain.unwrap_or_else(|| Self::of(before));
        let carry = |vector: Vec3| now.point(before.coordinates(vector).map(f64::round));
        let carried = Self::new(supercell.map(carry), cells.into_iter().map(carry).collect(), counts);
        Self { shape_of_set: shape, ..carried }
    }

    /// The best way to halve the edges of one supercell.
    fn halved(supercell: Lattice, cells: Vec<Vec3>) -> Self {
        let lengths: Vec<f64> = supercell.periodic().iter().map(|&edge| norm(edge)).collect();
        let shortest = lengths.iter().copied().fold(f64::INFINITY, f64::min);
        let count = |axis: usize, round_up: usize| match lengths.get(axis) {
            Some(&length) if length > shortest => ((length / shortest).log2().floor() + round_up as f64).exp2(),
            _ => 1.0,
        };
        let halvings = (1..1 << lengths.len()).map(|choice: usize| [0, 1, 2].map(|a| count(a, choice >> a & 1)));
        let first = Self::new(supercell, cells, [0, 1, 2].map(|axis| count(axis, 0)));
        halvings.map(|counts| Self::new(supercell, first.cells.clone(), counts)).fold(first.clone(), Self::better)
    }

    fn new(supercell: Lattice, cells: Vec<Vec3>, counts: Vec3) -> Self {
        let mut edges = [0, 1, 2].map(|axis| supercell.edges[axis].map(|x| x / counts[axis]));
        let open_side = determinant(edges).abs().powf(1.0 / supercell.axes.max(1) as f64);
        edges[supercell.axes..].iter_mut().for_each(|edge| *edge = scale(open_side, *edge));
        let (shape, axes) = BoxShape::of(edges);
        Self { supercell, cells, counts, edges, shape, shape_of_set: shape, axes }
    }

    /// The same boxes, with their edges in the best order and direction.
    fn in_order(&self) -> Self {
        let axes = self.supercell.axes;
        let orders = PERMUTATIONS.into_iter().filter(move |order| (axes..3).all(|axis| order[axis] == axis));
        let signs = [[1.0, 1.0, 1.0], [1.0, -1.0, 1.0], [1.0, 1.0, -1.0], [1.0, -1.0, -1.0]];
        let orderings = orders.flat_map(move |order| {
            signs.map(|signs| {
                let edges = [0, 1, 2].map(|axis| scale(signs[axis], self.supercell.edges[order[axis]]));
                Self::new(Lattice::new(&edges[..axes]), self.cells.clone(), order.map(|axis| self.counts[axis]))
            })
        });
        orderings.fold(self.clone(), Self::better)
    }

    /// The time of a sum over that in a cube, roughly. It goes with the cube of the order.
    fn cost(&self) -> f64 {
        let [_, [lean, ..], [second, third, _]] = self.shape.edges();
        let of_tilt = if largest([lean, second, third]) > ALIKE { 1.0 + COST_OF_TILT } else { 1.0 };
        cost_of_copies(self.cells.len()) * of_tilt / self.shape.quality().powi(3)
    }

    /// The cheaper. Of equals, the one whose edges ascend and lean forwards, so that a lattice has one key whatever its edges.
    fn better(self, other: Self) -> Self {
        let merits = |tiling: &Self| {
            let [_, b, c] = tiling.shape.edges();
            [tiling.cost(), -norm(c), -norm(b), -b[0], -c[0], -c[1]]
        };
        let differences: Vec<f64> = merits(&self).iter().zip(merits(&other)).map(|(own, other)| own - other).collect();
        let deciding =
            [ALIKE, 1e-13].iter().find_map(|&limit| differences.iter().find(|difference| difference.abs() > limit));
        if deciding.is_some_and(|&difference| difference > 0.0) { other } else { self }
    }
}

fn cost_of_copies(cells: usize) -> f64 {
    1.0 + COST_OF_COPY * (cells - 1) as f64
}

/// Every supercell of so many cells, by its shortest edges and with its cells. Each has one set of edges of the form
/// i a, p a + j b and q a + r b + k c, with p and q below i, and r below j: Hermite's normal form.
fn supercells(lattice: &Lattice, cells: usize) -> Vec<(Lattice, Vec<Vec3>)> {
    let below = |[x, y, z]: [usize; 3]| (0..x * y * z).map(move |index| [index % x, index / x % y, index / (x * y)]);
    let vector = |multiples: [usize; 3]| lattice.point(multiples.map(|multiple| multiple as f64));
    let is_wanted = |sides: &[usize; 3]| {
        sides.iter().product::<usize>() == cells && sides[lattice.axes..].iter().all(|&side| side == 1)
    };
    let mut found = Vec::new();
    for [i, j, k] in below([cells; 3]).map(|sides| sides.map(|side| side + 1)).filter(is_wanted) {
        let leans = if lattice.axes == 3 { [i, i, j] } else { [i, 1, 1] };
        for [p, q, r] in below(leans) {
            let edges = [[i, 0, 0], [p, j, 0], [q, r, k]].map(vector);
            found.push((Lattice::new(&edges[..lattice.axes]).reduced(), below([i, j, k]).map(vector).collect()));
        }
    }
    found
}

//! Where the boxes lie, in coordinates that keep the digits of the user's points.
//!
//! Points keep the user's axes. In a cube they are only wrapped and multiplied by a power of two, neither of which rounds.
//! Boxes are measured in multiples of [`Frame::edges`], where their centres and sides are exact too.

use peristokes_kernels::internal::{Kernel, Rounding, Sources};

use super::columns::DirectSum;
use super::copies::Copies;
use crate::Error;
use crate::comm::Comm;
use crate::geometry::{Cell, Lattice, Tiling};
use crate::vector::*;

/// The root's centre is a multiple of this, so that centres many levels down are still exact.
const CENTER_GRAIN: f64 = 1.0 / 1024.0;

/// A root 2ᵏ periods wide holds 4ᵏ cells in `xy`, whose rounding errors add up to 2ᵏ · 1e-16.
const WIDEST_ROOT: f64 = (1 << 20) as f64;

/// In periods. One point in a very distant image must not make all other points count as one.
const WIDEST_COINCIDENCE: f64 = 1e-9;

/// Points so many times their extent from zero are moved there, which is exact. Boxes can be far smaller near zero.
const FAR_OFF: f64 = 1e6;

/// Irrational steps, so that no two variants put box faces through the same points.
const VARIANT_STEP: Vec3 = [0.819_172_513_396_164_4, 0.671_043_606_703_789_2, 0.549_700_477_901_970_2];

pub struct Frame {
    /// The number of periodic axes.
    pub axes: usize,
    /// The power of two by which lengths are multiplied.
    pub zoom: f64,
    /// The zoomed edges of a box of side 1. That is the shortest period or, in free space, the root.
    pub edges: [Vec3; 3],
    pub duals: [Vec3; 3],
    /// The length of the first.
    pub unit: f64,
    /// The side of the block of boxes that repeats, along each periodic edge: powers of two.
    pub periods: Vec3,
    /// The centre of that block.
    pub block_center: Vec3,
    pub root_center: Vec3,
    /// Above 1 if some period is, or if the points spread further along an open axis. The root then holds several images
    /// of the block, and the lowest is the one with the points.
    pub root_side: f64,
    /// The zoomed distance within which two points are the same one.
    pub coincidence: f64,
    copies: Copies,
}

impl Frame {
    /// `capacity` is that of a leaf.
    pub fn new(
        cell: &Cell,
        tiling: &Tiling,
        [sources, targets]: [&[Vec3]; 2],
        variant: usize,
        capacity: usize,
        comm: Comm,
    ) -> Result<Self, Error> {
        let (axes, given) = (cell.periodicity().axes(), bounds_of_all_ranks(sources, targets, comm));
        let origin = given[0].map(|x| if x.abs() > FAR_OFF * largest(sub(given[1], given[0])) { x } else { 0.0 });
        let fraction = VARIANT_STEP.map(|step| (step * variant as f64).fract());
        let [leaves] = comm.total([sources.len() as f64]).map(|all| all / capacity as f64);
        let copies = Copies::new(tiling, origin, fraction, leaves);
        let [low, high] = given.map(|corner| sub(corner, origin));
        let high = if axes == 0 { add_scaled(high, spare_room(leaves), sub(high, low)) } else { high };
        let spread = largest((axes..3).map(|axis| high[axis] - low[axis]));

        let edges = if axes == 0 { root_of_free_space(spread, low, fraction) } else { tiling.edges };
        let edges = edges.map(|edge| scale(copies.grouping, edge));
        let periods = tiling.counts.map(|count| (count / copies.grouping).max(1.0));
        // Rounding the centre may leave points a grain outside the root, well inside its proxies.
        let open_side = largest(edges[2]);
        let root_side = (spread / open_side * (1.0 - 1e-12)).max(largest(periods)).log2().ceil().exp2();
        let zoom = (-largest(edges[0]).log2().floor()).exp2();
        if root_side > WIDEST_ROOT || !zoom.is_normal() || !(largest(edges[0]) * zoom).is_normal() {
            return Err(Error::TooSpreadOut { spread, limit: WIDEST_ROOT * open_side });
        }

        // The supercell lies around the origin, in the lowest corner of the block and of the root.
        let center_of = |sides: Vec3| {
            std::array::from_fn(|axis| match axis < axes {
                true => (sides[axis] - tiling.counts[axis] / copies.grouping) / 2.0,
                false => ((low[axis] / 2.0 + high[axis] / 2.0) / open_side / CENTER_GRAIN).round() * CENTER_GRAIN,
            })
        };
        let edges = edges.map(|edge| scale(zoom, edge));
        let rounding = rounding_of_images(cell.lattice(), given).max(copies.rounding());
        Ok(Self {
            axes,
            zoom,
            edges,
            duals: duals(edges),
            unit: norm(edges[0]),
            periods,
            block_center: center_of(periods),
            root_center: center_of([root_side; 3]),
            root_side,
            coincidence: (zoom * rounding).min(WIDEST_COINCIDENCE),
            copies,
        })
    }

    /// A user's target in the frame.
    pub fn place_target(&self, point: Vec3) -> Vec3 {
        scale(self.zoom, self.copies.lowest(point))
    }

    /// A user's source, once for each cell of the block.
    pub fn place_source(&self, point: Vec3) -> impl Iterator<Item = Vec3> {
        self.copies.all(point).map(|copy| scale(self.zoom, copy))
    }

    /// The zoomed vector with these multiples of the edges.
    pub fn vector(&self, multiples: Vec3) -> Vec3 {
        combine(self.edges, multiples)
    }

    /// That of the boxes on a level.
    pub fn side_on(&self, level: usize) -> f64 {
        self.root_side / (level as f64).exp2()
    }

    /// That of the block.
    pub fn volume(&self) -> f64 {
        determinant(self.edges).abs() * self.periods.iter().product::<f64>()
    }

    /// The image of a box's centre that lies in the block.
    pub fn wrap(&self, center: Vec3) -> Vec3 {
        let periods_away = |axis: usize| ((center[axis] - self.block_center[axis]) / self.periods[axis]).round();
        std::array::from_fn(|a| if a < self.axes { center[a] - self.periods[a] * periods_away(a) } else { center[a] })
    }

    /// The axes along which a box of this side spans several periods, as bits.
    pub fn repeated(&self, side: f64) -> usize {
        (0..self.axes).map(|axis| usize::from(side > self.periods[axis]) << axis).sum()
    }

    /// Placed points as seen from a box's `center`.
    pub fn seen_from(&self, center: Vec3, points: &[Vec3]) -> Vec<Vec3> {
        points.iter().copied().map(self.view_from(center)).collect()
    }

    /// The same for one point at a time.
    pub fn view_from(&self, center: Vec3) -> impl Fn(Vec3) -> Vec3 + Copy + use<> {
        // The centre as a sum of two floats: for a tiny box, one would be off by much of its side.
        let parts = [0, 1, 2].map(|axis| exact_product(center, self.edges.map(|edge| edge[axis])));
        let [high, low] = [0, 1].map(|part| parts.map(|parts| parts[part]));
        move |point| sub(sub(point, high), low)
    }

    /// Adds the `sum` of each column of placed sources at `points` that are seen from a box's `center`.
    pub fn add_around<K: Kernel, T>(
        &self,
        center: Vec3,
        sum: DirectSum<K, T>,
        columns: &[Sources<K>],
        points: &[Vec3],
        values: &mut [&mut [T]],
    ) {
        let positions = &self.seen_from(center, columns[0].positions);
        let columns: Vec<_> = columns.iter().map(|&sources| Sources { positions, cutoff: 0.0, ..sources }).collect();
        sum(&columns, points, values, Rounding::None);
    }
}

pub fn bounds_of_all_ranks(sources: &[Vec3], targets: &[Vec3], comm: Comm) -> [Vec3; 2] {
    let corners = bounds(sources.iter().chain(targets));
    let own: &[Vec3] = if sources.is_empty() && targets.is_empty() { &[] } else { &corners };
    bounds(comm.all_gather(own).iter().flatten())
}

/// What the root of free space adds to its side, over the extent of sources that fill so many `leaves`. Halving alone would leave
/// the leaves of an even cloud up to eight times too empty. This fills them to at most the 70% that was fastest, in whole families.
fn spare_room(leaves: f64) -> f64 {
    let along_edge = ((leaves / 0.7).cbrt().ceil() as usize).next_multiple_of(2).max(2);
    along_edge.next_power_of_two() as f64 / along_edge as f64 - 1.0
}

fn root_of_free_space(spread: f64, corner: Vec3, fraction: Vec3) -> [Vec3; 3] {
    let side = spread * (1.0 + 2.0 * CENTER_GRAIN + 0.1 * fraction[0]);
    [0, 1, 2].map(|axis| scale(if side > 0.0 { side } else { largest(corner).max(1.0) }, basis(axis)))
}

/// x and x plus an edge differ by a rounding error once wrapped, and must still count as one point. The points lie between
/// these corners.
fn rounding_of_images(lattice: &Lattice, [low, high]: [Vec3; 2]) -> f64 {
    let axes = lattice.axes;
    let spans_period = |dual: &Vec3| (0..axes).map(|a| dual[a].abs() * (high[a] - low[a])).sum::<f64>() > 0.999;
    let has_images = lattice.duals[..axes].iter().any(spans_period);
    if has_images { 8.0 * f64::EPSILON * largest(low[..axes].iter().chain(&high[..axes]).copied()) } else { 0.0 }
}

/// a · b, and what rounding it leaves out.
fn exact_product(a: Vec3, b: Vec3) -> [f64; 2] {
    (0..3).filter(|&i| b[i] != 0.0).fold([0.0; 2], |[high, low], i| {
        let term = a[i] * b[i];
        let sum = high + term;
        let (of_term, taken) = (a[i].mul_add(b[i], -term), sum - high);
        [sum, low + of_term + (high - (sum - taken)) + (term - taken)]
    })
}

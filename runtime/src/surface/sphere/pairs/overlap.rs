//! The coupling of two spheres that overlap.
//!
//! Each carries its layer on the whole of its surface, and the part of one that lies in the other sees that one's
//! flow from the inside. The flow has a kink on the circle where they cross, so the quadrature is split there. It
//! runs over the smaller sphere, on which the other's flow is the smoother.

use std::sync::Arc;

use crate::simd::vectorized;
use faer::Mat;
use peristokes_kernels::internal::{as_columns, gauss_legendre};

use super::axial::lowest_degree;
use crate::dense::product;
use crate::surface::sphere::harmonics::{Legendre, Profile, V, W, X, cylindrical, own_mobility};
use crate::surface::sphere::lamb::extension;
use crate::surface::sphere::{Ball, Cutoff, Layout};
use crate::vector::{Vec3, ZERO, add_scaled, scale};

/// Gauss points on either side of the circle, beyond those that the degrees need. With these the blocks of separate
/// spheres agree with the closed form to rounding error.
const SPARE_POINTS: usize = 12;

/// The closed form for separate spheres grows by this many e-foldings at most, where it is continued into an overlap.
const DEEPEST_CONTINUATION: f64 = 2.0;

/// From this cutoff up, matrices are kept in single precision, whose rounding is then a small part of it.
const CUTOFF_OF_SINGLE: f64 = 2e-7;

/// The last bits of a distance are rounding, which must not tell equal overlaps apart. These leave it good to 2e-13.
const NOISY_BITS: u32 = 10;

/// All that the matrices of an overlap depend on. A crystal has few distinct ones.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Pattern {
    /// The larger sphere's, and the smaller's. Lengths are kept as their bits.
    radii: [u64; 2],
    degrees: [usize; 2],
    distance: u64,
}

/// One of the two spheres.
#[derive(Clone, Copy)]
struct Member {
    radius: f64,
    degree: usize,
}

impl Pattern {
    pub fn new(balls: [&Ball; 2], distance: f64) -> Self {
        let rounded = (distance.to_bits() + (1 << (NOISY_BITS - 1))) >> NOISY_BITS << NOISY_BITS;
        Self {
            radii: balls.map(|ball| ball.radius.to_bits()),
            degrees: balls.map(|ball| ball.degree),
            distance: rounded,
        }
    }

    /// What its matrices take.
    pub fn bytes(self, layout: &Layout) -> usize {
        let size = |side: usize, order: usize| 3 * (self.degrees[side] + 1 - lowest_degree(order));
        let orders = orders_affected(self.members(), self.distance(), layout.cutoff);
        let entries: usize = (0..orders).map(|order| size(0, order) * size(1, order)).sum();
        entries * if are_single(layout) { size_of::<f32>() } else { size_of::<f64>() }
    }

    fn members(self) -> [Member; 2] {
        [0, 1].map(|side| Member { radius: f64::from_bits(self.radii[side]), degree: self.degrees[side] })
    }

    fn distance(self) -> f64 {
        f64::from_bits(self.distance)
    }
}

pub struct Overlap {
    /// For each of the lowest orders, from the larger sphere's densities to the smaller's velocities, where that lies
    /// above it on the z axis. Rows and columns run over the degrees, and within each over the kinds.
    blocks: Vec<Arc<Block>>,
}

/// These are most of the memory of a pressed packing.
enum Block {
    Single { rows: usize, by_columns: Vec<f32> },
    Double(Mat<f64>),
}

impl Block {
    fn new(matrix: Mat<f64>, is_single: bool) -> Self {
        if !is_single {
            return Self::Double(matrix);
        }
        let mut by_columns = Vec::with_capacity(matrix.nrows() * matrix.ncols());
        for column in 0..matrix.ncols() {
            by_columns.extend(matrix.col_as_slice(column).iter().map(|&value| value as f32));
        }
        Self::Single { rows: matrix.nrows(), by_columns }
    }

    fn is_single(&self) -> bool {
        matches!(self, Self::Single { .. })
    }

    /// The matrix, or its transpose, times `columns`.
    fn times(&self, columns: &Mat<f64>, is_transposed: bool) -> Mat<f64> {
        let widened: Vec<f64>;
        let matrix = match self {
            Self::Double(matrix) => matrix.as_ref(),
            Self::Single { rows, by_columns } => {
                widened = vectorized(
                    #[inline(always)]
                    || by_columns.iter().map(|&value| f64::from(value)).collect(),
                );
                as_columns(&widened, *rows)
            }
        };
        product(if is_transposed { matrix.transpose() } else { matrix }, columns.as_ref())
    }
}

/// Whether a layout's overlaps are kept in single precision.
fn are_single(layout: &Layout) -> bool {
    layout.allows_single_precision() && layout.cutoff.0 >= CUTOFF_OF_SINGLE
}

/// The number of orders, from 0, at which the closed form for separate spheres is off by more than the cutoff.
///
/// A shallow overlap is a small cap, on which the high orders vanish as Bessel functions do near their axis.
fn orders_affected([larger, smaller]: [Member; 2], distance: f64, cutoff: Cutoff) -> usize {
    let (depth, all) = (larger.radius + smaller.radius - distance, larger.degree.min(smaller.degree) + 1);
    let wave_number = (larger.degree as f64 / larger.radius).max(smaller.degree as f64 / smaller.radius);
    let cap_radius = (2.0 * depth.max(0.0) / (1.0 / larger.radius + 1.0 / smaller.radius)).sqrt();
    let waves_on_cap = wave_number * cap_radius;
    let mut error = depth * wave_number * waves_on_cap.powi(2);
    if depth * wave_number > DEEPEST_CONTINUATION {
        return all;
    } else if error <= cutoff.0 {
        return 0;
    }
    // Order m has Cartesian parts of order m − 1.
    let is_negligible = |order: &usize| {
        error *= (waves_on_cap / (2 * (order - 1)) as f64).powi(2);
        error <= cutoff.0
    };
    (2..all).find(is_negligible).unwrap_or(all)
}

impl Overlap {
    /// `None` if the closed form for separate spheres will do. It shares the orders that `known` has, which is the same
    /// pattern at another cutoff.
    pub fn new(pattern: Pattern, layout: &Layout, known: Option<&Self>) -> Option<Self> {
        let members = pattern.members();
        let orders = orders_affected(members, pattern.distance(), layout.cutoff);
        let is_single = are_single(layout);
        let known = known.iter().flat_map(|known| &known.blocks).filter(|block| block.is_single() == is_single);
        let mut blocks: Vec<Arc<Block>> = known.take(orders).cloned().collect();
        if blocks.len() < orders {
            let latitudes = latitudes(members, pattern.distance());
            let build = |order| Arc::new(Block::new(block(members, order, &latitudes), is_single));
            blocks.extend((blocks.len()..orders).map(build));
        }
        (orders > 0).then_some(Self { blocks })
    }

    pub fn orders(&self) -> usize {
        self.blocks.len()
    }

    /// The velocities for columns of densities of one order, where the source lies below the target.
    pub fn apply(&self, order: usize, is_from_larger: bool, mut densities: Mat<f64>) -> Mat<f64> {
        if is_from_larger {
            return self.blocks[order].times(&densities, false);
        }
        mirror(&mut densities);
        let mut velocities = self.blocks[order].times(&densities, true);
        mirror(&mut velocities);
        velocities
    }
}

/// Turns z into −z, up to a sign that all rows share.
fn mirror(harmonics: &mut Mat<f64>) {
    for column in 0..harmonics.ncols() {
        for (row, value) in harmonics.col_as_slice_mut(column).iter_mut().enumerate() {
            *value = if (row / 3 % 2 == 1) == (row % 3 == X) { *value } else { -*value };
        }
    }
}

/// Values of cos θ on the smaller sphere, and their weights.
fn split_rule([larger, smaller]: [Member; 2], distance: f64) -> Vec<(f64, f64)> {
    let (a, b) = (larger.radius, smaller.radius);
    let crossing = if distance > 0.0 { (a * a - b * b - distance * distance) / (2.0 * b * distance) } else { 1.0 };
    let crossing = crossing.clamp(-1.0, 1.0);
    let rule = gauss_legendre(smaller.degree + (larger.degree as f64 * (b / a).sqrt()) as usize + SPARE_POINTS);
    let pieces = [[-1.0, crossing], [crossing, 1.0]].into_iter().filter(|[low, high]| high - low > 1e-9);
    let on_piece = |[low, high]: [f64; 2]| {
        let half = (high - low) / 2.0;
        rule.iter().map(move |(node, weight)| (low + half * (1.0 + node), half * weight))
    };
    pieces.flat_map(on_piece).collect()
}

/// A ring of the rule, with what all orders need of it.
struct Latitude {
    weight: f64,
    /// cos θ and sin θ, from the smaller sphere's centre and from the larger's.
    on_smaller: [f64; 2],
    from_larger: [f64; 2],
    /// For each degree from 1 and each kind of the larger sphere's density, the harmonics of its flow out here.
    flows: Vec<[Vec3; 3]>,
}

fn latitudes(members @ [larger, smaller]: [Member; 2], distance: f64) -> Vec<Latitude> {
    let latitude = |(cos, weight): (f64, f64)| {
        let sin = (1.0 - cos * cos).sqrt();
        let across = smaller.radius * sin;
        let along = distance + smaller.radius * cos;
        let radius = across.hypot(along);
        let flow = |degree: usize| {
            let [v, w, x] = extension(degree, radius / larger.radius);
            let mobility = scale(1.0 / larger.radius, own_mobility(degree));
            [scale(mobility[V], v), scale(mobility[W], w), scale(mobility[X], x)]
        };
        let flows = (1..=larger.degree).map(flow).collect();
        Latitude { weight, on_smaller: [cos, sin], from_larger: [along / radius, across / radius], flows }
    };
    split_rule(members, distance).into_iter().map(latitude).collect()
}

/// Both factors have a row for each degree and kind, and a column for each latitude and cylindrical part.
fn block([larger, smaller]: [Member; 2], order: usize, latitudes: &[Latitude]) -> Mat<f64> {
    let tests = tabulate(
        smaller,
        order,
        latitudes,
        |latitude| latitude.on_smaller,
        |latitude, _, [v, w, x]| [scale(latitude.weight, v), scale(latitude.weight, w), scale(latitude.weight, x)],
    );
    let flows = tabulate(
        larger,
        order,
        latitudes,
        |latitude| latitude.from_larger,
        |latitude, degree, [v, w, x]| {
            // V and W mix only with each other.
            let [of_v, of_w, of_x] = latitude.flows[degree - 1];
            [add_scaled(scale(of_v[V], v), of_v[W], w), add_scaled(scale(of_w[V], v), of_w[W], w), scale(of_x[X], x)]
        },
    );
    let rows = |table: &[f64]| table.len() / (3 * latitudes.len());
    product(as_columns(&tests, rows(&tests)), as_columns(&flows, rows(&flows)).transpose())
}

/// By columns: what `combine` makes of each degree's three harmonics, in the `direction` of each latitude.
fn tabulate(
    sphere: Member,
    order: usize,
    latitudes: &[Latitude],
    direction: impl Fn(&Latitude) -> [f64; 2],
    combine: impl Fn(&Latitude, usize, Profile) -> Profile,
) -> Vec<f64> {
    let legendre = Legendre::new(order, sphere.degree);
    let lowest = lowest_degree(order);
    let degrees = sphere.degree + 1 - lowest;
    let mut table = vec![ZERO; degrees * 3 * latitudes.len()];
    for (latitude, columns) in latitudes.iter().zip(table.chunks_mut(3 * degrees)) {
        let [cos, sin] = direction(latitude);
        for (degree, profile) in legendre.profiles(cos, sin).filter(|&(degree, _)| degree >= lowest) {
            for (kind, parts) in combine(latitude, degree, profile).into_iter().enumerate() {
                for (part, value) in cylindrical(parts, cos, sin).into_iter().enumerate() {
                    columns[part * degrees + degree - lowest][kind] = value;
                }
            }
        }
    }
    table.into_flattened()
}

//! The pair loop: a sphere's velocity from its neighbours' densities, with one neighbour in each lane.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use faer::Mat;
use pulp::{Arch, Simd, WithSimd};

use super::axial::{Translation, Weights, lowest_degree};
use super::links::Link;
use super::rotation::{Entry, Frames, Swaps, Turn, fill_turn};
use crate::simd::{Lanes, Real};
use crate::surface::sphere::harmonics::{Family, X, count, slots};
use crate::vector::{Vec3, ZERO, norm};

/// Those of the widest vector, in single precision.
pub const MOST_LANES: usize = 16;

/// Only as many rows count as there are lanes.
type Square<L> = [<L as Lanes>::Vector; MOST_LANES];

/// What the pairs up to some degree share.
pub struct Tables<R> {
    swaps: Swaps<R>,
    translation: Translation<R>,
}

impl<R: Real> Tables<R> {
    pub fn new(degree: usize, highest_order: usize) -> Self {
        Self { swaps: Swaps::new(degree), translation: Translation::new(degree, highest_order) }
    }
}

/// The sum over one sphere's links.
pub struct Sum<'a, R, const C: usize> {
    pub tables: &'a Tables<R>,
    pub radius: f64,
    /// By falling degrees, so that the lanes of a batch need about the same.
    pub links: &'a [Link],
    /// By [`Link::source`]: the numbers in the order of the entries, and any finite ones up to a multiple of [`MOST_LANES`].
    pub densities: &'a [&'a [R]],
    /// Memory to work in, kept from one sum to the next.
    pub scratch: &'a mut Vec<R>,
}

impl<R: Real, const C: usize> Sum<'_, R, C> {
    /// The velocity's harmonics, up to the highest degree that a link reaches.
    pub fn evaluate(self) -> Vec<[Vec3; C]> {
        Arch::new().dispatch(self)
    }
}

impl<R: Real, const C: usize> WithSimd for Sum<'_, R, C> {
    type Output = Vec<[Vec3; C]>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        add_links(R::lanes(simd), self)
    }
}

/// The source's and the target's.
fn highest_degrees(links: &[Link]) -> [usize; 2] {
    [0, 1].map(|side| links.iter().map(|link| link.degree(side)).max().unwrap_or(0))
}

#[inline(always)]
fn add_links<L: Lanes, const C: usize>(lanes: L, sum: Sum<L::Real, C>) -> Vec<[Vec3; C]> {
    let Sum { tables, radius, links, densities, scratch } = sum;
    let [source_degree, target_degree] = highest_degrees(links);
    let degree = source_degree.max(target_degree);
    let with_last_block = count(degree) + L::COUNT.div_ceil(3 * C);
    let entries = aligned_entries::<L, C>(scratch, with_last_block + count(target_degree) + slots(degree).len());
    let (field, rest) = entries.split_at_mut(with_last_block);
    let (sums, spare) = rest.split_at_mut(count(target_degree));

    let mut geometry = Geometry::<L> { azimuth: Vec::new(), polar: Vec::new(), weights: Default::default() };
    for batch in links.chunks(L::COUNT) {
        let degrees = highest_degrees(batch);
        geometry.describe(lanes, &tables.translation, batch, radius, degrees);
        let frames = Frames { lanes, swaps: &tables.swaps, azimuth: &geometry.azimuth, polar: &geometry.polar };

        gather::<L, C>(batch, densities, degrees[0], field);
        frames.enter(degrees[0], field, spare);
        let in_overlaps = couple_overlaps::<L, C>(batch, field);
        translate(lanes, &tables.translation, &geometry, field, spare);
        place_overlaps::<L, C>(&in_overlaps, radius, field);
        frames.leave(degrees[1], field, spare, sums);
    }
    totals::<L, C>(lanes, sums, 1.0 / radius)
}

/// Zeros, since lanes that are not in use must hold finite numbers.
#[inline(always)]
fn aligned_entries<L: Lanes, const C: usize>(scratch: &mut Vec<L::Real>, entries: usize) -> &mut [Entry<L, C>] {
    let length = entries * 3 * C * L::COUNT;
    scratch.clear();
    scratch.resize(length + L::COUNT, L::Real::zeroed());
    let start = scratch.as_ptr().addr().wrapping_neg() % size_of::<L::Vector>() / size_of::<L::Real>();
    cast_slice_mut::<_, L::Vector>(&mut scratch[start..][..length]).as_chunks_mut().0.as_chunks_mut().0
}

/// Where a batch's sources lie, as the rotation and the translation need it.
struct Geometry<L: Lanes> {
    azimuth: Turn<L>,
    polar: Turn<L>,
    /// The source's and the target's for each degree. The target's include its radius over the distance.
    weights: [Vec<Weights<L>>; 2],
}

impl<L: Lanes> Geometry<L> {
    #[inline(always)]
    fn describe(
        &mut self,
        lanes: L,
        translation: &Translation<L::Real>,
        batch: &[Link],
        radius: f64,
        degrees: [usize; 2],
    ) {
        let mut vectors = [L::Vector::zeroed(); 6];
        for (lane, link) in batch.iter().enumerate() {
            for (index, value) in measure(link, radius).into_iter().enumerate() {
                cast_slice_mut(&mut vectors)[index * L::COUNT + lane] = L::Real::rounded(value);
            }
        }
        let [azimuth_cos, azimuth_sin, polar_cos, polar_sin, source_ratio, target_ratio] = vectors;
        fill_turn(lanes, [azimuth_cos, azimuth_sin], degrees[0].max(degrees[1]), &mut self.azimuth);
        fill_turn(lanes, [polar_cos, polar_sin], degrees[0].max(degrees[1]), &mut self.polar);

        for (side, ratio) in [source_ratio, target_ratio].into_iter().enumerate() {
            let mut power = [if side == 0 { lanes.constant(1.0) } else { ratio }];
            self.weights[side].clear();
            self.weights[side].push([L::Vector::zeroed(); 4]);
            for degree in 1..=degrees[side] {
                // Each lane stops at its own degree, which keeps the operator symmetric.
                for (lane, _) in batch.iter().enumerate().filter(|(_, link)| link.degree(side) + 1 == degree) {
                    cast_slice_mut(&mut power)[lane] = L::Real::zeroed();
                }
                self.weights[side].push(translation.weights(lanes, degree, power[0], ratio));
                power[0] = lanes.mul(power[0], ratio);
            }
        }
    }
}

/// The cosine and sine of both turns, and both radii over the distance.
#[inline(always)]
fn measure(link: &Link, radius: f64) -> [f64; 6] {
    let [x, y, z] = link.offset;
    let (across, distance) = ((x * x + y * y).sqrt(), norm(link.offset));
    let azimuth = if across > 0.0 { [y / across, -x / across] } else { [1.0, 0.0] };
    let polar = if distance > 0.0 { [z / distance, across / distance] } else { [1.0, 0.0] };
    // The closed form diverges in a deep overlap, where quadrature gives all orders.
    let orders = link.degree(0).min(link.degree(1)) + 1;
    let is_covered = link.overlap.as_ref().is_some_and(|overlap| overlap.orders() == orders);
    let inverse = if is_covered { 0.0 } else { 1.0 / distance };
    [azimuth[0], azimuth[1], polar[0], polar[1], link.radius * inverse, radius * inverse]
}

/// Puts each source's density, up to `degree`, into its lane. That is a transposition, which goes by square blocks.
#[inline(always)]
fn gather<L: Lanes, const C: usize>(
    batch: &[Link],
    densities: &[&[L::Real]],
    degree: usize,
    field: &mut [Entry<L, C>],
) {
    let (zeros, mut rows): (_, [&[L::Vector]; MOST_LANES]) = ([L::Vector::zeroed()], [&[]; MOST_LANES]);
    rows.iter_mut().zip(batch).for_each(|(row, link)| *row = cast_slice(densities[link.source as usize]));
    let blocks = field.as_flattened_mut().as_flattened_mut().chunks_exact_mut(L::COUNT);
    for (index, block) in blocks.take((3 * C * count(degree)).div_ceil(L::COUNT)).enumerate() {
        let mut square = [L::Vector::zeroed(); MOST_LANES];
        for lane in 0..L::COUNT {
            square[lane] = *rows[lane].get(index).unwrap_or(&zeros[0]);
        }
        block.copy_from_slice(&transposed::<L>(square)[..L::COUNT]);
    }
}

/// Each perfect shuffle of the rows moves one bit of the column into the row. Written out, so that the square stays in
/// registers.
#[inline(always)]
fn transposed<L: Lanes>(square: Square<L>) -> Square<L> {
    shuffled::<L, 16>(shuffled::<L, 8>(shuffled::<L, 4>(shuffled::<L, 2>(square))))
}

/// Does nothing to fewer than `LEAST` lanes.
#[inline(always)]
fn shuffled<L: Lanes, const LEAST: usize>(square: Square<L>) -> Square<L> {
    if L::COUNT < LEAST {
        return square;
    }
    let [a, b] = [rows_of_shuffle::<L>(&square, 0), rows_of_shuffle::<L>(&square, 1)];
    let [c, d] = [rows_of_shuffle::<L>(&square, 2), rows_of_shuffle::<L>(&square, 3)];
    [a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3], c[0], c[1], c[2], c[3], d[0], d[1], d[2], d[3]]
}

#[inline(always)]
fn rows_of_shuffle<L: Lanes>(square: &Square<L>, quarter: usize) -> [L::Vector; 4] {
    let (row, half) = (2 * quarter, L::COUNT / 2);
    let [a, b] = L::interleaved([square[row], square[row + half]]);
    let [c, d] = L::interleaved([square[row + 1], square[row + 1 + half]]);
    [a, b, c, d]
}

#[inline(always)]
fn translate<L: Lanes, const C: usize>(
    lanes: L,
    translation: &Translation<L::Real>,
    geometry: &Geometry<L>,
    field: &mut [Entry<L, C>],
    spare: &mut [Entry<L, C>],
) {
    let [source, target] = [&geometry.weights[0][..], &geometry.weights[1][..]];
    let orders = source.len().min(target.len());
    for order in 0..orders {
        for &family in families(order).iter().flatten() {
            translation.apply(lanes, family, [source, target], field, spare);
        }
    }
    for degree in orders..target.len() {
        field[slots(degree)][2 * orders - 1..].fill([[L::Vector::zeroed(); 3]; C]);
    }
}

/// At order 0 no kind mixes with X, so the cosines' matrix serves all.
#[inline(always)]
fn families(order: usize) -> [Option<Family>; 2] {
    [Some(Family { order, is_sine: false }), (order > 0).then_some(Family { order, is_sine: true })]
}

/// One order of one lane, as a matrix with a row for each degree and kind, and a column for each family and density.
struct Sheet {
    lane: usize,
    order: usize,
    values: Mat<f64>,
}

/// Calls `visit` with each row and column of a sheet, its place among a field's numbers, and its sign there.
fn for_each_place<L: Lanes, const C: usize>(
    (lane, order): (usize, usize),
    degree: usize,
    mut visit: impl FnMut((usize, usize), usize, f64),
) {
    for (index, family) in families(order).into_iter().flatten().enumerate() {
        for column in 0..C {
            for row in 0..3 * (degree + 1 - lowest_degree(order)) {
                let kind = row % 3;
                let slot = family.slots(lowest_degree(order) + row / 3)[usize::from(kind == X)];
                let sign = if kind == X && family.is_sine { -1.0 } else { 1.0 };
                visit((row, index * C + column), ((slot * C + column) * 3 + kind) * L::COUNT + lane, sign);
            }
        }
    }
}

/// The velocities of the orders for which the closed form fails.
fn couple_overlaps<L: Lanes, const C: usize>(batch: &[Link], field: &[Entry<L, C>]) -> Vec<Sheet> {
    let (numbers, mut sheets): (&[L::Real], _) = (cast_slice(field.as_flattened().as_flattened()), Vec::new());
    for (lane, link) in batch.iter().enumerate() {
        let Some(overlap) = &link.overlap else { continue };
        for order in 0..overlap.orders() {
            let rows = 3 * (link.degree(0) + 1 - lowest_degree(order));
            let mut densities = Mat::zeros(rows, C * families(order).iter().flatten().count());
            for_each_place::<L, C>((lane, order), link.degree(0), |entry, place, sign| {
                densities[entry] = sign * numbers[place].into();
            });
            sheets.push(Sheet { lane, order, values: overlap.apply(order, link.is_from_larger, densities) });
        }
    }
    sheets
}

fn place_overlaps<L: Lanes, const C: usize>(sheets: &[Sheet], radius: f64, field: &mut [Entry<L, C>]) {
    let numbers: &mut [L::Real] = cast_slice_mut(field.as_flattened_mut().as_flattened_mut());
    for &Sheet { lane, order, ref values } in sheets {
        let degree = lowest_degree(order) + values.nrows() / 3 - 1;
        for_each_place::<L, C>((lane, order), degree, |entry, place, sign| {
            numbers[place] = L::Real::rounded(sign * radius * values[entry]);
        });
    }
}

/// The sums over the lanes, times `factor`.
#[inline(always)]
fn totals<L: Lanes, const C: usize>(lanes: L, entries: &[Entry<L, C>], factor: f64) -> Vec<[Vec3; C]> {
    let mut totals = vec![[ZERO; C]; entries.len()];
    let blocks = entries.as_flattened().as_flattened().chunks(L::COUNT);
    for (block, totals) in blocks.zip(totals.as_flattened_mut().as_flattened_mut().chunks_mut(L::COUNT)) {
        let mut square = [L::Vector::zeroed(); MOST_LANES];
        square[..block.len()].copy_from_slice(block);
        let mut sum = [L::Vector::zeroed()];
        for &lane in &transposed::<L>(square)[..L::COUNT] {
            sum[0] = lanes.add(sum[0], lane);
        }
        totals.iter_mut().zip(cast_slice::<_, L::Real>(&sum)).for_each(|(total, &sum)| *total = factor * sum.into());
    }
    totals
}

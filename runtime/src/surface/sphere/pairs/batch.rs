//! The pair loop: a sphere's velocity from its neighbours' densities, with one neighbour in each lane.

use bytemuck::{Zeroable, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

use super::axial::{Translation, Weights};
use super::field::{Entry, aligned_entries, gather, totals, with_last_block};
use super::links::{Link, highest_degrees};
use super::rotation::{Frames, Swaps};
use super::sheet::{Place, Sheet, families};
use crate::simd::{Lanes, Real};
use crate::surface::sphere::harmonics::{count, slots};
use crate::vector::{Vec3, norm};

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
    /// By [`Link::source`]: the numbers in the order of the entries, and any finite ones up to a multiple of
    /// [`MOST_LANES`](super::field::MOST_LANES).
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

#[inline(always)]
fn add_links<L: Lanes, const C: usize>(lanes: L, sum: Sum<L::Real, C>) -> Vec<[Vec3; C]> {
    let Sum { tables, radius, links, densities, scratch } = sum;
    let [source_degree, target_degree] = highest_degrees(links);
    let degree = source_degree.max(target_degree);
    let with_last_block = with_last_block::<L, C>(degree);
    let entries = aligned_entries::<L, C>(scratch, with_last_block + count(target_degree) + slots(degree).len());
    let (field, rest) = entries.split_at_mut(with_last_block);
    let (sums, spare) = rest.split_at_mut(count(target_degree));

    let (mut frames, mut weights) = (Frames::new(lanes, &tables.swaps), Default::default());
    for batch in links.chunks(L::COUNT) {
        let degrees = highest_degrees(batch);
        frames.aim(batch.iter().map(|link| link.offset), degrees[0].max(degrees[1]));
        weigh(lanes, &tables.translation, batch, radius, &mut weights);

        gather::<L, C>(batch.iter().map(|link| densities[link.source as usize]), degrees[0], field);
        frames.enter(degrees[0], field, spare);
        let in_overlaps = couple_overlaps::<L, C>(lanes, batch, radius, field);
        translate(lanes, &tables.translation, &weights, field, spare);
        for sheet in in_overlaps {
            sheet.write(lanes, field);
        }
        frames.leave(degrees[1], field, spare, sums);
    }
    totals::<L, C>(lanes, sums, 1.0 / radius)
}

/// Fills in the source's and the target's weights for each degree. The target's include its radius over the distance.
#[inline(always)]
fn weigh<L: Lanes>(
    lanes: L,
    translation: &Translation<L::Real>,
    batch: &[Link],
    radius: f64,
    weights: &mut [Vec<Weights<L>>; 2],
) {
    let mut ratios = [L::Vector::zeroed(); 2];
    for (lane, link) in batch.iter().enumerate() {
        // The closed form diverges in a deep overlap, where quadrature gives all orders.
        let orders = link.degree(0).min(link.degree(1)) + 1;
        let is_covered = link.overlap.as_ref().is_some_and(|overlap| overlap.blocks.len() == orders);
        let inverse = if is_covered { 0.0 } else { 1.0 / norm(link.offset) };
        cast_slice_mut(&mut ratios)[lane] = L::Real::rounded(link.radius * inverse);
        cast_slice_mut(&mut ratios)[L::COUNT + lane] = L::Real::rounded(radius * inverse);
    }
    for (side, (ratio, highest)) in ratios.into_iter().zip(highest_degrees(batch)).enumerate() {
        let mut power = [if side == 0 { lanes.constant(1.0) } else { ratio }];
        weights[side].clear();
        weights[side].push([L::Vector::zeroed(); 4]);
        for degree in 1..=highest {
            // Each lane stops at its own degree, which keeps the operator symmetric.
            for (lane, _) in batch.iter().enumerate().filter(|(_, link)| link.degree(side) + 1 == degree) {
                cast_slice_mut(&mut power)[lane] = L::Real::zeroed();
            }
            weights[side].push(translation.weights(lanes, degree, power[0], ratio));
            power[0] = lanes.mul(power[0], ratio);
        }
    }
}

#[inline(always)]
fn translate<L: Lanes, const C: usize>(
    lanes: L,
    translation: &Translation<L::Real>,
    [source, target]: &[Vec<Weights<L>>; 2],
    field: &mut [Entry<L, C>],
    spare: &mut [Entry<L, C>],
) {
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

/// The velocities of the orders for which the closed form fails.
#[inline(always)]
fn couple_overlaps<L: Lanes, const C: usize>(
    lanes: L,
    batch: &[Link],
    radius: f64,
    field: &[Entry<L, C>],
) -> Vec<Sheet<L, C, 3>> {
    let mut sheets = Vec::new();
    for (lane, link) in batch.iter().enumerate() {
        for (order, block) in link.overlap.iter().flat_map(|overlap| overlap.blocks.iter().enumerate()) {
            let place = Place { lane, order, is_from_larger: link.is_from_larger };
            let mut velocities = Sheet::zeros(place, link.degree(1));
            velocities.add_product(
                lanes,
                block,
                &Sheet::<L, C, 3>::read(lanes, place, link.degree(0), field, [radius; C]),
            );
            sheets.push(velocities);
        }
    }
    sheets
}

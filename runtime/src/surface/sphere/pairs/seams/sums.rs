//! One sphere's work for the seams, with one of its seams or neighbours in each lane.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::matrices::Matrices;
use super::member::{End, Member};
use crate::simd::{Lanes, Real};
use crate::surface::sphere::harmonics::{V, X, count, slots};
use crate::surface::sphere::pairs::axial::lowest_degree;
use crate::surface::sphere::pairs::field::{Entry, aligned_entries, gather, totals, with_last_block};
use crate::surface::sphere::pairs::links::highest_degrees;
use crate::surface::sphere::pairs::rotation::{Frames, Swaps};
use crate::surface::sphere::pairs::sheet::{Place, Sheet, families};
use crate::vector::Vec3;

/// What all three steps work with.
pub struct Workplace<'a> {
    pub member: &'a Member,
    pub swaps: &'a Swaps<f32>,
    /// Kept from one sphere to the next.
    pub scratch: &'a mut Vec<f32>,
}

/// From the amplitudes of its seams to the harmonics of its current.
pub struct Spread<'a, const C: usize>(pub Workplace<'a>, pub &'a [[f64; C]]);

/// From the harmonics of a potential to its work on the currents of its seams. This is the transpose of [`Spread`].
pub struct Collect<'a, const C: usize>(pub Workplace<'a>, pub &'a [[Vec3; C]]);

/// From its neighbours' densities and currents to its velocity and its potential.
pub struct Couple<'a, const C: usize> {
    pub workplace: Workplace<'a>,
    /// Both for each source, as [`gather`] takes them.
    pub sources: &'a [Vec<&'a [f32]>; 2],
    /// For each column, the unit of its currents over that of its densities.
    pub ratios: [f64; C],
}

impl<const C: usize> WithSimd for Spread<'_, C> {
    type Output = Vec<[Vec3; C]>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        spread(f32::lanes(simd), self)
    }
}

impl<const C: usize> WithSimd for Collect<'_, C> {
    type Output = Vec<[f64; C]>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        collect(f32::lanes(simd), self)
    }
}

impl<const C: usize> WithSimd for Couple<'_, C> {
    type Output = [Vec<[Vec3; C]>; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        couple(f32::lanes(simd), self)
    }
}

#[inline(always)]
fn spread<L: Lanes<Real = f32>, const C: usize>(lanes: L, Spread(workplace, amplitudes): Spread<C>) -> Vec<[Vec3; C]> {
    let Workplace { member: Member { ends, degree, .. }, swaps, scratch } = workplace;
    let (field, rest) = aligned_entries::<L, C>(scratch, 3 * count(*degree)).split_at_mut(count(*degree));
    let ((sums, spare), mut frames) = (rest.split_at_mut(count(*degree)), Frames::new(lanes, swaps));
    for batch in ends.chunks(L::COUNT) {
        field.fill([[L::Vector::zeroed(); 3]; C]);
        let numbers: &mut [f32] = cast_slice_mut(field.as_flattened_mut().as_flattened_mut());
        for_each_weight::<L, C>(
            batch,
            #[inline(always)]
            |amplitude, column, in_field, weight| {
                numbers[in_field] = (weight * amplitudes[amplitude][column]) as f32;
            },
        );
        frames.aim(batch.iter().map(|end| end.axis), *degree);
        frames.leave(*degree, field, spare, sums);
    }
    totals::<L, C>(lanes, sums, 1.0)
}

#[inline(always)]
fn collect<L: Lanes<Real = f32>, const C: usize>(lanes: L, Collect(workplace, potential): Collect<C>) -> Vec<[f64; C]> {
    let Workplace { member: member @ Member { ends, degree, .. }, swaps, scratch } = workplace;
    let (field, spare) = aligned_entries::<L, C>(scratch, 2 * count(*degree)).split_at_mut(count(*degree));
    let (mut works, mut frames) = (vec![[0.0; C]; member.amplitudes()], Frames::new(lanes, swaps));
    for batch in ends.chunks(L::COUNT) {
        for (vector, &value) in
            field.as_flattened_mut().as_flattened_mut().iter_mut().zip(potential.as_flattened().as_flattened())
        {
            *vector = lanes.constant(value);
        }
        frames.aim(batch.iter().map(|end| end.axis), *degree);
        frames.enter(*degree, field, spare);
        let numbers: &[f32] = cast_slice(field.as_flattened().as_flattened());
        for_each_weight::<L, C>(
            batch,
            #[inline(always)]
            |amplitude, column, in_field, weight| {
                works[amplitude][column] += weight * f64::from(numbers[in_field]);
            },
        );
    }
    works
}

/// Calls `visit` with an amplitude, a column, the index of one of its numbers in a field, and the weight between the two.
#[inline(always)]
fn for_each_weight<L: Lanes, const C: usize>(batch: &[End], mut visit: impl FnMut(usize, usize, usize, f64)) {
    for (lane, end) in batch.iter().enumerate() {
        let mut amplitude = end.amplitudes.start;
        for (order, degrees) in end.ring().iter().enumerate() {
            for family in families(order).into_iter().flatten() {
                for (degree, &[normal, gradient]) in (lowest_degree(order)..).zip(degrees) {
                    let ([poloidal, toroidal], sign) = (family.slots(degree), if family.is_sine { -1.0 } else { 1.0 });
                    for column in 0..C {
                        visit(amplitude, column, ((poloidal * C + column) * 3 + V) * L::COUNT + lane, normal);
                        visit(amplitude, column, ((toroidal * C + column) * 3 + X) * L::COUNT + lane, sign * gradient);
                    }
                }
                amplitude += 1;
            }
        }
    }
}

#[inline(always)]
fn couple<L: Lanes<Real = f32>, const C: usize>(lanes: L, task: Couple<C>) -> [Vec<[Vec3; C]>; 2] {
    let Couple { workplace: Workplace { member, swaps, scratch }, sources, ratios } = task;
    let highest = highest_degrees(&member.links)[0].max(member.degree);
    let length = with_last_block::<L, C>(highest);
    let (fields, rest) = aligned_entries::<L, C>(scratch, 5 * length).split_at_mut(2 * length);
    let ((sums, spare), mut frames) = (rest.split_at_mut(2 * length), Frames::new(lanes, swaps));
    for (batch, matrices) in member.links.chunks(L::COUNT).zip(member.matrices.chunks(L::COUNT)) {
        let degree = highest_degrees(batch)[0];
        frames.aim(batch.iter().map(|link| link.offset), highest);
        for (field, sources) in fields.chunks_mut(length).zip(sources) {
            field[count(degree)..].fill([[L::Vector::zeroed(); 3]; C]);
            gather::<L, C>(batch.iter().map(|link| sources[link.source as usize]), degree, field);
            frames.enter(degree, field, spare);
        }
        for (lane, (link, matrices)) in batch.iter().zip(matrices).enumerate() {
            let place = |order| Place { lane, order, is_from_larger: link.is_from_larger };
            translate(
                lanes,
                matrices,
                place,
                [link.degree(0), member.degree],
                ratios,
                fields.split_at_mut(length).into(),
            );
        }
        for (field, sums) in fields.chunks(length).zip(sums.chunks_mut(length)) {
            frames.leave(member.degree, field, spare, sums);
        }
    }
    let harmonics = slots(member.degree).end;
    [totals::<L, C>(lanes, &sums[..harmonics], 1.0), totals::<L, C>(lanes, &sums[length..][..harmonics], 1.0)]
}

/// Replaces one lane's forces by velocities, and its currents by potentials.
#[inline(always)]
fn translate<L: Lanes, const C: usize>(
    lanes: L,
    matrices: &Matrices,
    place: impl Fn(usize) -> Place,
    [source, target]: [usize; 2],
    ratios: [f64; C],
    [forces, currents]: [&mut [Entry<L, C>]; 2],
) {
    for order in 0..=target {
        let place = place(order);
        let (mut velocity, mut potential) =
            (Sheet::<L, C, 3>::zeros(place, target), Sheet::<L, C, 2>::zeros(place, target));
        if let Some(blocks) = matrices.orders.get(order) {
            let force = Sheet::<L, C, 3>::read(lanes, place, source, forces, [1.0; C]);
            let current = Sheet::<L, C, 2>::read(lanes, place, source, currents, ratios);
            // The transpose of one mixed matrix is the other, in the opposite direction.
            let mixed = [&blocks.velocity_of_current, &blocks.potential_of_force];
            velocity.add_product(lanes, mixed[usize::from(!place.is_from_larger)], &current);
            potential.add_product(lanes, mixed[usize::from(place.is_from_larger)], &force);
            potential.add_product(lanes, &blocks.potential_of_current, &current);
        }
        velocity.write(lanes, forces);
        potential.write(lanes, currents);
    }
}

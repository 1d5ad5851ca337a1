//! Turns harmonics into a pair's frame, whose z axis points from the source to the target, and back.
//!
//! A turn about z mixes only the cosine and the sine of one order. Any other needs a full matrix for each degree, so
//! we use a fixed one, the mirror that swaps x and z: turn, swap, turn and swap. Each kind of harmonic turns as its Y.

use bytemuck::{Zeroable, cast_slice_mut};

use super::field::Entry;
use crate::simd::{Lanes, Real};
use crate::surface::sphere::harmonics::slots;
use crate::vector::{Vec3, norm};

/// For each degree l, the swap from order m to order k, at k (l + 1) + m. It acts on the cosines where l − k − m is
/// even, and else on the sines.
pub struct Swaps<R>(Vec<Vec<R>>);

impl<R: Real> Swaps<R> {
    pub fn new(degree: usize) -> Self {
        Self((0..=degree).map(|l| (0..=l).flat_map(|k| swap_row(l, k)).map(R::rounded).collect()).collect())
    }
}

/// Wigner's d at a right angle. Its recurrence is stable from the highest order down.
fn swap_row(l: usize, k: usize) -> Vec<f64> {
    let ladder = |m: usize| (((l - m) * (l + m + 1)) as f64).sqrt();
    let binomial: f64 = (1..=l - k).map(|j| ((l + k + j) as f64 / j as f64).sqrt()).product();
    let mut row = vec![0.0; l + 2];
    row[l] = 2.0 * binomial * 0.5_f64.powi(l as i32);
    for m in (1..=l).rev() {
        row[m - 1] = (2.0 * k as f64 * row[m] - ladder(m) * row[m + 1]) / ladder(m - 1);
    }
    let weight = |order: usize| if order == 0 { 0.5_f64.sqrt() } else { 1.0 };
    (0..=l).map(|m| weight(k) * weight(m) * row[m]).collect()
}

/// cos mψ and sin mψ for each order m, with another ψ in each lane.
type Turn<L> = Vec<[<L as Lanes>::Vector; 2]>;

#[inline(always)]
fn fill_turn<L: Lanes>(lanes: L, [cos, sin]: [L::Vector; 2], degree: usize, turn: &mut Turn<L>) {
    turn.clear();
    turn.push([lanes.constant(1.0), lanes.constant(0.0)]);
    for order in 0..degree {
        let [c, s] = turn[order];
        turn.push([lanes.mul_sub(s, sin, lanes.mul(c, cos)), lanes.mul_add(c, sin, lanes.mul(s, cos))]);
    }
}

/// The frames of a batch of pairs.
pub struct Frames<'a, L: Lanes> {
    lanes: L,
    swaps: &'a Swaps<L::Real>,
    /// Brings the axis into the y–z plane.
    azimuth: Turn<L>,
    /// After the first swap, brings it to x.
    polar: Turn<L>,
}

impl<'a, L: Lanes> Frames<'a, L> {
    pub fn new(lanes: L, swaps: &'a Swaps<L::Real>) -> Self {
        Self { lanes, swaps, azimuth: Vec::new(), polar: Vec::new() }
    }

    /// Gives each lane one of these z `axes`, for harmonics up to a `degree`.
    #[inline(always)]
    pub fn aim(&mut self, axes: impl Iterator<Item = Vec3>, degree: usize) {
        let mut turns = [[L::Vector::zeroed(); 2]; 2];
        for (lane, axis @ [x, y, z]) in axes.enumerate() {
            let (across, length) = ((x * x + y * y).sqrt(), norm(axis));
            let azimuth = if across > 0.0 { [y / across, -x / across] } else { [1.0, 0.0] };
            let polar = if length > 0.0 { [z / length, across / length] } else { [1.0, 0.0] };
            for (index, &value) in [azimuth, polar].as_flattened().iter().enumerate() {
                cast_slice_mut(turns.as_flattened_mut())[index * L::COUNT + lane] = L::Real::rounded(value);
            }
        }
        fill_turn(self.lanes, turns[0], degree, &mut self.azimuth);
        fill_turn(self.lanes, turns[1], degree, &mut self.polar);
    }

    /// `spare` holds one degree.
    #[inline(always)]
    pub fn enter<const C: usize>(&self, degree: usize, field: &mut [Entry<L, C>], spare: &mut [Entry<L, C>]) {
        for l in 1..=degree {
            let (harmonics, spare) = (&mut field[slots(l)], &mut spare[..2 * l + 1]);
            for (order, pair) in (1..).zip(harmonics[1..].as_chunks_mut().0) {
                *pair = self.turned::<C, false>(*pair, self.azimuth[order]);
            }
            spare[0] = self.swapped(harmonics, 0)[0];
            for (order, pair) in (1..).zip(spare[1..].as_chunks_mut().0) {
                *pair = self.turned::<C, false>(self.swapped(harmonics, order), self.polar[order]);
            }
            harmonics[0] = self.swapped(spare, 0)[0];
            for (order, pair) in (1..).zip(harmonics[1..].as_chunks_mut().0) {
                *pair = self.swapped(spare, order);
            }
        }
    }

    /// Adds `field`, turned back to the scene's axes, to `sums`.
    #[inline(always)]
    pub fn leave<const C: usize>(
        &self,
        degree: usize,
        field: &[Entry<L, C>],
        spare: &mut [Entry<L, C>],
        sums: &mut [Entry<L, C>],
    ) {
        for l in 1..=degree {
            let (harmonics, spare, sums) = (&field[slots(l)], &mut spare[..2 * l + 1], &mut sums[slots(l)]);
            spare[0] = self.swapped(harmonics, 0)[0];
            for (order, pair) in (1..).zip(spare[1..].as_chunks_mut().0) {
                *pair = self.turned::<C, true>(self.swapped(harmonics, order), self.polar[order]);
            }
            self.add(&mut sums[0], self.swapped(spare, 0)[0]);
            for (order, [cosine, sine]) in (1..).zip(sums[1..].as_chunks_mut().0) {
                let turned = self.turned::<C, true>(self.swapped(spare, order), self.azimuth[order]);
                self.add(cosine, turned[0]);
                self.add(sine, turned[1]);
            }
        }
    }

    /// The cosine and the sine of one order, from all harmonics of a degree.
    #[inline(always)]
    fn swapped<const C: usize>(&self, harmonics: &[Entry<L, C>], order: usize) -> [Entry<L, C>; 2] {
        let l = harmonics.len() / 2;
        let row = &self.swaps.0[l][order * (l + 1)..][..l + 1];
        let first_cosine = (l - order) % 2;
        let [mut cosine, mut sine] = [[[L::Vector::zeroed(); 3]; C]; 2];
        let mut m = first_cosine;
        while m <= l {
            self.add_scaled(&mut cosine, row[m], &harmonics[(2 * m).saturating_sub(1)]);
            m += 2;
        }
        m = 1 + first_cosine;
        while m <= l && order > 0 {
            self.add_scaled(&mut sine, row[m], &harmonics[2 * m]);
            m += 2;
        }
        [cosine, sine]
    }

    #[inline(always)]
    fn turned<const C: usize, const BACK: bool>(
        &self,
        mut pair: [Entry<L, C>; 2],
        [cos, sin]: [L::Vector; 2],
    ) -> [Entry<L, C>; 2] {
        let (lanes, leading) = (self.lanes, usize::from(BACK));
        for column in 0..C {
            for kind in 0..3 {
                let (a, b) = (pair[leading][column][kind], pair[1 - leading][column][kind]);
                pair[leading][column][kind] = lanes.mul_add(b, sin, lanes.mul(a, cos));
                pair[1 - leading][column][kind] = lanes.mul_sub(a, sin, lanes.mul(b, cos));
            }
        }
        pair
    }

    #[inline(always)]
    fn add_scaled<const C: usize>(&self, sum: &mut Entry<L, C>, factor: L::Real, term: &Entry<L, C>) {
        let factor = self.lanes.splat(factor);
        for column in 0..C {
            for kind in 0..3 {
                sum[column][kind] = self.lanes.mul_add(factor, term[column][kind], sum[column][kind]);
            }
        }
    }

    #[inline(always)]
    fn add<const C: usize>(&self, sum: &mut Entry<L, C>, term: Entry<L, C>) {
        for column in 0..C {
            for kind in 0..3 {
                sum[column][kind] = self.lanes.add(sum[column][kind], term[column][kind]);
            }
        }
    }
}

//! The pair loop for velocities. Targets fill the lanes, and all kinds of source share each distance.

use std::f64::consts::PI;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::PointSources;
use super::inverse_sqrt::{InverseSqrt, Precision, SMALLEST_SQUARE, Vector, on_widest_vectors};
use crate::lanes::Lanes;
use crate::vector::Vec3;

pub(super) const STOKESLET: u8 = 1;
pub(super) const STRESSLET: u8 = 2;
pub(super) const ROTLET: u8 = 4;
pub(super) const FLUX: u8 = 8;

/// Several columns crowd the registers of AVX2, where the processor then waits for each inverse distance. So those of this many sources
/// are found ahead.
const AHEAD: usize = 64;
const AVX2_BYTES: usize = 32;

/// Adds the velocity of `sources` at each target, on the widest vector instructions of this CPU.
///
/// Lengths should be scaled to the problem: pairs closer than 1e-18 count as coincident, and no
/// distance may exceed 1e18.
pub fn add_velocities(sources: &PointSources, targets: &[Vec3], velocities: &mut [Vec3]) {
    add_velocities_of_columns(std::slice::from_ref(sources), targets, &mut [velocities]);
}

/// [`add_velocities`] for several *columns*: sources of the same kinds at the same positions, with other strengths.
pub fn add_velocities_of_columns<R: Precision>(
    columns: &[PointSources<R>],
    targets: &[[R; 3]],
    velocities: &mut [&mut [Vec3]],
) {
    on_widest_vectors!(add_velocities_with(columns, targets, velocities));
}

pub(super) fn add_velocities_with<S: InverseSqrt, R: Precision>(
    simd: S,
    columns: &[PointSources<R>],
    targets: &[[R; 3]],
    out: &mut [&mut [Vec3]],
) {
    fn run<S: InverseSqrt, R: Precision, const KINDS: u8, const COLUMNS: usize>(
        simd: S,
        columns: &[PointSources<R>],
        targets: &[[R; 3]],
        out: &mut [&mut [Vec3]],
    ) {
        for (columns, out) in columns.as_chunks().0.iter().zip(out.as_chunks_mut().0) {
            Simd::vectorize(simd, PairLoop::<S, R, KINDS, COLUMNS> { simd, columns, targets, out });
        }
    }
    let Some(kinds) = columns.first() else { return };
    match (kinds.stokeslets.is_empty(), kinds.stresslets.is_empty()) {
        (false, false) => run::<S, R, { STOKESLET | STRESSLET }, 1>(simd, columns, targets, out),
        // The three directions of a permeability.
        (false, true) if columns.len() == 3 => run::<S, R, STOKESLET, 3>(simd, columns, targets, out),
        (false, true) => run::<S, R, STOKESLET, 1>(simd, columns, targets, out),
        (true, false) => run::<S, R, STRESSLET, 1>(simd, columns, targets, out),
        (true, true) => {}
    }
    if !kinds.rotlets.is_empty() {
        run::<S, R, ROTLET, 1>(simd, columns, targets, out);
    }
    if !kinds.fluxes.is_empty() {
        run::<S, R, FLUX, 1>(simd, columns, targets, out);
    }
}

struct PairLoop<'a, 'b, S, R, const KINDS: u8, const COLUMNS: usize> {
    simd: S,
    columns: &'a [PointSources<'a, R>; COLUMNS],
    targets: &'a [[R; 3]],
    out: &'a mut [&'b mut [Vec3]; COLUMNS],
}

impl<S: InverseSqrt, R: Precision, const KINDS: u8, const COLUMNS: usize> WithSimd
    for PairLoop<'_, '_, S, R, KINDS, COLUMNS>
{
    type Output = ();

    // Runs with the instructions of `S` enabled; `self.simd` is the same token with its type known.
    #[inline(always)]
    fn with_simd<Same: Simd>(self, _: Same) {
        // Two independent vectors of targets hide the latency of the inverse square root, and so do several columns.
        let lanes = R::Lanes::<S>::COUNT;
        let width = if COLUMNS == 1 { 2 * lanes } else { lanes };
        for (block, targets) in self.targets.chunks(width).enumerate() {
            let out = self.out.each_mut().map(|out| &mut out[block * width..][..targets.len()]);
            if COLUMNS == 1 && targets.len() > lanes {
                add_block::<S, R, KINDS, COLUMNS, 2>(self.simd, self.columns, targets, out);
            } else {
                add_block::<S, R, KINDS, COLUMNS, 1>(self.simd, self.columns, targets, out);
            }
        }
    }
}

#[inline(always)]
pub(super) fn splat<L: Lanes>(lanes: L, a: [L::Real; 3]) -> [L::Vector; 3] {
    [lanes.splat(a[0]), lanes.splat(a[1]), lanes.splat(a[2])]
}

#[inline(always)]
pub(super) fn dot<L: Lanes>(lanes: L, a: [L::Vector; 3], b: [L::Vector; 3]) -> L::Vector {
    lanes.mul_add(a[2], b[2], lanes.mul_add(a[1], b[1], lanes.mul(a[0], b[0])))
}

#[inline(always)]
pub(super) fn cross<L: Lanes>(lanes: L, a: [L::Vector; 3], b: [L::Vector; 3]) -> [L::Vector; 3] {
    [
        lanes.mul_sub(a[2], b[1], lanes.mul(a[1], b[2])),
        lanes.mul_sub(a[0], b[2], lanes.mul(a[2], b[0])),
        lanes.mul_sub(a[1], b[0], lanes.mul(a[0], b[1])),
    ]
}

#[inline(always)]
fn add_block<S: InverseSqrt, R: Precision, const KINDS: u8, const COLUMNS: usize, const VECTORS: usize>(
    simd: S,
    columns: &[PointSources<R>; COLUMNS],
    targets: &[[R; 3]],
    out: [&mut [Vec3]; COLUMNS],
) {
    let mut x = [[Vector::<R, S>::zeroed(); VECTORS]; 3];
    for axis in 0..3 {
        for (lane, target) in cast_slice_mut::<_, R>(&mut x[axis]).iter_mut().zip(targets) {
            *lane = target[axis];
        }
    }
    for (sums, out) in sum_over_sources::<S, R, KINDS, COLUMNS, VECTORS>(simd, columns, x).iter().zip(out) {
        for axis in 0..3 {
            for (&lane, velocity) in cast_slice::<_, R>(&sums[axis]).iter().zip(out.iter_mut()) {
                velocity[axis] += lane.into() * (0.125 / PI);
            }
        }
    }
}

/// 8π times each column's velocity at the targets `x`.
#[inline(always)]
fn sum_over_sources<S: InverseSqrt, R: Precision, const KINDS: u8, const COLUMNS: usize, const VECTORS: usize>(
    simd: S,
    columns: &[PointSources<R>; COLUMNS],
    x: [[Vector<R, S>; VECTORS]; 3],
) -> [[[Vector<R, S>; VECTORS]; 3]; COLUMNS] {
    let (lanes, PointSources { positions, cutoff, .. }) = (R::lanes(simd), columns[0]);
    let cutoff = lanes.constant((cutoff * cutoff).max(SMALLEST_SQUARE));
    // Equal lengths let the compiler drop the bounds checks from the loop.
    let count = |kind: u8| if KINDS & kind != 0 { positions.len() } else { 0 };
    let mut columns = *columns;
    for column in &mut columns {
        column.stokeslets = &column.stokeslets[..count(STOKESLET)];
        column.stresslets = &column.stresslets[..count(STRESSLET)];
        column.rotlets = &column.rotlets[..count(ROTLET)];
        column.fluxes = &column.fluxes[..count(FLUX)];
    }

    let mut sums = [[[Vector::<R, S>::zeroed(); VECTORS]; 3]; COLUMNS];
    let block = Block::<S, R, KINDS, COLUMNS, VECTORS> { simd, columns: &columns, x, cutoff };
    if COLUMNS > 1 && size_of::<Vector<R, S>>() == AVX2_BYTES {
        let mut inverses = [[Vector::<R, S>::zeroed(); VECTORS]; AHEAD];
        for first in (0..positions.len()).step_by(AHEAD) {
            let run = first..positions.len().min(first + AHEAD);
            for (j, inverses) in run.clone().zip(&mut inverses) {
                *inverses = block.inverse_distances(positions[j]);
            }
            for (j, &inverses) in run.zip(&inverses) {
                block.add_source(j, positions[j], inverses, &mut sums);
            }
        }
    } else {
        for (j, &position) in positions.iter().enumerate() {
            block.add_source(j, position, block.inverse_distances(position), &mut sums);
        }
    }
    sums
}

/// A few vectors of targets, and the sources that act on them.
struct Block<'a, S: Simd, R: Precision, const KINDS: u8, const COLUMNS: usize, const VECTORS: usize> {
    simd: S,
    columns: &'a [PointSources<'a, R>; COLUMNS],
    x: [[Vector<R, S>; VECTORS]; 3],
    /// Squared.
    cutoff: Vector<R, S>,
}

impl<S: InverseSqrt, R: Precision, const KINDS: u8, const COLUMNS: usize, const VECTORS: usize>
    Block<'_, S, R, KINDS, COLUMNS, VECTORS>
{
    /// From a source's `position` to vector `v`.
    #[inline(always)]
    fn separation(&self, position: [R; 3], v: usize) -> [Vector<R, S>; 3] {
        let (lanes, x) = (R::lanes(self.simd), &self.x);
        let y = splat(lanes, position);
        [lanes.sub(x[0][v], y[0]), lanes.sub(x[1][v], y[1]), lanes.sub(x[2][v], y[2])]
    }

    #[inline(always)]
    fn inverse_distances(&self, position: [R; 3]) -> [Vector<R, S>; VECTORS] {
        let mut inverses = [Vector::<R, S>::zeroed(); VECTORS];
        for v in 0..VECTORS {
            let r = self.separation(position, v);
            inverses[v] = R::inverse_distance(self.simd, dot(R::lanes(self.simd), r, r), self.cutoff);
        }
        inverses
    }

    #[inline(always)]
    fn add_source(
        &self,
        j: usize,
        position: [R; 3],
        inverses: [Vector<R, S>; VECTORS],
        sums: &mut [[[Vector<R, S>; VECTORS]; 3]; COLUMNS],
    ) {
        let lanes = R::lanes(self.simd);
        for v in 0..VECTORS {
            let r = self.separation(position, v);
            for column in 0..COLUMNS {
                let (vector, factor) = kernel::<_, KINDS>(lanes, &self.columns[column], j, r, inverses[v]);
                for axis in 0..3 {
                    sums[column][axis][v] = lanes.mul_add(vector[axis], factor, sums[column][axis][v]);
                }
            }
        }
    }
}

/// 8π times the velocity of source `j`, as a vector and a factor. `inverse` is 1/|r|.
#[inline(always)]
fn kernel<L: Lanes, const KINDS: u8>(
    lanes: L,
    sources: &PointSources<L::Real>,
    j: usize,
    r: [L::Vector; 3],
    inverse: L::Vector,
) -> ([L::Vector; 3], L::Vector) {
    let (zero, inverse_square) = (L::Vector::zeroed(), lanes.mul(inverse, inverse));
    let (mut vector, mut radial) = ([zero; 3], zero);
    if KINDS == ROTLET {
        return (cross(lanes, splat(lanes, sources.rotlets[j]), r), lanes.mul(inverse, inverse_square));
    }

    // Every other kernel is (vector + radial · r/|r|²)/|r|.
    if KINDS & STOKESLET != 0 {
        vector = splat(lanes, sources.stokeslets[j]);
        radial = dot(lanes, r, vector);
    }
    if KINDS & STRESSLET != 0 {
        let [q, n] = sources.stresslets[j];
        let product = lanes.mul(dot(lanes, r, splat(lanes, q)), dot(lanes, r, splat(lanes, n)));
        radial = lanes.mul_add(lanes.mul(product, inverse_square), lanes.constant(6.0), radial);
    }
    if KINDS == FLUX {
        radial = lanes.constant(2.0 * sources.fluxes[j].into());
    }
    let radial = lanes.mul(radial, inverse_square);
    for axis in 0..3 {
        vector[axis] = lanes.mul_add(r[axis], radial, vector[axis]);
    }
    (vector, inverse)
}

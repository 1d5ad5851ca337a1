//! The one pair loop. Targets fill the lanes, and all kinds of source share each distance.

use std::f64::consts::PI;

use pulp::{Simd, WithSimd};

use super::PointSources;
use super::inverse_sqrt::{InverseSqrt, SMALLEST_SQUARE};
use crate::vector::Vec3;

const STOKESLET: u8 = 1;
const STRESSLET: u8 = 2;
const ROTLET: u8 = 4;
const FLUX: u8 = 8;

/// Adds the velocity of `sources` at each target, on the widest vector instructions of this CPU.
///
/// Lengths should be scaled to the problem: pairs closer than 1e-18 count as coincident, and no
/// distance may exceed 1e18.
pub fn add_velocities(sources: &PointSources, targets: &[Vec3], velocities: &mut [Vec3]) {
    #[cfg(target_arch = "x86_64")]
    {
        if let Some(simd) = pulp::x86::V4::try_new() {
            return add_velocities_with(simd, sources, targets, velocities);
        }
        if let Some(simd) = pulp::x86::V3::try_new() {
            return add_velocities_with(simd, sources, targets, velocities);
        }
    }
    #[cfg(target_arch = "aarch64")]
    if let Some(simd) = pulp::aarch64::Neon::try_new() {
        return add_velocities_with(simd, sources, targets, velocities);
    }
    add_velocities_with(pulp::Scalar::new(), sources, targets, velocities);
}

pub(super) fn add_velocities_with<S: InverseSqrt>(simd: S, sources: &PointSources, targets: &[Vec3], out: &mut [Vec3]) {
    fn run<S: InverseSqrt, const KINDS: u8>(simd: S, sources: &PointSources, targets: &[Vec3], out: &mut [Vec3]) {
        Simd::vectorize(simd, PairLoop::<S, KINDS> { simd, sources, targets, out });
    }
    match (sources.stokeslets.is_empty(), sources.stresslets.is_empty()) {
        (false, false) => run::<S, { STOKESLET | STRESSLET }>(simd, sources, targets, out),
        (false, true) => run::<S, STOKESLET>(simd, sources, targets, out),
        (true, false) => run::<S, STRESSLET>(simd, sources, targets, out),
        (true, true) => {}
    }
    if !sources.rotlets.is_empty() {
        run::<S, ROTLET>(simd, sources, targets, out);
    }
    if !sources.fluxes.is_empty() {
        run::<S, FLUX>(simd, sources, targets, out);
    }
}

struct PairLoop<'a, S, const KINDS: u8> {
    simd: S,
    sources: &'a PointSources<'a>,
    targets: &'a [Vec3],
    out: &'a mut [Vec3],
}

impl<S: InverseSqrt, const KINDS: u8> WithSimd for PairLoop<'_, S, KINDS> {
    type Output = ();

    // Runs with the instructions of `S` enabled; `self.simd` is the same token with its type known.
    #[inline(always)]
    fn with_simd<Same: Simd>(self, _: Same) {
        // Two independent vectors of targets hide the latency of the inverse square root.
        let width = 2 * S::F64_LANES;
        for (targets, out) in self.targets.chunks(width).zip(self.out.chunks_mut(width)) {
            if targets.len() > S::F64_LANES {
                add_block::<S, KINDS, 2>(self.simd, self.sources, targets, out);
            } else {
                add_block::<S, KINDS, 1>(self.simd, self.sources, targets, out);
            }
        }
    }
}

#[inline(always)]
fn splat<S: Simd>(simd: S, a: Vec3) -> [S::f64s; 3] {
    [simd.splat_f64s(a[0]), simd.splat_f64s(a[1]), simd.splat_f64s(a[2])]
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: [S::f64s; 3], b: [S::f64s; 3]) -> S::f64s {
    simd.mul_add_e_f64s(a[2], b[2], simd.mul_add_e_f64s(a[1], b[1], simd.mul_f64s(a[0], b[0])))
}

#[inline(always)]
fn add_block<S: InverseSqrt, const KINDS: u8, const VECTORS: usize>(
    simd: S,
    sources: &PointSources,
    targets: &[Vec3],
    out: &mut [Vec3],
) {
    let zero = simd.splat_f64s(0.0);
    let mut x = [[zero; VECTORS]; 3];
    for axis in 0..3 {
        for (lane, target) in bytemuck::cast_slice_mut::<_, f64>(&mut x[axis]).iter_mut().zip(targets) {
            *lane = target[axis];
        }
    }
    let sums = sum_over_sources::<S, KINDS, VECTORS>(simd, sources, x);
    for axis in 0..3 {
        for (lane, velocity) in bytemuck::cast_slice::<_, f64>(&sums[axis]).iter().zip(out.iter_mut()) {
            velocity[axis] += lane * (0.125 / PI);
        }
    }
}

/// 8π times the velocity at the targets `x`.
#[inline(always)]
fn sum_over_sources<S: InverseSqrt, const KINDS: u8, const VECTORS: usize>(
    simd: S,
    sources: &PointSources,
    x: [[S::f64s; VECTORS]; 3],
) -> [[S::f64s; VECTORS]; 3] {
    let zero = simd.splat_f64s(0.0);
    let cutoff = simd.splat_f64s((sources.cutoff * sources.cutoff).max(SMALLEST_SQUARE));
    // Equal lengths let the compiler drop the bounds checks from the loop.
    let count = |kind: u8| if KINDS & kind != 0 { sources.positions.len() } else { 0 };
    let stokeslets = &sources.stokeslets[..count(STOKESLET)];
    let stresslets = &sources.stresslets[..count(STRESSLET)];
    let rotlets = &sources.rotlets[..count(ROTLET)];
    let fluxes = &sources.fluxes[..count(FLUX)];

    let mut sums = [[zero; VECTORS]; 3];
    for (j, &position) in sources.positions.iter().enumerate() {
        let y = splat(simd, position);
        for v in 0..VECTORS {
            let r = [simd.sub_f64s(x[0][v], y[0]), simd.sub_f64s(x[1][v], y[1]), simd.sub_f64s(x[2][v], y[2])];
            let square = dot(simd, r, r);
            let inverse = simd.select_f64s(simd.greater_than_f64s(square, cutoff), simd.inverse_sqrt(square), zero);
            let inverse_square = simd.mul_f64s(inverse, inverse);

            // Every kernel is (direct + radial · r/|r|²)/|r|.
            let (mut direct, mut radial) = ([zero; 3], zero);
            if KINDS & STOKESLET != 0 {
                direct = splat(simd, stokeslets[j]);
                radial = dot(simd, r, direct);
            }
            if KINDS & STRESSLET != 0 {
                let [q, n] = stresslets[j];
                let product = simd.mul_f64s(dot(simd, r, splat(simd, q)), dot(simd, r, splat(simd, n)));
                radial = simd.mul_add_e_f64s(simd.mul_f64s(product, inverse_square), simd.splat_f64s(6.0), radial);
            }
            if KINDS == FLUX {
                radial = simd.splat_f64s(2.0 * fluxes[j]);
            }
            if KINDS == ROTLET {
                let (t, factor) = (splat(simd, rotlets[j]), simd.mul_f64s(inverse, inverse_square));
                for axis in 0..3 {
                    let (a, b) = ((axis + 1) % 3, (axis + 2) % 3);
                    let cross = simd.negate_mul_add_e_f64s(t[b], r[a], simd.mul_f64s(t[a], r[b]));
                    sums[axis][v] = simd.mul_add_e_f64s(cross, factor, sums[axis][v]);
                }
            } else {
                let radial = simd.mul_f64s(radial, inverse_square);
                for axis in 0..3 {
                    let term = simd.mul_add_e_f64s(r[axis], radial, direct[axis]);
                    sums[axis][v] = simd.mul_add_e_f64s(term, inverse, sums[axis][v]);
                }
            }
        }
    }
    sums
}

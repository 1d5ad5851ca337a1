//! The pair loop for pressures and velocity gradients. Targets fill the lanes.

use std::f64::consts::PI;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::PointSources;
use super::inverse_sqrt::{InverseSqrt, Precision, SMALLEST_SQUARE, Vector, on_widest_vectors};
use super::simd::{FLUX, ROTLET, STOKESLET, STRESSLET, cross, dot, splat};
use crate::lanes::Lanes;
use crate::vector::{self, Vec3};

/// The numbers at a target, which also tell the two fields apart.
pub(super) const PRESSURE: usize = 1;
pub(super) const GRADIENT: usize = 9;

/// Adds the pressure of `sources` at each target. Lengths are limited as for velocities.
pub fn add_pressures(sources: &PointSources, targets: &[Vec3], pressures: &mut [f64]) {
    add_derivatives::<f64, PRESSURE>(sources, targets, cast_slice_mut(pressures));
}

/// Adds the velocity gradient of `sources` at each target. Row i has ∂uᵢ/∂xⱼ.
pub fn add_gradients(sources: &PointSources, targets: &[Vec3], gradients: &mut [[Vec3; 3]]) {
    add_derivatives::<f64, GRADIENT>(sources, targets, cast_slice_mut(gradients));
}

pub(super) fn add_derivatives<R: Precision, const FIELD: usize>(
    sources: &PointSources<R>,
    targets: &[[R; 3]],
    out: &mut [[f64; FIELD]],
) {
    on_widest_vectors!(add_derivatives_with(sources, targets, out));
}

pub(super) fn add_derivatives_with<S: InverseSqrt, R: Precision, const FIELD: usize>(
    simd: S,
    sources: &PointSources<R>,
    targets: &[[R; 3]],
    out: &mut [[f64; FIELD]],
) {
    if !sources.stokeslets.is_empty() {
        Simd::vectorize(simd, PairLoop::<S, R, STOKESLET, FIELD> { simd, sources, targets, out });
    }
    if !sources.stresslets.is_empty() {
        Simd::vectorize(simd, PairLoop::<S, R, STRESSLET, FIELD> { simd, sources, targets, out });
    }
    if FIELD == GRADIENT && !sources.rotlets.is_empty() {
        Simd::vectorize(simd, PairLoop::<S, R, ROTLET, FIELD> { simd, sources, targets, out });
    }
    if FIELD == GRADIENT && !sources.fluxes.is_empty() {
        Simd::vectorize(simd, PairLoop::<S, R, FLUX, FIELD> { simd, sources, targets, out });
    }
}

struct PairLoop<'a, S, R, const KIND: u8, const FIELD: usize> {
    simd: S,
    sources: &'a PointSources<'a, R>,
    targets: &'a [[R; 3]],
    out: &'a mut [[f64; FIELD]],
}

impl<S: InverseSqrt, R: Precision, const KIND: u8, const FIELD: usize> WithSimd for PairLoop<'_, S, R, KIND, FIELD> {
    type Output = ();

    #[inline(always)]
    fn with_simd<Same: Simd>(self, _: Same) {
        let lanes = R::Lanes::<S>::COUNT;
        for (targets, out) in self.targets.chunks(lanes).zip(self.out.chunks_mut(lanes)) {
            let mut x = [Vector::<R, S>::zeroed(); 3];
            for (lane, target) in targets.iter().enumerate() {
                (0..3).for_each(|axis| cast_slice_mut(&mut x)[axis * lanes + lane] = target[axis]);
            }
            let sums = sum_over_sources::<S, R, KIND, FIELD>(self.simd, self.sources, x);
            for (entry, sums) in cast_slice::<_, R>(&sums).chunks(lanes).enumerate() {
                out.iter_mut().zip(sums).for_each(|(value, &sum)| value[entry] += sum.into() * (0.125 / PI));
            }
        }
    }
}

/// 8π times the field at the targets `x`.
#[inline(always)]
fn sum_over_sources<S: InverseSqrt, R: Precision, const KIND: u8, const FIELD: usize>(
    simd: S,
    sources: &PointSources<R>,
    x: [Vector<R, S>; 3],
) -> [Vector<R, S>; FIELD] {
    let (lanes, mut sums) = (R::lanes(simd), [Vector::<R, S>::zeroed(); FIELD]);
    let cutoff = lanes.constant(sources.cutoff.powi(2).max(SMALLEST_SQUARE));
    for (j, &position) in sources.positions.iter().enumerate() {
        let y = splat(lanes, position);
        let r = [lanes.sub(x[0], y[0]), lanes.sub(x[1], y[1]), lanes.sub(x[2], y[2])];
        let inverse = R::inverse_distance(simd, dot(lanes, r, r), cutoff);
        let (direction, inverse_square) = (times(lanes, inverse, r), lanes.mul(inverse, inverse));
        let decay = if KIND == STOKESLET { inverse_square } else { lanes.mul(inverse, inverse_square) };
        if FIELD == PRESSURE {
            sums[0] = lanes.mul_add(pressure::<_, KIND>(lanes, sources, j, direction), decay, sums[0]);
        } else {
            let rows = gradient::<_, KIND>(lanes, sources, j, direction);
            for entry in 0..FIELD {
                sums[entry] = lanes.mul_add(rows[entry / 3][entry % 3], decay, sums[entry]);
            }
        }
    }
    sums
}

#[inline(always)]
fn times<L: Lanes>(lanes: L, factor: L::Vector, a: [L::Vector; 3]) -> [L::Vector; 3] {
    [lanes.mul(factor, a[0]), lanes.mul(factor, a[1]), lanes.mul(factor, a[2])]
}

/// `a + factor · b`.
#[inline(always)]
fn add_scaled<L: Lanes>(lanes: L, a: [L::Vector; 3], factor: L::Vector, b: [L::Vector; 3]) -> [L::Vector; 3] {
    [lanes.mul_add(factor, b[0], a[0]), lanes.mul_add(factor, b[1], a[1]), lanes.mul_add(factor, b[2], a[2])]
}

/// 8π times the pressure of source `j`, at the unit vector `e` from it.
#[inline(always)]
fn pressure<L: Lanes, const KIND: u8>(
    lanes: L,
    sources: &PointSources<L::Real>,
    j: usize,
    e: [L::Vector; 3],
) -> L::Vector {
    if KIND == STOKESLET {
        return lanes.mul(lanes.constant(2.0), dot(lanes, e, splat(lanes, sources.stokeslets[j])));
    }
    let [q, n] = sources.stresslets[j];
    let product = lanes.mul(dot(lanes, e, splat(lanes, q)), dot(lanes, e, splat(lanes, n)));
    lanes.mul_add(
        lanes.constant(12.0),
        product,
        lanes.constant(-4.0 * vector::dot(q.map(Into::into), n.map(Into::into))),
    )
}

/// The same for its velocity gradient.
#[inline(always)]
fn gradient<L: Lanes, const KIND: u8>(
    lanes: L,
    sources: &PointSources<L::Real>,
    j: usize,
    e: [L::Vector; 3],
) -> [[L::Vector; 3]; 3] {
    let zero = L::Vector::zeroed();
    if KIND == ROTLET {
        let torque = splat(lanes, sources.rotlets[j]);
        let swirl = times(lanes, lanes.constant(-3.0), cross(lanes, torque, e));
        let mut rows = [[zero; 3]; 3];
        for i in 0..3 {
            let (next, last) = ((i + 1) % 3, (i + 2) % 3);
            rows[i] = times(lanes, swirl[i], e);
            rows[i][next] = lanes.sub(rows[i][next], torque[last]);
            rows[i][last] = lanes.add(rows[i][last], torque[next]);
        }
        return rows;
    }

    // The other kernels have a term a(r) r, whose gradient is a I + r ∇a.
    let (a, slope) = if KIND == STOKESLET {
        let force = splat(lanes, sources.stokeslets[j]);
        let a = dot(lanes, e, force);
        (a, add_scaled(lanes, force, lanes.mul(lanes.constant(-3.0), a), e))
    } else if KIND == STRESSLET {
        let [q, n] = sources.stresslets[j];
        let (q, n) = (times(lanes, lanes.constant(6.0), splat(lanes, q)), splat(lanes, n));
        let (along_q, along_n) = (dot(lanes, e, q), dot(lanes, e, n));
        let (a, across) = (lanes.mul(along_q, along_n), add_scaled(lanes, times(lanes, along_n, q), along_q, n));
        (a, add_scaled(lanes, across, lanes.mul(lanes.constant(-5.0), a), e))
    } else {
        let flux: f64 = sources.fluxes[j].into();
        (lanes.constant(2.0 * flux), times(lanes, lanes.constant(-6.0 * flux), e))
    };
    let mut rows = [[zero; 3]; 3];
    for i in 0..3 {
        rows[i] = times(lanes, e[i], slope);
        rows[i][i] = lanes.add(rows[i][i], a);
        if KIND == STOKESLET {
            rows[i] = add_scaled(lanes, rows[i], lanes.sub(zero, lanes.splat(sources.stokeslets[j][i])), e);
        }
    }
    rows
}

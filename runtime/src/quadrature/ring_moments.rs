//! The velocity at a target due to each Fourier mode of a density on one ring.

use std::f64::consts::PI;

use faer::Mat;

use super::angular::AngularRule;
use super::panel_rule::ring_decay;
use crate::dense::product;
use crate::geometry::Ring;
use crate::simd::vectorized;
use crate::vector::{Vec3, components};

/// A target as seen from the point of a ring at the angle `pivot`.
#[derive(Clone, Copy, Debug)]
pub struct Separation {
    /// The cosine and sine of the angle.
    pub pivot: [f64; 2],
    /// From that point to the target, in radial, azimuthal and axial components.
    pub offset: Vec3,
}

impl Separation {
    /// From the ring's point at `pivot`.
    pub fn at(ring: &Ring, pivot: [f64; 2], target: Vec3) -> Self {
        Self { pivot, offset: components(ring.frame(pivot), crate::vector::sub(target, ring.point(pivot))) }
    }

    /// The same target from the ring's nearest point. A small offset keeps its relative accuracy.
    pub fn nearest(self, ring: &Ring) -> Self {
        let ([cos, sin], [radial, azimuthal, axial]) = (self.pivot, self.offset);
        let across = (ring.radius + radial).hypot(azimuthal);
        let turn = if across > 0.0 { [(ring.radius + radial) / across, azimuthal / across] } else { [1.0, 0.0] };
        let beyond = (radial * (2.0 * ring.radius + radial) + azimuthal * azimuthal) / (across + ring.radius);
        Self { pivot: [cos * turn[0] - sin * turn[1], sin * turn[0] + cos * turn[1]], offset: [beyond, 0.0, axial] }
    }

    /// The [`ring_decay`], for a separation from the nearest point.
    pub fn decay(&self, ring: &Ring) -> f64 {
        ring_decay(ring.radius, (ring.radius + self.offset[0]).max(0.0), self.offset[0].hypot(self.offset[2]))
    }
}

/// Column `3 j + i` is the velocity along `target_axes[i]` due to the density's component j. The
/// rows are the density's modes, as the columns of a [`Grid`](super::Grid)'s are; high ones may be missing.
pub fn ring_moments(ring: &Ring, separation: Separation, rule: &AngularRule, target_axes: [Vec3; 3]) -> Mat<f64> {
    let nodes = rule.cosines.len();
    let (mut even, mut odd) = (Mat::zeros(9, nodes), Mat::zeros(9, nodes));
    vectorized(
        #[inline(always)]
        || {
            for first in (0..nodes).step_by(BATCH) {
                let batch =
                    |values: &[f64]| -> [f64; BATCH] { std::array::from_fn(|j| values[(first + j).min(nodes - 1)]) };
                let (cos, sin, versine) = (batch(&rule.cosines), batch(&rule.sines), batch(&rule.versines));
                let ahead = kernel(ring, separation, cos, sin, versine);
                let behind = kernel(ring, separation, cos, sin.map(|s| -s), versine);
                for j in 0..BATCH.min(nodes - first) {
                    let (even, odd) = (even.col_as_slice_mut(first + j), odd.col_as_slice_mut(first + j));
                    for entry in 0..9 {
                        (even[entry], odd[entry]) =
                            (ahead[entry][j] + behind[entry][j], ahead[entry][j] - behind[entry][j]);
                    }
                }
            }
        },
    );
    let (cosines, sines) = (product(even.as_ref(), rule.even.as_ref()), product(odd.as_ref(), rule.odd.as_ref()));

    let turn = target_axes.map(|axis| components(ring.frame(separation.pivot), axis));
    let (mut moments, mut phase) = (Mat::zeros(2 * cosines.ncols(), 9), [1.0, 0.0]);
    for m in 0..cosines.ncols() {
        let (cosines, sines) = (cosines.col_as_slice(m).as_chunks::<3>().0, sines.col_as_slice(m).as_chunks::<3>().0);
        for j in 0..3 {
            let (cosine, sine) = (components(turn, cosines[j]), components(turn, sines[j]));
            for i in 0..3 {
                moments[(2 * m, 3 * j + i)] = cosine[i] * phase[0] - sine[i] * phase[1];
                moments[(2 * m + 1, 3 * j + i)] = sine[i] * phase[0] + cosine[i] * phase[1];
            }
        }
        let [cos, sin] = separation.pivot;
        phase = [phase[0] * cos - phase[1] * sin, phase[1] * cos + phase[0] * sin];
    }
    moments
}

/// Angles evaluated together, which the compiler turns into vector instructions.
const BATCH: usize = 8;

/// Entry `3 j + i` takes the density's component j at an angle t past the pivot to component i at
/// the pivot. Near t = 0 every difference is formed without cancellation.
#[inline(always)]
fn kernel(
    ring: &Ring,
    separation: Separation,
    cos: [f64; BATCH],
    sin: [f64; BATCH],
    versine: [f64; BATCH],
) -> [[f64; BATCH]; 9] {
    let ([c, s], [x, y, z], radius) = (separation.pivot, separation.offset, ring.radius);
    let bend = [ring.bend[0] * c + ring.bend[1] * s, ring.bend[1] * c - ring.bend[0] * s];
    let mut entries = [[0.0; BATCH]; 9];
    for j in 0..BATCH {
        let r = [x + radius * versine[j], y - radius * sin[j], z];
        let along = [x * cos[j] + y * sin[j] - radius * versine[j], y * cos[j] - (x + radius) * sin[j], z];
        let square = r[0] * r[0] + r[1] * r[1] + r[2] * r[2];
        // A node contributes nothing to itself.
        let inverse = if square > 0.0 { 1.0 / square.sqrt() } else { 0.0 };
        let axial_speed = ring.speed - radius * (bend[0] * cos[j] + bend[1] * sin[j]);
        let normal = radius * (axial_speed * along[0] - ring.slope * z);
        let single = ring.force_measure * inverse * (0.125 / PI);
        let radial = (single + 0.75 / PI * normal * inverse * inverse * inverse) * inverse * inverse;
        let axes = [[cos[j], sin[j], 0.0], [-sin[j], cos[j], 0.0], [0.0, 0.0, 1.0]];
        for source in 0..3 {
            for target in 0..3 {
                entries[3 * source + target][j] = single * axes[source][target] + radial * along[source] * r[target];
            }
        }
    }
    entries
}

//! Lamb's solution: the decaying Stokes flow outside the unit sphere with a given trace.
//!
//! With s = 1/r, the harmonics of degree l extend as
//!
//! V → sˡ⁺² V, X → sˡ⁺¹ X, W → sˡ W + c (sˡ − sˡ⁺²) V, with c = l (1 − 2l)/(2l + 2).

use pulp::{Arch, Simd, WithSimd};

use super::harmonics::{Harmonics, Spectrum, Step};
use crate::vector::{Vec3, ZERO, norm};

/// One degree and order, with a value for each family. All are over sˡ.
#[derive(Clone, Copy)]
struct Term {
    step: Step,
    /// The factor of Y r̂: a constant, and the factor of s².
    radial: [[f64; 2]; 2],
    /// The same for ∇Y.
    tangential: [[f64; 2]; 2],
    /// The factor of s X.
    toroidal: [f64; 2],
}

pub struct Exterior {
    /// For each order, Pₘᵐ over sinᵐ θ and the terms of its degrees.
    orders: Vec<(f64, Vec<Term>)>,
}

impl Exterior {
    pub fn new(harmonics: &Harmonics, trace: &Spectrum) -> Self {
        let orders = harmonics.orders.iter().zip(&trace.0).enumerate().map(|(m, (order, block))| {
            let term = |(offset, &step): (usize, &Step)| {
                let l = (m + offset) as f64;
                let c = l * (1.0 - 2.0 * l) / (2.0 * l + 2.0);
                let [v, w, x] = [0, 1, 2].map(|kind| [0, 1].map(|family| block[(3 * offset + kind, family)]));
                let faster = [0, 1].map(|family| v[family] - c * w[family]);
                let radial = [w.map(|w| w * (l - c * (l + 1.0))), faster.map(|v| -(l + 1.0) * v)];
                Term { step, radial, tangential: [w.map(|w| w * (1.0 + c)), faster], toroidal: x }
            };
            (order.start, order.steps.iter().enumerate().map(term).collect())
        });
        Self { orders: orders.collect() }
    }

    pub fn velocities(&self, targets: &[Vec3]) -> Vec<Vec3> {
        Arch::new().dispatch(Evaluation { exterior: self, targets })
    }
}

struct Evaluation<'a> {
    exterior: &'a Exterior,
    targets: &'a [Vec3],
}

impl WithSimd for Evaluation<'_> {
    type Output = Vec<Vec3>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Vec3> {
        let mut velocities = vec![ZERO; self.targets.len()];
        for (targets, velocities) in self.targets.chunks(S::F64_LANES).zip(velocities.chunks_mut(S::F64_LANES)) {
            let mut inputs = [simd.splat_f64s(0.0); 5];
            for (lane, &target) in targets.iter().enumerate() {
                let (s, across) = (1.0 / norm(target), (target[0] * target[0] + target[1] * target[1]).sqrt());
                let azimuth = if across > 0.0 { [target[0] / across, target[1] / across] } else { [1.0, 0.0] };
                for (input, value) in [s, s * target[2], s * across, azimuth[0], azimuth[1]].into_iter().enumerate() {
                    bytemuck::cast_slice_mut(&mut inputs)[input * S::F64_LANES + lane] = value;
                }
            }
            let outputs = sum_orders(simd, self.exterior, inputs);
            let (inputs, outputs): (&[f64], &[f64]) = (bytemuck::cast_slice(&inputs), bytemuck::cast_slice(&outputs));
            for (lane, velocity) in velocities.iter_mut().enumerate() {
                let [_, cos, sin, x, y] = std::array::from_fn(|input| inputs[input * S::F64_LANES + lane]);
                let [radial, polar, azimuthal] = std::array::from_fn(|output| outputs[output * S::F64_LANES + lane]);
                let outward = radial * sin + polar * cos;
                *velocity = [outward * x - azimuthal * y, outward * y + azimuthal * x, radial * cos - polar * sin];
            }
        }
        velocities
    }
}

/// The spherical components at s, cos θ, sin θ, cos φ and sin φ.
///
/// The recurrences carry sˡ ∂P/∂θ and sˡ P/sin θ, or sˡ P at order 0, so the poles need no care.
#[inline(always)]
fn sum_orders<S: Simd>(simd: S, exterior: &Exterior, [s, cos, sin, x, y]: [S::f64s; 5]) -> [S::f64s; 3] {
    macro_rules! fma {
        ($a:expr, $b:expr, $c:expr) => {
            simd.mul_add_e_f64s($a, $b, $c)
        };
    }
    let (zero, one) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0));
    let (square, s_cos, s_sin) = (simd.mul_f64s(s, s), simd.mul_f64s(s, cos), simd.mul_f64s(s, sin));
    let (mut total, mut phase, mut power) = ([zero; 3], [one, zero], one);
    for (m, (start, terms)) in exterior.orders.iter().enumerate() {
        let (order, lift) = (simd.splat_f64s(m as f64), if m == 0 { one } else { sin });
        let coupling = simd.neg_f64s(simd.mul_f64s(s_sin, lift));
        let mut value = simd.mul_f64s(simd.splat_f64s(*start), power);
        let mut slope = simd.mul_f64s(simd.mul_f64s(order, cos), value);
        let (mut lower_value, mut lower_slope) = (zero, zero);
        // For each family: radial · value, tangential · value, tangential · slope, toroidal · value, toroidal · slope.
        let mut sums = [[zero; 5]; 2];
        for term in terms {
            for (family, sums) in sums.iter_mut().enumerate() {
                let radial =
                    fma!(square, simd.splat_f64s(term.radial[1][family]), simd.splat_f64s(term.radial[0][family]));
                let tangential = fma!(
                    square,
                    simd.splat_f64s(term.tangential[1][family]),
                    simd.splat_f64s(term.tangential[0][family])
                );
                let toroidal = simd.splat_f64s(term.toroidal[family]);
                *sums = [
                    fma!(radial, value, sums[0]),
                    fma!(tangential, value, sums[1]),
                    fma!(tangential, slope, sums[2]),
                    fma!(toroidal, value, sums[3]),
                    fma!(toroidal, slope, sums[4]),
                ];
            }
            let (ahead, behind) =
                (simd.splat_f64s(term.step.ahead), simd.mul_f64s(simd.splat_f64s(-term.step.behind), square));
            let next_value = fma!(simd.mul_f64s(ahead, s_cos), value, simd.mul_f64s(behind, lower_value));
            let next_slope =
                fma!(ahead, fma!(s_cos, slope, simd.mul_f64s(coupling, value)), simd.mul_f64s(behind, lower_slope));
            (lower_value, lower_slope, value, slope) = (value, slope, next_value, next_slope);
        }

        let (turn, azimuthal_phase) = (simd.neg_f64s(order), [phase[1], simd.neg_f64s(phase[0])]);
        for (family, sums) in sums.into_iter().enumerate() {
            total[0] = fma!(simd.mul_f64s(lift, sums[0]), phase[family], total[0]);
            total[1] = fma!(fma!(simd.mul_f64s(turn, s), sums[3], sums[2]), phase[family], total[1]);
            total[2] = fma!(fma!(turn, sums[1], simd.mul_f64s(s, sums[4])), azimuthal_phase[family], total[2]);
        }
        phase = [
            simd.negate_mul_add_e_f64s(phase[1], y, simd.mul_f64s(phase[0], x)),
            fma!(phase[0], y, simd.mul_f64s(phase[1], x)),
        ];
        power = simd.mul_f64s(power, simd.mul_f64s(s, lift));
    }
    total
}

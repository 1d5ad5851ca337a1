//! The short-range part of the biharmonic kernel, and the fields that a sphere's harmonics have with it.
//!
//! A force f acts through its curl, which is called a *current* J here, as in magnetism. The flow is u = ∇ × A, with the *potential*
//! A = b ∗ J and b = −r/8π. The kernel g is b plus a polynomial in r² within its range, and zero beyond.
//!
//! A sphere carries two kinds of current: N = −r̂ × ∇Y, which is the curl of a normal density, and Ψ = ∇Y, which is the curl of
//! nothing. In a field they take the places of V and X. Currents and potentials have the phases of the other [`Family`].
//!
//! [`Family`]: crate::surface::sphere::harmonics::Family

use std::f64::consts::PI;

use peristokes_kernels::internal::gauss_legendre;

use crate::surface::sphere::harmonics::{V, W, X, norms};
use crate::surface::sphere::pairs::meridian::Member;
use crate::vector::{Vec3, combine, scale};

/// The kernel is b, to within 1%, for wave numbers above this over its range.
pub const WAVES_IN_RANGE: f64 = 10.0;

/// With x = r/range, 8π g/range is the factor times this polynomial in 1 − x², less x. Its first three terms make g end smoothly. The
/// rest are the solution of a linear program: that g's Fourier transform falls short of b's by the least, for the spectrum k⁻³ of a
/// seam's error, and nowhere exceeds it. So the operator stays positive.
const FACTOR: f64 = 0.99785;
const POLYNOMIAL: [f64; 7] = [1.0, -0.5, -0.125, -0.057706, -0.043578, 0.000465, -0.022501];

/// Gauss points for g alone, beyond those for the harmonics.
const SPARE_POINTS: usize = 10;

/// What the harmonics of one degree cause at some distance from their sphere's centre, as combinations of V, W and X.
#[derive(Clone, Copy)]
pub struct Fields {
    pub velocity_of_current: [Vec3; 2],
    pub potential_of_force: [Vec3; 3],
    pub potential_of_current: [Vec3; 2],
}

/// N and Ψ as such combinations, with a mean square of 1.
pub fn currents(degree: usize) -> [Vec3; 2] {
    let (l, norms) = (degree as f64, norms(degree));
    [[0.0, 0.0, 1.0], scale(1.0 / ((2.0 * l + 1.0) * norms[X]), [l * norms[V], (l + 1.0) * norms[W], 0.0])]
}

/// The kernel around one sphere.
pub struct Shell {
    sphere: Member,
    range: f64,
    /// Over the distance from a point to those of the sphere.
    rule: Vec<(f64, f64)>,
}

impl Shell {
    pub fn new(sphere: Member, range: f64) -> Self {
        let widest_angle = (2.0 * range / sphere.radius).min(PI);
        Self {
            sphere,
            range,
            rule: gauss_legendre(SPARE_POINTS + (sphere.degree as f64 * widest_angle / 2.0) as usize),
        }
    }

    /// For each degree from 1, at a distance `r` from the centre.
    pub fn fields(&self, r: f64) -> Vec<Fields> {
        let means = self.means(r);
        let of_degree = |degree: usize| {
            let (l, norms) = (degree as f64, norms(degree));
            // The Cartesian parts of V, W and X are scalar harmonics of these degrees.
            let [[v, dv], [w, dw], [x, dx]] = [degree + 1, degree - 1, degree].map(|degree| means[degree]);
            let of_x = [l * norms[V] * (dx - l * x / r), (l + 1.0) * norms[W] * (dx + (l + 1.0) * x / r), 0.0];
            // The curl leads into the other family, and back with the opposite sign.
            let curls = [
                [0.0, 0.0, (dv + (l + 2.0) * v / r) * norms[X] / norms[V]],
                [0.0, 0.0, (dw - (l - 1.0) * w / r) * norms[X] / norms[W]],
                scale(1.0 / ((2.0 * l + 1.0) * norms[X]), of_x),
            ];
            Fields {
                velocity_of_current: currents(degree).map(|kind| combine(curls, kind)),
                potential_of_force: curls.map(|curl| scale(-1.0, curl)),
                potential_of_current: currents(degree).map(|kind| [v * kind[V], w * kind[W], x * kind[X]]),
            }
        };
        (1..=self.sphere.degree).map(of_degree).collect()
    }

    /// For each degree n, the mean of g Pₙ over the sphere, and its derivative in `r`. By Funk and Hecke's formula, that is the factor
    /// by which g takes a scalar harmonic there.
    fn means(&self, r: f64) -> Vec<[f64; 2]> {
        let (a, mut means) = (self.sphere.radius, vec![[0.0; 2]; self.sphere.degree + 2]);
        let (nearest, furthest) = ((r - a).abs(), self.range.min(r + a));
        let half = (furthest - nearest).max(0.0) / 2.0;
        for &(node, weight) in &self.rule {
            let distance = nearest + half * (1.0 + node);
            let cos = ((r * r + a * a - distance * distance) / (2.0 * r * a)).clamp(-1.0, 1.0);
            let ([value, slope], weight) = (kernel(distance, self.range), half * weight / (2.0 * r * a));
            let terms = [weight * value * distance, weight * slope * (r - a * cos)];
            let (mut lower, mut legendre) = (0.0, 1.0);
            for (n, mean) in means.iter_mut().enumerate() {
                *mean = [mean[0] + terms[0] * legendre, mean[1] + terms[1] * legendre];
                let ratio = n as f64 / (n + 1) as f64;
                (lower, legendre) = (legendre, (1.0 + ratio) * cos * legendre - ratio * lower);
            }
        }
        means
    }
}

/// g and its slope, within the range.
fn kernel(distance: f64, range: f64) -> [f64; 2] {
    let x = distance / range;
    let horner = |(value, slope): (f64, f64), term: &f64| (value * (1.0 - x * x) + term, slope * (1.0 - x * x) + value);
    let (value, slope) = POLYNOMIAL.iter().rev().fold((0.0, 0.0), horner);
    [range * (value - x), -2.0 * x * slope - 1.0].map(|part| part * FACTOR / (8.0 * PI))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::dot;

    #[test]
    fn the_kernel_has_all_short_waves_and_too_much_of_none() {
        let rule = gauss_legendre(200);
        for k in (1..400).map(|step| 0.25 * f64::from(step)) {
            let term = |&(node, weight): &(f64, f64)| {
                let r = (1.0 + node) / 2.0;
                2.0 * PI * weight * r * kernel(r, 1.0)[0] * (k * r).sin() / k
            };
            let share = k.powi(4) * rule.iter().map(term).sum::<f64>();
            let least = [(1.2, 0.995), (1.0, 0.99)].into_iter().find(|&(from, _)| k >= from * WAVES_IN_RANGE);
            assert!(share < 1.0 && share > least.map_or(0.0, |(_, least)| least), "{share} at {k}");
        }
    }

    #[test]
    fn a_force_works_on_a_currents_flow_as_the_current_does_on_its_potential() {
        let shell = |radius: f64| Shell::new(Member { radius, degree: 12 }, 0.8);
        for (degree, (outwards, inwards)) in (1..).zip(shell(1.0).fields(1.3).iter().zip(shell(1.3).fields(1.0))) {
            for (current, force) in [(0, V), (0, W), (1, X)] {
                let work = dot(currents(degree)[current], inwards.potential_of_force[force]);
                assert!((outwards.velocity_of_current[current][force] - work).abs() < 1e-12 && work.abs() > 1e-8);
            }
        }
    }
}

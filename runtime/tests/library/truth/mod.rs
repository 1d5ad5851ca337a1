//! Point sums by methods that share nothing with the product: direct sums and, for tests only,
//! Fourier series.
#![allow(dead_code, reason = "each test and benchmark uses a part")]

use std::f64::consts::{PI, TAU};

pub use peristokes_kernels::internal::vector::*;
use peristokes_runtime::{Periodicity, Strengths};
use rayon::prelude::*;

#[derive(Clone, Default)]
pub struct Cloud {
    pub positions: Vec<Vec3>,
    pub stokeslets: Vec<Vec3>,
    pub stresslets: Vec<[Vec3; 2]>,
    pub rotlets: Vec<Vec3>,
}

pub fn random_vectors(rng: &mut fastrand::Rng, count: usize, low: f64, high: f64) -> Vec<Vec3> {
    (0..count).map(|_| [(); 3].map(|()| low + (high - low) * rng.f64())).collect()
}

impl Cloud {
    /// Random strengths of the kinds `[Stokeslets, stresslets, rotlets]`, with no net force.
    pub fn new(rng: &mut fastrand::Rng, positions: Vec<Vec3>, kinds: [bool; 3]) -> Self {
        let count = positions.len();
        let mut random = |kind: usize| random_vectors(rng, if kinds[kind] { count } else { 0 }, -1.0, 1.0);
        let forces = random(0);
        let net = sum(forces.iter().copied());
        Self {
            positions,
            stokeslets: forces.into_iter().map(|force| add_scaled(force, -1.0 / count as f64, net)).collect(),
            stresslets: random(1).into_iter().zip(random(1)).map(Into::into).collect(),
            rotlets: random(2),
        }
    }

    pub fn strengths(&self) -> Strengths<'_> {
        Strengths::default()
            .with_stokeslets(&self.stokeslets)
            .with_stresslets(&self.stresslets)
            .with_rotlets(&self.rotlets)
    }

    fn source(&self, j: usize) -> (Vec3, [Vec3; 2], Vec3) {
        let vector = |list: &[Vec3]| list.get(j).copied().unwrap_or_default();
        (vector(&self.stokeslets), self.stresslets.get(j).copied().unwrap_or_default(), vector(&self.rotlets))
    }

    /// The velocity at `x` of the image at `offset`, with the radial functions that `radial` gives.
    fn image(&self, x: Vec3, offset: [i32; 3], radial: impl Fn(f64) -> Radial) -> Vec3 {
        sum(self.positions.iter().enumerate().filter_map(|(j, &y)| {
            // Moving both halfway keeps close pairs exact across a face.
            let half = offset.map(|d| f64::from(d) / 2.0);
            let r = sub(sub(x, half), add(y, half));
            (r != ZERO).then(|| radial(norm(r)).velocity(r, self.source(j)))
        }))
    }

    /// The periodic sum with period 1. In `xyz`, no target may lie on a source.
    pub fn velocities(&self, periodicity: Periodicity, targets: &[Vec3]) -> Vec<Vec3> {
        match periodicity {
            Periodicity::None => targets.par_iter().map(|&x| self.image(x, [0; 3], Radial::bare)).collect(),
            Periodicity::X | Periodicity::Xy => {
                targets.par_iter().map(|&x| self.extrapolated(periodicity, x)).collect()
            }
            Periodicity::Xyz => self.ewald(targets),
        }
    }

    /// Richardson's limit of centred lines or squares of images.
    fn extrapolated(&self, periodicity: Periodicity, x: Vec3) -> Vec3 {
        let spread = largest(self.positions.iter().flat_map(|&y| sub(x, y))).ceil().max(1.0) as i32;
        let reaches = [4, 6, 8, 11, 15, 20, 26].map(|reach| reach * spread);
        let mut shells = vec![ZERO; reaches.len()];
        for offset in periodicity.offsets(reaches[6]) {
            let shell = reaches.partition_point(|&reach| offset.iter().any(|d| d.abs() > reach));
            shells[shell] = add(shells[shell], self.image(x, offset, Radial::bare));
        }
        let mut sums: Vec<Vec3> = (1..=reaches.len()).map(|count| sum(shells[..count].iter().copied())).collect();
        let first_power = if periodicity == Periodicity::X { 2 } else { 1 };
        let mut tails: Vec<Vec<f64>> = reaches
            .iter()
            .map(|&n| (0..6).map(|k| (f64::from(n) + 0.5).powi(-first_power - 2 * k)).collect())
            .collect();
        for power in 0..6 {
            for row in 0..6 - power {
                let weight = tails[row][power] / (tails[row][power] - tails[row + 1][power]);
                sums[row] = add_scaled(sums[row], weight, sub(sums[row + 1], sums[row]));
                tails[row] = (0..6).map(|k| tails[row][k] + weight * (tails[row + 1][k] - tails[row][k])).collect();
            }
        }
        sums[0]
    }

    /// Hasimoto's splitting, with zero mean.
    fn ewald(&self, targets: &[Vec3]) -> Vec<Vec3> {
        let waves: Vec<Vec3> = (Periodicity::Xyz.offsets(13))
            .filter(|&k| k > [0; 3] && norm(k.map(f64::from)) < 13.5)
            .map(|k| k.map(|k| TAU * f64::from(k)))
            .collect();
        let amplitudes: Vec<[Vec3; 2]> = waves.par_iter().map(|&k| self.amplitude(k)).collect();
        let at = |&x: &Vec3| {
            let near = Periodicity::Xyz.offsets(1).map(|offset| self.image(x, offset, Radial::screened));
            let far = waves.iter().zip(&amplitudes).map(|(&k, &[re, im])| {
                let (sin, cos) = dot(k, x).sin_cos();
                add(scale(2.0 * cos, re), scale(-2.0 * sin, im))
            });
            sum(near.chain(far))
        };
        targets.par_iter().map(at).collect()
    }

    /// The real and imaginary part of the smooth field's Fourier coefficient.
    fn amplitude(&self, k: Vec3) -> [Vec3; 2] {
        let square = dot(k, k);
        let s = square / (4.0 * SPLIT * SPLIT);
        let weight = (1.0 + s) * (-s).exp() / square;
        let transverse = |v: Vec3| add_scaled(v, -dot(k, v) / square, k);
        self.positions.iter().enumerate().fold([ZERO; 2], |[re, im], (j, &y)| {
            let (f, [q, n], t) = self.source(j);
            let dipole = transverse(add(scale(dot(k, n), q), scale(dot(k, q), n)));
            let (a, b) = (transverse(f), sub(scale(0.5, cross(k, t)), add_scaled(dipole, dot(q, n), k)));
            let (sin, cos) = dot(k, y).sin_cos();
            [
                add(re, add(scale(weight * cos, a), scale(weight * sin, b))),
                add(im, add(scale(weight * cos, b), scale(-weight * sin, a))),
            ]
        })
    }
}

/// Ewald's parameter: one layer of images and wave numbers up to 13 both reach rounding error.
const SPLIT: f64 = 6.5;

/// For the generating function g(r), with D = (1/r) d/dr: D g, D² g and D³ g, and D Δg.
/// The Stokeslet is (δᵢⱼ Δ − ∂ᵢ∂ⱼ) g/8π, and g = r in free space.
struct Radial([f64; 4]);

impl Radial {
    fn bare(r: f64) -> Self {
        Self([1.0 / r, -r.powi(-3), 3.0 * r.powi(-5), -2.0 * r.powi(-3)])
    }

    /// g = r erfc(ξr) − exp(−ξ²r²)/(ξ√π).
    fn screened(r: f64) -> Self {
        let gaussian = 2.0 * SPLIT / PI.sqrt() * (-(SPLIT * r).powi(2)).exp();
        let first = libm::erfc(SPLIT * r) / r;
        let second = -(first + gaussian) / (r * r);
        let third = (2.0 * SPLIT * SPLIT * gaussian - 3.0 * second) / (r * r);
        Self([first, second, third, 5.0 * second + r * r * third])
    }

    fn velocity(&self, r: Vec3, (f, [q, n], t): (Vec3, [Vec3; 2], Vec3)) -> Vec3 {
        let [first, second, third, laplacian] = self.0;
        let (rq, rn, qn) = (dot(r, q), dot(r, n), dot(q, n));
        let stokeslet = add(scale(2.0 * first + dot(r, r) * second, f), scale(-second * dot(r, f), r));
        let stresslet = add(
            scale(2.0 * second - laplacian, sum([scale(rn, q), scale(rq, n), scale(qn, r)])),
            scale(2.0 * third * rq * rn, r),
        );
        scale(0.125 / PI, sum([stokeslet, stresslet, scale(-0.5 * laplacian, cross(t, r))]))
    }
}

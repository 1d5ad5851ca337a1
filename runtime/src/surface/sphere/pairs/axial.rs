//! The velocity on one sphere from the density on another, a distance d below it on the z axis.
//!
//! Outside a sphere of radius a, its unscaled density (v, w, x) of degree l acts through three multipoles,
//!
//! α = (a/d)ˡ⁻¹ w, β = (a/d)ˡ⁺¹ (w/2 + v/(2l + 3))/(2l + 1), γ = (a/d)ˡ x/(2l + 1),
//!
//! those of Lamb's pressure, potential and swirl. Within one [`Family`] of order m, the source's degree k does work
//! on the target's degree l at the rate
//!
//! T/d · (A αα − kl (αβ + βα − γγ) + m (αₗγₖ − γₗαₖ)), with n = k + l and
//!
//! T = (−1)ˡ⁺ᵐ⁻¹ n! √((2k + 1)(2l + 1)/((k − m)! (k + m)! (l − m)! (l + m)!))/4π,
//! A = ½ + (kl − 2n + 1)(m + eₖ + eₗ)/(n (n − 1)), eₗ = (l − m)(l − m − 1)/(4l − 2).
//!
//! This follows from the Stokeslet's Fourier transform, as the translation of Laplace's multipoles does.

use std::f64::consts::PI;

use bytemuck::Zeroable;

use super::field::Entry;
use crate::simd::{Lanes, Real};
use crate::surface::sphere::harmonics::{Family, V, W, X, norms};

const ALPHA: usize = 0;
const BETA: usize = 1;
const GAMMA: usize = 2;

pub struct Translation<R> {
    degree: usize,
    /// For each order: T A, T kl and T m, by the target's degree and then the source's, each from [`lowest_degree`].
    orders: Vec<Vec<[R; 3]>>,
    /// For each degree, the [`Weights`] at a = d.
    weights: Vec<[R; 4]>,
}

/// α over W, β over V, β over W and γ over X.
pub type Weights<L> = [<L as Lanes>::Vector; 4];

#[inline(always)]
pub fn lowest_degree(order: usize) -> usize {
    order.max(1)
}

impl<R: Real> Translation<R> {
    pub fn new(degree: usize, highest_order: usize) -> Self {
        let weights = |degree: usize| {
            let (odd, norms) = (2.0 * degree as f64 + 1.0, norms(degree));
            [1.0 / norms[W], 1.0 / (odd * (odd + 2.0) * norms[V]), 0.5 / (odd * norms[W]), 1.0 / (odd * norms[X])]
        };
        Self {
            degree,
            orders: (0..=highest_order)
                .map(|order| rates(order, degree).map(|r| r.map(R::rounded)).collect())
                .collect(),
            weights: (0..=degree).map(|degree| weights(degree).map(R::rounded)).collect(),
        }
    }

    /// `power` is (a/d)ˡ⁻¹ times any factor, and `ratio` is a/d.
    #[inline(always)]
    pub fn weights<L: Lanes<Real = R>>(
        &self,
        lanes: L,
        degree: usize,
        power: L::Vector,
        ratio: L::Vector,
    ) -> Weights<L> {
        let [alpha, beta_of_v, beta_of_w, gamma] = self.weights[degree];
        let next = lanes.mul(power, ratio);
        let last = lanes.mul(next, ratio);
        [
            lanes.mul(lanes.splat(alpha), power),
            lanes.mul(lanes.splat(beta_of_v), last),
            lanes.mul(lanes.splat(beta_of_w), last),
            lanes.mul(lanes.splat(gamma), next),
        ]
    }

    /// Replaces a family's densities in `field` by its velocities. At order 0 the cosines stand for both families.
    ///
    /// Each sphere has weights for every degree up to its last. `spare` holds an entry for each.
    #[inline(always)]
    pub fn apply<L: Lanes<Real = R>, const C: usize>(
        &self,
        lanes: L,
        family: Family,
        [source, target]: [&[Weights<L>]; 2],
        field: &mut [Entry<L, C>],
        spare: &mut [Entry<L, C>],
    ) {
        let (lowest, sign) = (lowest_degree(family.order), lanes.constant(if family.is_sine { -1.0 } else { 1.0 }));
        let multipoles = &mut spare[..source.len() - lowest];
        for ((degree, multipole), weights) in (lowest..).zip(multipoles.iter_mut()).zip(&source[lowest..]) {
            let ([poloidal, toroidal], swirl) = (family.slots(degree), lanes.mul(sign, weights[3]));
            for column in 0..C {
                let [v, w, _] = field[poloidal][column];
                multipole[column][ALPHA] = lanes.mul(weights[0], w);
                multipole[column][BETA] = lanes.mul_add(weights[1], v, lanes.mul(weights[2], w));
                multipole[column][GAMMA] = lanes.mul(swirl, field[toroidal][column][X]);
            }
        }
        let rows = self.orders[family.order].chunks_exact(self.degree + 1 - lowest);
        for ((degree, row), weights) in (lowest..).zip(rows).zip(&target[lowest..]) {
            let sums = work_rates::<L, C>(lanes, row, multipoles);
            let ([poloidal, toroidal], swirl) = (family.slots(degree), lanes.mul(sign, weights[3]));
            for column in 0..C {
                let [alpha, beta, gamma] = sums[column];
                field[poloidal][column][V] = lanes.mul(weights[1], beta);
                field[poloidal][column][W] = lanes.mul_add(weights[0], alpha, lanes.mul(weights[2], beta));
                field[toroidal][column][X] = lanes.mul(swirl, gamma);
            }
        }
    }
}

/// The factors of one degree's α, β and γ on the target, summed over the source's degrees.
#[inline(always)]
fn work_rates<L: Lanes, const C: usize>(lanes: L, row: &[[L::Real; 3]], multipoles: &[Entry<L, C>]) -> Entry<L, C> {
    let mut sums = [[L::Vector::zeroed(); 3]; C];
    for (rates, multipole) in row.iter().zip(multipoles) {
        let (pressure, laplace, swirl) = (lanes.splat(rates[0]), lanes.splat(rates[1]), lanes.splat(rates[2]));
        for column in 0..C {
            let ([alpha, beta, gamma], sum) = (multipole[column], &mut sums[column]);
            sum[ALPHA] = lanes.mul_add(swirl, gamma, lanes.mul_add(pressure, alpha, sum[ALPHA]));
            sum[ALPHA] = lanes.mul_sub(laplace, beta, sum[ALPHA]);
            sum[BETA] = lanes.mul_sub(laplace, alpha, sum[BETA]);
            sum[GAMMA] = lanes.mul_sub(swirl, alpha, lanes.mul_add(laplace, gamma, sum[GAMMA]));
        }
    }
    sums
}

fn rates(order: usize, degree: usize) -> impl Iterator<Item = [f64; 3]> {
    let (m, lowest) = (order as f64, lowest_degree(order));
    let excess = move |l: f64| (l - m) * (l - m - 1.0) / (4.0 * l - 2.0);
    // The factorials in T, by their growth with one degree. They make 1 at k = l = m.
    let growth = move |raised: usize, other: usize| (raised + other) as f64 / ((raised * raised) as f64 - m * m).sqrt();
    (lowest..=degree).flat_map(move |target| {
        let mut factorials: f64 = (order + 1..=target).map(|raised| growth(raised, order)).product();
        let sign = if (target + order).is_multiple_of(2) { -1.0 } else { 1.0 };
        (lowest..=degree).map(move |source| {
            factorials *= if source > order { growth(source, target) } else { 1.0 };
            let (k, l, n) = (source as f64, target as f64, (source + target) as f64);
            let t = sign * factorials * ((2.0 * k + 1.0) * (2.0 * l + 1.0)).sqrt() / (4.0 * PI);
            let a = 0.5 + (k * l - 2.0 * n + 1.0) * (m + excess(k) + excess(l)) / (n * (n - 1.0));
            [t * a, t * k * l, t * m]
        })
    })
}

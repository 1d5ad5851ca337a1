//! A pipe as a channel, and the Stokes flow of a wave exp(i k x + i m θ) in a straight one of radius R.
//!
//! With Fₙ(r) = Iₙ(|k| r)/Iₙ(|k| R) and ρₙ = Iₙ₊₁(|k| R)/Iₙ(|k| R), for m ≥ 0, it is
//!
//! p = P Fₘ,   uᵣ + i u_θ = A Fₘ₊₁ + r p/2,   uᵣ − i u_θ = B Fₘ₋₁ + r p/2,   uₓ = C Fₘ + i sgn(k) ρₘ r P Fₘ₊₁/2.
//!
//! The wall's velocity gives A, B and C. The divergence is a multiple of Fₘ, and so gives P.

use std::f64::consts::TAU;
use std::sync::Arc;

use faer::c64;

use super::shape::{Amplitude, Channel, EvenChannel, Wave};
use crate::flow_values::ExtraFields;
use crate::geometry::{Lattice, Pipe};
use crate::vector::{Vec3, basis};

/// Stands in for |k| = 0, where all formulas have a limit.
const LEAST_NUMBER: f64 = 1e-20;

pub struct UnrolledPipe {
    pub pipe: Arc<Pipe>,
    /// Of the floor. A wavy pipe's is longer than its period, which gives it more nodes along the axis.
    pub length: f64,
}

/// The functions Iₙ(|k| r) at one radius.
struct Bessels {
    radius: f64,
    /// Iₙ₊₁/Iₙ.
    ratios: Vec<f64>,
    /// The logarithm of I₀.
    size: f64,
}

impl Bessels {
    /// Up to this `order`. The recurrence of the ratios is stable downwards, and eˣ = I₀ + 2 I₁ + 2 I₂ + ⋯ gives their scale.
    fn new(number: f64, radius: f64, order: usize) -> Self {
        let x = number * radius;
        let mut ratios = vec![0.0; order + (80.0 * x).sqrt() as usize + 12];
        let mut sum = 0.0;
        for n in (1..ratios.len()).rev() {
            ratios[n - 1] = x / (2.0 * n as f64 + x * ratios[n]);
            sum = ratios[n - 1] * (1.0 + sum);
        }
        ratios.truncate(order + 1);
        Self { radius, ratios, size: x - (2.0 * sum).ln_1p() }
    }

    /// Each Fₙ, with its slope along the radius.
    fn over(&self, wall: &Self, number: f64) -> Vec<[f64; 2]> {
        let mut next = (self.size - wall.size).exp();
        let of_order = |(n, (own, at_wall)): (usize, (&f64, &f64))| {
            let value = next;
            next *= own / at_wall;
            [value, value * (number * own + n as f64 / self.radius)]
        };
        self.ratios.iter().zip(&wall.ratios).enumerate().map(of_order).collect()
    }
}

/// The factors of one wave's flow.
struct Factors {
    order: usize,
    /// A, B and C.
    harmonic: Amplitude,
    pressure: c64,
    /// i sgn(k) ρₘ P.
    pumping: c64,
}

impl Factors {
    fn new(wave: &Wave, number: f64, Bessels { radius, ratios, .. }: &Bessels) -> Self {
        let (m, k) = (wave.crests[1] as usize, wave.vector[0]);
        let [along, around, inwards] = wave.on_walls[0];
        let [plus, minus] = [1.0, -1.0].map(|sign| c64::I * around * sign - inwards);
        let [of_plus, of_minus] = [number / ratios[m], if m > 0 { number * ratios[m - 1] } else { number / ratios[0] }];
        let divergence = c64::I * k * along + (plus * of_plus + minus * of_minus) / 2.0;
        let per_pressure = 1.0 + m as f64 / 2.0 + radius * (number * ratios[m] / 2.0 - (of_plus + of_minus) / 4.0);
        // No fluid passes through the wall on the whole, and the mean pressure is a convention.
        let pressure = if wave.crests == [0, 0] { c64::ZERO } else { -divergence / per_pressure };
        let pumping = c64::I * pressure * ratios[m].copysign(k);
        let harmonic =
            [plus - pressure * (radius / 2.0), minus - pressure * (radius / 2.0), along - pumping * (radius / 2.0)];
        Self { order: m, harmonic, pressure, pumping }
    }

    /// Along the channel's axes, for values of the functions Fₙ and r Fₙ/2, or for their slopes.
    fn velocity(&self, plain: impl Fn(usize) -> f64, times_half_radius: impl Fn(usize) -> f64) -> Amplitude {
        let (m, [a, b, c]) = (self.order, self.harmonic);
        let (plus, minus) = (a * plain(m + 1), b * plain(m.abs_diff(1)));
        let along = c * plain(m) + self.pumping * times_half_radius(m + 1);
        [along, c64::I * (minus - plus) / 2.0, -(plus + minus) / 2.0 - self.pressure * times_half_radius(m)]
    }
}

impl Channel for UnrolledPipe {
    fn floor(&self) -> Lattice {
        Lattice::new(&[[self.length, 0.0, 0.0], [0.0, TAU * self.pipe.widest, 0.0]])
    }

    fn walls(&self) -> Vec<f64> {
        vec![0.0]
    }

    fn point(&self, [x, turns, height]: Vec3) -> Vec3 {
        let ((sin, cos), radius) = ((TAU * turns).sin_cos(), self.pipe.radius_at(x) - height);
        [x, radius * cos, radius * sin]
    }

    fn place(&self, [x, y, z]: Vec3) -> Vec3 {
        [x, z.atan2(y) / TAU, self.pipe.radius_at(x) - y.hypot(z)]
    }

    fn axes(&self, [_, turns, _]: Vec3) -> [Vec3; 3] {
        let (sin, cos) = (TAU * turns).sin_cos();
        [basis(0), [0.0, -sin, cos], [0.0, -cos, -sin]]
    }

    /// Behind its widest part.
    fn behind(&self, point: Vec3, depth: f64) -> Vec3 {
        let [x, turns, _] = self.place(point);
        self.point([x, turns, self.pipe.radius_at(x) - self.pipe.widest - depth])
    }
}

/// For a straight one.
impl EvenChannel for UnrolledPipe {
    fn flows(&self, waves: &[Wave], heights: &[f64], extra: ExtraFields) -> Vec<c64> {
        let number = waves.first().map_or(0.0, |wave| wave.vector[0].abs()).max(LEAST_NUMBER);
        let highest = waves.iter().map(|wave| wave.crests[1] as usize).max().unwrap_or(0) + 1;
        let at = |height: f64| Bessels::new(number, self.pipe.inlet - height, highest);
        let wall = at(0.0);
        let levels: Vec<_> =
            heights.iter().map(|&height| (self.pipe.inlet - height, at(height).over(&wall, number))).collect();
        let mut flows = Vec::with_capacity(3 * waves.len() * heights.len());
        for wave in waves {
            let factors = Factors::new(wave, number, &wall);
            for (r, f) in &levels {
                let velocity = factors.velocity(|n| f[n][0], |n| r * f[n][0] / 2.0);
                flows.extend(velocity);
                flows.extend(extra.pressure.then(|| factors.pressure * f[factors.order][0]));
                if extra.gradient {
                    // The axes turn with θ.
                    let (m, turning) = (c64::I * f64::from(wave.crests[1]), [c64::ZERO, -velocity[2], velocity[1]]);
                    flows.extend(velocity.map(|u| u * c64::I * wave.vector[0]));
                    flows.extend([0, 1, 2].map(|axis| (m * velocity[axis] + turning[axis]) / r));
                    flows.extend(factors.velocity(|n| -f[n][1], |n| -(f[n][0] + r * f[n][1]) / 2.0));
                }
            }
        }
        flows
    }
}

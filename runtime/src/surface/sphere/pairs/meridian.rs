//! The matrices between the harmonics of two spheres, order by order, by quadrature along a meridian.
//!
//! The smaller sphere lies above the larger on the z axis. The quadrature runs over the smaller, on which the other's field is the
//! smoother. That field has a kink on the circle where the two cross, so the rule is split there.

use std::f64::consts::PI;

use faer::Mat;
use peristokes_kernels::internal::{as_columns, gauss_legendre};

use super::axial::lowest_degree;
use super::sheet::TILE;
use crate::dense::product;
use crate::simd::vectorized;
use crate::surface::sphere::Ball;
use crate::surface::sphere::harmonics::{Legendre, cylindrical};
use crate::vector::{Vec3, ZERO, combine, scale};

/// The last bits of a distance are rounding, which must not tell equal pairs apart. These leave it good to 2e-13.
const NOISY_BITS: u32 = 10;

/// V, W and X themselves, as combinations of V, W and X.
pub const KINDS: [Vec3; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// All that the matrices of a pair depend on. A crystal has few distinct ones.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Pattern {
    /// The larger sphere's, and the smaller's. Lengths are kept as their bits.
    radii: [u64; 2],
    degrees: [usize; 2],
    distance: u64,
}

/// One of the two spheres.
#[derive(Clone, Copy)]
pub struct Member {
    pub radius: f64,
    pub degree: usize,
}

impl Pattern {
    /// The larger of the `balls` comes first.
    pub fn new(balls: [&Ball; 2], distance: f64) -> Self {
        let rounded = (distance.to_bits() + (1 << (NOISY_BITS - 1))) >> NOISY_BITS << NOISY_BITS;
        Self {
            radii: balls.map(|ball| ball.radius.to_bits()),
            degrees: balls.map(|ball| ball.degree),
            distance: rounded,
        }
    }

    pub fn members(self) -> [Member; 2] {
        [0, 1].map(|side| Member { radius: f64::from_bits(self.radii[side]), degree: self.degrees[side] })
    }

    pub fn distance(self) -> f64 {
        f64::from_bits(self.distance)
    }

    /// Whether the two surfaces meet in a circle.
    pub fn crosses(self) -> bool {
        let [larger, smaller] = self.members().map(|member| member.radius);
        self.distance() > larger - smaller && self.distance() < larger + smaller
    }

    /// The orders that both spheres have.
    pub fn orders(self) -> usize {
        self.degrees[0].min(self.degrees[1]) + 1
    }

    /// Those of one order's matrix, between so many kinds on each sphere.
    pub fn entries<const A: usize, const B: usize>(self, order: usize) -> usize {
        let size = |kinds: usize, side: usize| kinds * (self.degrees[side] + 1 - lowest_degree(order));
        size(A, 0).next_multiple_of(TILE) * size(B, 1).next_multiple_of(TILE)
    }

    /// The polar angle at which the smaller sphere is this far from the larger's centre, or else the nearer pole's.
    pub fn angle_at(self, reach: f64) -> f64 {
        let (radius, distance) = (self.members()[1].radius, self.distance());
        let cos = (reach * reach - radius * radius - distance * distance) / (2.0 * radius * distance);
        if distance > 0.0 { cos.clamp(-1.0, 1.0).acos() } else { 0.0 }
    }

    /// The smaller sphere's ring at this polar angle.
    pub fn latitude(self, angle: f64) -> Latitude {
        let (radius, (sin, cos)) = (self.members()[1].radius, angle.sin_cos());
        let (across, along) = (radius * sin, self.distance() + radius * cos);
        let distance = across.hypot(along);
        Latitude { directions: [[along / distance, across / distance], [cos, sin]], distance }
    }
}

pub struct Latitude {
    /// cos θ and sin θ, from the larger sphere's centre and from the smaller's.
    pub directions: [[f64; 2]; 2],
    /// From the larger's.
    distance: f64,
}

pub struct Meridian {
    members: [Member; 2],
    latitudes: Vec<Latitude>,
    /// In cos θ.
    weights: Vec<f64>,
}

impl Meridian {
    /// It is good to so many `digits`, for fields that end within a `range` of the larger sphere.
    pub fn new(pattern: Pattern, range: f64, digits: f64) -> Self {
        let members @ [larger, smaller] = pattern.members();
        let [end, crossing] = [range, 0.0].map(|gap| pattern.angle_at(larger.radius + gap));
        let wave_number = (smaller.degree + 2) as f64 + (larger.degree + 2) as f64 * smaller.radius / larger.radius;
        let (mut latitudes, mut weights) = (Vec::new(), Vec::new());
        for [low, high] in [[end, crossing], [crossing, PI]].into_iter().filter(|[low, high]| high - low > 1e-7) {
            let half = (high - low) / 2.0;
            for (node, weight) in gauss_legendre(points_for_wave(wave_number * half, digits)) {
                let angle = low + half * (1.0 + node);
                latitudes.push(pattern.latitude(angle));
                weights.push(half * weight * angle.sin());
            }
        }
        Self { members, latitudes, weights }
    }

    /// For each latitude, what the larger sphere's degrees from 1 on cause at its distance.
    pub fn for_each_degree<T>(&self, at_distance: impl Fn(f64) -> Vec<T>) -> Vec<Vec<T>> {
        self.latitudes.iter().map(|latitude| at_distance(latitude.distance)).collect()
    }

    /// The smaller sphere's harmonics of one order, with their weights. The `kinds` of a degree are combinations of V, W and X.
    pub fn tests<const K: usize>(&self, order: usize, kinds: impl Fn(usize) -> [Vec3; K]) -> Vec<f64> {
        let kinds: Vec<_> = (1..=self.members[1].degree).map(kinds).collect();
        self.tabulate(1, order, |latitude, degree| kinds[degree - 1].map(|kind| scale(self.weights[latitude], kind)))
    }

    /// The fields of the larger sphere's harmonics of one order. Their `kinds` are among what it has `caused`.
    pub fn flows<T, const K: usize>(
        &self,
        order: usize,
        caused: &[Vec<T>],
        kinds: impl Fn(&T) -> [Vec3; K],
    ) -> Vec<f64> {
        self.tabulate(0, order, |latitude, degree| kinds(&caused[latitude][degree - 1]))
    }

    /// A row for each of the `tests`, and a column for each of the `flows`.
    pub fn integrate(&self, tests: &[f64], flows: &[f64]) -> Mat<f64> {
        let rows = |table: &[f64]| table.len() / (3 * self.latitudes.len());
        product(as_columns(tests, rows(tests)), as_columns(flows, rows(flows)).transpose())
    }

    /// By columns: a row for each degree and kind, and a column for each latitude and cylindrical part.
    fn tabulate<const K: usize>(
        &self,
        side: usize,
        order: usize,
        kinds: impl Fn(usize, usize) -> [Vec3; K],
    ) -> Vec<f64> {
        let (legendre, lowest) = (Legendre::new(order, self.members[side].degree), lowest_degree(order));
        let degrees = self.members[side].degree + 1 - lowest;
        let mut table = vec![[0.0; K]; degrees * 3 * self.latitudes.len()];
        vectorized(
            #[inline(always)]
            || {
                for (latitude, columns) in table.chunks_mut(3 * degrees).enumerate() {
                    let [cos, sin] = self.latitudes[latitude].directions[side];
                    for (degree, profile) in legendre.profiles(cos, sin).skip(lowest - order) {
                        let mut values = [ZERO; K];
                        for (value, kind) in values.iter_mut().zip(kinds(latitude, degree)) {
                            *value = cylindrical(combine(profile, kind), cos, sin);
                        }
                        for part in 0..3 {
                            columns[part * degrees + degree - lowest] = values.map(|value| value[part]);
                        }
                    }
                }
            },
        );
        table.into_flattened()
    }
}

/// The Gauss points that integrate a wave with this `phase` at the end of [−1, 1]. Its Legendre series ends at the degree of the
/// phase, but for an Airy tail, and a rule is exact up to twice its points.
fn points_for_wave(phase: f64, digits: f64) -> usize {
    (phase / 2.0 + 0.9 * (digits * digits * phase).cbrt()).ceil() as usize + 3
}

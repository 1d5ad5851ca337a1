//! The coupling of two spheres that overlap.
//!
//! Each carries its layer on the whole of its surface, and the part of one that lies in the other sees that one's
//! flow from the inside. The flow has a kink on the circle where they cross, so the quadrature is split there. It
//! runs over the smaller sphere, on which the other's flow is the smoother.

use faer::{Mat, MatRef};
use peristokes_kernels::internal::gauss_legendre;

use super::axial::lowest_degree;
use crate::dense::product;
use crate::surface::sphere::harmonics::{Legendre, X, cylindrical, own_mobility};
use crate::surface::sphere::lamb::extension;
use crate::surface::sphere::{Ball, Cutoff};
use crate::vector::{Vec3, scale, sum};

/// Gauss points on either side of the circle, beyond those that the degrees need. With these the blocks of separate
/// spheres agree with the closed form to rounding error.
const SPARE_POINTS: usize = 12;

/// The closed form for separate spheres grows by this many e-foldings at most, where it is continued into an overlap.
const DEEPEST_CONTINUATION: f64 = 2.0;

pub struct Overlap {
    /// For each of the lowest orders, from the larger sphere's densities to the smaller's velocities, where that lies
    /// above it on the z axis. Rows and columns run over the degrees, and within each over the kinds.
    blocks: Vec<Mat<f64>>,
}

/// The number of orders, from 0, at which the closed form for separate spheres is off by more than the cutoff.
///
/// A shallow overlap is a small cap, on which the high orders vanish as Bessel functions do near their axis.
pub fn orders_affected([larger, smaller]: [&Ball; 2], distance: f64, cutoff: Cutoff) -> usize {
    let (depth, all) = (larger.radius + smaller.radius - distance, larger.degree.min(smaller.degree) + 1);
    let wave_number = (larger.degree as f64 / larger.radius).max(smaller.degree as f64 / smaller.radius);
    let cap_radius = (2.0 * depth.max(0.0) / (1.0 / larger.radius + 1.0 / smaller.radius)).sqrt();
    let waves_on_cap = wave_number * cap_radius;
    let mut error = depth * wave_number * waves_on_cap.powi(2);
    if depth * wave_number > DEEPEST_CONTINUATION {
        return all;
    } else if error <= cutoff.0 {
        return 0;
    }
    // Order m has Cartesian parts of order m − 1.
    let is_negligible = |order: &usize| {
        error *= (waves_on_cap / (2 * (order - 1)) as f64).powi(2);
        error <= cutoff.0
    };
    (2..all).find(is_negligible).unwrap_or(all)
}

/// What the coupling of two spheres that overlap by this `depth` takes.
pub fn overlap_bytes(members: [&Ball; 2], depth: f64, cutoff: Cutoff) -> usize {
    let orders = orders_affected(members, members[0].radius + members[1].radius - depth, cutoff);
    let size = |member: &Ball, order: usize| 3 * (member.degree + 1 - lowest_degree(order));
    (0..orders).map(|order| size_of::<f64>() * size(members[0], order) * size(members[1], order)).sum()
}

impl Overlap {
    pub fn new(members: [&Ball; 2], distance: f64, orders: usize) -> Self {
        let latitudes = split_rule(members, distance);
        Self { blocks: (0..orders).map(|order| block(members, distance, order, &latitudes)).collect() }
    }

    pub fn orders(&self) -> usize {
        self.blocks.len()
    }

    /// The velocities for columns of densities of one order, where the source lies below the target.
    pub fn apply(&self, order: usize, is_from_larger: bool, mut densities: Mat<f64>) -> Mat<f64> {
        let block: MatRef<f64> = self.blocks[order].as_ref();
        if is_from_larger {
            return product(block, densities.as_ref());
        }
        mirror(&mut densities);
        let mut velocities = product(block.transpose(), densities.as_ref());
        mirror(&mut velocities);
        velocities
    }
}

/// Turns z into −z, up to a sign that all rows share.
fn mirror(harmonics: &mut Mat<f64>) {
    for column in 0..harmonics.ncols() {
        for (row, value) in harmonics.col_as_slice_mut(column).iter_mut().enumerate() {
            *value = if (row / 3 % 2 == 1) == (row % 3 == X) { *value } else { -*value };
        }
    }
}

/// Values of cos θ on the smaller sphere, and their weights.
fn split_rule([larger, smaller]: [&Ball; 2], distance: f64) -> Vec<(f64, f64)> {
    let (a, b) = (larger.radius, smaller.radius);
    let crossing = if distance > 0.0 { (a * a - b * b - distance * distance) / (2.0 * b * distance) } else { 1.0 };
    let crossing = crossing.clamp(-1.0, 1.0);
    let rule = gauss_legendre(smaller.degree + (larger.degree as f64 * (b / a).sqrt()) as usize + SPARE_POINTS);
    let pieces = [[-1.0, crossing], [crossing, 1.0]].into_iter().filter(|[low, high]| high - low > 1e-9);
    let on_piece = |[low, high]: [f64; 2]| {
        let half = (high - low) / 2.0;
        rule.iter().map(move |(node, weight)| (low + half * (1.0 + node), half * weight))
    };
    pieces.flat_map(on_piece).collect()
}

fn block([larger, smaller]: [&Ball; 2], distance: f64, order: usize, latitudes: &[(f64, f64)]) -> Mat<f64> {
    let (source, target) = (Legendre::new(order, larger.degree), Legendre::new(order, smaller.degree));
    let lowest = lowest_degree(order);
    let [mut flows, mut tests] =
        [larger, smaller].map(|member| Mat::zeros(3 * latitudes.len(), 3 * (member.degree + 1 - lowest)));
    for (ring, &(cos, weight)) in latitudes.iter().enumerate() {
        let set = |matrix: &mut Mat<f64>, degree: usize, kind: usize, parts: Vec3| {
            matrix.col_as_slice_mut(3 * (degree - lowest) + kind)[3 * ring..][..3].copy_from_slice(&parts);
        };
        let sin = (1.0 - cos * cos).sqrt();
        for (degree, profile) in target.profiles(cos, sin).skip(lowest - order) {
            (0..3).for_each(|kind| set(&mut tests, degree, kind, scale(weight, cylindrical(profile[kind], cos, sin))));
        }

        let (across, along) = (smaller.radius * sin, distance + smaller.radius * cos);
        let radius = across.hypot(along);
        let (cos, sin) = (along / radius, across / radius);
        for (degree, profile) in source.profiles(cos, sin).skip(lowest - order) {
            let mobility = own_mobility(degree);
            for (kind, shares) in extension(degree, radius / larger.radius).into_iter().enumerate() {
                let flow = sum([0, 1, 2].map(|part| scale(shares[part], profile[part])));
                set(&mut flows, degree, kind, scale(mobility[kind] / larger.radius, cylindrical(flow, cos, sin)));
            }
        }
    }
    product(tests.transpose(), flows.as_ref())
}

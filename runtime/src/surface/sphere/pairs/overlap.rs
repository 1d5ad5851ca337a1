//! The coupling of two spheres that overlap.
//!
//! Each carries its layer on the whole of its surface, and the part of one that lies in the other sees that one's
//! flow from the inside.

use std::sync::Arc;

use super::meridian::{KINDS, Member, Meridian, Pattern};
use super::sheet::Block;
use crate::surface::sphere::harmonics::{V, W, X, own_mobility};
use crate::surface::sphere::lamb::extension;
use crate::surface::sphere::{Cutoff, Layout};
use crate::vector::{Vec3, scale};

/// Those of the quadrature. Matrices are kept from one cutoff to the next, so they must serve the finest.
const DIGITS: f64 = 14.0;

/// The closed form for separate spheres grows by this many e-foldings at most, where it is continued into an overlap.
const DEEPEST_CONTINUATION: f64 = 2.0;

/// From this cutoff up, matrices are kept in single precision, whose rounding is then a small part of it.
const CUTOFF_OF_SINGLE: f64 = 2e-7;

/// What its matrices take.
pub fn bytes(pattern: Pattern, layout: &Layout) -> usize {
    let entries: usize = (0..orders_affected(pattern, layout.cutoff)).map(|order| pattern.entries::<3, 3>(order)).sum();
    entries * if are_single(layout) { size_of::<f32>() } else { size_of::<f64>() }
}

pub struct Overlap {
    /// For each of the lowest orders, from the densities to the velocities.
    pub blocks: Vec<Arc<Block>>,
}

/// Whether a layout's overlaps are kept in single precision.
fn are_single(layout: &Layout) -> bool {
    layout.allows_single_precision() && layout.cutoff.0 >= CUTOFF_OF_SINGLE
}

/// The number of orders, from 0, at which the closed form for separate spheres is off by more than the cutoff.
///
/// A shallow overlap is a small cap, on which the high orders vanish as Bessel functions do near their axis.
fn orders_affected(pattern: Pattern, cutoff: Cutoff) -> usize {
    let ([larger, smaller], distance) = (pattern.members(), pattern.distance());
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

impl Overlap {
    /// `None` if the closed form for separate spheres will do. It shares the orders that `known` has, which is the same
    /// pattern at another cutoff.
    pub fn new(pattern: Pattern, layout: &Layout, known: Option<&Self>) -> Option<Self> {
        let orders = orders_affected(pattern, layout.cutoff);
        let is_single = are_single(layout);
        let known = known.iter().flat_map(|known| &known.blocks).filter(|block| block.is_single() == is_single);
        let mut blocks: Vec<Arc<Block>> = known.take(orders).cloned().collect();
        if blocks.len() < orders {
            let meridian = Meridian::new(pattern, f64::INFINITY, DIGITS);
            let flows = meridian.for_each_degree(|radius| flows_of(pattern.members()[0], radius));
            let build = |order| {
                let (tests, flows) = (meridian.tests(order, |_| KINDS), meridian.flows(order, &flows, |&flow| flow));
                Arc::new(Block::new(&meridian.integrate(&tests, &flows), is_single))
            };
            blocks.extend((blocks.len()..orders).map(build));
        }
        (orders > 0).then_some(Self { blocks })
    }
}

/// For each degree from 1 and each kind of a sphere's density, the harmonics of its flow at a `distance` from its centre.
fn flows_of(sphere: Member, distance: f64) -> Vec<[Vec3; 3]> {
    let flow = |degree: usize| {
        let [v, w, x] = extension(degree, distance / sphere.radius);
        let mobility = scale(1.0 / sphere.radius, own_mobility(degree));
        [scale(mobility[V], v), scale(mobility[W], w), scale(mobility[X], x)]
    };
    (1..=sphere.degree).map(flow).collect()
}

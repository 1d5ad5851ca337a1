//! Many bodies in one place. Listing their overlaps would cost the square of their number, so they are found first.

use std::collections::HashMap;

use peristokes_kernels::internal::vector::Vec3;
use peristokes_runtime::{Body, Cell, Shape};

use crate::error::Error;
use crate::place::Place;

/// The most centres of one size in a cube no wider than their radius. Spheres that fill space eight times over
/// have two on average, and a fibre drawn as a chain of spheres has ten.
pub const MOST_IN_ONE_PLACE: usize = 32;

/// Each group of more balls than that, by their indices in rising order. A ball is a centre and a radius.
pub fn piles(cell: Cell, balls: impl Iterator<Item = (Vec3, f64)>) -> Vec<Vec<usize>> {
    let mut places: HashMap<[u64; 4], Vec<usize>> = HashMap::new();
    for (index, (center, radius)) in balls.enumerate().filter(|(_, (_, radius))| *radius > 0.0) {
        let side = radius.log2().floor().exp2();
        let [x, y, z] = cell.wrap(center).map(|coordinate| (coordinate / side).floor());
        places.entry([x, y, z, side].map(f64::to_bits)).or_default().push(index);
    }
    let mut piles: Vec<Vec<usize>> = places.into_values().filter(|pile| pile.len() > MOST_IN_ONE_PLACE).collect();
    piles.sort();
    piles
}

/// A ball that the body fills.
pub fn core(body: &Body) -> (Vec3, f64) {
    let radius = match &body.shape {
        Shape::Sphere { radius } | Shape::Torus { minor_radius: radius, .. } => *radius,
        Shape::Spheroid { polar_radius, equatorial_radius } => polar_radius.min(*equatorial_radius),
        Shape::Tube { centerline } => centerline.first().map_or(0.0, |row| row[3]),
        _ => 0.0,
    };
    (body.center, radius)
}

pub fn refusal(first: &Place) -> Error {
    Error::overlap(format!("more than {MOST_IN_ONE_PLACE} bodies lie in almost the same place as this one"))
        .at(first)
        .help("remove the repeats; or check the sizes, the cell's length and --columns")
}

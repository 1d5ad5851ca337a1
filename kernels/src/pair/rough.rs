//! Stokeslets summed in single precision, which fills twice the lanes.

use super::{PointSources, add_velocities_of_columns};
use crate::vector::{Vec3, ZERO, add_scaled, largest_component, sub};

/// The power of two that brings numbers of this size into any precision's range, and changes no digit.
pub fn binary_unit(size: f64) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    if size.is_normal() { f64::from_bits(size.to_bits() & EXPONENT_BITS) } else { 1.0 }
}

/// [`add_velocities_of_columns`] for the Stokeslets alone. Positions are rounded to 1e-7 of their distance from the
/// first target, and each term to 1e-7 of itself.
pub fn add_stokeslets_roughly(columns: &[PointSources], targets: &[Vec3], velocities: &mut [&mut [Vec3]]) {
    let (Some(first), Some(&origin)) = (columns.first(), targets.first()) else { return };
    let [positions, targets] = [first.positions, targets].map(|points| rounded(points, origin, 1.0));
    let units: Vec<f64> = columns.iter().map(|column| binary_unit(largest_component(column.stokeslets))).collect();
    let forces: Vec<_> =
        columns.iter().zip(&units).map(|(column, unit)| rounded(column.stokeslets, ZERO, 1.0 / unit)).collect();

    let sources: Vec<_> = forces.iter().map(|forces| PointSources::forces(&positions, forces)).collect();
    let mut sums = vec![ZERO; columns.len() * targets.len()];
    add_velocities_of_columns(&sources, &targets, &mut sums.chunks_mut(targets.len()).collect::<Vec<_>>());
    for ((velocities, sums), &unit) in velocities.iter_mut().zip(sums.chunks(targets.len())).zip(&units) {
        velocities.iter_mut().zip(sums).for_each(|(velocity, &sum)| *velocity = add_scaled(*velocity, unit, sum));
    }
}

fn rounded(vectors: &[Vec3], origin: Vec3, factor: f64) -> Vec<[f32; 3]> {
    vectors.iter().map(|&vector| sub(vector, origin).map(|component| (factor * component) as f32)).collect()
}

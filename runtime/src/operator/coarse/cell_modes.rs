//! The longest waves of a cell.

use std::f64::consts::{SQRT_2, TAU};

use crate::geometry::{Lattice, Placement};
use crate::vector::*;

/// Of Φ. Each takes a number for each component of a body's force.
pub const MOST_COLUMNS: usize = 256;
const MOST_WAVES: usize = MOST_COLUMNS / 4;

/// Of each two opposite wave vectors one, up to this wave number.
pub fn longest_waves(lattice: &Lattice, highest: f64) -> Vec<Vec3> {
    let mut most = lattice.edges.map(|edge| ((highest * norm(edge) / TAU) as i32).min(MOST_WAVES as i32));
    most[lattice.axes..].fill(0);
    let [x, y, z] = most;
    let all = (0..=x).flat_map(|i| (-y..=y).flat_map(move |j| (-z..=z).map(move |k| [i, j, k])));
    let half =
        all.filter(|&crests| crests > [0; 3]).map(|crests| combine(lattice.duals, crests.map(|n| TAU * f64::from(n))));
    let mut vectors: Vec<Vec3> = half.filter(|&k| norm(k) <= highest).collect();
    vectors.sort_by(|&a, &b| dot(a, a).total_cmp(&dot(b, b)));
    vectors.truncate(MOST_WAVES);
    vectors
}

/// The four columns of Φ √Λ for one wave vector of a triply periodic cell.
pub fn flows(k: Vec3, points: &[Vec3]) -> [Vec<f64>; 4] {
    let ([first, second, _], size) = (Placement::along(ZERO, k, 1.0).axes, SQRT_2 / norm(k));
    let phases: Vec<[f64; 2]> = points.iter().map(|&point| dot(k, point).sin_cos().into()).collect();
    [(first, 0), (first, 1), (second, 0), (second, 1)]
        .map(|(direction, phase)| phases.iter().flat_map(|phases| scale(size * phases[phase], direction)).collect())
}

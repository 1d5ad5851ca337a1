//! Where two surfaces come closest.

use std::f64::consts::TAU;

use super::Solid;
use crate::vector::*;

/// Bodies that overlap by less than this fraction of a radius merely touch.
pub const ROUNDING: f64 = 1e-9;

/// In thicknesses. A central difference over this is good to 1e-10.
const NORMAL_STEP: f64 = 1e-5;

/// The point of a body's surface with the least `clearance`, and that value.
pub fn closest_approach(solid: &Solid, clearance: impl Fn(Vec3) -> f64) -> (Vec3, f64) {
    let (rows, columns) = solid.form.search_grid();
    let point = |[row, column]: [f64; 2]| solid.surface_point((row + 0.5) / rows as f64, TAU * column / columns as f64);
    let place = |index: usize| [(index / columns) as f64, (index % columns) as f64];
    let values: Vec<f64> = (0..rows * columns).map(|index| clearance(point(place(index)))).collect();
    let is_lowest_nearby = |&index: &usize| {
        let (row, column) = (index / columns, index % columns);
        let around = [
            (row, column + 1),
            (row, column + columns - 1),
            ((row + 1).min(rows - 1), column),
            (row.max(1) - 1, column),
        ];
        around.iter().all(|&(row, column)| values[index] <= values[row * columns + column % columns])
    };
    let mut starts: Vec<usize> = (0..values.len()).filter(is_lowest_nearby).collect();
    starts.sort_by(|&a, &b| values[a].total_cmp(&values[b]));

    // A compass search. The formulas of the rings hold beyond 0..1, so it may cross poles and seams.
    let descend = |&start: &usize| {
        let (mut best, mut lowest, mut step) = (place(start), values[start], 0.5);
        for _ in 0..400 {
            let trials =
                [[step, 0.0], [-step, 0.0], [0.0, step], [0.0, -step]].map(|[a, b]| [best[0] + a, best[1] + b]);
            match trials.into_iter().map(|trial| (trial, clearance(point(trial)))).find(|trial| trial.1 < lowest) {
                Some(better) => (best, lowest) = better,
                None if step < 1e-5 => break,
                None => step /= 2.0,
            }
        }
        (point(best), lowest)
    };
    starts.iter().take(8).map(descend).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((point([0.0; 2]), f64::INFINITY))
}

/// Whether a gap of this width, beside this radius, is negative by more than rounding.
pub fn is_overlap(width: f64, radius: f64) -> bool {
    width < -ROUNDING * radius
}

/// The direction in which `clearance` grows, beside something of this `thickness`.
pub fn normal_at(point: Vec3, thickness: f64, clearance: impl Fn(Vec3) -> f64) -> Vec3 {
    let step = NORMAL_STEP * thickness;
    let gradient = [0, 1, 2]
        .map(|axis| clearance(add_scaled(point, step, basis(axis))) - clearance(add_scaled(point, -step, basis(axis))));
    scale(1.0 / norm(gradient).max(f64::MIN_POSITIVE), gradient)
}

/// The direction of `vector`, or `fallback` if it has none.
pub fn direction_or(vector: Vec3, fallback: Vec3) -> Vec3 {
    let length = norm(vector);
    if length.is_normal() { scale(1.0 / length, vector) } else { fallback }
}

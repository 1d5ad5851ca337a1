//! Gaps and overlaps between bodies, their images and the wall.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::{Confinement, Form, PointIndex, Solid};
use crate::vector::{Vec3, add, norm, sub};
use crate::{Cell, Error, Obstacle};

/// Bodies that overlap by less than this fraction of a radius merely touch.
const ROUNDING: f64 = 1e-9;

/// The point of a body's surface with the least `clearance`, and that value.
pub fn closest_approach(solid: &Solid, clearance: impl Fn(Vec3) -> f64) -> (Vec3, f64) {
    let (rows, columns) = match &solid.form {
        Form::Tube(tube) => (tube.samples().len().min(512), 8),
        _ => (24, 32),
    };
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

/// The gap between `first`, and `second` moved by `shift`. It is negative if they overlap.
fn gap(first: &Solid, second: &Solid, shift: Vec3) -> f64 {
    if let (Form::Sphere, Form::Sphere) = (&first.form, &second.form) {
        return first.clearance(add(second.placement.origin, shift)) - second.placement.size;
    }
    let enclosed = second.clearance(sub(first.surface_point(0.5, 0.0), shift));
    closest_approach(second, |point| first.clearance(add(point, shift))).1.min(enclosed)
}

/// Refuses the first body that reaches into another, into an image or into the wall.
pub fn check_overlaps(cell: Cell, solids: &[&Solid], wall: Option<&Confinement>) -> Result<(), Error> {
    let origins: Vec<Vec3> = solids.iter().map(|solid| solid.placement.origin).collect();
    let index = PointIndex::new(cell, &origins);
    let overlap_of = |body: usize| {
        let (solid, size) = (solids[body], solids[body].placement.size);
        let overlap = |body, other, gap: f64, radius: f64| {
            (gap < -ROUNDING * radius).then_some(Error::Overlap { body, other, depth: -gap / radius })
        };
        let with_wall = wall.and_then(|wall| {
            overlap(body, Obstacle::Wall, closest_approach(solid, |point| wall.clearance(point)).1, solid.thickness())
        });
        // The larger of two bodies finds the pair.
        let mut neighbors: Vec<_> = (index.within(origins[body], 2.0 * size))
            .filter(|found| (solids[found.index].placement.size, body) <= (size, found.index))
            .filter(|found| found.index != body || !found.is_original)
            .map(|found| (norm(sub(found.position, origins[body])), found))
            .filter(|(distance, found)| *distance < size + solids[found.index].placement.size)
            .collect();
        neighbors.sort_by(|a, b| a.0.total_cmp(&b.0));
        with_wall.or_else(|| {
            neighbors.into_iter().find_map(|(_, found)| {
                let other = solids[found.index];
                let named =
                    if found.index == body { Obstacle::OwnImage } else { Obstacle::Body(body.max(found.index)) };
                let gap = gap(solid, other, sub(found.position, origins[found.index]));
                overlap(body.min(found.index), named, gap, solid.thickness().min(other.thickness()))
            })
        })
    };
    (0..solids.len()).into_par_iter().find_map_first(overlap_of).map_or(Ok(()), Err)
}

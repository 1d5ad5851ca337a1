//! Gaps and overlaps between bodies, their images and the wall.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::{Confinement, Form, PointIndex, Solid};
use crate::vector::*;
use crate::{Cell, Error, Obstacle};

/// Bodies that overlap by less than this fraction of a radius merely touch.
const ROUNDING: f64 = 1e-9;

/// In radii. A central difference over this is good to 1e-10.
const NORMAL_STEP: f64 = 1e-5;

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

/// Where a body comes closest to something else.
#[derive(Clone, Copy, Debug)]
pub struct Contact {
    pub body: usize,
    pub other: Obstacle,
    /// Negative for an overlap.
    pub width: f64,
    /// The smallest radius involved.
    pub radius: f64,
    /// The unit vector from the other towards the body.
    pub normal: Vec3,
    /// The place, from the origin of the body's solid and from that of the other's.
    pub arms: [Vec3; 2],
}

impl Contact {
    pub fn is_overlap(&self) -> bool {
        self.width < -ROUNDING * self.radius
    }
}

/// The direction in which `clearance` grows, from its values `step` to either side.
pub fn normal_at(point: Vec3, step: f64, clearance: impl Fn(Vec3) -> f64) -> Vec3 {
    let gradient = [0, 1, 2]
        .map(|axis| clearance(add_scaled(point, step, basis(axis))) - clearance(add_scaled(point, -step, basis(axis))));
    scale(1.0 / norm(gradient).max(f64::MIN_POSITIVE), gradient)
}

/// The point of `second`, moved by `shift`, that is closest to `first`; and the gap.
fn gap(first: &Solid, second: &Solid, shift: Vec3) -> (Vec3, f64) {
    if let (Form::Sphere, Form::Sphere) = (&first.form, &second.form) {
        let (center, radius) = (add(second.placement.origin, shift), second.placement.size);
        let apart = sub(first.placement.origin, center);
        return (
            add_scaled(center, radius / norm(apart).max(f64::MIN_POSITIVE), apart),
            first.clearance(center) - radius,
        );
    }
    let enclosed = second.clearance(sub(first.surface_point(0.5, 0.0), shift));
    let (point, width) = closest_approach(second, |point| first.clearance(add(point, shift)));
    (add(point, shift), if enclosed < 0.0 { width.min(enclosed) } else { width })
}

/// Finds the bodies, images and walls that are close to each other.
pub struct Contacts<'a> {
    solids: &'a [&'a Solid],
    wall: Option<&'a Confinement>,
    origins: Vec<Vec3>,
    cell: Cell,
}

impl<'a> Contacts<'a> {
    pub fn new(cell: Cell, solids: &'a [&'a Solid], wall: Option<&'a Confinement>) -> Self {
        Self { solids, wall, origins: solids.iter().map(|solid| solid.placement.origin).collect(), cell }
    }

    /// Each pair that is less than `reach` apart, once.
    pub fn within(&self, reach: f64) -> Vec<Contact> {
        let index = PointIndex::new(self.cell, &self.origins);
        (0..self.solids.len()).into_par_iter().flat_map_iter(|body| self.of(body, &index, reach)).collect()
    }

    /// Refuses the first body that reaches into another, into an image or into the wall.
    pub fn check_overlaps(&self) -> Result<(), Error> {
        let index = PointIndex::new(self.cell, &self.origins);
        let first = (0..self.solids.len())
            .into_par_iter()
            .find_map_first(|body| self.of(body, &index, 0.0).find(Contact::is_overlap));
        first.map_or(Ok(()), |Contact { body, other, width, radius, .. }| {
            Err(Error::Overlap { body, other, depth: -width / radius })
        })
    }

    /// With the wall, and with the smaller bodies from the nearest on.
    fn of(&self, body: usize, index: &PointIndex, reach: f64) -> impl Iterator<Item = Contact> {
        let (solid, origin, size) = (self.solids[body], self.origins[body], self.solids[body].placement.size);
        let with_wall = self.wall.map(|wall| {
            let ((point, width), radius) = (closest_approach(solid, |point| wall.clearance(point)), solid.thickness());
            let normal = normal_at(point, NORMAL_STEP * radius, |point| wall.clearance(point));
            Contact { body, other: Obstacle::Wall, width, radius, normal, arms: [sub(point, origin), ZERO] }
        });
        let mut neighbors: Vec<_> = (index.within(origin, 2.0 * size + reach))
            .filter(|found| (self.solids[found.index].placement.size, body) <= (size, found.index))
            .filter(|found| found.index != body || !found.is_original && found.position > origin)
            .map(|found| (norm(sub(found.position, origin)), found))
            .filter(|(distance, found)| *distance < size + self.solids[found.index].placement.size + reach)
            .collect();
        neighbors.sort_by(|a, b| a.0.total_cmp(&b.0));
        let with_bodies = neighbors.into_iter().map(move |(_, found)| {
            let other = self.solids[found.index];
            let (point, width) = gap(solid, other, sub(found.position, self.origins[found.index]));
            let radius = solid.thickness().min(other.thickness());
            let (outward, arms) = (
                normal_at(point, NORMAL_STEP * radius, |point| solid.clearance(point)),
                [origin, found.position].map(|from| sub(point, from)),
            );
            if found.index < body {
                return Contact {
                    body: found.index,
                    other: Obstacle::Body(body),
                    width,
                    radius,
                    normal: outward,
                    arms: [arms[1], arms[0]],
                };
            }
            let other = if found.index == body { Obstacle::OwnImage } else { Obstacle::Body(found.index) };
            Contact { body, other, width, radius, normal: scale(-1.0, outward), arms }
        });
        with_wall.into_iter().chain(with_bodies).filter(move |contact| contact.width < reach)
    }
}

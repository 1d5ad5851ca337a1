//! A tube of varying radius about a closed curve.

use std::f64::consts::PI;

use super::series::Series;
use super::{Curve, Ring};
use crate::Error;
use crate::vector::*;

const MOST_SAMPLES: usize = 8192;

#[derive(Debug)]
pub struct Tube {
    /// x, y, z and the radius.
    series: [Series; 4],
    /// e₁ is the part of this direction that is normal to the curve, so the frame closes smoothly.
    reference: Vec3,
    /// Evenly spaced in s, and close enough to stand for the tube in searches.
    pub samples: Vec<Ring>,
}

impl Tube {
    /// The lengths in `rows` are of order 1.
    pub fn new(rows: &[[f64; 4]]) -> Result<Self, Error> {
        let count = rows.len();
        Error::check_within("the centerline's number of rows", count as f64, 3.0..=2048.0, "from 3 to 2048")?;
        Error::require(
            largest((0..3).map(|axis| rows[0][axis] - rows[count - 1][axis])) > 1e-9,
            "the centerline's last row repeats its first",
            "remove the last row: the curve closes by itself",
        )?;
        let column =
            |index: usize| Series::through_even_samples(&rows.iter().map(|row| row[index]).collect::<Vec<_>>(), 1e-14);
        let mut tube = Self { series: [0, 1, 2, 3].map(column), reference: ZERO, samples: Vec::new() };

        let coarse = 16 * tube.series.iter().map(Series::degree).fold(4, usize::max);
        let velocities: Vec<Vec3> = (0..coarse).map(|j| tube.derivatives(j as f64 / coarse as f64)[1]).collect();
        tube.reference = furthest_direction(&velocities);
        let thinnest = rows.iter().map(|row| row[3]).fold(f64::INFINITY, f64::min);
        let count =
            ((2.0 * largest(velocities.iter().map(|&v| norm(v))) / thinnest) as usize).max(coarse).min(MOST_SAMPLES);
        tube.samples = (0..count).map(|j| tube.ring(j as f64 / count as f64)).collect();
        tube.check_embedded()?;
        Ok(tube)
    }

    fn check_embedded(&self) -> Result<(), Error> {
        let rings = &self.samples;
        Error::require(
            rings.iter().all(|ring| ring.radius > 0.0),
            "the tube's radius falls to zero between its rows",
            "vary the radius more gently, or give more rows",
        )?;
        Error::require(
            rings.iter().all(|ring| ring.radius * ring.bend[0].hypot(ring.bend[1]) < ring.speed),
            "the tube bends more tightly than its radius allows",
            "make it thinner, or smooth its centerline",
        )?;
        let arcs: Vec<f64> = rings
            .iter()
            .scan(0.0, |arc, ring| Some(std::mem::replace(arc, *arc + ring.speed / rings.len() as f64)))
            .collect();
        let length = self.length();
        let cuts = |i: usize, j: usize| {
            let (reach, arc) = (rings[i].radius + rings[j].radius, arcs[i] - arcs[j]);
            // Rings less than a half turn of the tightest bend apart are mere neighbours.
            arc.min(length - arc) > PI / 2.0 * reach && norm(sub(rings[i].center, rings[j].center)) < reach
        };
        Error::require(
            !(0..rings.len()).any(|i| (0..i).any(|j| cuts(i, j))),
            "the tube overlaps itself",
            "make it thinner, or move its strands apart",
        )
    }

    /// The centerline's position and first two derivatives.
    fn derivatives(&self, s: f64) -> [Vec3; 3] {
        let axes = [0, 1, 2].map(|axis| self.series[axis].at(s));
        [0, 1, 2].map(|order| axes.map(|axis| axis[order]))
    }

    pub fn length(&self) -> f64 {
        self.samples.iter().map(|ring| ring.speed).sum::<f64>() / self.samples.len() as f64
    }

    /// A bend takes as much from the inner side as it adds to the outer one.
    pub fn volume(&self) -> f64 {
        // The speed is no trigonometric series, so the rule needs more points than the shape does.
        let count = 8 * self.samples.len();
        let rings = (0..count).map(|j| self.ring(j as f64 / count as f64));
        rings.map(|ring| PI * ring.radius * ring.radius * ring.speed).sum::<f64>() / count as f64
    }

    pub fn clearance(&self, point: Vec3) -> f64 {
        let count = self.samples.len();
        let rough: Vec<f64> = self.samples.iter().map(|ring| norm(sub(point, ring.center)) - ring.radius).collect();
        let nearest = rough.iter().copied().fold(f64::INFINITY, f64::min);
        let is_candidate = |&j: &usize| {
            let slack = self.samples[j].stretch() / count as f64;
            rough[j] <= rough[(j + 1) % count].min(rough[(j + count - 1) % count]) && rough[j] <= nearest + slack
        };
        (0..count).filter(is_candidate).take(8).map(|j| self.clearance_near(point, j)).fold(f64::INFINITY, f64::min)
    }

    /// Newton's method for the ring whose plane holds `point`.
    fn clearance_near(&self, point: Vec3, sample: usize) -> f64 {
        let spacing = 1.0 / self.samples.len() as f64;
        let mut s = sample as f64 * spacing;
        for _ in 0..40 {
            let [center, velocity, acceleration] = self.derivatives(s);
            let (arm, square) = (sub(point, center), dot(velocity, velocity));
            let step =
                (dot(arm, velocity) / (square - dot(arm, acceleration)).max(1e-3 * square)).clamp(-spacing, spacing);
            s += step;
            if step.abs() < 1e-14 {
                break;
            }
        }
        let ring = self.ring(s);
        let [x, y, z] = ring.coordinates(point);
        let angle = y.atan2(x);
        let normal = ring.area([angle.cos(), angle.sin()]);
        (norm([x, y, z]) - ring.radius) * (1.0 - (dot(normal, ring.axes[2]) / norm(normal)).powi(2)).sqrt()
    }

    /// The same rings along a straight axis. Its operator preconditions the tube's.
    pub fn straightened(&self) -> impl Curve + '_ {
        let stride = self.samples.len().div_ceil(256);
        let count = self.samples.len() / stride;
        let speeds: Vec<f64> = (0..count).map(|j| norm(self.derivatives(j as f64 / count as f64)[1])).collect();
        Straightened { radius: &self.series[3], speed: Series::through_even_samples(&speeds, 1e-6) }
    }
}

/// The direction, out of an even spread, that stays furthest from all of `velocities`.
fn furthest_direction(velocities: &[Vec3]) -> Vec3 {
    const CANDIDATES: usize = 400;
    let spiral = (0..CANDIDATES).map(|j| {
        let (height, angle) = (1.0 - j as f64 / CANDIDATES as f64, j as f64 * PI * (3.0 - 5f64.sqrt()));
        let across = (1.0 - height * height).sqrt();
        [across * angle.cos(), across * angle.sin(), height]
    });
    let scored = spiral.map(|direction| (largest(velocities.iter().map(|&v| dot(v, direction) / norm(v))), direction));
    scored.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(basis(2), |best| best.1)
}

impl Curve for Tube {
    fn ring(&self, s: f64) -> Ring {
        let ([center, velocity, acceleration], [radius, slope, _]) = (self.derivatives(s), self.series[3].at(s));
        let speed = norm(velocity);
        let t = scale(1.0 / speed, velocity);
        let lean = dot(self.reference, t);
        let across = add_scaled(self.reference, -lean, t);
        let e1 = scale(1.0 / norm(across), across);
        let e2 = cross(t, e1);
        let bend = [e1, e2].map(|axis| dot(acceleration, axis) / speed);
        let twist = -lean * bend[1] / norm(across);
        Ring { center, axes: [e1, e2, t], radius, slope, speed, bend, twist, force_measure: speed }
    }
}

struct Straightened<'a> {
    radius: &'a Series,
    speed: Series,
}

impl Curve for Straightened<'_> {
    fn ring(&self, s: f64) -> Ring {
        let ([radius, slope, _], speed) = (self.radius.at(s), self.speed.at(s)[0]);
        Ring::around_z([self.speed.integral(s), speed], [radius, slope], speed)
    }

    fn period(&self) -> Option<f64> {
        Some(self.speed.mean())
    }
}

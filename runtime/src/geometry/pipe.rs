//! A pipe of period 1 around the x axis.

use std::f64::consts::PI;

use super::approach::direction_or;
use super::series::Series;
use super::{Jet, Placement};
use crate::Error;
use crate::vector::{Vec3, basis, dot, largest};

/// More terms than a wall's nodes could follow within any memory.
const MOST_TERMS: usize = 1024;

/// For each wave of the radius: enough to find its extremes to a thousandth of their size, and enough to find where they lie.
const FINE_SAMPLES: usize = 64;
const COARSE_SAMPLES: usize = 8;

/// Each step of a search shrinks its interval to two thirds, so this many leave 1e-8 of it. A distance has the square of that error.
const STEPS_OF_SEARCH: usize = 46;

/// Newton's method finds the wall's height within so many steps, once a step is below that share of the pipe's radius.
const MOST_STEPS_TO_WALL: usize = 20;
const SETTLED: f64 = 1e-13;

/// A pipe's radius along one period L.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum PipeRadius {
    /// r(x) = `mean` + Σₖ `cos[k − 1]` cos(2πkx/L) + `sin[k − 1]` sin(2πkx/L).
    Series {
        /// The mean radius.
        mean: f64,
        /// The amplitudes of the cosines.
        cos: Vec<f64>,
        /// The amplitudes of the sines.
        sin: Vec<f64>,
    },
    /// Points `[x, r]`, in any order and at any spacing, joined by a smooth periodic curve.
    Profile(Vec<[f64; 2]>),
}

#[derive(Debug)]
pub struct Pipe {
    radius: Series,
    /// The radius at x = 0.
    pub inlet: f64,
    pub narrowest: f64,
    pub widest: f64,
    /// The wall's greatest length for a unit of x.
    pub stretch: f64,
}

impl Pipe {
    /// `length` is the period in the units of `radius`.
    pub fn new(radius: &PipeRadius, length: f64) -> Result<Self, Error> {
        let radius = match radius {
            PipeRadius::Series { mean, cos, sin } => {
                Error::check_positive("the radius", *mean)?;
                Error::check_numbers("`cos`", cos).and(Error::check_numbers("`sin`", sin))?;
                let degree = cos.len().max(sin.len());
                Error::check_range("the number of terms", degree as f64, degree <= MOST_TERMS, "at most 1024")?;
                let waves = (0..degree).map(|k| [cos, sin].map(|list| list.get(k).map_or(0.0, |a| a / length)));
                Series::new(std::iter::once([mean / length, 0.0]).chain(waves).collect(), 0.0)
            }
            PipeRadius::Profile(points) => through_profile(points, length)?,
        };
        let samples: Vec<[f64; 3]> = places(&radius, FINE_SAMPLES).map(|x| radius.at(x)).collect();
        let radii = samples.iter().map(|sample| sample[0]);
        let (narrowest, widest) = radii.fold((f64::INFINITY, 0.0_f64), |(low, high), r| (low.min(r), high.max(r)));
        Error::require(
            narrowest > 1e-3 * widest,
            "the pipe's radius falls to zero",
            "make the waves smaller than the mean radius",
        )?;
        Error::check_within("the radius in periods", widest, 1e-4..=100.0, "from 1e-4 to 100")?;
        let stretch = largest(samples.iter().map(|sample| sample[1])).hypot(1.0);
        Ok(Self { inlet: radius.at(0.0)[0], radius, narrowest, widest, stretch })
    }

    pub fn is_straight(&self) -> bool {
        self.radius.degree() == 0
    }

    /// The highest wave number in the radius.
    pub fn waves(&self) -> usize {
        self.radius.degree()
    }

    pub fn radius_at(&self, x: f64) -> f64 {
        self.radius.at(x)[0]
    }

    /// A bound on the radius's second derivative.
    pub fn largest_bend(&self) -> f64 {
        self.radius.largest_bend()
    }

    /// Into the fluid: its parts along the axis and outwards.
    pub fn normal_at(&self, x: f64) -> [f64; 2] {
        let slope = self.radius.at(x)[1];
        [slope, -1.0].map(|part| part / slope.hypot(1.0))
    }

    /// Of one period. The trapezoidal rule is exact for the square of a trigonometric series.
    pub fn volume(&self) -> f64 {
        let count = 2 * self.waves() + 1;
        (0..count).map(|j| PI * self.radius_at(j as f64 / count as f64).powi(2)).sum::<f64>() / count as f64
    }

    /// By the lubrication theory, over that of a straight pipe that is as wide as its widest part.
    pub fn resistance(&self) -> f64 {
        let places = places(&self.radius, COARSE_SAMPLES);
        1.0 / places.len() as f64 * places.map(|x| (self.widest / self.radius_at(x)).powi(4)).sum::<f64>()
    }

    /// Without its shortest waves, as far as they add up to this `share` of its narrowest radius.
    pub fn smoothed(&self, share: f64) -> Self {
        Self { radius: self.radius.truncated(share * self.narrowest), ..*self }
    }

    /// Where the curve x + i r(x) goes at x + i `depth`: its place along the axis, and its radius.
    pub fn behind(&self, x: f64, depth: f64) -> [f64; 2] {
        let radius = self.radius.continued(x, depth)[0];
        [x - radius.im, radius.re + depth]
    }

    /// The depth up to which that curve surely neither folds nor meets the axis. The pipe's own flow is smooth that far.
    pub fn smooth_depth(&self) -> f64 {
        let holds_at = |x: f64, depth: f64| {
            let ([radius, slope, _], behind) = (self.radius.at(x), self.radius.continued(x, depth));
            (behind[0] - radius).norm() < radius && (behind[1] - slope).norm() < slope.hypot(1.0)
        };
        // Rings that are far from a thin pipe could not tell its wall from its axis.
        let mut depths = std::iter::successors(Some((4.0 * self.widest).min(0.5)), |depth| Some(0.9 * depth));
        let holds = |&depth: &f64| places(&self.radius, COARSE_SAMPLES).all(|x| holds_at(x, depth));
        depths.find(holds).unwrap_or_default()
    }

    /// A point's distance from the wall, which is negative behind it, and the normal into the fluid where the wall is nearest.
    pub fn nearest(&self, [x, y, z]: Vec3) -> (f64, Vec3) {
        let (across, outwards) = (y.hypot(z), direction_or([0.0, y, z], basis(1)));
        let straight_out = self.radius_at(x) - across;
        let distance = |shift: f64| shift.hypot(self.radius_at(x + shift) - across);
        let step = 1.0 / (COARSE_SAMPLES * (self.waves() + 1)) as f64;
        let steps = if self.is_straight() { -1 } else { (straight_out.abs().min(0.5) / step) as i32 + 1 };
        let shifts = (-steps..=steps).map(|count| f64::from(count) * step);
        let valleys = shifts.filter(|&shift| distance(shift) <= distance(shift - step).min(distance(shift + step)));
        let lowest = valleys.map(|shift| lowest_between(shift - step, shift + step, distance));
        let shift = lowest.fold(0.0, |best, shift| if distance(shift) < distance(best) { shift } else { best });
        let [along, radial] = self.normal_at(x + shift);
        (distance(shift).copysign(straight_out), [along, radial * outwards[1], radial * outwards[2]])
    }

    /// The wall's z at some x and y of a `frame` whose origin is on it, and whose z axis points into the fluid. `None` where it faces away.
    pub fn height_in(&self, frame: &Placement, place: [Jet; 2]) -> Option<Jet> {
        let mut height = 0.0;
        for _ in 0..MOST_STEPS_TO_WALL {
            let [x, y, z] = frame.to_scene([place[0].value(), place[1].value(), height]);
            let ([radius, slope, _], across) = (self.radius.at(x), y.hypot(z));
            let rate = frame.size * dot([slope, -y / across, -z / across], frame.axes[2]);
            height -= (radius - across) / rate;
            if rate > 0.0 && (radius - across).abs() < SETTLED * self.widest {
                return Some(self.with_derivatives(frame, place, height, rate));
            }
        }
        None
    }

    /// The same from its value, the `height`. Above that, the radius gains on the distance from the axis at this `rate`.
    fn with_derivatives(&self, frame: &Placement, [u, v]: [Jet; 2], height: f64, rate: f64) -> Jet {
        let radius = self.radius.derivatives(frame.to_scene([u.value(), v.value(), height])[0]);
        let settle_next_degree = |w: Jet, _| {
            let of_axis = |i: usize| u * frame.axes[0][i] + v * frame.axes[1][i] + w * frame.axes[2][i];
            let [x, y, z] = [0, 1, 2].map(|i| of_axis(i) * frame.size + Jet::constant(frame.origin[i]));
            let miss = x.through(radius) - (y * y + z * z).power(0.5);
            w - (miss - Jet::constant(miss.value())) * rate.recip()
        };
        (0..u.degree()).fold(Jet::constant(height), settle_next_degree)
    }

    /// The distance from the wall, to first order.
    pub fn clearance(&self, [x, y, z]: Vec3) -> f64 {
        let [radius, slope, _] = self.radius.at(x);
        (radius - y.hypot(z)) / slope.hypot(1.0)
    }
}

/// Evenly spaced over a period, with so many for each wave.
fn places(radius: &Series, per_wave: usize) -> impl ExactSizeIterator<Item = f64> + use<> {
    let count = per_wave * (radius.degree() + 1);
    (0..count).map(move |j| j as f64 / count as f64)
}

/// Where a function with one valley there is lowest.
fn lowest_between(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..STEPS_OF_SEARCH {
        let third = (high - low) / 3.0;
        if function(low + third) < function(high - third) { high -= third } else { low += third }
    }
    (low + high) / 2.0
}

fn through_profile(points: &[[f64; 2]], length: f64) -> Result<Series, Error> {
    // Positions typed with a few digits may miss a whole period by this much.
    const SAME_PLACE: f64 = 1e-7;
    Error::check_numbers("the profile", points.as_flattened())?;
    Error::check_within(
        "the profile's number of points",
        points.len() as f64,
        1.0..=MOST_TERMS as f64,
        "from 1 to 1024",
    )?;
    let mut wrapped = Vec::new();
    for &[x, radius] in points {
        let place = (x / length + SAME_PLACE).rem_euclid(1.0) - SAME_PLACE;
        wrapped.push([place, Error::check_positive("the profile's radius", radius)? / length]);
    }
    wrapped.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let coincide = |a: &[f64; 2], b: &[f64; 2]| (a[0] - b[0]).abs() <= 2.0 * SAME_PLACE;
    Error::require(
        wrapped
            .windows(2)
            .all(|pair| !coincide(&pair[0], &pair[1]) || (pair[0][1] / pair[1][1] - 1.0).abs() <= SAME_PLACE),
        "the profile has two radii at one place of the period",
        "x and x + length are the same place; give them one radius, or leave one out",
    )?;
    wrapped.dedup_by(|a, b| coincide(a, b));

    let closest = wrapped.windows(2).map(|pair| pair[1][0] - pair[0][0]).fold(1.0, f64::min);
    let degree = ((1.0 / closest) as usize).clamp(wrapped.len(), MOST_TERMS);
    Ok(Series::smoothest_through(&wrapped, degree, 1e-13 * wrapped[0][1]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_point_is_found_on_a_flank_and_from_behind() {
        let pipe = Pipe::new(&PipeRadius::Series { mean: 0.5, cos: vec![0.0, 0.2], sin: vec![0.05] }, 1.0).unwrap();
        for [x, across] in [[0.0_f64, 0.3_f64], [0.01, 0.55], [0.27, 0.0], [0.25, 0.5], [-0.4, 0.45]] {
            let to_wall =
                |step: i32| (1e-5 * f64::from(step)).hypot(pipe.radius_at(x + 1e-5 * f64::from(step)) - across);
            let least = (-50_000..50_000).map(to_wall).fold(f64::INFINITY, f64::min);
            let point = [x, 0.6 * across, 0.8 * across];
            let (distance, normal) = pipe.nearest(point);
            assert!((distance - least.copysign(pipe.clearance(point))).abs() < 1e-8);
            assert!(pipe.clearance(crate::vector::add_scaled(point, -distance, normal)).abs() < 1e-7);
        }
    }
}

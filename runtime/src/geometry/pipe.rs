//! A pipe of period 1. Its own z axis is the scene's x axis.

use std::f64::consts::PI;

use super::series::Series;
use super::{Curve, Ring};
use crate::Error;
use crate::vector::Vec3;

/// More terms than a wall's panels could follow within any memory.
const MOST_TERMS: usize = 1024;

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
        let count = 64 * (radius.degree() + 1);
        let samples = (0..count).map(|j| radius.at(j as f64 / count as f64)[0]);
        let (narrowest, widest) = samples.fold((f64::INFINITY, 0.0_f64), |(low, high), r| (low.min(r), high.max(r)));
        Error::require(
            narrowest > 1e-3 * widest,
            "the pipe's radius falls to zero",
            "make the waves smaller than the mean radius",
        )?;
        Error::check_within("the radius in periods", widest, 1e-4..=100.0, "from 1e-4 to 100")?;
        Ok(Self { inlet: radius.at(0.0)[0], radius, narrowest, widest })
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

    /// Of one period. The trapezoidal rule is exact for the square of a trigonometric series.
    pub fn volume(&self) -> f64 {
        let count = 2 * self.waves() + 1;
        (0..count).map(|j| PI * self.radius_at(j as f64 / count as f64).powi(2)).sum::<f64>() / count as f64
    }

    pub fn clearance(&self, [x, y, z]: Vec3) -> f64 {
        let [radius, slope, _] = self.radius.at(x);
        (radius - y.hypot(z)) / slope.hypot(1.0)
    }
}

impl Curve for Pipe {
    fn ring(&self, s: f64) -> Ring {
        let [radius, slope, _] = self.radius.at(s);
        Ring { side: -1.0, ..Ring::around_z([s, 1.0], [radius, slope], radius / self.narrowest.min(1.0)) }
    }

    fn period(&self) -> Option<f64> {
        Some(1.0)
    }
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

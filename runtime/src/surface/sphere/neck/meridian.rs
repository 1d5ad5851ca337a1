//! Lamb's solution for one order, in a half plane through the axis.
//!
//! A column of *coefficients* has the three kinds of each degree from zero. A column of *velocities* has the parts away
//! from the axis, around it and along it at each point, without the family's factors in φ.

use std::f64::consts::PI;

use faer::Mat;
use peristokes_kernels::internal::{as_columns, gauss_legendre};

use crate::dense::product;
use crate::surface::sphere::harmonics::{Legendre, V, W, X, cylindrical};
use crate::surface::sphere::lamb::induced_outside;
use crate::vector::{ZERO, add_scaled, scale};

/// The distance from the axis, and the height.
pub type Point = [f64; 2];

/// Keeps points off the poles, and its fourth power still underflows quietly.
const LEAST_SINE: f64 = 1e-50;

/// In e-foldings. Terms below this are left out, before they get slow by underflow.
const NEGLIGIBLE: f64 = 50.0;

/// Bounds the memory of a projection.
const RINGS_AT_ONCE: usize = 64;

/// From coefficients up to `degree` to velocities at points outside the unit sphere. Degree 0 is a point source's.
pub fn flows(order: usize, degree: usize, points: &[Point]) -> Mat<f64> {
    let legendre = Legendre::new(order, degree);
    let induced: Vec<f64> = (0..=degree).map(induced_outside).collect();
    let (mut flows, rows) = (vec![ZERO; 3 * (degree + 1) * points.len()], points.len());
    for (index, &[across, along]) in points.iter().enumerate() {
        let s = 1.0 / (across * across + along * along).sqrt();
        let (cos, sin) = (along * s, (across * s).max(LEAST_SINE));
        let mut power = legendre.amplitude() * s.powi(order as i32);
        for (l, profile) in legendre.profiles(cos, sin).take_while(|&(l, _)| l as f64 * (s - 1.0) > -NEGLIGIBLE) {
            let w = add_scaled(profile[W], induced[l] * (1.0 - s * s), profile[V]);
            flows[(3 * l + V) * rows + index] = scale(power * s * s, cylindrical(profile[V], cos, sin));
            flows[(3 * l + W) * rows + index] = scale(power, cylindrical(w, cos, sin));
            flows[(3 * l + X) * rows + index] = scale(power * s, cylindrical(profile[X], cos, sin));
            power *= s;
        }
    }
    as_columns(flows.as_flattened(), 3 * rows).to_owned()
}

/// Points on the unit sphere, and their weights in cos θ.
type Rings = (Vec<Point>, Vec<f64>);

/// Gauss's.
pub fn rings(count: usize) -> Rings {
    gauss_legendre(count).into_iter().map(|(cos, weight)| ([(1.0 - cos * cos).sqrt(), cos], weight)).unzip()
}

/// The same for harmonics up to `degree` times a flow that gathers within the angle `finest` of the pole at cos θ = `pole`. The
/// panels double in length from there, and each has so many `spare` points for that flow.
pub fn graded_rings(degree: usize, finest: f64, pole: f64, spare: usize) -> Rings {
    let (mut points, mut weights) = Rings::default();
    let (mut start, mut end) = (0.0, finest);
    while start < PI {
        let half = (end - start) / 2.0;
        for (node, weight) in gauss_legendre((half * degree as f64) as usize + spare) {
            let (sin, cos) = (start + half * (1.0 + node)).sin_cos();
            points.push([sin, pole * cos]);
            weights.push(half * weight * sin);
        }
        (start, end) = (end, (2.0 * end).min(PI));
    }
    (points, weights)
}

/// The coefficients of the velocities that `flow` gives at points of the unit sphere.
pub fn project(order: usize, degree: usize, (points, weights): Rings, flow: impl Fn(&[Point]) -> Mat<f64>) -> Mat<f64> {
    let part = |(points, weights): (&[Point], &[f64])| coefficients(order, degree, points, weights, &flow(points));
    points
        .chunks(RINGS_AT_ONCE)
        .zip(weights.chunks(RINGS_AT_ONCE))
        .map(part)
        .reduce(|a, b| a + b)
        .unwrap_or_else(Mat::new)
}

/// The same for the `values` on some rings.
pub fn coefficients(order: usize, degree: usize, points: &[Point], weights: &[f64], values: &Mat<f64>) -> Mat<f64> {
    let mean_square_in_azimuth = if order == 0 { 1.0 } else { 0.5 };
    let weighted = |row: usize, column: usize| mean_square_in_azimuth * weights[row / 3] / 2.0 * values[(row, column)];
    product(flows(order, degree, points).transpose(), Mat::from_fn(values.nrows(), values.ncols(), weighted).as_ref())
}

//! Arithmetic on three-vectors, kept as plain arrays because that is what callers hand us.

use crate::numbers::Numbers;

/// A point or a vector in space.
pub type Vec3 = [f64; 3];

/// The zero vector.
pub const ZERO: Vec3 = [0.0; 3];

/// The unit vector along `axis`.
pub fn basis(axis: usize) -> Vec3 {
    std::array::from_fn(|a| f64::from(a == axis))
}

/// `a + b`.
#[inline]
pub fn add(a: Vec3, b: Vec3) -> Vec3 {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

/// `a − b`.
#[inline]
pub fn sub(a: Vec3, b: Vec3) -> Vec3 {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

/// `factor · a`.
#[inline]
pub fn scale(factor: f64, a: Vec3) -> Vec3 {
    [factor * a[0], factor * a[1], factor * a[2]]
}

/// `a + factor · b`.
#[inline]
pub fn add_scaled(a: Vec3, factor: f64, b: Vec3) -> Vec3 {
    add(a, scale(factor, b))
}

/// `a · b`.
#[inline]
pub fn dot(a: Vec3, b: Vec3) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// `a × b`.
#[inline]
pub fn cross(a: Vec3, b: Vec3) -> Vec3 {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// The Euclidean length.
#[inline]
pub fn norm(a: Vec3) -> f64 {
    dot(a, a).sqrt()
}

/// The products of `vector` with `axes`: its components, if they are orthonormal.
#[inline]
pub fn components(axes: [Vec3; 3], vector: Vec3) -> Vec3 {
    [dot(axes[0], vector), dot(axes[1], vector), dot(axes[2], vector)]
}

/// The sum of these multiples of `axes`.
#[inline]
pub fn combine(axes: [Vec3; 3], [a, b, c]: Vec3) -> Vec3 {
    add_scaled(add_scaled(scale(a, axes[0]), b, axes[1]), c, axes[2])
}

/// The signed volume that three edges span.
pub fn determinant([a, b, c]: [Vec3; 3]) -> f64 {
    dot(a, cross(b, c))
}

/// The vectors whose products with a point are its multiples of the edges.
pub fn duals([a, b, c]: [Vec3; 3]) -> [Vec3; 3] {
    let volume = determinant([a, b, c]);
    [cross(b, c), cross(c, a), cross(a, b)].map(|normal| normal.map(|x| x / volume))
}

/// The sum of `vectors`.
pub fn sum(vectors: impl IntoIterator<Item = Vec3>) -> Vec3 {
    vectors.into_iter().fold(ZERO, add)
}

/// Adds each of `terms` to its sum, as far as both lists go.
pub fn add_to(sums: &mut [Vec3], terms: &[Vec3]) {
    sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum = add(*sum, term));
}

/// The largest magnitude among `values`. NaN counts as infinite, so that it fails every limit.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(|v| if v.is_nan() { f64::INFINITY } else { v.abs() }).fold(0.0, f64::max)
}

/// The largest magnitude among all components of `vectors`.
pub fn largest_component<T: Numbers>(vectors: &[T]) -> f64 {
    largest(vectors.iter().flat_map(T::as_ref).copied())
}

/// The largest difference between corresponding components.
pub fn largest_difference<T: Numbers>(a: &[T], b: &[T]) -> f64 {
    largest(a.iter().flat_map(T::as_ref).zip(b.iter().flat_map(T::as_ref)).map(|(a, b)| a - b))
}

/// The lowest and the highest coordinates; zero if there are no points.
pub fn bounds<'a>(mut points: impl Iterator<Item = &'a Vec3>) -> [Vec3; 2] {
    let first = points.next().copied().unwrap_or(ZERO);
    points.fold([first; 2], |[low, high], point| {
        [[0, 1, 2].map(|a| low[a].min(point[a])), [0, 1, 2].map(|a| high[a].max(point[a]))]
    })
}

//! Polynomials in a cube, by their values on a grid of nodes. In every grid here x runs fastest.

use bytemuck::{cast_slice, cast_slice_mut};
use peristokes_kernels::internal::Numbers;

use crate::simd::add_multiple;
use crate::vector::Vec3;

/// The points with these coordinates along each axis.
pub fn grid_points(line: &[f64]) -> Vec<Vec3> {
    let count = line.len();
    (0..count.pow(3)).map(|i| [i % count, i / count % count, i / (count * count)].map(|index| line[index])).collect()
}

/// Takes values at the nodes to a grid with so many points along each axis.
///
/// `weights` gives the nodes' weights along an axis for the point with some indices. They may not depend on the indices
/// before that axis, so the grid can be sheared as a box's shape is.
pub fn resample<T: Numbers, W: AsRef<[f64]>>(
    values: &[T],
    counts: [usize; 3],
    weights: impl Fn(usize, [usize; 3]) -> W,
) -> Vec<T> {
    let mut resampled = Vec::with_capacity(counts.iter().product());
    for z in 0..counts[2] {
        let plane = contract(values, weights(2, [0, 0, z]).as_ref());
        for y in 0..counts[1] {
            let row = contract(&plane, weights(1, [0, y, z]).as_ref());
            for x in 0..counts[0] {
                let along = weights(0, [x, y, z]);
                resampled.push(row.iter().zip(along.as_ref()).fold(T::ZERO, |sum, (value, &w)| sum.plus(w, value)));
            }
        }
    }
    resampled
}

/// Sums over the slowest axis.
fn contract<T: Numbers>(values: &[T], weights: &[f64]) -> Vec<T> {
    let mut sums = vec![T::ZERO; values.len() / weights.len()];
    for (layer, &weight) in values.chunks(sums.len()).zip(weights) {
        add_multiple(cast_slice_mut(&mut sums), weight, cast_slice(layer));
    }
    sums
}

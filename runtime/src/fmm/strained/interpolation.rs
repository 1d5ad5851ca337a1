//! Polynomials in a cube, by their values on a Chebyshev grid. In every grid here x runs fastest.

use std::f64::consts::PI;

use bytemuck::{cast_slice, cast_slice_mut};
use peristokes_kernels::internal::Numbers;

use crate::simd::vectorized;
use crate::vector::Vec3;

/// The nodes along one axis, in ascending order.
pub struct Chebyshev {
    pub nodes: Vec<f64>,
    barycentric: Vec<f64>,
}

impl Chebyshev {
    /// Between −`reach` and `reach`.
    pub fn new(count: usize, reach: f64) -> Self {
        let node = |k: usize| {
            let (sin, cos) = (PI * (k as f64 + 0.5) / count as f64).sin_cos();
            (-reach * cos, if k.is_multiple_of(2) { sin } else { -sin })
        };
        let (nodes, barycentric) = (0..count).map(node).unzip();
        Self { nodes, barycentric }
    }

    /// The weights of the nodes in the sum of a polynomial's values at these places.
    pub fn weights<const N: usize>(&self, places: [f64; N]) -> Vec<f64> {
        let (mut weights, mut terms) = (vec![0.0; self.nodes.len()], self.barycentric.clone());
        for x in places {
            for ((term, node), factor) in terms.iter_mut().zip(&self.nodes).zip(&self.barycentric) {
                // On a node, its term is so large that the others vanish beside it.
                *term = factor / (x - node + f64::MIN_POSITIVE.sqrt());
            }
            let inverse = 1.0 / terms.iter().sum::<f64>();
            weights.iter_mut().zip(&terms).for_each(|(weight, term)| *weight += inverse * term);
        }
        weights
    }
}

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
    vectorized(
        #[inline(always)]
        || {
            for (layer, weight) in values.chunks(sums.len()).zip(weights) {
                for (sum, value) in cast_slice_mut::<T, f64>(&mut sums).iter_mut().zip(cast_slice::<T, f64>(layer)) {
                    *sum += weight * value;
                }
            }
        },
    );
    sums
}

//! Cuts weighted points into blocks of about equal weight. They are nearly cubes, so that each has few points around it.

use crate::comm::split_by_weight;
use crate::vector::{Vec3, bounds, largest, sub};

/// Axes that are at least this share of the longest count as equally long.
const AS_LONG: f64 = 0.9;

/// The points of each of so many `blocks`, in ascending order. Some blocks are empty if the points are few.
pub fn cut(points: &[Vec3], weights: &[f64], blocks: usize) -> Vec<Vec<usize>> {
    cut_members((0..points.len()).collect(), points, weights, blocks)
}

/// Slices the `members` across their longest axis, and then each slice.
fn cut_members(mut members: Vec<usize>, points: &[Vec3], weights: &[f64], blocks: usize) -> Vec<Vec<usize>> {
    if blocks == 1 || members.is_empty() {
        members.sort_unstable();
        return vec![members; blocks];
    }
    let [low, high] = bounds(members.iter().map(|&member| &points[member]));
    let (axis, slices) = slicing(sub(high, low), blocks);
    // A cut through a crystal's layer goes by the other axes.
    let place = |member: usize| [0, 1, 2].map(|turn| points[member][(axis + turn) % 3]);
    members.sort_by(|&a, &b| place(a).partial_cmp(&place(b)).unwrap_or(a.cmp(&b)));

    let block_of = split_by_weight(&members.iter().map(|&member| weights[member]).collect::<Vec<_>>(), blocks);
    let cut_slice = |slice: usize| {
        let [first, end] = [slice, slice + 1].map(|slice| slice * blocks / slices);
        let [from, to] = [first, end].map(|block| block_of.partition_point(|&other| other < block));
        cut_members(members[from..to].to_vec(), points, weights, end - first)
    };
    (0..slices).flat_map(cut_slice).collect()
}

/// The axis to cut across, and how many of the blocks lie along it. Of equal axes it is the last, as among the FMM's boxes, so
/// that a rank's boxes tend to hold its own points.
fn slicing(extents: Vec3, blocks: usize) -> (usize, usize) {
    let axis = extents.iter().rposition(|&extent| extent >= AS_LONG * largest(extents)).unwrap_or(0);
    let mut sorted = extents;
    sorted.sort_by(|a, b| b.total_cmp(a));
    // Blocks that are wider than a layer or a rod share only its area or length.
    let side_among = |axes: usize| (sorted[..axes].iter().product::<f64>() / blocks as f64).powf(1.0 / axes as f64);
    let side = largest([1, 2, 3].map(side_among));
    (axis, ((extents[axis] / side).round() as usize).clamp(2, blocks))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn crystal([x, y, z]: [usize; 3]) -> Vec<Vec3> {
        (0..x * y * z).map(|index| [index % x, index / x % y, index / (x * y)].map(|n| n as f64)).collect()
    }

    #[test]
    fn a_cube_a_layer_and_a_rod_fall_into_equal_cubes() {
        for (sites, blocks, extents) in
            [([12; 3], 27, [3.0; 3]), ([20, 1, 12], 15, [3.0, 0.0, 3.0]), ([4, 28, 4], 7, [3.0; 3])]
        {
            let points = crystal(sites);
            for members in cut(&points, &vec![1.0; points.len()], blocks) {
                let [low, high] = bounds(members.iter().map(|&member| &points[member]));
                assert_eq!((sub(high, low), members.len()), (extents, points.len() / blocks));
            }
        }
    }

    #[test]
    fn each_point_is_in_one_block_and_the_weights_are_even() {
        for points in [crystal([11, 9, 10]), crystal([2, 1, 1]), vec![[1.0; 3]; 40], Vec::new()] {
            let weights: Vec<f64> = points.iter().map(|point| 1.0 + point[0] * point[1]).collect();
            for blocks in [1, 2, 5, 13, 80] {
                let members = cut(&points, &weights, blocks);
                let mut all = members.concat();
                all.sort_unstable();
                assert_eq!((members.len(), all), (blocks, (0..points.len()).collect()));
                let heaviest = largest(members.iter().map(|own| own.iter().map(|&member| weights[member]).sum()));
                assert!(heaviest <= weights.iter().sum::<f64>() / blocks as f64 + 2.0 * largest(weights.clone()));
            }
        }
    }
}

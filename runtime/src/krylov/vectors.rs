//! Products and combinations of long vectors, whose entries are spread over the ranks.

use faer::Mat;
use rayon::prelude::*;

use crate::comm::Comm;
use crate::simd::{add_multiple, inner_product, vectorized};

/// The entries that are taken together. Fixed, so that sums do not depend on the threads.
pub const BLOCK: usize = 4096;

/// A task reads at least this many blocks, over all its vectors.
const TASK_BLOCKS: usize = 16;

pub fn norm(vector: &[f64], comm: Comm) -> f64 {
    comm.total([inner_product(vector, vector)])[0].sqrt()
}

/// Entry (i, j) is the product of `left[i]` and `right[j]`.
pub fn products(left: &[Vec<f64>], right: &[Vec<f64>], comm: Comm) -> Mat<f64> {
    let pairs: Vec<_> = left.iter().flat_map(|a| right.iter().map(move |b| (a, b))).collect();
    let length = left.first().map_or(0, Vec::len);
    let of_block = |first: usize| {
        let block = first..length.min(first + BLOCK);
        let product = |&(a, b): &(&Vec<f64>, &Vec<f64>)| {
            vectorized(
                #[inline(always)]
                || inner_product(&a[block.clone()], &b[block.clone()]),
            )
        };
        pairs.iter().map(product).collect()
    };
    let firsts = (0..length).into_par_iter().step_by(BLOCK).with_min_len(TASK_BLOCKS / pairs.len().max(1));
    let blocks: Vec<Vec<f64>> = firsts.map(of_block).collect();
    let mut sums: Vec<f64> = (0..pairs.len()).map(|pair| blocks.iter().map(|block| block[pair]).sum()).collect();
    comm.sum(&mut sums);
    Mat::from_fn(left.len(), right.len(), |i, j| sums[i * right.len() + j])
}

/// Adds `factor` times the combination of `terms` with these `weights`.
pub fn add_combination(sum: &mut [f64], factor: f64, terms: &[Vec<f64>], weights: &[f64]) {
    sum.par_chunks_mut(BLOCK).enumerate().with_min_len(TASK_BLOCKS / terms.len().max(1)).for_each(|(index, block)| {
        for (term, weight) in terms.iter().zip(weights) {
            add_multiple(block, factor * weight, &term[index * BLOCK..]);
        }
    });
}

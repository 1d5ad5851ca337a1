//! M2M, L2L and P applied to expansions.
//!
//! A *family* is the eight children of a box, whose vectors are consecutive. Bit `a` of a child's
//! index says that it is the upper one along axis `a`. Child c ^ s is the image of child c in mirror s,
//! so block (p, q) of its M2M is that of child c times `parity_sign(p ^ q, s)`. A Walsh–Hadamard
//! transform over the mirrors therefore leaves one matrix product for each family of bricks, not eight.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

use super::Operators;
use crate::kernel::Kernel;
use crate::numbers::Numbers;
use crate::proxy::{PARITIES, Symmetry, as_columns, as_columns_mut, walsh_hadamard};

impl<K: Kernel> Operators<K> {
    /// The number of coefficients in an expansion.
    pub fn rank(&self) -> usize {
        self.m2m.nrows()
    }

    /// M2M: the outgoing coefficients of each family's parent.
    ///
    /// `fluxes` holds each child's flux over its *parent's* side.
    pub fn merge(&self, children: &[f64], fluxes: &[[f64; PARITIES]]) -> Vec<f64> {
        let (rank, inner, width) = (self.rank(), &self.bases.inner, self.m2m.ncols());
        let Symmetry { mirrors, parities, corners } = self.symmetry();
        let mut inputs = vec![vec![0.0; width * fluxes.len()]; parities.len()];
        for (family, (children, fluxes)) in children.chunks(PARITIES * rank).zip(fluxes).enumerate() {
            for (&corner, first) in corners.iter().zip((family * width..).step_by(rank + 1)) {
                let mut spread = |row: usize, parity: usize, children: &[f64], stride: usize| {
                    let mut values = [0.0; PARITIES];
                    mirrors.iter().for_each(|&mirror| values[mirror] = children[(corner ^ mirror) * stride]);
                    let terms = walsh_hadamard(values);
                    inputs.iter_mut().zip(parities).for_each(|(input, own)| input[first + row] = terms[own ^ parity]);
                };
                for (block, &parity) in parities.iter().enumerate() {
                    inner.block(block).for_each(|row| spread(row, parity, &children[row..], rank));
                }
                spread(rank, 0, fluxes, 1);
            }
        }
        let mut parents = vec![0.0; rank * fluxes.len()];
        for (block, input) in inputs.iter().enumerate() {
            let rows = inner.block(block);
            let to = as_columns_mut(&mut parents, rank).get_mut(rows.clone(), ..);
            matmul(to, Accum::Replace, self.m2m.get(rows, ..), as_columns(input, width), 1.0, Par::Seq);
        }
        parents
    }

    /// L2L: adds each parent's incoming expansion to those of its family.
    pub fn add_to_children(&self, parents: &[f64], children: &mut [f64]) {
        let (rank, inner) = (self.rank(), &self.bases.inner);
        let Symmetry { mirrors, parities, corners } = self.symmetry();
        let parents = as_columns(parents, rank);
        let of_block = |block: usize| {
            let (rows, mut output) = (inner.block(block), Mat::zeros(self.m2m.ncols(), parents.ncols()));
            let l2l = self.m2m.get(rows.clone(), ..).transpose();
            matmul(&mut output, Accum::Replace, l2l, parents.get(rows, ..), 1.0, Par::Seq);
            output
        };
        let outputs: Vec<Mat<f64>> = (0..parities.len()).map(of_block).collect();
        for (family, children) in children.chunks_mut(PARITIES * rank).enumerate() {
            let outputs: Vec<&[f64]> = outputs.iter().map(|output| output.col_as_slice(family)).collect();
            for (&corner, first) in corners.iter().zip((0..).step_by(rank + 1)) {
                let mut gather = |row: usize, parity: usize| {
                    let mut terms = [0.0; PARITIES];
                    outputs.iter().zip(parities).for_each(|(output, own)| terms[own ^ parity] = output[first + row]);
                    let values = walsh_hadamard(terms);
                    mirrors.iter().for_each(|&mirror| children[(corner ^ mirror) * rank + row] += values[mirror]);
                };
                for (block, &parity) in parities.iter().enumerate() {
                    inner.block(block).for_each(|row| gather(row, parity));
                }
            }
        }
    }

    /// P: the root box's incoming coefficients due to all images beyond the nearest layer.
    ///
    /// In `xyz`, add the [`Kernel::background`] at each target too.
    pub fn periodize(&self, outgoing: &[f64], flux: f64) -> Vec<f64> {
        let mut incoming = vec![0.0; self.rank()];
        for (index, block) in self.periodizer.iter().enumerate() {
            let rows = self.bases.inner.block(index);
            let input: Vec<f64> = outgoing[rows.clone()].iter().copied().chain((index == 0).then_some(flux)).collect();
            let to = as_columns_mut(&mut incoming[rows], block.nrows());
            matmul(to, Accum::Replace, block, as_columns(&input, block.ncols()), 1.0, Par::Seq);
        }
        incoming
    }

    /// The outgoing coefficients of a monopole that is spread evenly over the box.
    pub fn spread_evenly(&self, strength: K::Value) -> Vec<f64> {
        self.uniform_source.row_iter().map(|row| K::Value::from_fn(|component| row[component]).dot(strength)).collect()
    }
}

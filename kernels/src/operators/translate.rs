//! M2M, L2L and P applied to expansions.
//!
//! A *family* is the eight children of a box, whose vectors are consecutive. Bit `a` of a child's
//! index says that it is the upper one along axis `a`. Child s is the image of child 0 in mirror s,
//! so block (p, q) of its M2M is that of child 0 times `parity_sign(p ^ q, s)`. A Walsh–Hadamard
//! transform over the children therefore leaves one matrix product for each family, not eight.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

use super::Operators;
use crate::proxy::{PARITIES, as_columns, as_columns_mut, walsh_hadamard};
use crate::vector::{Vec3, dot};

impl Operators {
    /// The number of coefficients in an expansion.
    pub fn rank(&self) -> usize {
        self.m2m.nrows()
    }

    /// M2M: the outgoing coefficients of each family's parent.
    ///
    /// `fluxes` holds each child's flux over its *parent's* side.
    pub fn merge(&self, children: &[f64], fluxes: &[[f64; PARITIES]]) -> Vec<f64> {
        let (rank, inner) = (self.rank(), &self.bases.inner);
        let mut inputs: [_; PARITIES] = std::array::from_fn(|_| vec![0.0; (rank + 1) * fluxes.len()]);
        for (family, (children, &fluxes)) in children.chunks(PARITIES * rank).zip(fluxes).enumerate() {
            let mut spread = |row: usize, parity: usize, values: [f64; PARITIES]| {
                for (term, value) in walsh_hadamard(values).into_iter().enumerate() {
                    inputs[term ^ parity][family * (rank + 1) + row] = value;
                }
            };
            for parity in 0..PARITIES {
                for row in inner.block(parity) {
                    spread(row, parity, std::array::from_fn(|child| children[child * rank + row]));
                }
            }
            spread(rank, 0, fluxes);
        }
        let mut parents = vec![0.0; rank * fluxes.len()];
        for (parity, input) in inputs.iter().enumerate() {
            let rows = inner.block(parity);
            let to = as_columns_mut(&mut parents, rank).get_mut(rows.clone(), ..);
            matmul(to, Accum::Replace, self.m2m.get(rows, ..), as_columns(input, rank + 1), 1.0, Par::Seq);
        }
        parents
    }

    /// L2L: adds each parent's incoming expansion to those of its family.
    pub fn add_to_children(&self, parents: &[f64], children: &mut [f64]) {
        let (rank, inner) = (self.rank(), &self.bases.inner);
        let parents = as_columns(parents, rank);
        let outputs: [Mat<f64>; PARITIES] = std::array::from_fn(|parity| {
            let (rows, mut output) = (inner.block(parity), Mat::zeros(rank, parents.ncols()));
            let l2l = self.m2m.get(rows.clone(), ..rank).transpose();
            matmul(&mut output, Accum::Replace, l2l, parents.get(rows, ..), 1.0, Par::Seq);
            output
        });
        for (family, children) in children.chunks_mut(PARITIES * rank).enumerate() {
            let outputs = outputs.each_ref().map(|output| output.col_as_slice(family));
            for parity in 0..PARITIES {
                for row in inner.block(parity) {
                    let values = walsh_hadamard(std::array::from_fn(|term| outputs[term ^ parity][row]));
                    for (child, value) in values.into_iter().enumerate() {
                        children[child * rank + row] += value;
                    }
                }
            }
        }
    }

    /// P: the root box's incoming coefficients due to all images beyond the nearest layer.
    ///
    /// In `xyz`, add [`Operators::flux_velocity`] at each target too.
    pub fn periodize(&self, outgoing: &[f64], flux: f64) -> Vec<f64> {
        let mut incoming = vec![0.0; self.rank()];
        for (parity, block) in self.periodizer.iter().enumerate() {
            let rows = self.bases.inner.block(parity);
            let input: Vec<f64> = outgoing[rows.clone()].iter().copied().chain((parity == 0).then_some(flux)).collect();
            let to = as_columns_mut(&mut incoming[rows], block.nrows());
            matmul(to, Accum::Replace, block, as_columns(&input, block.ncols()), 1.0, Par::Seq);
        }
        incoming
    }

    /// The part of a triply periodic sum that no proxies can hold, because its divergence is not zero.
    ///
    /// `flux` is Σ Qⱼ and `moment` is Σ Qⱼ yⱼ over the sources. Positions are measured from the
    /// centre of a cell of side 1.
    pub fn flux_velocity(flux: f64, moment: Vec3, target: Vec3) -> Vec3 {
        crate::vector::add_scaled(moment, -flux / 3.0, target)
    }

    /// The volume per time that leaves a stresslet `[q, n]`.
    pub fn stresslet_flux([q, n]: [Vec3; 2]) -> f64 {
        dot(q, n)
    }
}

//! The hierarchical sum over the images beyond the nearest layer.
//!
//! M₀ = M2L · Π and Mₙ₊₁ = (M2L + ½ L2L · Mₙ · M2M) · Π, where Π removes the net strength. Each level is
//! averaged over the corners that a box can take in its parent, which makes it commute with the mirrors.

use faer::Mat;
use peristokes_kernels::Periodicity;
use peristokes_kernels::internal::vector::{Vec3, add_scaled};
use peristokes_kernels::internal::{Differences, Kernel, Numbers, Operators, Sources, Tensor, Value, as_columns};
use rayon::prelude::*;

use crate::dense::{add_outer_product, product, sandwich};
use crate::folded::FoldedMatrix;
use crate::tree::ChildToParent;

/// Levels that change P by less than this share of the order's own error are left out.
const INVISIBLE: f64 = 1e-4;

pub fn sum_of_levels<K: Kernel>(operators: &Operators<K>) -> Vec<Mat<f64>> {
    let (bases, key) = (&operators.bases, operators.key);
    let (m2l, m2m) = (level_m2l(operators), mean_m2m(operators));
    let children = f64::from(1 << key.periodicity().axes());
    let net_rows = bases.net_rows();
    let is_visible = |&level: &u32| key.with_levels(level).levels_accuracy() > INVISIBLE * key.order_accuracy();
    let recurse = |(block, (m2l, m2m)): (usize, (Mat<f64>, Mat<f64>))| {
        let rows = bases.inner.block(block);
        // Rounding would leave a net strength, which every level amplifies.
        let remove_net_strength = |mut sum: Mat<f64>| {
            for c in (0..K::Value::COUNT).filter(|&c| operators.symmetry().block_of(K::Value::PARITIES[c]) == block) {
                let response = product(sum.as_ref(), operators.uniform_source.get(rows.clone(), c..c + 1));
                add_outer_product(&mut sum, -1.0, response.col_as_slice(0), &net_rows[c][rows.clone()]);
            }
            sum
        };
        let l2l = m2m.get(..rows.len(), ..rows.len()).transpose();
        let mut sum = remove_net_strength(m2l.clone());
        for _ in (0..key.levels()).take_while(is_visible) {
            let coarser = product(l2l, product(sum.as_ref(), m2m.as_ref()).as_ref());
            sum = remove_net_strength(&m2l + coarser * (children / 2.0));
        }
        sum
    };
    m2l.into_par_iter().zip(m2m).enumerate().map(recurse).collect()
}

/// M2L from the boxes of one level. Those three away belong to it for half of the corners.
fn level_m2l<K: Kernel>(operators: &Operators<K>) -> Vec<Mat<f64>> {
    let (inner, key, shape) = (&operators.bases.inner, operators.key, operators.key.shape());
    let (offsets, weights): (Vec<Vec3>, Vec<f64>) = (key.periodicity().offsets(3))
        .filter(|offset| offset.iter().any(|d| d.abs() > 1))
        .map(|offset| {
            let weight: f64 = offset.iter().map(|d| if d.abs() == 3 { 0.5 } else { 1.0 }).product();
            (shape.place(offset.map(f64::from)), weight)
        })
        .unzip();

    let (differences, grid) = (Differences::new(key.order()), inner.surface.grid());
    let sum_over_offsets = |steps: Vec3| {
        let difference = shape.place(steps);
        offsets.iter().zip(&weights).fold(Tensor::<K>::ZERO, |sum, (&offset, &weight)| {
            sum.plus(weight, &K::tensor(add_scaled(offset, inner.surface.spacing(), difference)))
        })
    };
    let table: Vec<_> = differences.all().into_par_iter().map(sum_over_offsets).collect();
    let kernel = FoldedMatrix::symmetric(&inner.surface, &inner.surface, |i, j| {
        table[differences.index([0, 1, 2].map(|axis| grid[i][axis] as i32 - grid[j][axis] as i32))]
    });
    let block = |block| sandwich(&inner.basis[block], &kernel.block(block, block), &inner.basis[block]);
    let mut blocks: Vec<_> = (0..inner.basis.len()).into_par_iter().map(block).collect();

    let sources = inner.project_sources(&Sources::fluxes(&offsets, &weights));
    let rank = blocks[0].nrows();
    blocks[0] = faer::concat![[blocks[0], as_columns(&sources[..rank], rank)]];
    blocks
}

/// The mean of M2M over the children, which are centred along the axes that are not periodic.
/// Averaging over mirror images leaves just the diagonal blocks of any one of them.
fn mean_m2m<K: Kernel>(operators: &Operators<K>) -> Vec<Mat<f64>> {
    let corners = &operators.symmetry().corners;
    let mut mean = diagonal_of_m2m(operators, 0);
    for index in 1..corners.len() {
        mean.iter_mut().zip(diagonal_of_m2m(operators, index)).for_each(|(mean, block)| *mean += block);
    }
    mean.into_iter().map(|sum| sum / corners.len() as f64).collect()
}

/// For the child in one of the symmetry's corners. Block 0 has the flux in its last row and column.
fn diagonal_of_m2m<K: Kernel>(operators: &Operators<K>, index: usize) -> Vec<Mat<f64>> {
    let Operators { key, bases, m2m, .. } = operators;
    let (all, first) = (0..bases.inner.basis.len(), index * (operators.rank() + 1));
    let (mut blocks, flux_column): (Vec<_>, _) = if key.periodicity() == Periodicity::Xyz {
        let of_child = m2m.get(.., first..);
        let diagonal = |block| of_child.get(bases.inner.block(block), bases.inner.block(block)).to_owned();
        (all.map(diagonal).collect(), m2m.col_as_slice(first + operators.rank()).to_vec())
    } else {
        let corner = operators.symmetry().corners[index];
        let child = ChildToParent::new(bases, &key.shape(), corner, key.periodicity().axes());
        (all.into_par_iter().map(|block| child.block(block, block)).collect(), child.flux_column)
    };
    // A flux is measured against the side of its box, so it halves on the way up.
    let rank = blocks[0].nrows();
    blocks[0].resize_with(rank + 1, rank + 1, |i, j| match (i == rank, j == rank) {
        (true, true) => 0.5,
        (false, true) => 0.5 * flux_column[i],
        _ => 0.0,
    });
    blocks
}

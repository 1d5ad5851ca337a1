//! The operators that every periodicity shares: the singular bases and M2M.

use faer::Mat;
use peristokes_kernels::internal::vector::{ZERO, sub};
use peristokes_kernels::internal::{Bases, Kernel, ProxySurface, Sources, SurfaceBasis, parity_sign};
use peristokes_kernels::{BoxShape, KeyOf};
use rayon::prelude::*;

use crate::BuildError;
use crate::dense::{Svd, sandwich};
use crate::folded::FoldedMatrix;

pub fn bases<K: Kernel>(key: KeyOf<K>) -> Result<Bases<K>, BuildError> {
    let (order, shape) = (key.order(), &key.shape());
    let (inner, outer) = (ProxySurface::<K::Value>::inner(order, shape), ProxySurface::outer(order, shape));
    let kernel = FoldedMatrix::symmetric(&outer, &inner, |i, j| K::tensor(sub(outer.points()[i], inner.points()[j])));
    let decompose = |block| Svd::of(kernel.block(block, block).as_ref());
    let blocks: Vec<Svd> = (0..inner.symmetry().blocks()).into_par_iter().map(decompose).collect::<Result<_, _>>()?;

    let largest = blocks.iter().map(|svd| svd.values[0]).fold(0.0, f64::max);
    let cutoff = largest * 10f64.powf(-K::CUTOFF_DIGITS[order - KeyOf::<K>::ORDERS.start()]);
    let truncate = |Svd { u, values, v }: Svd| {
        let rank = values.partition_point(|&value| value > cutoff);
        (v.get(.., ..rank).to_owned(), Mat::from_fn(u.nrows(), rank, |i, j| u[(i, j)] / values[j]))
    };
    let (v, w) = blocks.into_iter().map(truncate).unzip();
    Ok(Bases { inner: SurfaceBasis { surface: inner, basis: v }, outer: SurfaceBasis { surface: outer, basis: w } })
}

/// The translation of an outgoing expansion from one child to its parent.
pub struct ChildToParent<'a, K: Kernel> {
    bases: &'a Bases<K>,
    kernel: FoldedMatrix<'a, K::Value>,
    /// What moving a unit flux from the child's centre to the parent's leaves behind.
    pub flux_column: Vec<f64>,
}

impl<'a, K: Kernel> ChildToParent<'a, K> {
    /// For the child in this corner. It is centred along the axes from `axes` on.
    pub fn new(bases: &'a Bases<K>, shape: &BoxShape, corner: usize, axes: usize) -> Self {
        let center = shape.place([0, 1, 2].map(|a| if a < axes { -0.25 * parity_sign(1 << a, corner) } else { 0.0 }));
        let (inner, outer) = (&bases.inner.surface, &bases.outer.surface);
        let child = inner.placed(center, 0.5);
        let kernel = FoldedMatrix::new(outer, inner, |i, j| K::tensor(sub(outer.points()[i], child[j])));
        let flux_column = bases.outer.project_sources(&Sources::fluxes(&[center, ZERO], &[1.0, -1.0]));
        Self { bases, kernel, flux_column }
    }

    pub fn block(&self, parent_block: usize, child_block: usize) -> Mat<f64> {
        let kernel = self.kernel.block(parent_block, child_block);
        sandwich(&self.bases.outer.basis[parent_block], &kernel, &self.bases.inner.basis[child_block])
    }
}

/// M2M for the child in each corner that no mirror gives, side by side. Each has its flux's column last.
pub fn m2m<K: Kernel>(bases: &Bases<K>, shape: &BoxShape) -> Mat<f64> {
    let (symmetry, rank) = (bases.inner.surface.symmetry(), bases.inner.rank());
    let count = symmetry.blocks();
    let mut m2m = Mat::zeros(rank, symmetry.corners.len() * (rank + 1));
    for (index, &corner) in symmetry.corners.iter().enumerate() {
        let translation = ChildToParent::new(bases, shape, corner, 3);
        let pairs = (0..count * count).into_par_iter().map(|pair| (pair / count, pair % count));
        let blocks: Vec<_> = pairs.map(|(p, q)| (p, q, translation.block(p, q))).collect();
        let mut of_child = m2m.subcols_mut(index * (rank + 1), rank + 1);
        for (p, q, block) in blocks {
            of_child.as_mut().get_mut(bases.inner.block(p), bases.inner.block(q)).copy_from(block);
        }
        m2m.col_as_slice_mut(index * (rank + 1) + rank).copy_from_slice(&translation.flux_column);
    }
    m2m
}

//! The truncated singular bases of the kernel matrix between the two proxy surfaces.
//!
//! Let U Σ Vᵀ be the kernel's matrix from the inner surface to the outer one, and W = U Σ⁻¹.
//!
//! | Expansion | From check values c | To a density |
//! |---|---|---|
//! | outgoing | Wᵀ c, on the outer surface | V · coefficients, on the inner surface |
//! | incoming | Vᵀ c, on the inner surface | W · coefficients, on the outer surface |
//!
//! The two factors are never multiplied out, which keeps the solve backward stable.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::surface::ProxySurface;
use crate::kernel::{Kernel, Sources};
use crate::numbers::Numbers;
use crate::vector::Vec3;

/// Views consecutive vectors of length `rows` as a matrix.
pub fn as_columns(values: &[f64], rows: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, rows, values.len() / rows)
}

/// The mutable form of [`as_columns`].
pub fn as_columns_mut(values: &mut [f64], rows: usize) -> MatMut<'_, f64> {
    let columns = values.len() / rows;
    MatMut::from_column_major_slice_mut(values, rows, columns)
}

/// One proxy surface with a basis for each block. Methods take any number of consecutive vectors.
#[derive(Clone, Debug)]
pub struct SurfaceBasis<K: Kernel> {
    /// Where the fields live.
    pub surface: ProxySurface<K::Value>,
    /// For each block, the basis vectors as columns of folded values.
    pub basis: Vec<Mat<f64>>,
}

impl<K: Kernel> SurfaceBasis<K> {
    /// The number of coefficients in an expansion.
    pub fn rank(&self) -> usize {
        self.basis.iter().map(Mat::ncols).sum()
    }

    /// The coefficients of one block.
    pub fn block(&self, block: usize) -> Range<usize> {
        let start = self.basis[..block].iter().map(Mat::ncols).sum();
        start..start + self.basis[block].ncols()
    }

    /// The products of `fields` with the basis vectors.
    pub fn project(&self, fields: &[K::Value]) -> Vec<f64> {
        let (values, rank) = (self.surface.values(), self.rank());
        let mut folded = vec![0.0; K::Value::COUNT * fields.len()];
        for (field, folded) in fields.chunks(self.surface.points().len()).zip(folded.chunks_mut(values)) {
            self.surface.fold(field, folded);
        }
        let mut coefficients = vec![0.0; folded.len() / values * rank];
        for block in 0..self.basis.len() {
            let to = as_columns_mut(&mut coefficients, rank).get_mut(self.block(block), ..);
            let from = as_columns(&folded, values).get(self.surface.block(block), ..);
            matmul(to, Accum::Replace, self.basis[block].transpose(), from, 1.0, Par::Seq);
        }
        coefficients
    }

    /// The combinations of the basis vectors with `coefficients`.
    pub fn expand(&self, coefficients: &[f64]) -> Vec<K::Value> {
        let (values, rank) = (self.surface.values(), self.rank());
        let mut folded = vec![0.0; coefficients.len() / rank * values];
        for block in 0..self.basis.len() {
            let to = as_columns_mut(&mut folded, values).get_mut(self.surface.block(block), ..);
            let from = as_columns(coefficients, rank).get(self.block(block), ..);
            matmul(to, Accum::Replace, &self.basis[block], from, 1.0, Par::Seq);
        }
        let mut fields = vec![K::Value::ZERO; folded.len() / K::Value::COUNT];
        for (field, folded) in fields.chunks_mut(self.surface.points().len()).zip(folded.chunks(values)) {
            self.surface.unfold(folded, field);
        }
        fields
    }

    /// Projects the field of `sources` on the surface.
    pub fn project_sources(&self, sources: &Sources<K>) -> Vec<f64> {
        self.project(&sources.field(self.surface.points()))
    }

    /// The field at `targets` of the density with these coefficients.
    pub fn field(&self, coefficients: &[f64], targets: &[Vec3]) -> Vec<K::Value> {
        Sources::<K>::monopoles(self.surface.points(), &self.expand(coefficients)).field(targets)
    }
}

/// The bases of both proxy surfaces.
#[derive(Clone, Debug)]
pub struct Bases<K: Kernel> {
    /// V, on the inner surface.
    pub inner: SurfaceBasis<K>,
    /// W, on the outer surface.
    pub outer: SurfaceBasis<K>,
}

impl<K: Kernel> Bases<K> {
    /// For each component, the vector whose product with outgoing coefficients is their net strength.
    pub fn net_rows(&self) -> Vec<Vec<f64>> {
        let points = self.inner.surface.points().len();
        (0..K::Value::COUNT).map(|component| self.inner.project(&vec![K::Value::unit(component); points])).collect()
    }

    /// From the outgoing coefficients of a monopole that is spread evenly, for each component, to the matrix
    /// of those columns. They are rescaled, so that subtracting them removes a net strength exactly.
    pub fn with_unit_strengths(&self, columns: &[Vec<f64>]) -> Mat<f64> {
        let net = |(column, row): (&Vec<f64>, Vec<f64>)| column.iter().zip(row).map(|(a, b)| a * b).sum();
        let strengths: Vec<f64> = columns.iter().zip(self.net_rows()).map(net).collect();
        Mat::from_fn(self.inner.rank(), columns.len(), |i, component| columns[component][i] / strengths[component])
    }
}

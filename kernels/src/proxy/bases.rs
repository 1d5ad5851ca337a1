//! The truncated singular bases of the kernel matrix between the two proxy surfaces.
//!
//! Let U Σ Vᵀ be the Stokeslet matrix from the inner surface to the outer one, and W = U Σ⁻¹.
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
use crate::pair::PointSources;
use crate::vector::{Vec3, ZERO};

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
pub struct SurfaceBasis {
    /// Where the fields live.
    pub surface: ProxySurface,
    /// For each block, the basis vectors as columns of folded values.
    pub basis: Vec<Mat<f64>>,
}

impl SurfaceBasis {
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
    pub fn project(&self, fields: &[Vec3]) -> Vec<f64> {
        let (values, rank) = (self.surface.values(), self.rank());
        let mut folded = vec![0.0; 3 * fields.len()];
        for (field, folded) in fields.chunks(values / 3).zip(folded.chunks_mut(values)) {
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
    pub fn expand(&self, coefficients: &[f64]) -> Vec<Vec3> {
        let (values, rank) = (self.surface.values(), self.rank());
        let mut folded = vec![0.0; coefficients.len() / rank * values];
        for block in 0..self.basis.len() {
            let to = as_columns_mut(&mut folded, values).get_mut(self.surface.block(block), ..);
            let from = as_columns(coefficients, rank).get(self.block(block), ..);
            matmul(to, Accum::Replace, &self.basis[block], from, 1.0, Par::Seq);
        }
        let mut fields = vec![ZERO; folded.len() / 3];
        for (field, folded) in fields.chunks_mut(values / 3).zip(folded.chunks(values)) {
            self.surface.unfold(folded, field);
        }
        fields
    }

    /// Projects the velocity of `sources` on the surface.
    pub fn project_sources(&self, sources: &PointSources) -> Vec<f64> {
        self.project(&sources.velocities(self.surface.points()))
    }

    /// The velocity at `targets` of the density with these coefficients.
    pub fn velocities(&self, coefficients: &[f64], targets: &[Vec3]) -> Vec<Vec3> {
        PointSources::forces(self.surface.points(), &self.expand(coefficients)).velocities(targets)
    }
}

/// The bases of both proxy surfaces.
#[derive(Clone, Debug)]
pub struct Bases {
    /// V, on the inner surface.
    pub inner: SurfaceBasis,
    /// W, on the outer surface.
    pub outer: SurfaceBasis,
}

impl Bases {
    /// For each axis, the vector whose product with outgoing coefficients is their net force.
    pub fn net_force_rows(&self) -> [Vec<f64>; 3] {
        let points = self.inner.surface.points().len();
        std::array::from_fn(|axis| self.inner.project(&vec![crate::vector::basis(axis); points]))
    }
}

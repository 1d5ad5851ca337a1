//! M2L for all levels at once, as a product in Fourier space.
//!
//! Outgoing densities and incoming check values lie on the same grid, so each M2L is a convolution.
//! The frequencies are taken one plane of constant kz at a time, which keeps the spectra of even a
//! million points small.

mod product;
mod tables;
mod transform;

use faer::linalg::matmul::matmul;
use faer::{Accum, Par};
use peristokes_kernels::internal::{as_columns, as_columns_mut};
use rayon::prelude::*;

use super::Fmm;
use super::tree::FAMILY;
use super::upward::Outgoing;
use crate::vector::{Vec3, ZERO};
use product::{CHUNK, Product};
pub use tables::M2lTables;
use tables::{OFFSETS, offset_between, offset_index};
use transform::Transform;

/// One value for each component of each child of a family: entry `8 · component + child`.
type Row = [f64; 3 * FAMILY];

/// The real and the imaginary [`Row`].
type ComplexRow = [Row; 2];

const ZERO_ROW: Row = [0.0; 3 * FAMILY];

impl Fmm<'_> {
    /// Every box's incoming coefficients from its V list.
    pub(super) fn multipole_to_local(&self, outgoing: &Outgoing) -> Vec<f64> {
        let (operators, neighbors) = (self.operators(), &self.lists.neighbors);
        let (inner, rank) = (&operators.bases.inner, operators.rank());
        let (product, zeros) = (Product::new(neighbors), || vec![0.0; rank * self.tree.nodes.len()]);
        if product.targets.is_empty() {
            return zeros();
        }

        let (transform, points) = (Transform::new(operators), inner.surface.points().len());
        let densities: Vec<Vec<Row>> = (product.sources.par_iter())
            .map(|&family| to_rows(&inner.expand(outgoing.family(family)), 1.0 / self.width(FAMILY * family)))
            .collect();
        let mut checks: Vec<Vec<Row>> = product.targets.par_iter().map(|_| vec![ZERO_ROW; points]).collect();

        let plane = transform.plane_frequencies().next_multiple_of(CHUNK);
        let mut spectra = vec![[ZERO_ROW; 2]; plane * densities.len()];
        let mut products = vec![[ZERO_ROW; 2]; plane * checks.len()];
        for (kz, kernel) in self.translations.m2l.kernel(operators).iter().enumerate() {
            (spectra.par_chunks_mut(plane).zip(&densities))
                .for_each(|(spectrum, density)| transform.forward(kz, density, spectrum));
            product.multiply(kernel, &spectra, &mut products);
            let families = checks.len();
            checks.par_iter_mut().enumerate().for_each(|(family, check)| {
                transform.add_inverse(kz, |f| &products[(f / CHUNK * families + family) * CHUNK + f % CHUNK], check);
            });
        }

        drop((densities, spectra, products));
        let mut incoming = zeros();
        let expansions =
            incoming.chunks_mut(FAMILY * rank).enumerate().filter(|(family, _)| !neighbors[*family].is_empty());
        expansions.collect::<Vec<_>>().into_par_iter().zip(checks).for_each(|((family, expansions), check)| {
            expansions.copy_from_slice(&inner.project(&from_rows(&check)));
            self.add_point_sources(family, outgoing, expansions);
        });
        incoming
    }

    /// M2L for the point sources at the centres of the boxes, which are not on the grid.
    fn add_point_sources(&self, family: usize, outgoing: &Outgoing, expansions: &mut [f64]) {
        let mut fluxes = vec![0.0; OFFSETS * FAMILY];
        let inverse_area = self.width(FAMILY * family).powi(-2);
        for neighbor in &self.lists.neighbors[family] {
            for (source, totals) in outgoing.totals[FAMILY * neighbor.family..][..FAMILY].iter().enumerate() {
                for target in 0..FAMILY {
                    let offset = offset_index(offset_between(target, source, neighbor.direction));
                    fluxes[target * OFFSETS + offset] = totals.flux * inverse_area;
                }
            }
        }
        if fluxes.iter().any(|&flux| flux != 0.0) {
            let (table, rank) = (self.translations.m2l.point_sources(self.operators()), self.operators().rank());
            let (to, table) = (as_columns_mut(expansions, rank), as_columns(table, rank));
            matmul(to, Accum::Add, table, as_columns(&fluxes, OFFSETS), 1.0, Par::Seq);
        }
    }
}

/// Interleaves the fields of a family's children.
fn to_rows(fields: &[Vec3], factor: f64) -> Vec<Row> {
    let points = fields.len() / FAMILY;
    (0..points).map(|point| std::array::from_fn(|i| factor * fields[i % FAMILY * points + point][i / FAMILY])).collect()
}

fn from_rows(rows: &[Row]) -> Vec<Vec3> {
    let mut fields = vec![ZERO; FAMILY * rows.len()];
    for (child, field) in fields.chunks_mut(rows.len()).enumerate() {
        field
            .iter_mut()
            .zip(rows)
            .for_each(|(value, row)| *value = [row[child], row[FAMILY + child], row[2 * FAMILY + child]]);
    }
    fields
}

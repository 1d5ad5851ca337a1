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
use peristokes_kernels::internal::{Kernel, Numbers, as_columns, as_columns_mut, binary_unit};
use rayon::prelude::*;

use super::lists::{Lists, Neighbor};
use super::outgoing::Outgoing;
use super::tree::{FAMILY, ROOTS_CHILDREN, Tree};
use crate::simd::Real;
use crate::vector::{largest, largest_component};
use product::{Product, Row};
use tables::Kind;
pub use tables::{M2lTables, OFFSETS, offset_between, offset_index};
use transform::Transform;

/// Spreading the kernel over its offsets costs as much as the products of a few families, so up to this many the
/// columns share it. Beyond, that would only take memory.
const FEW_FAMILIES: usize = 24;

/// A product with more than this many sources for each target takes them in parts, of as many as there are targets. Each part
/// spreads the kernel anew, so the second number is a floor for its size.
const MOST_SOURCES_PER_TARGET: usize = 2;
const PART_FAMILIES: usize = 16;

/// M2L in one tree.
pub struct M2l<'a, K: Kernel> {
    pub tables: &'a M2lTables<K>,
    pub tree: &'a Tree,
    pub lists: &'a Lists,
    /// The width of a box of side 1.
    pub unit: f64,
    /// Whether the products are in single precision.
    pub is_rough: bool,
}

impl<K: Kernel> M2l<'_, K> {
    /// For each column, each box's incoming coefficients from its V list. A box that has no such list or no targets gets none.
    pub fn apply(&self, columns: &[Outgoing<K>]) -> Vec<Vec<Vec<f64>>> {
        let mut incoming = vec![vec![Vec::new(); self.tree.nodes.len()]; columns.len()];
        for (kind, neighbors) in self.neighbors_by_kind() {
            let families = neighbors.iter().filter(|neighbors| !neighbors.is_empty()).count();
            let together = if families <= FEW_FAMILIES { columns.len() } else { 1 };
            for (columns, incoming) in columns.chunks(together).zip(incoming.chunks_mut(together)) {
                let product = Product::new(&neighbors, columns.len());
                let checks = self.convolve(&product, kind, columns).into_par_iter().zip(&product.targets);
                let fitted =
                    checks.flat_map_iter(|(check, &(column, family))| self.fit(family, &check, &columns[column]));
                for (index, expansion) in fitted.collect::<Vec<_>>().into_iter().enumerate() {
                    let (column, family) = product.targets[index / FAMILY];
                    incoming[column][FAMILY * family + index % FAMILY] = expansion;
                }
            }
        }
        incoming
    }

    /// Builds the kernels that the lists need, which is part of the set-up.
    pub fn prepare(&self) {
        for (kind, _) in self.neighbors_by_kind() {
            self.tables.kernel(kind);
        }
    }

    /// That of a family's boxes.
    fn width(&self, family: usize) -> f64 {
        self.tree.nodes[FAMILY * family].side * self.unit
    }

    /// Each kernel that is used, and for each family those that reach it through that kernel.
    fn neighbors_by_kind(&self) -> impl Iterator<Item = (Kind, Vec<&[Neighbor]>)> {
        let of_family = |kind: Kind, family: usize| match (kind, family == ROOTS_CHILDREN) {
            (Kind::Plain, false) | (Kind::Folded, true) => self.lists.products(family),
            _ => &[],
        };
        let all = |kind| (0..self.tree.families.len()).map(|family| of_family(kind, family)).collect::<Vec<_>>();
        let kinds = [Kind::Plain, Kind::Folded].map(|kind| (kind, all(kind)));
        kinds.into_iter().filter(|(_, all)| all.iter().any(|neighbors| !neighbors.is_empty()))
    }

    /// The check values of each of the product's targets. A rank with few boxes has many times as many around them, and takes
    /// those in parts, to keep its memory in proportion.
    fn convolve(&self, product: &Product, kind: Kind, columns: &[Outgoing<K>]) -> Vec<Vec<Row<K>>> {
        let points = self.tables.operators.bases.inner.surface.points().len();
        let mut checks: Vec<Vec<Row<K>>> = product.targets.par_iter().map(|_| vec![Row::<K>::ZERO; points]).collect();
        let (sources, targets) = (product.sources.len(), product.targets.len());
        let most = if sources <= MOST_SOURCES_PER_TARGET * targets { sources } else { targets.max(PART_FAMILIES) };
        for part in product.parts(most) {
            let is_reached = |target| part.targets.binary_search(target).is_ok();
            let reached = product.targets.iter().zip(&mut checks).filter(|(target, _)| is_reached(*target));
            let mut reached: Vec<_> = reached.map(|(_, check)| check.as_mut_slice()).collect();
            let add = if self.is_rough { Self::add_convolution::<f32> } else { Self::add_convolution::<f64> };
            add(self, &part, kind, columns, &mut reached);
        }
        checks
    }

    fn add_convolution<R: Real>(
        &self,
        product: &Product,
        kind: Kind,
        columns: &[Outgoing<K>],
        checks: &mut [&mut [Row<K>]],
    ) {
        let (inner, transform) = (&self.tables.operators.bases.inner, Transform::new(&self.tables.operators));
        let density = |&(column, family): &(usize, usize)| {
            to_rows::<K>(&inner.expand(&columns[column].family(family)), 1.0 / self.width(family))
        };
        let densities: Vec<Vec<Row<K>>> = product.sources.par_iter().map(density).collect();
        let unit =
            binary_unit(largest(densities.iter().map(|density| largest_component(density))).max(f64::MIN_POSITIVE));

        let chunk = R::MOST_LANES;
        let plane = transform.plane_frequencies().next_multiple_of(chunk);
        let mut spectra = vec![[Row::<K>::ZERO; 2]; plane * densities.len()];
        let mut products = vec![[Row::<K>::ZERO; 2]; plane * checks.len()];
        for (kz, kernel) in self.tables.kernel(kind).iter().enumerate() {
            (spectra.par_chunks_mut(plane).zip(&densities))
                .for_each(|(spectrum, density)| transform.forward(kz, density, spectrum));
            product.multiply::<K, R>(kernel, &spectra, unit, &mut products);
            let families = checks.len();
            checks.par_iter_mut().enumerate().for_each(|(family, check)| {
                transform.add_inverse(kz, |f| &products[(f / chunk * families + family) * chunk + f % chunk], check);
            });
        }
    }

    /// From a family's `check` values to the expansion of each of its boxes that has targets.
    fn fit(&self, family: usize, check: &[Row<K>], outgoing: &Outgoing<K>) -> Vec<Vec<f64>> {
        let mut all = self.tables.operators.bases.inner.project(&from_rows::<K>(check));
        self.add_fluxes(family, outgoing, &mut all);
        let boxes = all.chunks(all.len() / FAMILY).zip(&self.tree.nodes[FAMILY * family..]);
        boxes.map(|(own, node)| if node.targets.is_empty() { Vec::new() } else { own.to_vec() }).collect()
    }

    /// M2L for the fluxes at the centres of the boxes, which are not on the grid.
    fn add_fluxes(&self, family: usize, outgoing: &Outgoing<K>, expansions: &mut [f64]) {
        let mut fluxes = vec![0.0; OFFSETS * FAMILY];
        let inverse_area = self.width(family).powi(-2);
        for neighbor in &self.lists.neighbors[family] {
            for (source, flux) in outgoing.fluxes[FAMILY * neighbor.family..][..FAMILY].iter().enumerate() {
                for target in 0..FAMILY {
                    let offset = offset_index(offset_between(target, source, neighbor.direction));
                    fluxes[target * OFFSETS + offset] = flux * inverse_area;
                }
            }
        }
        if fluxes.iter().any(|&flux| flux != 0.0) {
            let (table, rank) = (self.tables.of_fluxes(), self.tables.operators.rank());
            let (to, table) = (as_columns_mut(expansions, rank), as_columns(table, rank));
            matmul(to, Accum::Add, table, as_columns(&fluxes, OFFSETS), 1.0, Par::Seq);
        }
    }
}

/// Interleaves the fields of a family's children.
fn to_rows<K: Kernel>(fields: &[K::Value], factor: f64) -> Vec<Row<K>> {
    let points = fields.len() / FAMILY;
    (0..points).map(|point| Row::<K>::from_fn(|i| factor * fields[i % FAMILY * points + point][i / FAMILY])).collect()
}

fn from_rows<K: Kernel>(rows: &[Row<K>]) -> Vec<K::Value> {
    let mut fields = Vec::with_capacity(FAMILY * rows.len());
    for child in 0..FAMILY {
        fields.extend(rows.iter().map(|row| K::Value::from_fn(|component| row[FAMILY * component + child])));
    }
    fields
}

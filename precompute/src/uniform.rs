//! The field of monopoles that are spread evenly over a box.

use faer::Mat;
use peristokes_kernels::BoxShape;
use peristokes_kernels::internal::{Bases, Kernel, Numbers, SurfaceBasis, surface_rule};
use rayon::prelude::*;

/// For each component, the projected field of a unit strength in every box of side 1, over a centred box of this `side`.
pub fn projected_fields<K: Kernel>(shape: &BoxShape, side: f64, basis: &SurfaceBasis<K>) -> Vec<Vec<f64>> {
    let (surface, points) = (surface_rule(shape, side), basis.surface.points());
    let fields: Vec<_> = points.par_iter().map(|&point| K::uniform_fields(&surface, shape.volume(), point)).collect();
    let project = |component: usize| basis.project(&fields.iter().map(|all| all[component]).collect::<Vec<_>>());
    (0..K::Value::COUNT).map(project).collect()
}

/// The outgoing coefficients of a unit monopole of each component, spread evenly over the box.
pub fn outgoing<K: Kernel>(bases: &Bases<K>, shape: &BoxShape) -> Mat<f64> {
    bases.with_unit_strengths(&projected_fields(shape, 1.0, &bases.outer))
}

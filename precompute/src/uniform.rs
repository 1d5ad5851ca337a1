//! The flow driven by a force that is uniform over a box.

use std::f64::consts::PI;

use faer::Mat;
use peristokes_kernels::BoxShape;
use peristokes_kernels::internal::vector::{Vec3, ZERO, dot, norm, scale, sub};
use peristokes_kernels::internal::{Bases, SurfaceBasis, surface_rule};
use rayon::prelude::*;

/// For a unit force along each axis in every box of side 1, over a centred box of this `side`, the projection of its velocity.
///
/// ∫ Sᵢⱼ dV = (1/8π) ∮ (δᵢⱼ r̂·ν − νᵢ r̂ⱼ) dA, where r̂ points from the target to the box's surface.
pub fn projected_field(shape: &BoxShape, side: f64, basis: &SurfaceBasis) -> [Vec<f64>; 3] {
    let (rule, factor) = (surface_rule(shape, side), 0.125 / PI / shape.volume());
    let integrate = |&target: &Vec3| {
        let mut tensor = [ZERO; 3];
        for &(point, area) in &rule {
            let r = sub(point, target);
            let direction = scale(factor / norm(r), r);
            for i in 0..3 {
                tensor[i] = sub(tensor[i], scale(area[i], direction));
                tensor[i][i] += dot(direction, area);
            }
        }
        tensor
    };
    let tensors: Vec<_> = basis.surface.points().par_iter().map(integrate).collect();
    std::array::from_fn(|axis| basis.project(&tensors.iter().map(|tensor| tensor[axis]).collect::<Vec<_>>()))
}

/// The outgoing coefficients of a unit force along each axis, spread evenly over the box.
pub fn outgoing(bases: &Bases, shape: &BoxShape) -> Mat<f64> {
    let (columns, rows) = (projected_field(shape, 1.0, &bases.outer), bases.net_force_rows());
    // Rescaled so that subtracting them removes a net force exactly.
    let forces = [0, 1, 2].map(|axis| columns[axis].iter().zip(&rows[axis]).map(|(a, b)| a * b).sum::<f64>());
    Mat::from_fn(bases.inner.rank(), 3, |i, axis| columns[axis][i] / forces[axis])
}

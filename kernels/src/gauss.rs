//! Gauss–Legendre rules on an interval and on the faces of a cube.

use std::num::NonZeroUsize;

use gauss_quad::GaussLegendre;

use crate::vector::{Vec3, basis, scale};

/// The `count` nodes and weights on [−1, 1], in ascending order.
pub fn gauss_legendre(count: usize) -> Vec<(f64, f64)> {
    NonZeroUsize::new(count).map_or_else(Vec::new, |count| GaussLegendre::new(count).into_node_weight_pairs().into())
}

/// Quadrature points, each with its weight times the outward normal.
pub type SurfaceRule = Vec<(Vec3, Vec3)>;

/// Points along an edge. The nearest singularity we meet lies 0.975 from a face of side 3, where
/// this many reach rounding error.
const FACE_POINTS: usize = 30;

/// The face of a centred cube whose outward normal is `sign` times the unit vector of `axis`.
pub fn cube_face_rule(side: f64, axis: usize, sign: f64) -> SurfaceRule {
    let (line, half) = (gauss_legendre(FACE_POINTS), side / 2.0);
    let mut rule = Vec::with_capacity(line.len().pow(2));
    for &(u, u_weight) in &line {
        for &(v, v_weight) in &line {
            let mut point = [sign * half; 3];
            point[(axis + 1) % 3] = half * u;
            point[(axis + 2) % 3] = half * v;
            rule.push((point, scale(sign * half * half * u_weight * v_weight, basis(axis))));
        }
    }
    rule
}

/// The whole surface of a centred cube.
pub fn cube_surface_rule(side: f64) -> SurfaceRule {
    (0..3).flat_map(|axis| [-1.0, 1.0].map(|sign| cube_face_rule(side, axis, sign))).flatten().collect()
}

/// Points and weights in the centred cube of side 1, for fields that are smooth in its neighbours too.
pub fn cube_volume_rule() -> (Vec<Vec3>, Vec<f64>) {
    let line = &gauss_legendre(10);
    let triples = line.iter().flat_map(|x| line.iter().flat_map(move |y| line.iter().map(move |z| [x, y, z])));
    triples.map(|[x, y, z]| (scale(0.5, [x.0, y.0, z.0]), x.1 * y.1 * z.1 / 8.0)).unzip()
}

//! Gauss–Legendre rules on an interval and on the faces of a box.

use std::f64::consts::PI;

use crate::shape::BoxShape;
use crate::vector::{Vec3, basis, scale};

/// Tricomi's estimate of a node has three digits or more, and each of Newton's steps doubles them.
const NEWTON_STEPS: usize = 3;

/// The `count` nodes and weights on [−1, 1], in ascending order.
pub fn gauss_legendre(count: usize) -> Vec<(f64, f64)> {
    let n = count as f64;
    let estimate =
        |k: usize| (1.0 - (n - 1.0) / (8.0 * n.powi(3))) * (PI * (n - 1.0 - 2.0 * k as f64) / (2.0 * n + 1.0)).sin();
    // The nodes from 1 down to 0. The rest are their mirror images.
    let mut nodes: Vec<f64> = (0..count.div_ceil(2)).map(estimate).collect();
    for _ in 0..NEWTON_STEPS {
        let (values, slopes) = legendre(count, &nodes);
        for k in 0..nodes.len() {
            nodes[k] -= values[k] / slopes[k];
        }
    }
    let (_, slopes) = legendre(count, &nodes);
    let mut rule = vec![(0.0, 0.0); count];
    for (k, (x, slope)) in nodes.into_iter().zip(slopes).enumerate() {
        let weight = 2.0 / ((1.0 - x) * (1.0 + x) * slope * slope);
        rule[k] = (-x, weight);
        rule[count - 1 - k] = (x, weight);
    }
    rule
}

/// Legendre's polynomial and its derivative, at points inside (−1, 1). Taking them together lets the recurrence run
/// in SIMD.
fn legendre(degree: usize, points: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let mut below = vec![0.0; points.len()];
    let mut values = vec![1.0; points.len()];
    for l in (0..degree).map(|l| l as f64) {
        for ((below, value), x) in below.iter_mut().zip(&values).zip(points) {
            *below = ((2.0 * l + 1.0) * x * value - l * *below) / (l + 1.0);
        }
        std::mem::swap(&mut below, &mut values);
    }
    let slope = |k: usize| degree as f64 * (below[k] - points[k] * values[k]) / ((1.0 - points[k]) * (1.0 + points[k]));
    let slopes = (0..points.len()).map(slope).collect();
    (values, slopes)
}

/// Quadrature points, each with its weight times the outward normal.
pub type SurfaceRule = Vec<(Vec3, Vec3)>;

/// Points along an edge of a cube. The nearest singularity we meet lies 0.975 from a face of side 3, where
/// this many reach rounding error.
const FACE_POINTS: f64 = 30.0;

/// A face of a centred box of this shape and side: the one towards which `sign` times the edge `axis` points.
pub fn face_rule(shape: &BoxShape, side: f64, axis: usize, sign: f64) -> SurfaceRule {
    let (line, half) = (gauss_legendre((FACE_POINTS / shape.quality()).round() as usize), side / 2.0);
    let mut rule = Vec::with_capacity(line.len().pow(2));
    for &(u, u_weight) in &line {
        for &(v, v_weight) in &line {
            let mut point = [sign * half; 3];
            point[(axis + 1) % 3] = half * u;
            point[(axis + 2) % 3] = half * v;
            rule.push((shape.place(point), shape.area(scale(sign * half * half * u_weight * v_weight, basis(axis)))));
        }
    }
    rule
}

/// The whole surface of a centred box.
pub fn surface_rule(shape: &BoxShape, side: f64) -> SurfaceRule {
    (0..3).flat_map(|axis| [-1.0, 1.0].map(|sign| face_rule(shape, side, axis, sign))).flatten().collect()
}

/// Points and weights for the mean over the centred box of side 1, of fields that are smooth in its neighbours too.
pub fn mean_rule(shape: &BoxShape) -> (Vec<Vec3>, Vec<f64>) {
    let line = &gauss_legendre(10);
    let triples = line.iter().flat_map(|x| line.iter().flat_map(move |y| line.iter().map(move |z| [x, y, z])));
    triples.map(|[x, y, z]| (shape.place(scale(0.5, [x.0, y.0, z.0])), x.1 * y.1 * z.1 / 8.0)).unzip()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rule_integrates_the_highest_powers_that_it_should() {
        assert!(gauss_legendre(0).is_empty());
        for count in (1..=70).chain([255, 1000]) {
            let rule = gauss_legendre(count);
            assert!(rule.is_sorted_by(|a, b| a.0 < b.0));
            for power in [0, count / 2 * 2, 2 * count - 2] {
                let integral: f64 = rule.iter().map(|(x, weight)| weight * x.powi(power as i32)).sum();
                let error = integral - 2.0 / (power + 1) as f64;
                assert!(error.abs() < 4e-15, "{count} nodes, power {power}: {error:e}");
            }
        }
    }
}

//! The few Stokeslets inside a sphere that carry its low degrees through the FMM.
//!
//! Proxies of *order* p give every part of the sphere's flow that decays no faster than r⁻ᵖ: W up to degree p, X up
//! to p − 1 and V up to p − 2. Those are 3p² − 1 conditions, so a little over p² points meet them. By reciprocity, the
//! transposed map takes a distant flow's values at the proxies to its harmonics on the sphere.

use std::f64::consts::PI;

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::Solve;
use faer::{Accum, Mat, Par, Side};
use peristokes_kernels::internal::{as_columns, as_columns_mut};

use super::harmonics::{self, V, W, X, count, norms, slots};
use crate::dense::product;
use crate::vector::{Vec3, ZERO, add_scaled, norm, scale, sub, sum};

/// Proxies deep inside stray least from the low degrees, but need large forces that cancel, and those magnify the errors
/// of the FMM and of rounding. They lie where the highest degree's forces are this many times its density, times the order.
const MAGNIFICATION: f64 = 0.5;

/// The steps in which the proxies even out, and the pairs of them that all steps together may take.
const MOST_STEPS: usize = 300;
const MOST_PAIRS: usize = 1 << 21;

pub struct Proxies {
    /// In the unit sphere.
    pub points: Vec<Vec3>,
    /// Column 3 · slot + kind holds the forces for a unit density of that harmonic.
    forces: Mat<f64>,
    /// The transpose.
    tests: Mat<f64>,
}

impl Proxies {
    /// A few more than the conditions need keep the forces small. Order 4 has none to spare, and fills one vector.
    pub fn count(order: usize) -> usize {
        order * order + if order == 4 { 0 } else { order * order / 8 }
    }

    /// What both matrices take.
    pub fn bytes(order: usize) -> usize {
        2 * size_of::<[Vec3; 3]>() * Self::count(order) * count(order)
    }

    pub fn new(order: usize) -> Self {
        let radius = (MAGNIFICATION * order as f64).powf(-1.0 / (order - 1) as f64);
        let directions = relaxed(spiral(Self::count(order)));
        let is_kept = |&(degree, _, kind): &(usize, usize, usize)| degree + [2, 0, 1][kind] <= order;
        let all = (1..=order).flat_map(|l| slots(l).flat_map(move |slot| [V, W, X].map(|kind| (l, slot, kind))));
        let kept: Vec<(usize, usize, usize)> = all.filter(is_kept).collect();

        // A force's harmonics as a density on the proxies' own sphere.
        let values: Vec<_> = directions.iter().map(|&direction| harmonics::evaluate(order, direction)).collect();
        let moments = Mat::from_fn(kept.len(), 3 * values.len(), |row, column| {
            let (_, slot, kind) = kept[row];
            values[column / 3][slot][kind][column % 3]
        });
        let wanted = Mat::from_fn(kept.len(), 3 * count(order), |row, column| {
            let (degree, slot, kind) = kept[row];
            let is_given = column / 3 == slot && is_kept(&(degree, slot, column % 3));
            if is_given { moved_inwards(degree, radius)[column % 3][kind] } else { 0.0 }
        });
        let forces = smallest_solution(&moments, &wanted);
        Self {
            points: directions.into_iter().map(|direction| scale(radius, direction)).collect(),
            tests: forces.transpose().to_owned(),
            forces,
        }
    }

    /// How many of a density's harmonics they carry.
    pub fn harmonics(&self) -> usize {
        self.forces.ncols() / 3
    }

    /// The Stokeslets for a density of any degree.
    pub fn forces(&self, density: &[Vec3]) -> Vec<Vec3> {
        let mut forces = vec![ZERO; self.points.len()];
        add_product(forces.as_flattened_mut(), &self.forces, density.as_flattened());
        forces
    }

    /// Adds the low harmonics of a flow that has these velocities at the proxies, and no source in the sphere.
    pub fn add_harmonics(&self, velocities: &[Vec3], field: &mut [Vec3]) {
        add_product(field.as_flattened_mut(), &self.tests, velocities.as_flattened());
    }
}

/// Adds `matrix` times `vector`, as far as each goes.
fn add_product(sums: &mut [f64], matrix: &Mat<f64>, vector: &[f64]) {
    let (rows, columns) = (sums.len().min(matrix.nrows()), vector.len().min(matrix.ncols()));
    let (to, from) = (as_columns_mut(&mut sums[..rows], rows), as_columns(&vector[..columns], columns));
    matmul(to, Accum::Add, matrix.get(..rows, ..columns), from, 1.0, Par::Seq);
}

/// Directions along Fibonacci's spiral, which spreads any number of them evenly.
fn spiral(count: usize) -> Vec<Vec3> {
    let direction = |index: usize| {
        let height = 1.0 - (2 * index + 1) as f64 / count as f64;
        let (sin, cos) = (PI * (3.0 - 5.0_f64.sqrt()) * index as f64).sin_cos();
        let across = (1.0 - height * height).sqrt();
        [across * cos, across * sin, height]
    };
    (0..count).map(direction).collect()
}

/// Lets the directions repel each other, which evens out the spiral's ends. Even proxies need smaller forces.
fn relaxed(mut directions: Vec<Vec3>) -> Vec<Vec3> {
    let step = 2.0 * (directions.len() as f64).powf(-1.5);
    for _ in 0..MOST_STEPS.min(MOST_PAIRS / directions.len().pow(2)) {
        let moved = |&own: &Vec3| {
            let others = directions.iter().filter(|&&other| other != own).map(|&other| sub(own, other));
            let pushed = add_scaled(own, step, sum(others.map(|apart| scale(norm(apart).powi(-3), apart))));
            scale(1.0 / norm(pushed), pushed)
        };
        directions = directions.iter().map(moved).collect();
    }
    directions
}

/// For each kind of density on the unit sphere, the one on a smaller sphere that has the same flow outside.
fn moved_inwards(degree: usize, radius: f64) -> [Vec3; 3] {
    let (norms, growth) = (norms(degree), radius.powi(-(degree as i32)));
    let induced = (degree as f64 + 1.5) * norms[V] / norms[W] * (1.0 / radius - radius);
    [[1.0 / radius, 0.0, 0.0], [induced, radius, 0.0], [0.0, 0.0, 1.0]].map(|kinds| scale(growth, kinds))
}

/// Of `matrix` · x = `wanted`, where the matrix is wide and well conditioned.
fn smallest_solution(matrix: &Mat<f64>, wanted: &Mat<f64>) -> Mat<f64> {
    let gram = product(matrix.as_ref(), matrix.transpose()).lblt(Side::Lower);
    let solve = |wanted: &Mat<f64>| product(matrix.transpose(), gram.solve(wanted).as_ref());
    // The Gram matrix squares the condition number, and one more step wins those digits back.
    let first = solve(wanted);
    solve(&(wanted - product(matrix.as_ref(), first.as_ref()))) + first
}

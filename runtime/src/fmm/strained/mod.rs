//! M2M, L2L and P for boxes that have deformed a little from the shape of their operator set, in `xyz`.
//!
//! Proxies need only surround a box, so they keep the set's shape and bases, which are what takes time to build. The
//! translations between them follow the true boxes. They are never formed as matrices: each expands, sums and projects.

mod far_images;
mod interpolation;

use std::sync::{Arc, OnceLock};

use faer::Mat;
use peristokes_kernels::BoxShape;
use peristokes_kernels::internal::{Bases, Operators, PARITIES, PointSources, add_velocities, mean_rule, parity_sign};
use rayon::prelude::*;

use crate::simd::inner_product;
use crate::vector::{Vec3, ZERO, add_scaled, basis, scale};
use far_images::{Grid, POINT_SOURCE, STOKESLET};

/// The most points in one task.
const TASK_POINTS: usize = 128;

pub struct Strained {
    operators: Arc<Operators>,
    boxes: BoxShape,
    /// Of a box's children.
    centers: [Vec3; PARITIES],
    /// Their inner surfaces, one after another.
    children: Vec<Vec3>,
    /// The tensor of a Stokeslet's far images, at each difference between two points of the inner surface's grid.
    of_stokeslet: Vec<[f64; 6]>,
    /// The tensor between points i and j is that many entries from the middle one: `places[i] − places[j]`.
    places: Vec<usize>,
    /// Spheres without a flux never need [`Strained::of_source`].
    of_source: OnceLock<Vec<Vec3>>,
    /// As [`Operators::uniform_force`].
    pub uniform_force: Mat<f64>,
}

impl Strained {
    pub fn new(operators: &Arc<Operators>, boxes: BoxShape) -> Self {
        let (bases, order) = (&operators.bases, operators.key.order());
        let inner = &bases.inner.surface;
        let differences = Grid { shape: operators.key.shape(), spacing: inner.spacing(), count: 2 * order - 1 };
        let (of_stokeslet, uniform_force) =
            rayon::join(|| STOKESLET.far_images(boxes, order, differences), || uniform_force(bases, &boxes));
        let centers = std::array::from_fn(|child| boxes.place([0, 1, 2].map(|a| -0.25 * parity_sign(1 << a, child))));
        Self {
            operators: Arc::clone(operators),
            boxes,
            centers,
            children: centers.iter().flat_map(|&center| inner.placed(center, 0.5)).collect(),
            of_stokeslet,
            places: inner.grid().iter().map(|&index| differences.place(index)).collect(),
            of_source: OnceLock::new(),
            uniform_force,
        }
    }

    pub fn merge(&self, children: &[f64], fluxes: &[[f64; PARITIES]]) -> Vec<f64> {
        let Bases { inner, outer } = &self.operators.bases;
        let mut checks = Vec::new();
        for (density, fluxes) in inner.expand(children).chunks(self.children.len()).zip(fluxes) {
            // The children's point sources move to the parent's centre, and Stokeslets make up the difference.
            let (positions, fluxes) =
                ([&self.centers[..], &[ZERO]].concat(), [fluxes, &[-fluxes.iter().sum::<f64>()][..]].concat());
            let moved = PointSources { positions: &positions, fluxes: &fluxes, ..PointSources::default() };
            checks.extend(velocities(&[PointSources::forces(&self.children, density), moved], outer.surface.points()));
        }
        outer.project(&checks)
    }

    pub fn add_to_children(&self, parents: &[f64], children: &mut [f64]) {
        let Bases { inner, outer } = &self.operators.bases;
        let (densities, proxies) = (outer.expand(parents), outer.surface.points());
        let on_children = |density| velocities(&[PointSources::forces(proxies, density)], &self.children);
        let checks: Vec<Vec3> = densities.chunks(proxies.len()).flat_map(on_children).collect();
        children.iter_mut().zip(inner.project(&checks)).for_each(|(value, added)| *value += added);
    }

    /// P is a convolution on the inner surface's grid, as M2L is.
    pub fn periodize(&self, outgoing: &[f64], flux: f64) -> Vec<f64> {
        let inner = &self.operators.bases.inner;
        let (density, middle) = (inner.expand(outgoing), self.of_stokeslet.len() / 2);
        let check = |&target: &usize| {
            let mut u = ZERO;
            for (source, [x, y, z]) in self.places.iter().zip(&density) {
                let [xx, yy, zz, yz, xz, xy] = self.of_stokeslet[middle + target - source];
                u = [
                    u[0] + (xx * x + xy * y + xz * z),
                    u[1] + (xy * x + yy * y + yz * z),
                    u[2] + (xz * x + yz * y + zz * z),
                ];
            }
            u
        };
        let mut checks: Vec<Vec3> = self.places.par_iter().with_min_len(TASK_POINTS / 4).map(check).collect();
        if flux != 0.0 {
            checks.iter_mut().zip(self.of_source()).for_each(|(check, &unit)| *check = add_scaled(*check, flux, unit));
        }
        inner.project(&checks)
    }

    /// On the inner surface, the velocity of a unit point source's far images, without [`Operators::flux_velocity`].
    fn of_source(&self) -> &[Vec3] {
        // Built outside the lock: a thread that waits in rayon may pick up a task that asks again.
        self.of_source.get().unwrap_or_else(|| {
            let (key, inner) = (self.operators.key, &self.operators.bases.inner.surface);
            let points = Grid { shape: key.shape(), spacing: inner.spacing(), count: key.order() };
            let on_grid = POINT_SOURCE.far_images(self.boxes, key.order(), points);
            let without_drift = |(&index, &point): (&[usize; 3], &Vec3)| {
                let drift = Operators::flux_velocity(1.0, ZERO, point);
                add_scaled(on_grid[points.place(index)], -1.0 / self.boxes.volume(), drift)
            };
            self.of_source.get_or_init(|| inner.grid().iter().zip(inner.points()).map(without_drift).collect())
        })
    }
}

/// Of all these sources together.
fn velocities(sources: &[PointSources], targets: &[Vec3]) -> Vec<Vec3> {
    let mut sums = vec![ZERO; targets.len()];
    targets.par_chunks(TASK_POINTS).zip(sums.par_chunks_mut(TASK_POINTS)).for_each(|(targets, sums)| {
        sources.iter().for_each(|sources| add_velocities(sources, targets, sums));
    });
    sums
}

/// Each column is rescaled so that its net force is exact.
fn uniform_force(bases: &Bases, boxes: &BoxShape) -> Mat<f64> {
    let ((positions, weights), net_force) = (mean_rule(boxes), bases.net_force_rows());
    let along = |axis: usize| {
        let forces: Vec<Vec3> = weights.iter().map(|&weight| scale(weight, basis(axis))).collect();
        velocities(&[PointSources::forces(&positions, &forces)], bases.outer.surface.points())
    };
    let (coefficients, rank) = (bases.outer.project(&[0, 1, 2].map(along).concat()), bases.inner.rank());
    let forces = [0, 1, 2].map(|axis| inner_product(&net_force[axis], &coefficients[axis * rank..][..rank]));
    Mat::from_fn(rank, 3, |row, axis| coefficients[axis * rank + row] / forces[axis])
}

//! M2M, L2L and P for boxes that have deformed a little from the shape of their operator set, in `xyz`.
//!
//! Proxies need only surround a box, so they keep the set's shape and bases, which are what takes time to build. The
//! translations between them follow the true boxes. They are never formed as matrices: each expands, sums and projects.

mod far_images;
mod interpolation;

use std::sync::{Arc, OnceLock};

use faer::Mat;
use peristokes_kernels::BoxShape;
use peristokes_kernels::internal::{
    Bases, Kernel, Numbers, Operators, PARITIES, Sources, Tensor, Value, mean_rule, parity_sign,
};
use rayon::prelude::*;

use crate::vector::{Vec3, ZERO};
use far_images::{Grid, TASK_POINTS};

pub struct Strained<K: Kernel> {
    operators: Arc<Operators<K>>,
    boxes: BoxShape,
    /// Of a box's children.
    centers: [Vec3; PARITIES],
    /// Their inner surfaces, one after another.
    children: Vec<Vec3>,
    /// The tensor of a monopole's far images, at each difference between two points of the inner surface's grid.
    of_monopole: Vec<Tensor<K>>,
    /// The tensor between points i and j is that many entries from the middle one: `places[i] − places[j]`.
    places: Vec<usize>,
    /// Sources without a flux never need [`Strained::of_flux`].
    of_flux: OnceLock<Vec<K::Value>>,
    /// As [`Operators::uniform_source`].
    pub uniform_source: Mat<f64>,
}

impl<K: Kernel> Strained<K> {
    pub fn new(operators: &Arc<Operators<K>>, boxes: BoxShape) -> Self {
        let (bases, order) = (&operators.bases, operators.key.order());
        let inner = &bases.inner.surface;
        let differences = Grid { shape: operators.key.shape(), spacing: inner.spacing(), count: 2 * order - 1 };
        let (of_monopole, uniform_source) =
            rayon::join(|| far_images::of_monopole::<K>(boxes, order, differences), || uniform_source(bases, &boxes));
        let centers = std::array::from_fn(|child| boxes.place([0, 1, 2].map(|a| -0.25 * parity_sign(1 << a, child))));
        Self {
            operators: Arc::clone(operators),
            boxes,
            centers,
            children: centers.iter().flat_map(|&center| inner.placed(center, 0.5)).collect(),
            of_monopole,
            places: inner.grid().iter().map(|&index| differences.place(index)).collect(),
            of_flux: OnceLock::new(),
            uniform_source,
        }
    }

    pub fn merge(&self, children: &[f64], fluxes: &[[f64; PARITIES]]) -> Vec<f64> {
        let Bases { inner, outer } = &self.operators.bases;
        let mut checks = Vec::new();
        for (density, fluxes) in inner.expand(children).chunks(self.children.len()).zip(fluxes) {
            // The children's fluxes move to the parent's centre, and monopoles make up the difference.
            let (positions, fluxes) =
                ([&self.centers[..], &[ZERO]].concat(), [fluxes, &[-fluxes.iter().sum::<f64>()][..]].concat());
            let moved = Sources::fluxes(&positions, &fluxes);
            checks.extend(field(&[Sources::<K>::monopoles(&self.children, density), moved], outer.surface.points()));
        }
        outer.project(&checks)
    }

    pub fn to_children(&self, parents: &[f64]) -> Vec<f64> {
        let Bases { inner, outer } = &self.operators.bases;
        let (densities, proxies) = (outer.expand(parents), outer.surface.points());
        let on_children = |density| field(&[Sources::<K>::monopoles(proxies, density)], &self.children);
        inner.project(&densities.chunks(proxies.len()).flat_map(on_children).collect::<Vec<_>>())
    }

    /// P is a convolution on the inner surface's grid, as M2L is.
    pub fn periodize(&self, outgoing: &[f64], flux: f64) -> Vec<f64> {
        let inner = &self.operators.bases.inner;
        let (density, middle) = (inner.expand(outgoing), self.of_monopole.len() / 2);
        let check = |&target: &usize| {
            let sources = self.places.iter().zip(&density);
            K::Value::total(
                sources.map(|(source, strength)| strength.under(&self.of_monopole[middle + target - source])),
            )
        };
        let mut checks: Vec<_> = self.places.par_iter().with_min_len(TASK_POINTS / 4).map(check).collect();
        if flux != 0.0 {
            checks.iter_mut().zip(self.of_flux()).for_each(|(check, unit)| *check = check.plus(flux, unit));
        }
        inner.project(&checks)
    }

    /// On the inner surface, the field of a unit flux's far images, without its [`Kernel::background`].
    fn of_flux(&self) -> &[K::Value] {
        // Built outside the lock: a thread that waits in rayon may pick up a task that asks again.
        self.of_flux.get().unwrap_or_else(|| {
            let (key, inner) = (self.operators.key, &self.operators.bases.inner.surface);
            let points = Grid { shape: key.shape(), spacing: inner.spacing(), count: key.order() };
            let on_grid = far_images::of_flux::<K>(self.boxes, key.order(), points);
            let moments = K::moments(&Sources::fluxes(&[ZERO], &[1.0]), ZERO);
            let without_background = |(&index, &point): (&[usize; 3], &Vec3)| {
                on_grid[points.place(index)].plus(-1.0 / self.boxes.volume(), &K::background(moments, point))
            };
            self.of_flux.get_or_init(|| inner.grid().iter().zip(inner.points()).map(without_background).collect())
        })
    }
}

/// Of all these sources together.
fn field<K: Kernel>(sources: &[Sources<K>], targets: &[Vec3]) -> Vec<K::Value> {
    let mut sums = vec![K::Value::ZERO; targets.len()];
    targets.par_chunks(TASK_POINTS).zip(sums.par_chunks_mut(TASK_POINTS)).for_each(|(targets, sums)| {
        sources.iter().for_each(|sources| sources.add_field(targets, sums));
    });
    sums
}

fn uniform_source<K: Kernel>(bases: &Bases<K>, boxes: &BoxShape) -> Mat<f64> {
    let (positions, weights) = mean_rule(boxes);
    let column = |component: usize| {
        let shares: Vec<_> = weights.iter().map(|&weight| K::Value::unit(component).times(weight)).collect();
        bases.outer.project(&field::<K>(&[Sources::monopoles(&positions, &shares)], bases.outer.surface.points()))
    };
    bases.with_unit_strengths(&(0..K::Value::COUNT).map(column).collect::<Vec<_>>())
}

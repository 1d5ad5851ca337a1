//! Discretised bodies and walls.
//!
//! The solver's unknown on each surface is its *trace*: the velocity that the surface's own layer
//! potential would have there if the surface were alone. Finding the density for a trace is the
//! block preconditioner.

mod library;
mod panelled;
mod resolution;
mod slab;
mod sphere;

use std::sync::Arc;

pub use library::{Boundary, Library};
pub use resolution::{Resolution, Tails};

use crate::geometry::{Placement, PointIndex};
use crate::quadrature::{Layer, Patches};
use crate::vector::{Vec3, add_scaled};
use panelled::Panelled;
use slab::Slab;
use sphere::Sphere;

/// What a surface does for a given trace.
#[derive(Clone, Debug)]
pub struct Response {
    /// At the nodes of [`Surface::layer`].
    pub density: Vec<Vec3>,
    /// The surface's exact velocity at its own nodes, less what the FMM will count for it there.
    pub own: Vec<Vec3>,
}

impl Response {
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        for (mine, theirs) in [(&mut self.density, &other.density), (&mut self.own, &other.own)] {
            mine.iter_mut().zip(theirs).for_each(|(mine, &theirs)| *mine = add_scaled(*mine, factor, theirs));
        }
    }
}

/// A discretised shape in its own coordinates, which any number of surfaces share.
enum Model {
    Sphere(Sphere),
    Panelled(Panelled),
    Slab(Slab),
}

pub struct Surface {
    model: Arc<Model>,
    placement: Placement,
    /// The surface's sources for the FMM.
    pub layer: Layer,
}

/// The plan of a surface's near correction at fixed targets.
pub struct NearField {
    /// The targets concerned. One may appear several times, for several of its images.
    pub targets: Vec<usize>,
    /// Their positions in the surface's own coordinates.
    positions: Vec<Vec3>,
    patches: Option<Patches>,
}

impl Surface {
    /// The points at which the boundary condition is imposed.
    pub fn nodes(&self) -> &[Vec3] {
        match &*self.model {
            Model::Slab(slab) => &slab.nodes,
            _ => &self.layer.positions,
        }
    }

    /// Each node's share of the surface's area.
    pub fn area_shares(&self) -> Vec<f64> {
        let areas: Vec<f64> = match &*self.model {
            Model::Slab(slab) => vec![1.0; slab.nodes.len()],
            _ => self.layer.areas.iter().map(|&area| crate::vector::norm(area)).collect(),
        };
        let total: f64 = areas.iter().sum();
        areas.into_iter().map(|area| area / total).collect()
    }

    fn to_own(&self, field: &[Vec3]) -> Vec<Vec3> {
        field.iter().map(|&vector| self.placement.unrotate(vector)).collect()
    }

    fn to_scene(&self, mut field: Vec<Vec3>) -> Vec<Vec3> {
        field.iter_mut().for_each(|vector| *vector = self.placement.rotate(*vector));
        field
    }

    pub fn respond(&self, trace: &[Vec3]) -> Response {
        let trace = self.to_own(trace);
        let Response { density, own } = match &*self.model {
            Model::Sphere(sphere) => sphere.respond(trace),
            Model::Panelled(panelled) => panelled.respond(&trace),
            Model::Slab(slab) => slab.respond(trace),
        };
        Response { density: self.to_scene(density), own: self.to_scene(own) }
    }

    /// Finds the targets for which the FMM's smooth rule is not good enough. `own` are the indices
    /// of this surface's nodes among them, which [`Response::own`] covers.
    pub fn plan_near_field(&self, targets: &[Vec3], index: &PointIndex, own: std::ops::Range<usize>) -> NearField {
        let within = |center: Vec3, radius: f64, covers_images: bool| -> (Vec<usize>, Vec<Vec3>) {
            let found = index.within(self.placement.to_scene(center), self.placement.size * radius);
            let others = found.filter(|found| !(own.contains(&found.index) && (found.is_original || covers_images)));
            others.map(|found| (found.index, self.placement.to_own(found.position))).unzip()
        };
        let ((targets, positions), panelled) = match &*self.model {
            Model::Sphere(sphere) => (within([0.0; 3], sphere.near_radius, false), None),
            Model::Panelled(panelled) => {
                let (center, radius) = panelled.near_ball();
                (within(center, radius, panelled.is_periodic()), Some(panelled))
            }
            Model::Slab(_) => {
                let mut others: Vec<usize> = (0..own.start).chain(own.end..targets.len()).collect();
                others.sort_by(|&a, &b| targets[a][2].total_cmp(&targets[b][2]));
                (others.into_iter().map(|index| (index, targets[index])).unzip(), None)
            }
        };
        let patches = panelled.map(|panelled| panelled.plan_patches(&positions));
        NearField { targets, positions, patches }
    }

    /// The surface's exact velocity at the near targets, less what the FMM counts for it there.
    pub fn near_correction(&self, near: &NearField, response: &Response) -> Vec<Vec3> {
        if near.targets.is_empty() {
            return Vec::new();
        }
        let density = self.to_own(&response.density);
        self.to_scene(match (&*self.model, &near.patches) {
            (Model::Sphere(sphere), _) => sphere.near_correction(&density, &near.positions),
            (Model::Panelled(panelled), Some(patches)) => panelled.near_correction(patches, &density, &near.positions),
            (Model::Slab(slab), _) => slab.velocities(&response.own, &near.positions),
            (Model::Panelled(_), None) => Vec::new(),
        })
    }

    /// How much of a solved trace the surface fails to resolve.
    pub fn tails(&self, trace: &[Vec3], density: &[Vec3]) -> Tails {
        match &*self.model {
            Model::Sphere(sphere) => sphere.tails(&self.to_own(trace)),
            Model::Panelled(panelled) => panelled.tails(&self.to_own(density)),
            Model::Slab(slab) => slab.tails(trace),
        }
    }

    /// A trace on a coarser discretisation of the same boundary, at this one's nodes.
    pub fn resample(&self, coarse: &Self, trace: &[Vec3]) -> Vec<Vec3> {
        let trace = coarse.to_own(trace);
        self.to_scene(match (&*self.model, &*coarse.model) {
            (fine, coarse) if std::ptr::eq(fine, coarse) => trace,
            (Model::Sphere(fine), Model::Sphere(coarse)) => fine.resample(coarse, &trace),
            (Model::Panelled(fine), Model::Panelled(coarse)) => fine.resample(coarse, &trace),
            (Model::Slab(fine), Model::Slab(coarse)) => fine.resample(coarse, &trace),
            _ => vec![[0.0; 3]; self.nodes().len()],
        })
    }
}

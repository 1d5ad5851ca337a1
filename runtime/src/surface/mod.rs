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

use rayon::prelude::*;

pub use library::{Boundary, Library};
pub use resolution::{Resolution, Tails};

use crate::comm::{Comm, SingleProcess};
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

/// A body, which one rank has whole, or this rank's part of the wall.
pub struct Surface {
    pub is_wall: bool,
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

/// Does `work` for each surface by its index, with the ranks that share that surface. The wall, which
/// comes last, stays on this thread, because only it may communicate.
pub fn map_surfaces<T: Send>(surfaces: &[Surface], comm: Comm, work: impl Fn(usize, Comm) -> T + Sync) -> Vec<T> {
    let bodies = surfaces.iter().filter(|surface| !surface.is_wall).count();
    let mut results: Vec<T> = (0..bodies).into_par_iter().map(|index| work(index, &SingleProcess)).collect();
    results.extend((bodies..surfaces.len()).map(|index| work(index, comm)));
    results
}

/// A method that takes a `Comm` must be called through [`map_surfaces`].
impl Surface {
    /// The points at which the boundary condition is imposed.
    pub fn nodes(&self) -> &[Vec3] {
        match &*self.model {
            Model::Slab(slab) => &slab.nodes,
            _ => &self.layer.positions,
        }
    }

    /// Each node's share of the surface's area.
    pub fn area_shares(&self, comm: Comm) -> Vec<f64> {
        let areas: Vec<f64> = match &*self.model {
            Model::Slab(slab) => vec![1.0; slab.nodes.len()],
            _ => self.layer.areas.iter().map(|&area| crate::vector::norm(area)).collect(),
        };
        let [total] = comm.total([areas.iter().sum()]);
        areas.into_iter().map(|area| area / total).collect()
    }

    fn to_own(&self, field: &[Vec3]) -> Vec<Vec3> {
        field.iter().map(|&vector| self.placement.unrotate(vector)).collect()
    }

    fn to_scene(&self, mut field: Vec<Vec3>) -> Vec<Vec3> {
        field.iter_mut().for_each(|vector| *vector = self.placement.rotate(*vector));
        field
    }

    pub fn respond(&self, trace: &[Vec3], comm: Comm) -> Response {
        let trace = self.to_own(trace);
        let Response { density, own } = match &*self.model {
            Model::Sphere(sphere) => sphere.respond(trace),
            Model::Panelled(panelled) => panelled.respond(&trace, comm),
            Model::Slab(slab) => slab.respond(trace),
        };
        Response { density: self.to_scene(density), own: self.to_scene(own) }
    }

    /// The centre and radius of a ball that holds every near target. Flat walls reach every target, and
    /// each rank serves its own.
    pub fn near_ball(&self) -> Option<(Vec3, f64)> {
        let (center, radius) = match &*self.model {
            Model::Sphere(sphere) => ([0.0; 3], sphere.near_radius),
            Model::Panelled(panelled) => panelled.near_ball(),
            Model::Slab(_) => return None,
        };
        Some((self.placement.to_scene(center), self.placement.size * radius))
    }

    /// Finds the targets for which the FMM's smooth rule is not good enough. The first `local` are this
    /// rank's. `is_own` tells this surface's nodes, which [`Response::own`] covers.
    pub fn plan_near_field(&self, index: &PointIndex, local: usize, is_own: impl Fn(usize) -> bool) -> NearField {
        let (targets, positions): (Vec<usize>, Vec<Vec3>) = if let Some((center, radius)) = self.near_ball() {
            // A wall runs on into its own images.
            let others = index
                .within(center, radius)
                .filter(|found| !(is_own(found.index) && (found.is_original || self.is_wall)));
            others.map(|found| (found.index, self.placement.to_own(found.position))).unzip()
        } else {
            let mut others: Vec<usize> = (0..local).filter(|&target| !is_own(target)).collect();
            others.sort_by(|&a, &b| index.points[a][2].total_cmp(&index.points[b][2]));
            others.into_iter().map(|target| (target, index.points[target])).unzip()
        };
        let patches =
            if let Model::Panelled(panelled) = &*self.model { Some(panelled.plan_patches(&positions)) } else { None };
        NearField { targets, positions, patches }
    }

    /// The surface's exact velocity at the near targets, less what the FMM counts for it there.
    pub fn near_correction(&self, near: &NearField, response: &Response, comm: Comm) -> Vec<Vec3> {
        if near.targets.is_empty() && !self.is_wall {
            return Vec::new();
        }
        let density = self.to_own(&response.density);
        self.to_scene(match (&*self.model, &near.patches) {
            (Model::Sphere(sphere), _) => sphere.near_correction(&density, &near.positions),
            (Model::Panelled(panelled), Some(patches)) => panelled.near_correction(patches, &density, &near.positions),
            (Model::Slab(slab), _) => slab.velocities(&response.own, &near.positions, comm),
            (Model::Panelled(_), None) => Vec::new(),
        })
    }

    /// How much of a solved trace the surface fails to resolve.
    pub fn tails(&self, trace: &[Vec3], density: &[Vec3], comm: Comm) -> Tails {
        match &*self.model {
            Model::Sphere(sphere) => sphere.tails(&self.to_own(trace)),
            Model::Panelled(panelled) => panelled.tails(&self.to_own(density), comm),
            Model::Slab(slab) => slab.tails(trace, comm),
        }
    }

    /// A trace on another discretisation of the same boundary, at this one's nodes.
    pub fn resample(&self, coarse: &Self, trace: &[Vec3], comm: Comm) -> Vec<Vec3> {
        let trace = coarse.to_own(trace);
        self.to_scene(match (&*self.model, &*coarse.model) {
            (fine, coarse) if std::ptr::eq(fine, coarse) => trace,
            (Model::Sphere(fine), Model::Sphere(coarse)) => fine.resample(coarse, &trace),
            (Model::Panelled(fine), Model::Panelled(coarse)) => fine.resample(coarse, &trace, comm),
            (Model::Slab(fine), Model::Slab(coarse)) => fine.resample(coarse, &trace, comm),
            _ => vec![[0.0; 3]; self.nodes().len()],
        })
    }
}

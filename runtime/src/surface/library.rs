//! Builds surfaces, and each distinct shape's matrices only once.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Model, Panelled, Resolution, Slab, Sphere, Surface};
use crate::comm::{Comm, SingleProcess};
use crate::geometry::{Confinement, Form, Pipe, Placement, Solid};
use crate::quadrature::{PANEL_RINGS, Tolerance};

/// Something that bounds the fluid.
#[derive(Clone, Copy, Debug)]
pub enum Boundary<'a> {
    Body(&'a Solid),
    Wall(&'a Confinement),
}

/// Equal for boundaries that can share a model.
type ModelKey = (Option<[u64; 3]>, Vec<u64>);

impl Boundary<'_> {
    fn is_wall(self) -> bool {
        matches!(self, Self::Wall(_))
    }

    fn key(self, resolution: &Resolution) -> ModelKey {
        let shape = if let Self::Body(solid) = self { Some(solid.form.identity()) } else { None };
        (
            shape,
            resolution
                .edges
                .iter()
                .map(|edge| edge.to_bits())
                .chain([resolution.rings, resolution.fourier].map(|n| n as u64))
                .collect(),
        )
    }

    fn model(self, resolution: &Resolution, tolerance: Tolerance, comm: Comm) -> Model {
        let Resolution { rings, fourier, edges } = resolution.clone();
        match self {
            Self::Body(Solid { form: Form::Sphere, .. }) => Model::Sphere(Sphere::new(rings, fourier, tolerance)),
            Self::Body(Solid { form: Form::Tube(tube), .. }) => {
                Model::Panelled(Panelled::tube(tube.clone(), &tube.straightened(), edges, fourier, tolerance))
            }
            Self::Body(solid) => {
                Model::Panelled(Panelled::revolution(Arc::new(solid.form.clone()), edges, fourier, tolerance, comm))
            }
            Self::Wall(Confinement::Pipe(pipe)) => {
                Model::Panelled(Panelled::revolution(pipe.clone(), edges, fourier, tolerance, comm))
            }
            Self::Wall(&Confinement::Slab { height }) => Model::Slab(Slab::new(height, fourier, tolerance, comm)),
        }
    }

    fn placement(self) -> Placement {
        match self {
            Self::Body(solid) => solid.placement,
            Self::Wall(Confinement::Pipe(_)) => Pipe::placement(),
            Self::Wall(Confinement::Slab { .. }) => Placement::along([0.0; 3], [0.0, 0.0, 1.0], 1.0),
        }
    }

    /// About how many bytes the model's matrices take.
    fn model_bytes(self, resolution: &Resolution) -> f64 {
        let (rows, fourier) = (3.0 * resolution.rings as f64, resolution.fourier as f64);
        // Two circulant operators, and a third while one is transposed.
        let circulants = 3.0 * 8.0 * rows * rows * fourier / 2.0;
        match self {
            Self::Wall(Confinement::Slab { .. }) => 0.0,
            // A tube's nodes keep rows for about five panels each.
            Self::Body(Solid { form: Form::Tube(_), .. }) => {
                circulants + 8.0 * rows * fourier * 5.0 * (3 * PANEL_RINGS) as f64 * fourier
            }
            _ => circulants,
        }
    }
}

#[derive(Default)]
pub struct Library {
    /// Each with the call that last used it.
    models: HashMap<ModelKey, (Arc<Model>, usize)>,
    calls: usize,
    /// For how many calls an unused model is kept.
    pub patience: usize,
}

impl Library {
    /// About how many bytes the matrices of these surfaces take.
    pub fn bytes(boundaries: &[Boundary], resolutions: &[Resolution]) -> f64 {
        let distinct: HashMap<_, _> =
            boundaries.iter().zip(resolutions).map(|(b, r)| (b.key(r), b.model_bytes(r))).collect();
        distinct.values().sum()
    }

    /// Builds the models that are missing, and forgets those that have gone out of use.
    pub fn surfaces(
        &mut self,
        boundaries: &[Boundary],
        resolutions: &[Resolution],
        tolerance: Tolerance,
        comm: Comm,
    ) -> Vec<Surface> {
        self.calls += 1;
        let key = |boundary: &Boundary, resolution| {
            let (shape, numbers) = boundary.key(resolution);
            (shape, [numbers, vec![tolerance.0.to_bits()]].concat())
        };
        let wanted: HashMap<_, _> = boundaries.iter().zip(resolutions).map(|(b, r)| (key(b, r), (*b, r))).collect();
        self.models.retain(|key, (_, used)| {
            *used = if wanted.contains_key(key) { self.calls } else { *used };
            *used + self.patience >= self.calls
        });
        let missing = wanted.into_iter().filter(|(key, _)| !self.models.contains_key(key));
        let (walls, bodies): (Vec<_>, Vec<_>) = missing.partition(|(_, (boundary, _))| boundary.is_wall());
        let build = |(key, (boundary, resolution)): (_, (Boundary, _)), comm: Comm| {
            (key, (Arc::new(boundary.model(resolution, tolerance, comm)), self.calls))
        };
        self.models.par_extend(bodies.into_par_iter().map(|body| build(body, &SingleProcess)));
        self.models.extend(walls.into_iter().map(|wall| build(wall, comm)));
        let surface = |(boundary, resolution): (&Boundary, _)| {
            let (model, placement) = (Arc::clone(&self.models[&key(boundary, resolution)].0), boundary.placement());
            let layer = match &*model {
                Model::Sphere(sphere) => sphere.grid.layer.placed(&placement),
                Model::Panelled(panelled) => panelled.panels.grid.layer.placed(&placement),
                Model::Slab(slab) => slab.sheet.clone(),
            };
            Surface { model, placement, layer, is_wall: boundary.is_wall() }
        };
        boundaries.par_iter().zip(resolutions).map(surface).collect()
    }
}

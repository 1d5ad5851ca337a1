//! Builds surfaces, and each distinct shape's matrices only once.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

use rayon::prelude::*;

use super::any::{Surface, Surfaces};
use super::channel::{ChannelWall, Fineness, Interior, depth_of_counterforces};
use super::panelled::{Model, ModelKey, Panelled, Recipe};
use super::resolution::Resolution;
use super::sphere::{GridKey, Layout, Overlaps, SeamMatrices, Sphere, Transform};
use crate::comm::Comm;
use crate::geometry::Confinement;
use crate::problem::Scene;
use crate::quadrature::Tolerance;

/// Things that are built once, each with the number of calls since it was last wanted.
type Shelf<K, V> = HashMap<K, (Arc<V>, usize)>;

/// Keeps the matrices that surfaces share, from one pass to the next.
#[derive(Default)]
pub struct Library {
    models: Shelf<ModelKey, Model>,
    transforms: Shelf<GridKey, Transform>,
    /// A wavy pipe's, from the oldest in use to the latest.
    interiors: Vec<Arc<Interior>>,
    /// Those of the last close pairs.
    pub overlaps: Overlaps,
    pub seams: SeamMatrices,
    /// For how many calls what is unused is kept.
    patience: usize,
}

impl Library {
    pub fn with_patience(patience: usize) -> Self {
        Self { patience, ..Self::default() }
    }

    /// Of the scene's boundaries at these `places`. It builds the matrices that are missing, and forgets those that have gone
    /// out of use.
    pub fn surfaces(
        &mut self,
        scene: &Scene,
        places: &[usize],
        resolutions: &[Resolution],
        layout: &Layout,
        tolerance: Tolerance,
        comm: Comm,
    ) -> Surfaces {
        let (boundaries, bodies) = (scene.boundaries(), places.partition_point(|&place| place < scene.bodies.len()));
        let recipe = |place: usize| Recipe::new(boundaries[place], &resolutions[place], tolerance);
        self.stock_models(places.iter().filter_map(|&place| recipe(place)));
        self.stock_transforms(places.iter().flat_map(|&place| layout.grids(place)).flatten());

        let surface = |&place: &usize| -> Option<Arc<dyn Surface>> {
            Some(match (&resolutions[place], boundaries[place]) {
                (Resolution::Sphere { .. }, _) => {
                    let grids = layout.grids(place).map(|key| Some(Arc::clone(&self.transforms[&key?].0)));
                    Arc::new(Sphere::new(layout, layout.roles[place]?, grids, scene.domain.wall()))
                }
                (_, boundary) => Arc::new(Panelled::new(Arc::clone(&self.models[&recipe(place)?.key()].0), boundary)),
            })
        };
        let mut surfaces: Vec<_> = places[..bodies].par_iter().filter_map(surface).collect();
        if let (Some(wall), Some(&Resolution::Waves { density, area })) = (scene.domain.wall(), resolutions.last()) {
            let interior = self.interior(wall, Fineness { density, area, tolerance }, comm);
            let centers: Vec<_> = places[..bodies].iter().map(|&body| scene.bodies[body].center).collect();
            surfaces.push(Arc::new(ChannelWall::new(interior, &centers, depth_of_counterforces(scene), comm)));
        }
        surfaces.into()
    }

    /// Only a wavy pipe's is dear enough to be kept. It is large, so those out of use go before a new one takes its memory. With
    /// patience one of them stays, since time steps and their checks take turns.
    fn interior(&mut self, wall: &Confinement, fineness: Fineness, comm: Comm) -> Arc<Interior> {
        let kept = self.interiors.extract_if(.., |interior| interior.fineness == fineness).next();
        let unused = self.interiors.len().saturating_sub(self.patience.min(1));
        self.interiors.drain(..unused).for_each(|interior| interior.release());
        let interior = kept.unwrap_or_else(|| Arc::new(Interior::new(wall, fineness, comm)));
        self.interiors.extend(wall.wavy_pipe().map(|_| Arc::clone(&interior)));
        interior
    }

    fn stock_models<'a>(&mut self, wanted: impl Iterator<Item = Recipe<'a>>) {
        let missing = missing(&mut self.models, wanted.map(|recipe| (recipe.key(), recipe)).collect(), self.patience);
        self.models.par_extend(missing.into_par_iter().map(|(key, recipe)| (key, (Arc::new(recipe.build()), 0))));
    }

    fn stock_transforms(&mut self, wanted: impl Iterator<Item = GridKey>) {
        let missing = missing(&mut self.transforms, wanted.map(|key| (key, ())).collect(), self.patience);
        self.transforms.par_extend(missing.into_par_iter().map(|(key, ())| (key, (Arc::new(key.build()), 0))));
    }
}

/// Those of the `wanted` that the `shelf` lacks. It forgets what has not been wanted for more calls than its `patience`.
fn missing<K: Eq + Hash, V, R>(shelf: &mut Shelf<K, V>, mut wanted: HashMap<K, R>, patience: usize) -> HashMap<K, R> {
    shelf.retain(|key, (_, idle)| {
        *idle = if wanted.remove(key).is_some() { 0 } else { *idle + 1 };
        *idle <= patience
    });
    wanted
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use peristokes_kernels::Periodicity;

    use super::*;
    use crate::comm::SingleProcess;
    use crate::geometry::{Cell, Placement, Shape};
    use crate::problem::{Body, Discretization, Problem};
    use crate::surface::sphere::Cutoff;
    use crate::vector::{Vec3, add_scaled};

    /// A ring without any symmetry, whose points and radius are mapped.
    fn rows(map: impl Fn(Vec3) -> Vec3, radius: f64) -> Vec<[f64; 4]> {
        let row = |t: f64| {
            let [x, y, z] = map([t.cos() + 0.1 * (2.0 * t).sin(), 0.8 * t.sin(), 0.2 * (2.0 * t + 0.3).cos()]);
            [x, y, z, radius * (1.0 + 0.1 * t.cos())]
        };
        (0..12).map(|j| row(TAU * f64::from(j) / 12.0)).collect()
    }

    fn scene_of(bodies: Vec<Body>) -> Scene {
        Scene::new(&Problem { bodies, ..Problem::new(Cell::new(Periodicity::None, 1.0).unwrap()) }).unwrap()
    }

    fn models_built(scene: &Scene) -> usize {
        let fixed = |solid| Resolution::fixed(solid, Discretization { panels: 3, fourier: 8 });
        let resolutions: Vec<Resolution> = scene.solids().into_iter().map(fixed).collect();
        let (mut library, layout) = (Library::default(), Layout::new(scene, &resolutions, Cutoff(1e-3)));
        let all: Vec<usize> = (0..resolutions.len()).collect();
        library.surfaces(scene, &all, &resolutions, &layout, Tolerance(1e-3), &SingleProcess);
        library.models.len()
    }

    #[test]
    fn moved_turned_and_scaled_tubes_share_their_matrices() {
        let turned = Placement::along([0.0, 20.0, 0.0], [1.0, -2.0, 0.5], 2.7).spun(1.0);
        let tubes = [
            rows(|point| point, 0.1),
            rows(|[x, y, z]| [x + 10.1, y, z], 0.1),
            rows(|point| turned.to_scene(point), 0.27),
        ];
        let mut bodies: Vec<Body> = tubes.iter().map(|rows| Body::tube(rows, None)).collect();
        bodies.push(Body { center: [0.0, 0.0, 9.0], ..bodies[2].clone().with_axis([0.3, 1.0, -1.0]) });
        let scene = scene_of(bodies.clone());
        assert_eq!(models_built(&scene), 1);
        for (body, shared) in bodies.into_iter().zip(scene.bodies.iter()) {
            let alone = scene_of(vec![body]);
            for s in [0.0, 0.3, 0.7] {
                let point = add_scaled(scene.origin, scene.units.length, shared.solid.surface_point(s, 1.0));
                assert!(alone.bodies[0].solid.clearance(alone.place(point)).abs() < 1e-11);
            }
        }
    }

    #[test]
    fn other_shapes_get_their_own() {
        let tubes = [
            rows(|point| point, 0.1),
            rows(|[x, y, z]| [x + 5.0, y, -z], 0.1),
            rows(|[x, y, z]| [x + 10.0, y, z], 0.1 + 1e-9),
        ];
        let spheroid = |size: f64| {
            Body::new(Shape::Spheroid { polar_radius: 0.7 * size, equatorial_radius: size }, [0.0, 9.0 * size, 0.0])
        };
        let bodies = tubes.iter().map(|rows| Body::tube(rows, None)).chain([1.0, 3.0].map(spheroid));
        assert_eq!(models_built(&scene_of(bodies.collect())), 4);
    }
}

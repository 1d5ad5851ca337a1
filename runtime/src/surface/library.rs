//! Builds surfaces, and each distinct shape's matrices only once.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;
use std::sync::Arc;

use rayon::prelude::*;

use super::nodal::{Model, Nodal};
use super::panelled::Panelled;
use super::slab::Slab;
use super::sphere::{Layout, Proxies, Role, SLIP_OVERSAMPLING, Sphere, Testing, Transform};
use super::{Resolution, Resolutions, Surface};
use crate::comm::{Comm, SingleProcess};
use crate::geometry::{Boundary, Confinement, Form};
use crate::problem::Scene;
use crate::quadrature::{PANEL_RINGS, Tolerance};
use crate::vector::{Vec3, add_scaled};

/// Equal for boundaries that can share a model. A form is known by its address, which its model keeps in use.
type ModelKey = (Option<usize>, Vec<u64>);

impl Boundary<'_> {
    fn key(self, resolution: &Resolution) -> ModelKey {
        let shape = if let Self::Body(solid) = self { Some(Arc::as_ptr(&solid.form).addr()) } else { None };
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
        let Resolution { fourier, edges, .. } = resolution.clone();
        let panelled = |panelled: Panelled| Model::Panelled(Box::new(panelled));
        match self {
            Self::Body(solid) => panelled(match &*solid.form {
                Form::Tube(tube) => Panelled::tube(solid.form.clone(), &tube.straightened(), edges, fourier, tolerance),
                _ => Panelled::revolution(solid.form.clone(), edges, fourier, tolerance, comm),
            }),
            Self::Wall(Confinement::Pipe(pipe)) => {
                panelled(Panelled::revolution(pipe.clone(), edges, fourier, tolerance, comm))
            }
            Self::Wall(&Confinement::Slab { height, floor }) => {
                Model::Slab(Box::new(Slab::new(height, floor, fourier, tolerance, comm)))
            }
        }
    }

    /// About how many bytes the model's matrices take.
    fn model_bytes(self, resolution: &Resolution) -> f64 {
        let (rows, fourier) = (3.0 * resolution.rings as f64, resolution.fourier as f64);
        // Two circulant operators, and a third while one is transposed.
        let circulants = 3.0 * 8.0 * rows * rows * fourier / 2.0;
        match self {
            Self::Wall(wall) => {
                if wall.is_flat() {
                    0.0
                } else {
                    circulants
                }
            }
            Self::Body(solid) => match *solid.form {
                Form::Sphere => 0.0,
                Form::Spheroid { .. } | Form::Torus { .. } => circulants,
                // A tube's nodes keep rows for about five panels each.
                Form::Tube(_) => circulants + 8.0 * rows * fourier * 5.0 * (3 * PANEL_RINGS) as f64 * fourier,
            },
        }
    }
}

/// Things that are built once, each with the call that last used it.
struct Shelf<K, V>(HashMap<K, (Arc<V>, usize)>);

impl<K, V> Default for Shelf<K, V> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<K: Eq + Hash + Send, V: Send + Sync> Shelf<K, V> {
    /// Forgets what has not been wanted since the call `oldest`, and returns the recipes of what is missing.
    fn missing<R>(&mut self, wanted: HashMap<K, R>, [oldest, call]: [usize; 2]) -> Vec<(K, R)> {
        self.0.retain(|key, (_, used)| {
            *used = if wanted.contains_key(key) { call } else { *used };
            *used >= oldest
        });
        wanted.into_iter().filter(|(key, _)| !self.0.contains_key(key)).collect()
    }

    fn build<R: Send>(&mut self, recipes: Vec<(K, R)>, call: usize, build: impl Fn(R) -> V + Sync) {
        self.0.par_extend(recipes.into_par_iter().map(|(key, recipe)| (key, (Arc::new(build(recipe)), call))));
    }

    /// For things whose key is their recipe.
    fn stock(&mut self, wanted: impl Iterator<Item = K>, calls: [usize; 2], build: impl Fn(K) -> V + Sync)
    where
        K: Copy,
    {
        let missing = self.missing(wanted.map(|key| (key, key)).collect(), calls);
        self.build(missing, calls[1], build);
    }

    fn get(&self, key: &K) -> Arc<V> {
        Arc::clone(&self.0[key].0)
    }
}

/// A sphere that a wall cuts sees a flow with a kink, and gets this many times the rings and Fourier nodes.
const CUT_OVERSAMPLING: usize = 2;

/// In radii. A sphere's node this close to a wall counts as on it, where the wall's quadrature would lose its digits.
const WALL_SKIN: f64 = 1e-7;

/// Keeps the matrices that surfaces share, from one pass to the next.
#[derive(Default)]
pub struct Library {
    models: Shelf<ModelKey, Model>,
    /// By their order.
    proxies: Shelf<usize, Proxies>,
    /// By their degree, rings and Fourier nodes.
    transforms: Shelf<[usize; 3], Transform>,
    calls: usize,
    /// For how many calls an unused model is kept.
    patience: usize,
}

/// One of a rank's boundaries, and how it is to be discretised.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub boundary: Boundary<'a>,
    pub resolution: &'a Resolution,
    /// For a sphere.
    pub role: Option<Role>,
}

impl<'a> Request<'a> {
    /// For the scene's bodies, and then its wall.
    pub fn all(scene: &'a Scene, resolutions: &'a Resolutions, layout: &Layout) -> Vec<Self> {
        let parts = scene.boundaries().into_iter().zip(resolutions.iter()).zip(&layout.roles);
        parts.map(|((boundary, resolution), &role)| Self { boundary, resolution, role }).collect()
    }

    fn model_key(&self, tolerance: Tolerance) -> ModelKey {
        let (shape, numbers) = self.boundary.key(self.resolution);
        (shape, [numbers, vec![tolerance.0.to_bits()]].concat())
    }

    /// Of the grid on which a sphere senses the flow, if it needs one.
    fn testing_key(&self, wall: Option<&Confinement>) -> Option<[usize; 3]> {
        self.role.filter(|role| role.needs_grid).map(|_| self.transform_key(wall))
    }

    /// Of the grid on which a sphere's slip is sampled, if it has one.
    fn slip_key(&self, wall: Option<&Confinement>) -> Option<[usize; 3]> {
        let role = self.role.filter(|role| role.slips)?;
        let [degree, rings, fourier] = self.transform_key(wall);
        let least_rings = if role.has_flux { SLIP_OVERSAMPLING * (degree + 1) } else { 0 };
        Some([degree, rings.max(least_rings), fourier.max(2 * least_rings)])
    }

    /// Of a sphere's grid.
    fn transform_key(&self, wall: Option<&Confinement>) -> [usize; 3] {
        let (placement, degree) = (self.boundary.placement(), self.resolution.degree());
        let is_cut = wall.is_some_and(|wall| wall.clearance(placement.origin) < placement.size);
        let factor = if is_cut { CUT_OVERSAMPLING } else { 1 };
        [degree, factor * self.resolution.rings, factor * self.resolution.fourier.max(2 * degree + 2)]
    }
}

fn wall_of<'a>(requests: &[Request<'a>]) -> Option<&'a Confinement> {
    requests.iter().find_map(|request| if let Boundary::Wall(wall) = request.boundary { Some(wall) } else { None })
}

impl Library {
    pub fn with_patience(patience: usize) -> Self {
        Self { patience, ..Self::default() }
    }

    /// About how many bytes the matrices of the walls, and of the bodies that are no spheres, take.
    pub fn bytes_of_models(requests: &[Request]) -> f64 {
        let size = |request: &Request| request.boundary.model_bytes(request.resolution);
        let models: HashMap<_, _> = requests.iter().map(|r| (r.boundary.key(r.resolution), size(r))).collect();
        models.values().sum()
    }

    /// The same for the spheres' grids, whether or not this scene comes to need them.
    pub fn bytes_of_transforms(requests: &[Request]) -> f64 {
        let spheres = requests.iter().filter(|request| request.role.is_some());
        let wall = wall_of(requests);
        let transforms: HashSet<_> = spheres.map(|request| request.transform_key(wall)).collect();
        transforms.iter().map(|&[degree, rings, _]| Transform::bytes(degree, rings)).sum()
    }

    /// Builds the models that are missing, and forgets those that have gone out of use.
    pub fn surfaces(
        &mut self,
        requests: &[Request],
        layout: &Layout,
        tolerance: Tolerance,
        comm: Comm,
    ) -> Vec<Surface> {
        self.calls += 1;
        let (calls, wall) = ([self.calls.saturating_sub(self.patience), self.calls], wall_of(requests));
        self.stock_models(requests, calls, tolerance, comm);
        self.proxies.stock(layout.balls.iter().map(|ball| ball.proxy_order), calls, Proxies::new);
        let transforms =
            requests.iter().flat_map(|request| [request.testing_key(wall), request.slip_key(wall)]).flatten();
        self.transforms.stock(transforms, calls, |[degree, rings, fourier]| Transform::new(degree, rings, fourier));

        let surface = |request: &Request| match request.role {
            Some(role) => Surface::Sphere(self.sphere(request, role, layout, wall)),
            None => {
                let (model, boundary) = (self.models.get(&request.model_key(tolerance)), request.boundary);
                Surface::Nodal(Nodal::new(model, boundary.placement(), boundary.is_wall()))
            }
        };
        requests.par_iter().map(surface).collect()
    }

    /// The proxies of an order that the last call's layout has.
    pub fn proxies(&self, order: usize) -> Arc<Proxies> {
        self.proxies.get(&order)
    }

    fn stock_models(&mut self, requests: &[Request], calls: [usize; 2], tolerance: Tolerance, comm: Comm) {
        let nodal = requests.iter().filter(|request| request.role.is_none());
        let missing =
            self.models.missing(nodal.map(|request| (request.model_key(tolerance), request)).collect(), calls);
        let (walls, bodies): (Vec<_>, Vec<_>) =
            missing.into_iter().partition(|(_, request)| request.boundary.is_wall());
        let model = |request: &Request, comm: Comm| request.boundary.model(request.resolution, tolerance, comm);
        self.models.build(bodies, self.calls, |request| model(request, &SingleProcess));
        // Only this thread may communicate.
        for (key, request) in walls {
            self.models.0.insert(key, (Arc::new(model(request, comm)), self.calls));
        }
    }

    fn sphere(&self, request: &Request, role: Role, layout: &Layout, wall: Option<&Confinement>) -> Sphere {
        let ball = layout.balls[role.ball];
        let transform = |key: [usize; 3]| self.transforms.get(&key);
        let is_wetted = |&direction: &Vec3| {
            wall.is_none_or(|wall| {
                wall.clearance(add_scaled(ball.center, ball.radius, direction)) > WALL_SKIN * ball.radius
            })
        };
        let testing = match request.testing_key(wall).map(transform) {
            Some(transform) => {
                let nodes = transform.grid.layer.positions.iter().enumerate();
                let wetted = nodes.filter(|(_, direction)| is_wetted(direction)).map(|(node, _)| node).collect();
                Testing::OnGrid(transform, wetted)
            }
            None => Testing::AtProxies,
        };
        let slip = (request.slip_key(wall).map(transform), role.has_flux);
        let images = role.images.into_iter().flatten().map(|image| layout.balls[image]);
        Sphere::new(ball, self.proxies(ball.proxy_order), testing, slip, layout.cutoff).with_images(images)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use peristokes_kernels::Periodicity;

    use super::*;
    use crate::geometry::{Cell, Placement, Shape};
    use crate::problem::{Body, Discretization, Problem};
    use crate::surface::sphere::Cutoff;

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
        let resolution = Resolution::fixed(Discretization { panels: 3, fourier: 8 });
        let resolutions: Resolutions = scene.bodies.iter().map(|_| resolution.clone()).collect();
        let (mut library, layout) = (Library::default(), Layout::new(scene, &resolutions, Cutoff(1e-3)));
        library.surfaces(&Request::all(scene, &resolutions, &layout), &layout, Tolerance(1e-3), &SingleProcess);
        library.models.0.len()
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

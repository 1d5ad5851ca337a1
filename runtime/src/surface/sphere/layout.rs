//! How each sphere of a scene meets the FMM. Every rank works this out for all of them.

use rayon::prelude::*;

use super::mirror::EXTRA_DEGREES;
use super::{Ball, Crowd, Cutoff};
use crate::geometry::{Boundary, Cell, Found, PointIndex, Solid};
use crate::problem::{Scene, Slip};
use crate::surface::Resolutions;
use crate::vector::{Vec3, norm, sub};

/// Fewer spheres are quick in double precision, where rounding never shows in their results.
const FEWEST_IN_SINGLE_PRECISION: usize = 32;

/// One sphere's part of the layout.
#[derive(Clone, Copy)]
pub struct Role {
    /// Its place among [`Layout::balls`].
    pub ball: usize,
    /// Those of its images in the lower and the upper wall.
    pub images: [Option<usize>; 2],
    /// Whether something close to it is no sphere's layer, so that the flow is needed all over it.
    pub needs_grid: bool,
    pub slips: bool,
    /// Whether its slip may have a net flux.
    pub has_flux: bool,
}

pub struct Layout {
    /// The spheres, and then their images.
    pub balls: Vec<Ball>,
    pub spheres: usize,
    /// For each boundary that is a sphere.
    pub roles: Vec<Option<Role>>,
    pub cutoff: Cutoff,
}

impl Layout {
    pub fn new(scene: &Scene, resolutions: &Resolutions, cutoff: Cutoff) -> Self {
        let boundaries = &scene.boundaries();
        let spheres: Vec<(usize, &Solid)> =
            boundaries.iter().enumerate().filter_map(|(body, boundary)| Some((body, boundary.as_sphere()?))).collect();
        let centers: Vec<Vec3> = spheres.iter().map(|(_, solid)| solid.origin).collect();
        let crowd = Crowd::new(scene.cell, &centers);
        let has_flux = |body: usize| matches!(scene.bodies[body].slip(), Slip::Function(_));
        let others = Others::new(boundaries, has_flux);
        let index = PointIndex::new(scene.cell, &others.origins);

        let nodal = boundaries.iter().zip(resolutions.iter()).filter(|(boundary, _)| boundary.as_sphere().is_none());
        let nodes_per_sphere =
            nodal.map(|(_, resolution)| resolution.nodes() as f64).sum::<f64>() / spheres.len() as f64;

        let plan = |&(body, solid): &(usize, &Solid)| {
            let (sphere, degree) = ((solid.origin, solid.size), resolutions[body].degree());
            let ball = crowd.ball(sphere, degree, None, cutoff);
            if others.come_near(&index, &ball) {
                (crowd.ball(sphere, degree, Some(nodes_per_sphere), cutoff), true)
            } else {
                (ball, false)
            }
        };
        let (mut balls, need_grids): (Vec<Ball>, Vec<bool>) = spheres.par_iter().map(plan).unzip();
        let mut roles = vec![None; boundaries.len()];
        for (ball, (&(body, _), needs_grid)) in spheres.iter().zip(need_grids).enumerate() {
            let slips = !matches!(scene.bodies[body].slip(), Slip::None);
            let planes = scene.domain.wall().map_or([None; 2], |wall| wall.mirrors(&scene.bodies[body].solid));
            let images = planes.map(|plane| {
                balls.push(image_of(balls[ball], plane?));
                Some(balls.len() - 1)
            });
            roles[body] = Some(Role { ball, images, needs_grid, slips, has_flux: has_flux(body) });
        }
        Self { balls, spheres: spheres.len(), roles, cutoff }
    }

    pub fn allows_single_precision(&self) -> bool {
        self.spheres >= FEWEST_IN_SINGLE_PRECISION
    }

    /// The largest box in which single precision tells the proxies of every sphere apart well enough.
    pub fn rough_side(&self) -> f64 {
        let smallest =
            self.balls.iter().map(|ball| ball.radius).reduce(f64::min).filter(|_| self.allows_single_precision());
        smallest.map_or(0.0, |radius| radius * self.cutoff.rough_extent())
    }

    /// About how many spheres reach a point among them; at least one.
    pub fn spheres_within_reach(&self, cell: Cell) -> f64 {
        let crowd = Crowd::new(cell, &self.balls.iter().map(|ball| ball.center).collect::<Vec<_>>());
        (self.balls.iter().map(|ball| crowd.within(ball.reach)).sum::<f64>() / self.balls.len() as f64).max(1.0)
    }

    /// The balls of the spheres among `bodies`, and then those of their images.
    pub fn balls_of(&self, bodies: &[usize]) -> Vec<usize> {
        let roles = || bodies.iter().filter_map(|&body| self.roles[body]);
        roles().map(|role| role.ball).chain(roles().flat_map(|role| role.images).flatten()).collect()
    }
}

fn image_of(ball: Ball, plane: f64) -> Ball {
    let [x, y, z] = ball.center;
    Ball { center: [x, y, 2.0 * plane - z], degree: ball.degree + EXTRA_DEGREES, ..ball }
}

/// The sources of flow that the near step among spheres does not cover.
struct Others<'a> {
    wall: Option<Boundary<'a>>,
    origins: Vec<Vec3>,
    sizes: Vec<f64>,
    largest: f64,
}

impl<'a> Others<'a> {
    fn new(boundaries: &[Boundary<'a>], has_flux: impl Fn(usize) -> bool) -> Self {
        let mut others = Self { wall: None, origins: Vec::new(), sizes: Vec::new(), largest: 0.0 };
        for (index, &boundary) in boundaries.iter().enumerate() {
            match boundary {
                Boundary::Wall(_) => others.wall = Some(boundary),
                Boundary::Body(solid) if !solid.is_sphere() || has_flux(index) => {
                    others.origins.push(solid.origin);
                    others.sizes.push(solid.size);
                    others.largest = others.largest.max(solid.size);
                }
                Boundary::Body(_) => {}
            }
        }
        others
    }

    fn come_near(&self, index: &PointIndex, ball: &Ball) -> bool {
        let is_near = |found: Found| norm(sub(found.position, ball.center)) < ball.reach + self.sizes[found.index];
        matches!(self.wall, Some(Boundary::Wall(wall)) if wall.clearance(ball.center) < ball.reach)
            || index.within(ball.center, ball.reach + self.largest).any(is_near)
    }
}

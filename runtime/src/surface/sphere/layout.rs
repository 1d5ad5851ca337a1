//! How each sphere of a scene meets the FMM. Every rank works this out for all of them.

use rayon::prelude::*;

use super::reach::{Ball, Crowd, Cutoff};
use super::transform::GridKey;
use crate::geometry::{Cell, Found, PointIndex, Solid};
use crate::problem::{Scene, SceneBody, Slip};
use crate::surface::Resolution;
use crate::surface::channel::depth_of_counterforces;
use crate::vector::{Vec3, largest, norm, sub};

/// Fewer spheres are quick in double precision, where rounding never shows in their results.
const FEWEST_IN_SINGLE_PRECISION: usize = 32;

/// One sphere's part of the layout.
#[derive(Clone, Copy)]
pub struct Role {
    /// Its place among [`Layout::balls`].
    pub ball: usize,
    /// Those of its images in the lower and the upper wall.
    pub images: [Option<usize>; 2],
    /// Whether it is close to a source in the FMM that is no sphere's layer. That flow is then needed all over it.
    pub is_near_panels: bool,
    is_near_wall: bool,
    is_cut: bool,
    slips: bool,
    /// Whether its slip may have a net flux.
    pub has_flux: bool,
}

impl Role {
    /// That of its image with this `ball`.
    pub fn of_image(self, ball: usize) -> Self {
        Self { ball, images: [None; 2], ..self }
    }
}

pub struct Layout {
    /// The spheres, and then their images.
    pub balls: Vec<Ball>,
    pub spheres: usize,
    /// For each boundary that is a sphere.
    pub roles: Vec<Option<Role>>,
    pub cutoff: Cutoff,
    /// Single precision serves where it does no more harm than this would. It is usually the cutoff.
    pub rounding: Cutoff,
}

impl Layout {
    pub fn new(scene: &Scene, resolutions: &[Resolution], cutoff: Cutoff) -> Self {
        Self::for_points(scene, resolutions, cutoff, 0)
    }

    /// Where the flow is wanted at so many further `points`. More proxies then pay, since they shorten the reach.
    pub fn for_points(scene: &Scene, resolutions: &[Resolution], cutoff: Cutoff, points: usize) -> Self {
        let degrees =
            resolutions.iter().enumerate().filter_map(|(body, resolution)| Some((body, resolution.degree()?)));
        let spheres: Vec<(usize, usize)> = degrees.collect();
        let centers: Vec<Vec3> = spheres.iter().map(|&(body, _)| scene.bodies[body].solid.origin).collect();
        let (crowd, others) = (Crowd::new(scene.cell, &centers), Others::new(scene));
        let nodal = resolutions.iter().filter(|resolution| resolution.degree().is_none());
        let nodes = nodal.map(Resolution::entries).sum::<usize>();
        let (wall, depth) = (scene.domain.wall(), depth_of_counterforces(scene));

        let plan = |&(body, degree): &(usize, usize)| {
            let solid = &scene.bodies[body].solid;
            let from_wall = wall.map_or(f64::INFINITY, |wall| wall.nearest(solid.origin).0);
            let room = from_wall + depth;
            let ball =
                |nodes, on_grid| crowd.ball(solid, degree, nodes as f64 / spheres.len() as f64, on_grid, room, cutoff);
            let alone = ball(points, false);
            match [others.come_near(&alone), from_wall < alone.reach] {
                [false, false] => (alone, [false; 2]),
                near @ [is_near_panels, _] => (ball(points + nodes, is_near_panels), near),
            }
        };
        let (mut balls, near): (Vec<Ball>, Vec<[bool; 2]>) = spheres.par_iter().map(plan).unzip();
        let (mut roles, mirrors) = (vec![None; resolutions.len()], scene.mirrors());
        for (ball, (&(index, _), [is_near_panels, is_near_wall])) in spheres.iter().zip(near).enumerate() {
            let body = &scene.bodies[index];
            let images = mirrors[index].map(|plane| {
                balls.push(balls[ball].image_in(plane?));
                Some(balls.len() - 1)
            });
            let is_cut = scene.gap_at_wall(body) < 0.0;
            let slips = !matches!(body.slip(), Slip::None);
            roles[index] =
                Some(Role { ball, images, is_near_panels, is_near_wall, is_cut, slips, has_flux: has_flux(body) });
        }
        Self { balls, spheres: spheres.len(), roles, cutoff, rounding: cutoff }
    }

    /// That of a boundary, if it is a sphere.
    pub fn ball_of(&self, boundary: usize) -> Option<&Ball> {
        Some(&self.balls[self.roles[boundary]?.ball])
    }

    /// The grids on which a sphere senses the flow and samples its slip, where it needs them.
    pub fn grids(&self, boundary: usize) -> [Option<GridKey>; 2] {
        let Some(Role { ball, is_near_panels, is_near_wall, is_cut, slips, has_flux, .. }) = self.roles[boundary]
        else {
            return [None; 2];
        };
        let grid = |is_oversampled: bool| GridKey { degree: self.balls[ball].degree, is_oversampled };
        [(is_near_panels || is_near_wall).then(|| grid(is_cut)), slips.then(|| grid(is_cut || has_flux))]
    }

    pub fn allows_single_precision(&self) -> bool {
        self.spheres >= FEWEST_IN_SINGLE_PRECISION
    }

    /// The largest box in which single precision tells the proxies of every sphere apart well enough.
    pub fn rough_side(&self) -> f64 {
        let smallest =
            self.balls.iter().map(|ball| ball.radius).reduce(f64::min).filter(|_| self.allows_single_precision());
        smallest.map_or(0.0, |radius| radius * self.rounding.rough_extent())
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

fn has_flux(body: &SceneBody) -> bool {
    matches!(body.slip(), Slip::Function(_))
}

/// The bodies whose flow the near step among spheres does not cover.
struct Others<'a> {
    bodies: Vec<&'a Solid>,
    index: PointIndex<'a>,
    largest: f64,
}

impl<'a> Others<'a> {
    fn new(scene: &'a Scene) -> Self {
        let others = scene.bodies.iter().filter(|body| !body.solid.is_sphere() || has_flux(body));
        let bodies: Vec<&Solid> = others.map(|body| &body.solid).collect();
        let index = PointIndex::new(scene.cell, bodies.iter().map(|solid| solid.origin).collect::<Vec<_>>());
        Self { largest: largest(bodies.iter().map(|solid| solid.size)), bodies, index }
    }

    fn come_near(&self, ball: &Ball) -> bool {
        let is_near =
            |found: Found| norm(sub(found.position, ball.center)) < ball.reach + self.bodies[found.index].size;
        self.index.within(ball.center, ball.reach + self.largest).any(is_near)
    }
}

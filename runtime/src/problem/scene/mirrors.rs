//! Which spheres have an image in a flat wall.

use super::Scene;
use super::narrow::FADING;
use crate::geometry::{Confinement, Solid};
use crate::vector::{add_scaled, largest, norm, sub};

/// In its radii. An image this close to a cut sphere's part behind the wall has a fierce flow there, which that sphere's harmonics would
/// spread over its wetted part. In eight sintered spheres, the operator was as symmetric beyond this distance as it is without images.
const ROOM_OF_IMAGE: f64 = 1.5;

impl Scene {
    /// For each body, the heights of the lower and the upper wall if it has an image in them.
    pub fn mirrors(&self) -> Vec<[Option<f64>; 2]> {
        let Some(wall) = self.domain.wall() else { return vec![[None; 2]; self.bodies.len()] };
        let mut mirrors: Vec<_> = self.bodies.iter().map(|body| wall.mirrors(&body.solid, self.bodies.len())).collect();
        let reach = ROOM_OF_IMAGE * largest(self.bodies.iter().map(|body| body.solid.size));
        for cut in self.bodies.iter().filter(|body| body.solid.is_sphere() && self.gap_at_wall(body) < 0.0) {
            for found in self.neighbors.within(cut.solid.origin, cut.solid.size + reach) {
                let (body, [x, y, z]) = (&self.bodies[found.index], found.position);
                // The exact flow in a narrow gap counts on the image.
                let may_lose_it =
                    body.uniform_velocity() == cut.uniform_velocity() || self.gap_at_wall(body) > FADING[1];
                for mirror in mirrors[found.index].iter_mut().filter(|_| may_lose_it) {
                    mirror.take_if(|&mut plane| crowds(wall, [x, y, 2.0 * plane - z], body.solid.size, &cut.solid));
                }
            }
        }
        mirrors
    }
}

/// Whether an image with this `center` and `radius` is too close to the part of a `cut` sphere behind the wall.
fn crowds(wall: &Confinement, center: [f64; 3], radius: f64, cut: &Solid) -> bool {
    let offset = sub(center, cut.origin);
    let nearest = add_scaled(cut.origin, cut.size / norm(offset), offset);
    norm(offset) < cut.size + ROOM_OF_IMAGE * radius && wall.clearance(nearest) < 0.0
}

//! Bodies that come close to each other or to a wall.

use crate::geometry::matrix::{outer, strain_rate};
use crate::geometry::{Contact, Matrix, Screw, rigid_velocity};
use crate::problem::Scene;
use crate::vector::*;

/// A force that keeps free bodies apart: `strength` · (`range`/gap − 1)² along the normal, where a gap
/// is narrower than `range`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Repulsion {
    /// The gap at which the force sets in.
    pub range: f64,
    /// The force at half of that gap.
    pub strength: f64,
}

/// The bodies of a contact: each one's index, its arm to the place, and its sign along the normal.
fn sides(scene: &Scene, contact: &Contact) -> impl Iterator<Item = (usize, Vec3, f64)> + use<> {
    let side = |index: usize, arm: Vec3, sign: f64| {
        let body = &scene.bodies[index];
        (index, add(arm, sub(body.solid.origin, body.center)), sign)
    };
    std::iter::once(side(contact.body, contact.arms[0], 1.0))
        .chain(contact.other_body().map(|other| side(other, contact.arms[1], -1.0)))
}

impl Repulsion {
    /// Adds to the loads on the free bodies. Returns its virial: the sum of each force times its arm, in the scene's units.
    pub(super) fn push(self, scene: &mut Scene) -> Matrix {
        let mut virial = [ZERO; 3];
        let range = self.range / scene.units.length;
        let strength = self.strength / scene.units.load()[0];
        for contact in scene.contacts(|_| range) {
            let size = strength * (range / contact.width.max(1e-6 * range) - 1.0).powi(2);
            for (index, arm, sign) in sides(scene, &contact) {
                let (body, force) = (&mut scene.bodies_mut()[index], scale(sign * size, contact.normal));
                if body.is_free {
                    body.add_load([force, cross(arm, force)]);
                    add_to(&mut virial, &outer(force, arm));
                }
            }
        }
        virial
    }
}

/// The speed at which a gap closes; negative if it opens.
pub fn closing_speed(scene: &Scene, contact: &Contact, motions: &[Screw]) -> f64 {
    let velocity = |body: usize, arm: Vec3| sub(rigid_velocity(motions[body], arm), scene.imposed.change_over(arm));
    sides(scene, contact).map(|(body, arm, sign)| -sign * dot(velocity(body, arm), contact.normal)).sum()
}

/// A bound on the speed of any point of any body, apart from the imposed flow there and a drift that all share.
pub fn fastest(scene: &Scene, motions: &[Screw]) -> f64 {
    let drift = if scene.domain.wall().is_some() {
        ZERO
    } else {
        scale(1.0 / motions.len() as f64, sum(motions.iter().map(|motion| motion[0])))
    };
    largest(scene.bodies.iter().zip(motions).map(|(body, &[velocity, spin])| {
        norm(sub(velocity, drift))
            + (norm(spin) + strain_rate(scene.imposed.gradient))
                * (body.solid.size + norm(sub(body.solid.origin, body.center)))
    }))
}

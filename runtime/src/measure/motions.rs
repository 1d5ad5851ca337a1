//! The motions of all ranks' bodies, since a neck or a probe may need any of them.

use crate::geometry::Screw;
use crate::operator::{Share, State};
use crate::problem::{Scene, SceneBody};

/// Relative to the imposed flow at each centre.
#[derive(Clone)]
pub struct BodyMotions {
    /// By body, and meant only for the free ones. Empty where the scene gives all motions, as in a porous medium.
    pub found: Vec<Screw>,
}

impl BodyMotions {
    /// All ranks call this together.
    pub fn gather(share: &Share, state: &State) -> Self {
        let are_given = share.scene.bodies.iter().all(SceneBody::is_held);
        Self { found: if are_given { Vec::new() } else { share.gather(&state.free_motions[..share.indices().len()]) } }
    }

    pub fn of(&self, scene: &Scene, index: usize) -> Screw {
        let body = &scene.bodies[index];
        if body.is_free { self.found[index] } else { scene.given_motion(body) }
    }

    /// In the scene's order.
    pub fn all(&self, scene: &Scene) -> impl Iterator<Item = Screw> {
        (0..scene.bodies.len()).map(|index| self.of(scene, index))
    }
}

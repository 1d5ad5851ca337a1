//! The bodies' loads and motions. A rank keeps only its own bodies' loads, but a neck or a probe may need any body's motion.

use crate::comm::Comm;
use crate::geometry::{Matrix, Screw, matrix};
use crate::operator::{Deal, Share, Sources, State};
use crate::problem::{LinearFlow, Scene, SceneBody};
use crate::surface::sphere::neck::Amplitudes;
use crate::vector::{Vec3, sum};

/// What the fluid exerts on a body.
#[derive(Clone, Copy)]
pub struct Load {
    /// The force and the torque.
    pub screw: Screw,
    pub stresslet: Matrix,
}

pub struct Loads {
    deal: Deal,
    pub own: Vec<Load>,
    /// Over all ranks.
    pub total_force: Vec3,
    pub total_stresslet: Matrix,
    /// On all ranks.
    pub are_finite: bool,
}

impl Load {
    fn vectors(&self) -> [Vec3; 5] {
        let Self { screw: [force, torque], stresslet: [x, y, z] } = *self;
        [force, torque, x, y, z]
    }
}

impl Loads {
    pub fn new(Share { bodies, comm, .. }: &Share, own: Vec<Load>) -> Self {
        let mut total_stresslet = matrix::sum(own.iter().map(|load| load.stresslet));
        comm.sum(total_stresslet.as_flattened_mut());
        let total_force = comm.total(sum(own.iter().map(|load| load.screw[0])));
        let are_finite = !comm.any(own.iter().flat_map(Load::vectors).flatten().any(|x| !x.is_finite()));
        Self { deal: bodies.clone(), own, total_force, total_stresslet, are_finite }
    }

    /// Those of all bodies, in the scene's order. All ranks call this together.
    pub fn gather(&self, comm: Comm) -> Vec<Load> {
        let all = comm.gather_in_order(&self.deal, &self.own.iter().map(Load::vectors).collect::<Vec<_>>());
        all.into_iter().map(|[force, torque, stresslet @ ..]| Load { screw: [force, torque], stresslet }).collect()
    }
}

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

    /// Of this rank's necks.
    pub fn amplitudes(&self, Sources { share, necks, .. }: &Sources, imposed: &LinearFlow) -> Vec<Amplitudes> {
        necks.amplitudes(|body| self.of(&share.scene, body), imposed)
    }
}

//! What the fluid exerts on the bodies. A rank keeps only its own bodies' part, and gathers the rest while it needs them.

use crate::comm::Comm;
use crate::geometry::matrix;
use crate::geometry::{Matrix, Screw};
use crate::vector::{Vec3, sum};

#[derive(Clone, Copy)]
pub struct Load {
    /// The force and the torque.
    pub screw: Screw,
    pub stresslet: Matrix,
}

pub struct Loads {
    /// The scene's index of each of this rank's bodies.
    bodies: Vec<usize>,
    pub own: Vec<Load>,
    /// Over all ranks.
    pub total_force: Vec3,
    pub total_stresslet: Matrix,
    /// On all ranks.
    pub are_finite: bool,
}

impl Load {
    fn to_vectors(self) -> [Vec3; 5] {
        let Self { screw: [force, torque], stresslet: [x, y, z] } = self;
        [force, torque, x, y, z]
    }

    fn from_vectors([force, torque, stresslet @ ..]: [Vec3; 5]) -> Self {
        Self { screw: [force, torque], stresslet }
    }
}

impl Loads {
    /// `own` has one for each of this rank's `bodies`.
    pub fn new(bodies: &[usize], own: Vec<Load>, comm: Comm) -> Self {
        let mut total_stresslet = matrix::sum(own.iter().map(|load| load.stresslet));
        comm.sum(total_stresslet.as_flattened_mut());
        let total_force = comm.total(sum(own.iter().map(|load| load.screw[0])));
        let are_finite = !comm.any(own.iter().flat_map(|load| load.to_vectors()).flatten().any(|x| !x.is_finite()));
        Self { bodies: bodies.to_vec(), own, total_force, total_stresslet, are_finite }
    }

    /// Those of all bodies, in the scene's order. All ranks call this together.
    pub fn gather(&self, comm: Comm) -> Vec<Load> {
        let own: Vec<_> = self.own.iter().map(|load| load.to_vectors()).collect();
        comm.gather_in_order(&comm.all_gather(&self.bodies), &own).into_iter().map(Load::from_vectors).collect()
    }
}

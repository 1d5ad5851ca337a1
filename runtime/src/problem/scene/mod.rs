//! A checked problem in the solver's units, where the viscosity and the cell's volume, area or length are 1, and the
//! strongest drive is about 1.

mod body;
mod buried;
mod checking;
mod clearance;
mod contacts;
mod crowding;
mod groups;
mod mirrors;
mod narrow;
mod points;
mod pores;
mod speeds;

use std::sync::Arc;

use super::{Domain, Drive, LinearFlow, Pose, Units};
use crate::error::Obstacle;
use crate::geometry::{Boundary, Cell, Matrix, PointIndex, Screw, Solid};
use crate::vector::*;
pub use body::SceneBody;
use buried::Buried;
pub use buried::BuriedSphere;
pub use crowding::hindrance;
pub use groups::Group;
pub use narrow::{NARROWEST_GAP, NarrowGap, faded};
pub use points::Points;
use pores::Pores;

/// What is wanted of a solve, and so the results that must meet the tolerance.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    /// All of a solution.
    Everything,
    /// For a permeability.
    FlowRate,
    /// And the mean stress, if there is a gradient. For a mobility or a time step.
    Motions,
    /// For a viscosity.
    MeanStress,
    /// The flow at the probes alone, as far as a fair cost allows. An earlier solve has met all else.
    Probes,
}

#[derive(Clone)]
pub struct Scene {
    pub cell: Cell,
    /// The same in the user's units.
    pub users_cell: Cell,
    /// The problem's velocity gradient, in the user's units.
    pub users_gradient: Matrix,
    /// The user's point that is the origin here.
    pub origin: Vec3,
    pub units: Units,
    /// Scenes that differ in their drives alone share them.
    pub bodies: Arc<[SceneBody]>,
    /// The origins of their solids. It serves every search among them.
    pub neighbors: Arc<PointIndex<'static>>,
    /// The problem's bodies that are not among those.
    pub buried: Buried,
    pub domain: Domain,
    /// The bound on the share of the space that the bodies count as filling.
    pub most_filled: f64,
    pub pores: Pores,
    /// What the prescribed bodies' motions are relative to. Only scenes without them have drives that differ from it.
    pub imposed: LinearFlow,
    /// Each gets its own solution from the same set-up. All are of one kind.
    pub drives: Vec<Drive>,
    pub goal: Goal,
    /// As the user gave them.
    pub probes: Arc<[Vec3]>,
    pub points: Arc<Points>,
}

impl Scene {
    /// For another goal than all results, and so without probes.
    pub fn aiming_at(&self, goal: Goal) -> Self {
        Self { goal, probes: Arc::default(), ..self.clone() }
    }

    /// The same for other drives, whose unit of speed is the user's. The bodies must have no loads or motions.
    pub fn driven_by(&self, drives: Vec<Drive>, goal: Goal) -> Self {
        Self { imposed: drives[0].imposed, drives, units: Units { speed: 1.0, ..self.units }, ..self.aiming_at(goal) }
    }

    /// With the bodies moved from their start, in the user's `cell`. They keep their forms, and so their matrices.
    pub fn moved_to(&self, poses: &[Pose], cell: Cell) -> Self {
        let mut scene = Self { cell: cell.normalized(), users_cell: cell, ..self.clone() };
        for (body, pose) in poses.iter().enumerate() {
            let center = scene.place(pose.center);
            scene.bodies_mut()[body].move_to(pose, center);
        }
        scene.index_bodies();
        scene
    }

    fn index_bodies(&mut self) {
        let origins: Vec<Vec3> = self.bodies.iter().map(|body| body.solid.origin).collect();
        self.neighbors = Arc::new(PointIndex::new(self.cell, origins));
    }

    pub fn bodies_mut(&mut self) -> &mut [SceneBody] {
        Arc::make_mut(&mut self.bodies)
    }

    /// A point of the user's.
    pub fn place(&self, point: Vec3) -> Vec3 {
        self.users_cell.wrap(sub(point, self.origin)).map(|x| x / self.units.length)
    }

    /// A prescribed body's motion, relative to the imposed flow; zero for a free one.
    pub fn given_motion(&self, body: &SceneBody) -> Screw {
        let [velocity, spin] = body.screw();
        if body.is_free { [ZERO; 2] } else { [sub(velocity, self.imposed.at(body.users_center(), self.units)), spin] }
    }

    /// Those whose motion is given.
    pub fn held_bodies(&self) -> impl Iterator<Item = &SceneBody> + Clone {
        self.bodies.iter().filter(|body| body.is_held())
    }

    /// In radii, and negative if the wall cuts off a part of this sphere.
    pub fn gap_at_wall(&self, sphere: &SceneBody) -> f64 {
        self.domain.wall().map_or(f64::INFINITY, |wall| wall.nearest(sphere.solid.origin).0 / sphere.solid.size - 1.0)
    }

    /// Whether a gradient is imposed on a closed cell, whose mean stress is then of interest.
    pub fn is_rheometer(&self) -> bool {
        self.domain.is_closed() && self.imposed.has_gradient()
    }

    pub fn solids(&self) -> Vec<&Solid> {
        self.bodies.iter().map(|body| &body.solid).collect()
    }

    /// The place among [`Self::boundaries`] of that body, or else of the wall.
    pub fn index_of_boundary(&self, body: Option<usize>) -> usize {
        body.unwrap_or(self.bodies.len())
    }

    /// What lies at this place among them.
    pub fn obstacle(&self, boundary: usize) -> Obstacle {
        if boundary < self.bodies.len() { Obstacle::Body(boundary) } else { Obstacle::Wall }
    }

    /// The bodies, then the wall.
    pub fn boundaries(&self) -> Vec<Boundary<'_>> {
        let bodies = self.bodies.iter().map(|body| Boundary::Body(&body.solid));
        bodies.chain(self.domain.wall().map(Boundary::Wall)).collect()
    }
}

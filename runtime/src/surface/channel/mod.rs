//! The walls of a slab or a pipe, which have no unknowns.
//!
//! Each application finds the bodies' flow at their nodes, splits it into waves, and adds the one Stokes flow that cancels it there.
//! The iteration then sees the channel's own Green's function, which has no long range.

mod band;
mod grid;
mod interior;
mod pipe;
mod shape;
mod slab;
mod stencil;
#[cfg(test)]
mod tests;
mod wavy;

use std::f64::consts::TAU;
use std::sync::Arc;

use faer::c64;

use super::{NearField, Resolution, Response, Strengths, Surface, Tails, Waves};
use crate::comm::Comm;
use crate::flow_values::{Demand, ExtraFields, FlowValues};
use crate::geometry::Confinement;
use crate::problem::Scene;
use crate::vector::{Vec3, ZERO, components, largest, largest_component};
use grid::Run;
pub use interior::{Fineness, Interior, WallFlow, area_of_floors};
use shape::Wave;

pub struct ChannelWall {
    interior: Arc<Interior>,
    /// This rank's, wall by wall.
    nodes: Vec<Vec3>,
    /// A point behind the first wall for each of this rank's bodies. It carries the opposite of the body's force, without which
    /// the periodic sum would diverge.
    counterforces: Vec<Vec3>,
}

/// Behind the wall: so deep that it resolves their flow better than the bodies' own, and that a sphere's proxies can sense them.
/// In a slab, the shear between them and the bodies adds to the FMM's error in proportion.
pub fn depth_of_counterforces(scene: &Scene) -> f64 {
    let spheres = scene.bodies.iter().filter(|body| body.solid.is_sphere()).map(|body| body.solid.size);
    let depth = match scene.domain.wall() {
        Some(Confinement::Pipe(pipe)) => 6.0 * pipe.widest,
        slab => (1.5 * slab.map_or(0.0, Confinement::half_width)).max(6.0 * largest(spheres)),
    };
    depth.min(3.0)
}

impl ChannelWall {
    /// For a rank whose bodies have these `centers`, and counterforces so `deep`.
    pub fn new(interior: Arc<Interior>, centers: &[Vec3], deep: f64, comm: Comm) -> Self {
        let Interior { channel, grid, .. } = &*interior;
        let on_wall = |height: f64| grid.coordinates(comm).map(move |[first, second]| [first, second, height]);
        Self {
            nodes: channel.walls().into_iter().flat_map(on_wall).map(|place| channel.point(place)).collect(),
            counterforces: centers.iter().map(|&center| channel.behind(center, deep)).collect(),
            interior,
        }
    }

    /// For a unit pressure drop, if the channel's Poiseuille flow does not stick to the wall.
    pub fn flow_rate_when_empty(&self) -> Option<f64> {
        self.interior.rings().map(|rings| rings.flow_rate)
    }

    /// At this rank's `targets`. All ranks call this together.
    pub fn plan_flow(&self, targets: &[Vec3], comm: Comm) -> WallFlow {
        self.interior.plan_flow(targets, comm)
    }

    /// The Stokes flow that has this `velocity` at the nodes: its values at the `plan`'s targets, and the forces at the plan's
    /// sources, whose flow is still to be added.
    pub fn flow(&self, plan: &WallFlow, velocity: &[Vec3], extra: ExtraFields, comm: Comm) -> (FlowValues, Vec<Vec3>) {
        plan.evaluate(&self.waves_in(velocity, comm), extra, comm)
    }

    /// This rank's rows of the waves in a `velocity` at the nodes.
    fn waves_in(&self, velocity: &[Vec3], comm: Comm) -> Vec<Vec<Wave>> {
        let Interior { channel, grid, .. } = &*self.interior;
        let (walls, mut values) = (channel.walls().len(), Vec::with_capacity(3 * velocity.len()));
        for (node, [first, second]) in grid.coordinates(comm).enumerate() {
            let on_walls = velocity[node..].iter().step_by(velocity.len() / walls);
            values.extend(on_walls.flat_map(|&u| components(channel.axes([first, second, 0.0]), u).map(c64::from)));
        }
        grid.to_waves(values, 3 * walls, comm, |crests, amplitudes| {
            let on_walls = [0, 1].map(|wall| amplitudes.as_chunks().0.get(wall).copied().unwrap_or_default());
            Wave { crests, vector: grid.wave_vector(crests), on_walls }
        })
    }
}

impl Surface for ChannelWall {
    fn as_wall(&self) -> Option<&ChannelWall> {
        Some(self)
    }

    fn sources(&self) -> &[Vec3] {
        &self.counterforces
    }

    fn targets(&self) -> &[Vec3] {
        &self.nodes
    }

    fn entries(&self) -> usize {
        0
    }

    fn weights(&self) -> Vec<f64> {
        Vec::new()
    }

    /// The counterforces and the walls' own velocity are the operator's to set.
    fn respond(&self, _: &[Vec3]) -> Response {
        Response { density: vec![ZERO; self.counterforces.len()], own: Vec::new() }
    }

    fn strengths(&self, density: &[Vec3]) -> Strengths {
        Strengths { stokeslets: density.to_vec(), stresslets: Vec::new() }
    }

    fn near_ball(&self, _: Demand) -> Option<(Vec3, f64)> {
        None
    }

    fn near_field(self: Arc<Self>, _: Vec<(usize, Vec3)>, _: Demand) -> NearField {
        NearField::default()
    }

    fn finest_waves(&self, points: &[Vec3]) -> Vec<Vec<Waves>> {
        let Fineness { density, area, .. } = self.interior.fineness;
        vec![vec![Waves::of_wall(density, area)]; points.len()]
    }

    /// From the largest velocity in a band of the shortest waves, and in one of those that are twice as long.
    fn tails(&self, _: &[Vec3], response: &Response, comm: Comm) -> Tails {
        let grid = &self.interior.grid;
        let (waves, highest) = (self.waves_in(&response.own, comm), grid.highest_number);
        let band = (2.0 * TAU).clamp(highest / 8.0, highest / 4.0);
        let [rows, columns] = grid.counts.map(|count| Vec::from_iter(0..count));
        let [middle, spectral] = [highest / 2.0, highest].map(|top| {
            let within = |wave: &Wave| if wave.number() < top - band { Default::default() } else { wave.on_walls };
            let amplitudes = |waves: &[Wave]| waves.iter().flat_map(within).flatten().collect();
            let runs: Vec<Run> = waves.iter().filter_map(|row| Run::below(top, row, amplitudes)).collect();
            comm.largest(largest(grid.to_nodes(&runs, 6, [&rows, &columns], comm).into_iter().flatten()))
        });
        let decay = (middle / spectral).ln() / (highest / 2.0 / TAU);
        let misfit =
            self.interior.rings().map_or(0.0, |rings| rings.misfit * comm.largest(largest_component(&response.own)));
        Tails { spectral: spectral.max(misfit), decay: decay.max(0.0), ..Tails::default() }
    }

    fn resample(&self, _: &[Vec3], _: &Resolution) -> Vec<Vec3> {
        Vec::new()
    }
}

//! The walls of a slab or a straight pipe, whose operator is diagonal in Fourier space.
//!
//! So they have no unknowns. Each application finds the bodies' flow at their nodes, and adds the one Stokes flow that cancels it
//! there. The iteration then sees the channel's own Green's function, which has no long range. That flow bypasses the FMM.

mod band;
mod grid;
mod pipe;
mod shape;
mod slab;
mod stencil;
#[cfg(test)]
mod tests;

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use faer::c64;

use super::{NearField, Resolution, Response, Strengths, Surface, Tails, Waves};
use crate::comm::Comm;
use crate::flow_values::{Demand, FlowValues};
use crate::geometry::Confinement;
use crate::problem::Scene;
use crate::quadrature::Tolerance;
use crate::vector::{Vec3, ZERO, components, largest};
use band::Band;
use grid::Grid;
use shape::{Channel, Wave};

/// A wave's flow is up to k z times larger than its decay alone would say, and the longest cancel those of the bodies.
const SPARE_FOLDINGS: f64 = 3.0;

/// What each height gains. A whole band is about as thick as it is far from the flow's singularities behind the wall, where Bernstein's
/// ellipse gives 1.3 to 1.8.
const FOLDINGS_PER_HEIGHT: f64 = 1.3;

pub struct ChannelWall {
    channel: Box<dyn Channel>,
    grid: Grid,
    half_width: f64,
    waves: Waves,
    /// This rank's, wall by wall.
    nodes: Vec<Vec3>,
    /// A point behind the first wall for each of this rank's bodies. It carries the opposite of the body's force, without which
    /// the periodic sum would diverge.
    counterforces: Vec<Vec3>,
    tolerance: Tolerance,
}

/// Behind the wall: so deep that it resolves their flow better than the bodies' own, and that a sphere's proxies can sense them.
/// In a slab, the shear between them and the bodies adds to the FMM's error in proportion.
pub fn depth_of_counterforces(scene: &Scene) -> f64 {
    let spheres = scene.bodies.iter().filter(|body| body.solid.is_sphere()).map(|body| body.solid.size);
    let depth = match scene.domain.wall() {
        Some(Confinement::Pipe(pipe)) => 6.0 * pipe.inlet,
        slab => (1.5 * slab.map_or(0.0, Confinement::half_width)).max(6.0 * largest(spheres)),
    };
    depth.min(3.0)
}

impl ChannelWall {
    /// With `density` nodes along a unit of length, for a rank whose bodies have these `centers` and counterforces so `deep`.
    pub fn new(
        wall: &Confinement,
        density: usize,
        centers: &[Vec3],
        deep: f64,
        tolerance: Tolerance,
        comm: Comm,
    ) -> Self {
        let channel: Box<dyn Channel> = match *wall {
            Confinement::Slab { height, floor } => Box::new(slab::Slab { height, floor }),
            Confinement::Pipe(ref pipe) => Box::new(pipe::StraightPipe { radius: pipe.inlet }),
        };
        let tolerance = Tolerance(tolerance.0 * (-SPARE_FOLDINGS).exp());
        let grid = Grid::new(channel.floor(), PI * (density - 1) as f64, 1.0);
        let behind = |[first, second, _]: Vec3| channel.point([first, second, -deep]);
        let on_wall = |height: f64| grid.coordinates(comm).map(move |[first, second]| [first, second, height]);
        Self {
            nodes: channel.walls().into_iter().flat_map(on_wall).map(|place| channel.point(place)).collect(),
            counterforces: centers.iter().map(|&center| behind(channel.place(center))).collect(),
            half_width: wall.half_width(),
            waves: Waves::of_wall(density, wall.area()),
            channel,
            grid,
            tolerance,
        }
    }

    /// This rank's rows of the waves in a `velocity` at the nodes.
    fn waves_in(&self, velocity: &[Vec3], comm: Comm) -> Vec<Vec<Wave>> {
        let (walls, mut values) = (self.channel.walls().len(), Vec::with_capacity(3 * velocity.len()));
        for (node, [first, second]) in self.grid.coordinates(comm).enumerate() {
            let on_walls = velocity[node..].iter().step_by(velocity.len() / walls);
            values
                .extend(on_walls.flat_map(|&u| components(self.channel.axes([first, second, 0.0]), u).map(c64::from)));
        }
        self.grid.to_waves(values, 3 * walls, comm, |crests, amplitudes| {
            let on_walls = [0, 1].map(|wall| amplitudes.as_chunks().0.get(wall).copied().unwrap_or_default());
            Wave { crests, vector: self.grid.wave_vector(crests), on_walls }
        })
    }

    /// Sorts the targets into bands that double in thickness away from each wall, and so need ever fewer waves. Each then shrinks
    /// to the heights that its targets have.
    fn bands(&self, targets: &[Vec3], comm: Comm) -> Vec<Band> {
        let (half_width, foldings) = (self.half_width, self.tolerance.foldings());
        let thinnest = foldings / self.grid.highest_number;
        let distance_of = |place: Vec3| (half_width - (place[2] - half_width).abs()).max(0.0);
        let level_at = |distance: f64| (distance.min(half_width * (1.0 - 1e-6)) / thinnest + 1.0).log2() as usize;
        let levels = level_at(half_width) + 1;
        let mut members = vec![Vec::new(); self.channel.walls().len() * levels];
        for (target, place) in targets.iter().map(|&point| self.channel.place(point)).enumerate() {
            members[usize::from(place[2] > half_width) * levels + level_at(distance_of(place))].push((target, place));
        }
        let band = |(index, members): (usize, Vec<(usize, Vec3)>)| {
            let distances = || members.iter().map(|&(_, place)| distance_of(place));
            let nearest = half_width - comm.largest(largest(distances().map(|distance| half_width - distance)));
            let farthest = comm.largest(largest(distances()));
            let whole = (thinnest * ((index % levels) as f64).exp2()).min(half_width);
            let thickness = (farthest - nearest).max(1e-4 * whole);
            let range =
                [farthest - thickness, farthest].map(|end| if index < levels { end } else { 2.0 * half_width - end });
            let heights = (foldings / (FOLDINGS_PER_HEIGHT + (whole / thickness).ln())) as usize + 2;
            let number = self.grid.highest_number.min(foldings / nearest);
            Band::new(&*self.channel, range, heights, number, self.tolerance, members, comm)
        };
        members.into_iter().enumerate().filter(|(_, members)| comm.any(!members.is_empty())).map(band).collect()
    }
}

impl Surface for ChannelWall {
    fn is_wall(&self) -> bool {
        true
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

    fn is_eliminated(&self) -> bool {
        true
    }

    fn weights(&self, _: Comm) -> Vec<f64> {
        Vec::new()
    }

    /// The counterforces and the walls' own velocity are the operator's to set.
    fn respond(&self, _: &[Vec3], _: Comm) -> Response {
        Response { density: vec![ZERO; self.counterforces.len()], own: Vec::new() }
    }

    fn strengths(&self, density: &[Vec3]) -> Strengths {
        Strengths { stokeslets: density.to_vec(), stresslets: Vec::new() }
    }

    fn near_ball(&self, _: Demand) -> Option<(Vec3, f64)> {
        None
    }

    /// The whole Stokes flow that has the walls' own velocity.
    fn near_field(self: Arc<Self>, near: Vec<(usize, Vec3)>, demand: Demand, comm: Comm) -> NearField {
        let (targets, points): (Vec<usize>, Vec<Vec3>) = near.into_iter().unzip();
        let (bands, count) = (self.bands(&points, comm), points.len());
        let flow = move |response: &Response, comm: Comm| {
            let (waves, mut values) = (self.waves_in(&response.own, comm), FlowValues::zeros(count, demand.extra));
            bands.iter().for_each(|band| band.evaluate(&*self.channel, &waves, demand.extra, &mut values, comm));
            values
        };
        NearField { is_close: count > 0, targets, plan: Some(Box::new(flow)) }
    }

    fn finest_waves(&self, points: &[Vec3]) -> Vec<Vec<Waves>> {
        vec![vec![self.waves]; points.len()]
    }

    /// From the largest velocity in a band of the shortest waves, and in one of those that are twice as long.
    fn tails(&self, _: &[Vec3], response: &Response, comm: Comm) -> Tails {
        let (waves, highest) = (self.waves_in(&response.own, comm), self.grid.highest_number);
        let band = (2.0 * TAU).clamp(highest / 8.0, highest / 4.0);
        let [middle, spectral] = [highest / 2.0, highest].map(|top| {
            let within = waves.iter().flatten().filter(|wave| (top - band..top).contains(&wave.number()));
            let values = self.grid.to_nodes(within.map(|wave| (wave.crests, wave.on_walls.as_flattened())), 6, comm);
            comm.largest(largest(values.iter().map(|value| value.re)))
        });
        let decay = (middle / spectral).ln() / (highest / 2.0 / TAU);
        Tails { spectral, decay: decay.max(0.0), ..Tails::default() }
    }

    fn resample(&self, _: &[Vec3], _: &Resolution, _: Comm) -> Vec<Vec3> {
        Vec::new()
    }
}

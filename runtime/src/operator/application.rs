//! From the surfaces' traces to the fluid's velocity on them.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::closure::{Closure, Part, State};
use super::flow_meter::FlowMeter;
use super::lubrication::Boost;
use super::potential::{LayerPotential, Velocities};
use super::share::Share;
use super::sources::Sources;
use crate::Error;
use crate::clock::timed;
use crate::comm::overlap;
use crate::flow_values::Demand;
use crate::fmm::{OwnUpward, Upward};
use crate::geometry::rigid_velocity;
use crate::problem::{Throughflow, Timings};
use crate::ranges::consecutive;
use crate::surface::{
    ClosePairs, Coupling, NearField, Neighborhood, Response, Surfaces, eliminated_wall, map_surfaces,
};
use crate::vector::*;

/// It owns its parts, and borrows only the communicator.
pub struct Operator<'a> {
    pub share: Share<'a>,
    pub surfaces: Surfaces,
    pub sources: Sources<'a>,
    /// Each surface's entries in a column of traces.
    pub ranges: Vec<Range<usize>>,
    pub closure: Closure<'a>,
    boost: Option<Boost<'a>>,
    potential: LayerPotential<'a>,
    /// Each surface's targets among the potential's. The flow meter's may follow them.
    targets: Vec<Range<usize>>,
    pub pairs: ClosePairs<'a>,
    /// From a wall that is eliminated to the bodies, and each body's targets there.
    reflection: NearField,
    targets_of_wall: Vec<Range<usize>>,
}

/// What the near step adds to the FMM's flow, for each column.
struct NearFlows {
    /// At the targets.
    corrections: Vec<Vec<Vec3>>,
    /// For each surface.
    couplings: Vec<Vec<Coupling>>,
}

impl<'a> Operator<'a> {
    pub fn new(sources: Sources<'a>, pairs: ClosePairs<'a>, meter: FlowMeter) -> Result<Self, Error> {
        let Sources { share, surfaces, necks, .. } = &sources;
        let targets = consecutive(0, surfaces.iter().map(|surface| surface.targets().len()));
        let mut points: Vec<Vec3> = surfaces.iter().flat_map(|surface| surface.targets()).copied().collect();
        if matches!(share.scene.drives[0].through, Throughflow::FlowRate(_)) {
            points.extend_from_slice(&meter.gauge_points);
        }
        let bodies = &surfaces[..share.indices().len()];
        let reflection = eliminated_wall(surfaces).map(|wall| {
            let points = bodies.iter().flat_map(|body| body.targets_of_wall()).copied().enumerate().collect();
            Arc::clone(&surfaces[wall]).near_field(points, Demand::VELOCITY, share.comm)
        });
        Ok(Self {
            reflection: reflection.unwrap_or_default(),
            targets_of_wall: consecutive(0, surfaces.iter().map(|surface| surface.targets_of_wall().len())),
            share: share.clone(),
            surfaces: Arc::clone(surfaces),
            ranges: consecutive(0, surfaces.iter().map(|surface| surface.entries())),
            closure: Closure::new(&sources, meter),
            boost: Boost::new(share, necks),
            potential: LayerPotential::new(&sources, &points, &targets, Demand::VELOCITY)?,
            sources,
            targets,
            pairs,
        })
    }

    /// For each column of traces, the fluid's velocity on the surfaces, less free bodies' rigid motion.
    pub fn apply(&self, traces: &[Vec<Vec3>], parts: &[Part], timings: &mut Timings) -> Velocities {
        self.four_steps(traces, parts, timings).0
    }

    /// The same with the states, of which only these have the velocity of a wall that is eliminated.
    ///
    /// The paper's last step, the near one, comes second here, since it needs no expansions and can be taken while those travel
    /// between the ranks.
    fn four_steps(&self, traces: &[Vec<Vec3>], parts: &[Part], timings: &mut Timings) -> (Velocities, Vec<State>) {
        let start = Instant::now();
        let mut states = timed(&mut timings.preconditioner, || self.states(traces, parts));
        let densities: Vec<&[Response]> = states.iter().map(|state| &state.responses[..]).collect();

        let (outgoing, neighbors) = self.upward_pass(&densities, timings);
        let (outgoing, near) = self.near_step(outgoing, neighbors, &densities, timings);
        let far_images = timed(&mut timings.fmm, || self.potential.periodize(&outgoing));
        let mut flows = timed(&mut timings.fmm, || self.potential.downward_pass(outgoing, &far_images, traces.len()));

        for (column, (state, flow)) in states.iter_mut().zip(&mut flows.columns).enumerate() {
            add_to(flow, &near.corrections[column]);
            let of_wall = timed(&mut timings.corrections, || self.reflect_at_wall(state, flow));
            *flow = self.on_surfaces(state, parts[column], [flow, &of_wall], &near.couplings[column]);
        }
        timings.applications += start.elapsed();
        (flows, states)
    }

    /// Like [`Operator::state`], with all that the flow at other points needs.
    pub fn whole_state(&self, traces: &[Vec3], part: Part) -> State {
        match eliminated_wall(&self.surfaces) {
            Some(_) => self.four_steps(&[traces.to_vec()], &[part], &mut Timings::default()).1.swap_remove(0),
            None => self.state(traces, part),
        }
    }

    /// The densities and the background flow. A pressure drop that adjusts to a flow rate is still zero.
    pub fn state(&self, traces: &[Vec3], part: Part) -> State {
        let responses = map_surfaces(&self.surfaces, self.share.comm, |index, comm| {
            self.surfaces[index].respond(&traces[self.ranges[index].clone()], comm)
        });
        self.closure.close(responses, part)
    }

    /// Preconditions a column of traces for the narrow gaps. This is linear.
    pub fn boost_slow_modes(&self, traces: &mut [Vec3]) {
        if let Some(boost) = &self.boost {
            boost.apply(&self.ranges, traces);
        }
    }

    /// The length of a column of traces.
    pub fn entries(&self) -> usize {
        self.ranges.last().map_or(0, |last| last.end)
    }

    /// This rank's cost for one column, in direct pairs.
    pub fn work(&self) -> f64 {
        self.potential.work() + self.pairs.work()
    }

    /// About the largest velocity in a column, on any rank.
    pub fn peak(&self, column: &[Vec3]) -> f64 {
        let peaks = self.surfaces.iter().zip(&self.ranges).map(|(surface, range)| surface.peak(&column[range.clone()]));
        self.share.comm.largest(largest(peaks))
    }

    fn states(&self, traces: &[Vec<Vec3>], parts: &[Part]) -> Vec<State> {
        traces.iter().zip(parts).map(|(traces, &part)| self.state(traces, part)).collect()
    }

    /// This rank's expansions. Meanwhile the densities of its close neighbours arrive from the other ranks.
    fn upward_pass<'b>(&'b self, densities: &[&'b [Response]], timings: &mut Timings) -> (OwnUpward, Neighborhood<'b>) {
        let expand = || timed(&mut timings.fmm, || self.potential.upward_pass(densities));
        let (neighbors, outgoing) = overlap(|meanwhile| self.pairs.gather(densities, meanwhile), expand);
        (outgoing, neighbors)
    }

    /// Meanwhile the ranks exchange their `outgoing` expansions.
    fn near_step(
        &self,
        outgoing: OwnUpward,
        neighbors: Neighborhood,
        densities: &[&[Response]],
        timings: &mut Timings,
    ) -> (Upward, NearFlows) {
        let (start, mut near_time) = (Instant::now(), Duration::ZERO);
        let near =
            || NearFlows { corrections: self.potential.corrected(densities), couplings: self.pairs.couple(neighbors) };
        let both = overlap(|meanwhile| self.potential.exchange(outgoing, meanwhile), || timed(&mut near_time, near));
        timings.corrections += near_time;
        timings.fmm += start.elapsed() - near_time;
        both
    }

    /// Gives a wall that is eliminated the velocity that cancels the `flow` at its nodes. Returns what that does at the bodies.
    fn reflect_at_wall(&self, state: &mut State, flow: &[Vec3]) -> Vec<Vec3> {
        let Some(wall) = eliminated_wall(&self.surfaces) else { return Vec::new() };
        state.responses[wall].own = flow[self.targets[wall].clone()].iter().map(|&value| sub(ZERO, value)).collect();
        self.reflection.correction(&state.responses[wall], self.share.comm).velocities
    }

    /// Takes the layer potential, that wall's flow and what the close pairs add to the form of traces.
    fn on_surfaces(
        &self,
        state: &mut State,
        part: Part,
        [potential, of_wall]: [&[Vec3]; 2],
        couplings: &[Coupling],
    ) -> Vec<Vec3> {
        let (at_targets, at_gauge) = potential.split_at(self.targets.last().map_or(0, |last| last.end));
        self.closure.adjust_pressure_drop(state, at_gauge, part);
        let on_surface = |index: usize| {
            let values = self.with_background(state, index, &at_targets[self.targets[index].clone()]);
            let Response { density, own } = &state.responses[index];
            let of_wall = of_wall.get(self.targets_of_wall[index].clone()).unwrap_or_default();
            let mut velocity = self.surfaces[index].velocity(values, of_wall, &couplings[index], density);
            add_to(&mut velocity, own);
            velocity
        };
        let with_unknowns = eliminated_wall(&self.surfaces).unwrap_or(self.surfaces.len());
        (0..with_unknowns).into_par_iter().flat_map_iter(on_surface).collect()
    }

    /// The flow at one surface's targets, as seen from its body if that is free, and else from the imposed flow at its centre.
    fn with_background(&self, state: &State, surface: usize, potential: &[Vec3]) -> Vec<Vec3> {
        let body = self.share.body(surface);
        let whole = |(&value, &target): (&Vec3, &Vec3)| {
            let past_body = body.map_or(ZERO, |body| {
                let arm = sub(target, body.center);
                sub(state.imposed.change_over(arm), rigid_velocity(state.free_motions[surface], arm))
            });
            add(value, add(state.background(&self.share.scene, target), past_body))
        };
        potential.iter().zip(self.surfaces[surface].targets()).map(whole).collect()
    }
}

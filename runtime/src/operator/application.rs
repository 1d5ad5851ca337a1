//! From the surfaces' traces to the fluid's velocity on them.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::closure::{Closure, Part, State};
use super::flow_meter::FlowMeter;
use super::lubrication::{Boost, WallBoost};
use super::potential::{LayerPotential, Velocities};
use super::reflection::Reflection;
use super::share::Share;
use super::sources::Sources;
use crate::Error;
use crate::clock::timed;
use crate::comm::overlap;
use crate::flow_values::{Demand, ExtraFields};
use crate::fmm::{OwnUpward, Upward};
use crate::geometry::rigid_velocity;
use crate::problem::Timings;
use crate::ranges::consecutive;
use crate::surface::{ClosePairs, Coupling, Neighborhood, Response, Seams, Surfaces, wall_of};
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
    wall_boost: WallBoost,
    potential: LayerPotential<'a>,
    /// Each surface's targets among the potential's.
    targets: Vec<Range<usize>>,
    pub pairs: ClosePairs<'a>,
    /// Their entries follow those of the surfaces.
    pub seams: Option<Seams<'a>>,
    /// From a wall to the bodies, and each body's targets there.
    reflection: Option<Reflection<'a>>,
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
    pub fn new(sources: Sources<'a>, pairs: ClosePairs<'a>, seams: Option<Seams<'a>>) -> Result<Self, Error> {
        let Sources { share, surfaces, necks, .. } = &sources;
        let targets = consecutive(0, surfaces.iter().map(|surface| surface.targets().len()));
        let points: Vec<Vec3> = surfaces.iter().flat_map(|surface| surface.targets()).copied().collect();
        let bodies = &surfaces[..share.indices().len()];
        let on_bodies: Vec<Vec3> = bodies.iter().flat_map(|body| body.targets_of_wall()).copied().collect();
        let reflection = Reflection::new(&sources, &on_bodies)?;
        let meter = FlowMeter::new(&sources, reflection.as_ref())?;
        Ok(Self {
            reflection,
            targets_of_wall: consecutive(0, bodies.iter().map(|body| body.targets_of_wall().len())),
            share: share.clone(),
            surfaces: Arc::clone(surfaces),
            ranges: consecutive(0, surfaces.iter().map(|surface| surface.entries())),
            closure: Closure::new(&sources, meter),
            boost: Boost::new(share, necks),
            wall_boost: WallBoost::new(share, surfaces),
            potential: LayerPotential::new(&sources, &points, &targets, Demand::VELOCITY)?,
            sources,
            targets,
            pairs,
            seams,
        })
    }

    /// For each column of traces, the fluid's velocity on the surfaces, less free bodies' rigid motion.
    ///
    /// The paper's last step, the near one, comes second here, since it needs no expansions and can be taken while those travel
    /// between the ranks.
    pub fn apply(&self, traces: &[Vec<Vec3>], parts: &[Part], timings: &mut Timings) -> Velocities {
        let start = Instant::now();
        let states = timed(&mut timings.preconditioner, || self.states(traces, parts));
        let densities: Vec<&[Response]> = states.iter().map(|state| &state.responses[..]).collect();

        let (outgoing, neighbors) = self.upward_pass(&densities, timings);
        let (outgoing, mut near) = self.near_step(outgoing, neighbors, &densities, timings);
        let on_seams = timed(&mut timings.corrections, || self.couple_seams(traces, &densities, &mut near.couplings));
        let far_images = timed(&mut timings.fmm, || self.potential.periodize(&outgoing));
        let mut flows = timed(&mut timings.fmm, || self.potential.downward_pass(outgoing, &far_images, traces.len()));

        for (column, (state, flow)) in states.iter().zip(&mut flows.columns).enumerate() {
            add_to(flow, &near.corrections[column]);
            let (of_wall, far_field) = timed(&mut timings.corrections, || self.reflect_at_wall(state, flow));
            *flow = self.on_bodies(state, [flow, &of_wall], &near.couplings[column]);
            flows.far_field = flows.far_field.max(far_field);
            flow.extend(on_seams.get(column).into_iter().flatten());
        }
        timings.applications += start.elapsed();
        flows
    }

    /// Like [`Operator::state`], with the wall's own velocity, which the flow at other points needs.
    pub fn whole_state(&self, traces: &[Vec3], part: Part) -> State {
        let mut state = self.state(traces, part);
        if wall_of(&self.surfaces).is_some() {
            let own = self.velocity_of_wall(&state, &self.potential.flow(&state.responses).0.velocities);
            state.responses[self.surfaces.len() - 1].own = own;
        }
        state
    }

    /// The densities and the background flow.
    pub fn state(&self, traces: &[Vec3], part: Part) -> State {
        let parts = self.surfaces.par_iter().zip(&self.ranges);
        let responses = parts.map(|(surface, entries)| surface.respond(&traces[entries.clone()])).collect();
        let mut state = self.closure.close(responses, part);
        self.closure.adjust_pressure_drop(&mut state, part);
        state
    }

    /// Preconditions a column of traces for the narrow gaps. This is linear.
    pub fn boost_slow_modes(&self, traces: &mut [Vec3]) {
        if let Some(boost) = &self.boost {
            boost.apply(&self.ranges, traces);
        }
        self.wall_boost.apply(&self.ranges, traces);
    }

    /// The length of a column of traces.
    pub fn entries(&self) -> usize {
        self.entries_of_surfaces() + self.seams.as_ref().map_or(0, Seams::entries)
    }

    /// The part of it before the seams'.
    pub fn entries_of_surfaces(&self) -> usize {
        self.ranges.last().map_or(0, |last| last.end)
    }

    /// This rank's cost for one column, in direct pairs.
    pub fn work(&self) -> f64 {
        self.potential.work() + self.pairs.work() + self.seams.as_ref().map_or(0.0, Seams::work)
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

    /// Adds the seams' flow to the spheres' `couplings`, and returns the seams' own entries of each column.
    fn couple_seams(
        &self,
        traces: &[Vec<Vec3>],
        densities: &[&[Response]],
        couplings: &mut [Vec<Coupling>],
    ) -> Vec<Vec<Vec3>> {
        let of_seams: Vec<&[Vec3]> = traces.iter().map(|column| &column[self.entries_of_surfaces()..]).collect();
        self.seams.as_ref().map_or_else(Vec::new, |seams| seams.couple(&of_seams, densities, couplings))
    }

    /// The wall's own, which cancels the background flow and the layer `potential` at its nodes.
    fn velocity_of_wall(&self, state: &State, potential: &[Vec3]) -> Vec<Vec3> {
        let wall = self.surfaces.len() - 1;
        let flow = self.with_background(state, wall, &potential[self.targets[wall].clone()]);
        flow.into_iter().map(|value| sub(ZERO, value)).collect()
    }

    /// What that does at the bodies, with the far field of its FMM.
    fn reflect_at_wall(&self, state: &State, potential: &[Vec3]) -> (Vec<Vec3>, f64) {
        let Some(reflection) = &self.reflection else { return Default::default() };
        let (flow, [far_field, ..]) = reflection.flow(&self.velocity_of_wall(state, potential), ExtraFields::NONE);
        (flow.velocities, far_field)
    }

    /// Takes the layer potential, the wall's flow and what the close pairs add to the form of traces.
    fn on_bodies(&self, state: &State, [potential, of_wall]: [&[Vec3]; 2], couplings: &[Coupling]) -> Vec<Vec3> {
        let on_body = |index: usize| {
            let values = self.with_background(state, index, &potential[self.targets[index].clone()]);
            let Response { density, own } = &state.responses[index];
            let of_wall = of_wall.get(self.targets_of_wall[index].clone()).unwrap_or_default();
            let mut velocity = self.surfaces[index].velocity(values, of_wall, &couplings[index], density);
            add_to(&mut velocity, own);
            velocity
        };
        (0..self.share.indices().len()).into_par_iter().flat_map_iter(on_body).collect()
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

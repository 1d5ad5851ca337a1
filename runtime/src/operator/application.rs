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
use crate::surface::{ClosePairs, Coupling, Neighborhood, Response, Surfaces, map_surfaces};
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
        Ok(Self {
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
    ///
    /// These are the paper's four steps. Its last, the near step, comes second here, since it needs no expansions and can be
    /// taken while those travel between the ranks.
    pub fn apply(&self, traces: &[Vec<Vec3>], parts: &[Part], timings: &mut Timings) -> Velocities {
        let start = Instant::now();
        let states = timed(&mut timings.preconditioner, || self.states(traces, parts));
        let densities: Vec<&[Response]> = states.iter().map(|state| &state.responses[..]).collect();

        let (outgoing, neighbors) = self.upward_pass(&densities, timings);
        let (outgoing, near) = self.near_step(outgoing, neighbors, &densities, timings);
        let far_images = timed(&mut timings.fmm, || self.potential.periodize(&outgoing));
        let far = timed(&mut timings.fmm, || self.potential.downward_pass(outgoing, &far_images, traces.len()));

        let velocities = self.on_surfaces(states, parts, far, near);
        timings.applications += start.elapsed();
        velocities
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

    /// Adds up the flows at the targets, and takes them to the form of traces.
    fn on_surfaces(&self, states: Vec<State>, parts: &[Part], mut flows: Velocities, near: NearFlows) -> Velocities {
        let surface_targets = self.targets.last().map_or(0, |last| last.end);
        for (column, (mut state, corrections)) in states.into_iter().zip(near.corrections).enumerate() {
            add_to(&mut flows.columns[column], &corrections);
            let (at_targets, at_gauge) = flows.columns[column].split_at(surface_targets);
            self.closure.adjust_pressure_drop(&mut state, at_gauge, parts[column]);
            let on_surface = |index: usize| {
                let values = self.with_background(&state, index, &at_targets[self.targets[index].clone()]);
                let Response { density, own } = &state.responses[index];
                let mut velocity = self.surfaces[index].velocity(values, &near.couplings[column][index], density);
                add_to(&mut velocity, own);
                velocity
            };
            flows.columns[column] = (0..self.surfaces.len()).into_par_iter().flat_map_iter(on_surface).collect();
        }
        flows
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

//! Turns one drive's solved traces into its results.

use super::bodies::{BodyMotions, Load, Loads};
use super::own_flows::OwnFlows;
use super::probes::{Probes, Surroundings};
use super::results::Results;
use super::scales::{Scales, Stirring};
use super::wall_forces::WallGauge;
use crate::Error;
use crate::flow_values::Demand;
use crate::geometry::matrix::scaled;
use crate::geometry::{Matrix, Screw};
use crate::operator::{LayerPotential, Operator, Part, State};
use crate::problem::{Drive, Throughflow};
use crate::surface::map_surfaces;
use crate::vector::*;

/// The solution for one drive.
pub struct SolvedFlow {
    /// For each of this rank's surfaces, without what its necks put into it.
    pub traces: Vec<Vec<Vec3>>,
    /// For each of them, the record of its seams' currents; empty if no rank has any.
    pub currents: Vec<Vec<Vec3>>,
    pub state: State,
    pub results: Results,
    pub scales: Scales,
    pub own_flows: OwnFlows,
    /// What the FMM's errors in the probes' pressures and gradients are relative to.
    pub far_fields: [f64; 2],
}

pub struct Observer<'a> {
    pub operator: &'a Operator<'a>,
    pub probes: Probes,
    /// At this rank's share of the probes' targets, if any rank has one.
    potential: Option<LayerPotential<'a>>,
    wall_gauge: Option<WallGauge<'a>>,
    /// The largest of the given boundary values.
    surface_speed: f64,
}

impl<'a> Observer<'a> {
    pub fn new(operator: &'a Operator, boundary_values: &[Vec3]) -> Result<Self, Error> {
        let comm = operator.share.comm;
        let scene = &operator.share.scene;
        let demand = if scene.probes.is_empty() { Demand::VELOCITY } else { Demand::of(scene.points.probe_fields) };
        let probes = Probes::new(&operator.sources, &scene.probes, demand);
        let targets = probes.own_targets(comm);
        let potential = match comm.any(!targets.is_empty()) {
            true => Some(LayerPotential::new(&operator.sources, targets, &[], demand)?),
            false => None,
        };
        let surface_speed = comm.largest(largest_component(boundary_values));
        Ok(Self { operator, probes, potential, wall_gauge: WallGauge::new(operator)?, surface_speed })
    }

    pub fn observe(&self, traces: &[Vec3], drive: Drive, known_rate: Option<Vec3>) -> Result<SolvedFlow, Error> {
        let Operator { share, sources, closure, ranges, .. } = self.operator;
        let state = self.operator.whole_state(traces, Part::Whole(drive));
        let (at_probes, far_fields) = self.potential.as_ref().map(|at| at.flow(&state.responses)).unwrap_or_default();

        let (motions, stream, imposed) = (BodyMotions::gather(share, &state), state.stream, state.imposed);
        let amplitudes = motions.amplitudes(sources, &imposed);
        let (exerted, in_necks_above) = closure.exerted(&state, &amplitudes);
        let loads = self.loads(exerted);
        let (flow_rate, pressure_drop) = match drive.through {
            Throughflow::Stream(_) => (ZERO, ZERO),
            Throughflow::PressureDrop(drop) => (known_rate.unwrap_or_else(|| closure.flow_rate(&state)), drop),
            Throughflow::FlowRate(rate) if share.scene.domain.is_full_cell() => (rate, loads.total_force),
            Throughflow::FlowRate(rate) => (rate, state.pressure_drop),
        };
        // What leaks through closed pores is only the surfaces' error.
        let pores = &share.scene.pores;
        let flow_rate = add(pores.open_part(flow_rate), share.scene.closed_flow_rate());
        let pressure_drop = pores.open_part(pressure_drop);
        let probes =
            self.probes.read(sources, &at_probes, Surroundings { state: &state, motions: &motions, pressure_drop });
        let mut results =
            Results { loads, motions, probes, flow_rate, pressure_drop, stream, imposed, wall_forces: None };
        results.wall_forces = self.wall_gauge.as_ref().map(|gauge| gauge.forces(&state, &results, in_necks_above));
        if !results.is_finite(&share.scene) {
            return Err(Error::Overflow);
        }
        let of_seams = &traces[self.operator.entries_of_surfaces()..];
        let currents = self.operator.seams.as_ref().map_or_else(Vec::new, |seams| seams.records(of_seams));
        let mut traces: Vec<Vec<Vec3>> = ranges.iter().map(|entries| traces[entries.clone()].to_vec()).collect();
        sources.necks.add_to_traces(-1.0, &amplitudes, &mut traces);
        let own_flows = OwnFlows::of(self.operator, &state, &amplitudes);
        let stirring =
            Stirring { surface_speed: self.surface_speed, size: own_flows.size_of_stirrers(self.operator, &results) };
        Ok(SolvedFlow {
            traces,
            currents,
            scales: Scales::of(&results, &share.scene, drive, stirring, closure.meter.exposed_area),
            state,
            results,
            own_flows,
            far_fields,
        })
    }

    /// Whether a probe is close to each of this rank's surfaces.
    pub fn probed_surfaces(&self) -> Vec<bool> {
        let Operator { share, surfaces, .. } = self.operator;
        let is_near = |surface: usize| {
            self.potential.as_ref().is_some_and(|at| surfaces[surface].is_wall() || at.corrections.come_near(surface))
        };
        map_surfaces(surfaces, share.comm, |surface, comm| comm.any(is_near(surface)))
    }

    /// A free body's force and torque are given, and a held one's are found.
    fn loads(&self, exerted: Vec<(Screw, Matrix)>) -> Loads {
        let share = &self.operator.share;
        let load = |(&index, (found, moment)): (&usize, (Screw, _))| {
            let body = &share.scene.bodies[index];
            let on_fluid = if body.is_free { body.screw() } else { found };
            Load { screw: on_fluid.map(|part| sub(ZERO, part)), stresslet: scaled(-1.0, moment) }
        };
        Loads::new(share, share.indices().iter().zip(exerted).map(load).collect())
    }
}

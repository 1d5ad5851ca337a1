//! All that is measured of one pass, and how two passes differ.

use super::exposure::Exposure;
use super::observer::{Observer, SolvedFlow};
use super::sensitivity::Sensitivity;
use super::touching::Touching;
use super::unseen::{self, Unseen};
use super::{change, tails};
use crate::Error;
use crate::clock::timed;
use crate::comm::Comm;
use crate::geometry::PointIndex;
use crate::operator::{Operator, Sources};
use crate::problem::{Goal, Group, Scene, Shortfall, Timings};
use crate::surface::Tails;
use crate::vector::*;

/// What one pass found.
pub struct Measurements {
    /// For each drive.
    pub flows: Vec<SolvedFlow>,
    /// For each of this rank's surfaces, the worst over the drives.
    pub tails: Vec<Tails>,
    /// Whether a probe is close to each of those surfaces.
    pub is_probed: Vec<bool>,
    /// The most that a unit tail of each of them does to a probe's velocity.
    pub gathering: Vec<f64>,
    /// Whether any rank has a neck, and the largest velocity by which a stand-in is off.
    pub has_necks: bool,
    pub misfit: f64,
    /// The largest velocity that a surface causes by itself.
    pub largest_trace: f64,
    /// If a probe has a pressure or a gradient.
    pub sensitivity: Option<Sensitivity>,
    /// It is part of the tails too.
    pub unseen: Unseen,
}

impl Measurements {
    /// `traces` has a solved column for each drive. The `flow_rates` may be known already.
    pub fn take(
        operator: &Operator,
        traces: Vec<Vec<Vec3>>,
        flow_rates: &[Vec3],
        boundary_values: &[Vec3],
        timings: &mut Timings,
    ) -> Result<Self, Error> {
        let observer = timed(&mut timings.probe_setup, || Observer::new(operator, boundary_values))?;
        timed(&mut timings.results, || Self::observe(&observer, traces, flow_rates))
    }

    fn observe(observer: &Observer, traces: Vec<Vec<Vec3>>, flow_rates: &[Vec3]) -> Result<Self, Error> {
        let share = &observer.operator.share;
        let largest_trace = share.comm.largest(largest(traces.iter().map(|column| largest_component(column))));
        let mut flows = Vec::new();
        for (column, &drive) in traces.into_iter().zip(&share.scene.drives) {
            flows.push(observer.observe(&column, drive, flow_rates.get(flows.len()).copied())?);
        }
        let sources @ Sources { necks, surfaces, .. } = &observer.operator.sources;
        let mut misfits = vec![0.0; surfaces.len()];
        for SolvedFlow { results, .. } in &flows {
            necks.raise_misfits(&results.motions.amplitudes(sources, &results.imposed), &mut misfits);
        }
        // Only scenes with one drive have probes.
        let targets = PointIndex::new(share.scene.cell, observer.probes.targets());
        let exposures = Exposure::of_surfaces(share, surfaces, &targets);
        let sensitivity = Sensitivity::of(observer.operator, (&targets, &exposures), &flows[0]);
        let mut tails = tails::of_surfaces(observer.operator, &flows, &misfits);
        let is_probed = observer.probed_surfaces();
        let unseen = unseen::add_to_tails(observer.operator, &flows, &is_probed, &mut tails);
        let gathering = exposures.iter().map(|exposures| largest(exposures.iter().map(|at| at.velocity))).collect();
        let (has_necks, misfit) = (necks.are_present, share.comm.largest(largest(misfits)));
        Ok(Self { flows, tails, is_probed, gathering, has_necks, misfit, largest_trace, sensitivity, unseen })
    }

    /// The one that best shows how a solve converges, with its name and in the user's units. All ranks call this together.
    pub fn main_result(&self, scene: &Scene, comm: Comm) -> (&'static str, f64) {
        // A unit pressure drop dissipates its flow rate, and a unit strain twice the viscosity.
        let dissipations = self.flows.iter().map(|flow| flow.results.dissipation(scene));
        let mean = dissipations.sum::<f64>() / self.flows.len() as f64 / scene.domain.volume();
        let (results, units) = (&self.flows[0].results, scene.units);
        let motions = results.motions.all(scene).zip(scene.bodies.iter());
        let velocities = motions.map(|(motion, body)| norm(body.users_motion(motion, &results.imposed, units)[0]));
        let forces = results.loads.own.iter().map(|load| units.load()[0] * norm(load.screw[0]));
        match scene.goal {
            Goal::FlowRate => ("permeability", mean * units.length.powi(2)),
            Goal::MeanStress => ("relative viscosity", mean / 2.0),
            _ if scene.bodies.iter().any(|body| body.is_free) => ("largest velocity", largest(velocities)),
            _ => ("largest force", comm.largest(largest(forces))),
        }
    }

    /// The velocity that errors are relative to.
    pub fn speed(&self) -> f64 {
        largest(self.flows.iter().map(|flow| flow.scales.speed))
    }

    /// The same for an error that is uniform.
    pub fn mean_speed(&self) -> f64 {
        largest(self.flows.iter().map(|flow| flow.scales.mean_speed))
    }

    /// A velocity over the one that errors are relative to; zero in a fluid at rest.
    pub fn relative(&self, velocity: f64) -> f64 {
        velocity / self.speed().max(f64::MIN_POSITIVE)
    }

    /// The largest relative change of the probes' velocities, pressures and gradients.
    pub fn change_of_probes_from(&self, earlier: &Self) -> f64 {
        largest(change::of_probes([&self.flows[0].results, &earlier.flows[0].results], self.flows[0].scales))
    }

    /// The error from the contacts whose gaps were widened, if there are any, and its cause.
    pub fn error_of_touching(&self, scene: &Scene) -> Option<(f64, Shortfall)> {
        let of_flow = |SolvedFlow { results, scales, .. }: &SolvedFlow| {
            let touching = Touching::of(scene, |body| results.motions.of(scene, body), &results.imposed);
            match scene.goal {
                Goal::MeanStress => touching.error_of_dissipation(results.dissipation(scene)),
                _ => touching.error_of_motions(scales.speed),
            }
        };
        self.flows.iter().filter(|_| self.has_necks).filter_map(of_flow).max_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The largest relative change of any other result. All ranks call this together.
    pub fn change_from(&self, earlier: &Self, scene: &Scene, groups: &[Group], comm: Comm) -> f64 {
        let pairs = self.flows.iter().zip(&earlier.flows);
        if scene.goal == Goal::FlowRate {
            return change::of_flow_rates(pairs.map(|(now, before)| ([&now.results, &before.results], now.scales)));
        }
        largest(
            pairs
                .map(|(now, before)| change::between([&now.results, &before.results], now.scales, scene, groups, comm)),
        )
    }
}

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
    /// `traces` has a solved column for each drive.
    pub fn take(
        operator: &Operator,
        traces: Vec<Vec<Vec3>>,
        boundary_values: &[Vec3],
        timings: &mut Timings,
    ) -> Result<Self, Error> {
        let observer = timed(&mut timings.probe_setup, || Observer::new(operator, boundary_values))?;
        timed(&mut timings.results, || Self::observe(&observer, traces))
    }

    fn observe(observer: &Observer, traces: Vec<Vec<Vec3>>) -> Result<Self, Error> {
        let share = &observer.operator.share;
        let largest_trace = share.comm.largest(largest(traces.iter().map(|column| largest_component(column))));
        let mut flows = Vec::new();
        for (column, &drive) in traces.into_iter().zip(&share.scene.drives) {
            flows.push(observer.observe(&column, drive)?);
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
        largest(
            pairs
                .map(|(now, before)| change::between([&now.results, &before.results], now.scales, scene, groups, comm)),
        )
    }
}

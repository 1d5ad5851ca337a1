//! What one solve at one resolution leaves behind.

use std::sync::Arc;

use super::iterate::{Convergence, System};
use super::settings::Settings;
use crate::comm::Comm;
use crate::measure::Measurements;
use crate::operator::{CoarseLevel, Deal, Necks, Share, Sources};
use crate::problem::Scene;
use crate::surface::Surfaces;

pub struct Pass {
    pub settings: Settings,
    pub bodies: Deal,
    pub surfaces: Surfaces,
    pub necks: Arc<Necks>,
    pub has_seams: bool,
    pub convergence: Convergence,
    pub measured: Measurements,
    pub cost: Cost,
}

/// Of one application, in direct pairs.
#[derive(Clone, Copy)]
pub struct Cost {
    pub of_busiest_rank: f64,
    pub of_mean_rank: f64,
    /// The most that this adds on any rank.
    pub of_coarse_level: f64,
}

impl Pass {
    pub fn new(system: &System, settings: Settings, convergence: Convergence, measured: Measurements) -> Self {
        let Sources { share: Share { comm, bodies, .. }, surfaces, necks, .. } = &system.operator.sources;
        let work = system.operator.work();
        let cost = Cost {
            of_busiest_rank: comm.largest(work),
            of_mean_rank: comm.total([work])[0] / comm.size() as f64,
            of_coarse_level: comm.largest(system.coarse.as_ref().map_or(0.0, CoarseLevel::work)),
        };
        let (bodies, surfaces, necks) = (Arc::clone(bodies), Arc::clone(surfaces), Arc::clone(necks));
        Self {
            settings,
            bodies,
            surfaces,
            necks,
            has_seams: system.operator.seams.is_some(),
            convergence,
            measured,
            cost,
        }
    }

    pub fn share<'a>(&self, scene: &Scene, comm: Comm<'a>) -> Share<'a> {
        Share { scene: Arc::new(scene.clone()), comm, bodies: Arc::clone(&self.bodies) }
    }
}

//! Deals the bodies out to the ranks, in compact blocks that take about equal work.

use std::sync::Arc;

use super::blocks;
use super::share::{Deal, Share};
use crate::comm::Comm;
use crate::problem::Scene;
use crate::surface::Resolution;
use crate::surface::sphere::{Cutoff, Layout, work_of_pairs};
use crate::vector::{Vec3, largest};

/// Bodies stay where they are while the busiest rank has at most this many times its work in a new deal.
const WORTH_MOVING: f64 = 1.05;

/// In direct pairs for each harmonic: a sphere's own part in an application, and that of each of its necks.
const PAIRS_PER_HARMONIC: f64 = 300.0;
const PAIRS_PER_HARMONIC_OF_NECK: f64 = 100.0;

/// The fraction of a neighbour's nodes that a surface usually corrects.
const NEAR_FRACTION: f64 = 0.25;

impl<'a> Share<'a> {
    /// For these resolutions. An `earlier` deal stays if it is nearly as good.
    pub fn balanced(
        scene: Arc<Scene>,
        resolutions: &[Resolution],
        cutoff: Cutoff,
        earlier: Option<&Deal>,
        comm: Comm<'a>,
    ) -> Self {
        if comm.size() == 1 {
            return Self { bodies: Arc::new([(0..scene.bodies.len()).collect()]), scene, comm };
        }
        let to_weigh: Vec<usize> = comm.share(scene.bodies.len()).collect();
        let work = comm.all_gather(&work_of_bodies(&scene, resolutions, cutoff, &to_weigh)).concat();
        let centers: Vec<Vec3> = scene.bodies.iter().map(|body| body.center).collect();
        let bodies = blocks::cut(&centers, &work, comm.size());

        let busiest = |deal: &[Vec<usize>]| largest(deal.iter().map(|own| own.iter().map(|&body| work[body]).sum()));
        let kept = earlier.filter(|earlier| busiest(earlier) <= WORTH_MOVING * busiest(&bodies));
        Self { scene, comm, bodies: kept.map_or_else(|| bodies.into(), Arc::clone) }
    }
}

/// What each of these `bodies` costs its rank in an application, in direct pairs. The FMM is dealt out by itself.
fn work_of_bodies(scene: &Scene, resolutions: &[Resolution], cutoff: Cutoff, bodies: &[usize]) -> Vec<f64> {
    let layout = Layout::new(scene, resolutions, cutoff);
    let balls: Vec<usize> = bodies.iter().filter_map(|&body| Some(layout.roles[body]?.ball)).collect();
    let mut of_pairs = work_of_pairs(scene.cell, &layout, &balls).into_iter();
    let mut necks = vec![0.0; scene.bodies.len()];
    scene.narrow_gaps().iter().flat_map(|gap| gap.contact.bodies()).for_each(|body| necks[body] += 1.0);

    let entries = |body: usize| resolutions[body].entries() as f64;
    let of_body = |&body: &usize| match resolutions[body].degree() {
        Some(_) => {
            of_pairs.next().unwrap_or(0.0)
                + entries(body) * (PAIRS_PER_HARMONIC + PAIRS_PER_HARMONIC_OF_NECK * necks[body])
        }
        None => {
            let solid = &scene.bodies[body].solid;
            let neighbors = scene.neighbors.within(solid.origin, 3.0 * solid.size);
            2.0 * entries(body) * NEAR_FRACTION * neighbors.map(|found| entries(found.index)).sum::<f64>()
        }
    };
    bodies.iter().map(of_body).collect()
}

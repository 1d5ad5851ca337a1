//! The coarse level of the preconditioner: held bodies as point forces.
//!
//! Many held bodies screen a long wave of flow together, which gives the operator eigenvalues that
//! grow with their number. Solving for the bodies' mean velocities first takes those away.

use std::ops::Range;
use std::sync::Arc;

use peristokes_kernels::internal::PointSources;
use rayon::prelude::*;

use super::field::Sources;
use super::gmres;
use super::loads::RigidModes;
use super::share::Share;
use crate::Error;
use crate::comm::{Comm, SingleProcess};
use crate::fmm::Fmm;
use crate::geometry::combine;
use crate::vector::*;

/// Fewer bodies have no collective modes worth the work.
const FEWEST_BODIES: usize = 8;

/// Point forces overstate how close neighbours interact, and at full strength could make the coarse
/// problem singular: jammed packings take the fewest iterations at 0.6, and many more at 0.8.
const COUPLING: f64 = 0.55;

/// A rough solve serves as well as an exact one.
const RESIDUAL: f64 = 0.03;
const MOST_ITERATIONS: usize = 30;

struct Member {
    nodes: Range<usize>,
    /// Columns: the force for a unit velocity along each axis.
    resistance: [Vec3; 3],
}

pub struct CoarseLevel<'a> {
    comm: Comm<'a>,
    members: Vec<Member>,
    fmm: Fmm<'a>,
    /// Where the stream adjusts to the net force: the stream that takes a unit force away.
    mobility: Option<[Vec3; 3]>,
}

impl<'a> CoarseLevel<'a> {
    /// A wall screens long waves by itself, and needs no coarse level.
    pub fn new(
        share: &Share,
        sources: &Sources<'a>,
        ranges: &[Range<usize>],
        stream: Option<&RigidModes>,
    ) -> Result<Option<Self>, Error> {
        let (scene, comm) = (share.scene, sources.comm);
        if scene.bodies.iter().filter(|body| !body.is_free).count() < FEWEST_BODIES || scene.wall.is_some() {
            return Ok(None);
        }
        let held: Vec<usize> =
            (0..ranges.len()).filter(|&surface| share.body(surface).is_some_and(|body| !body.is_free)).collect();
        let member = |&body: &usize| Member {
            nodes: ranges[body].clone(),
            resistance: RigidModes::translations(sources.surfaces, vec![body], &SingleProcess).resistance(),
        };
        let points: Vec<Vec3> =
            held.iter().filter_map(|&surface| share.body(surface)).map(|body| body.solid.inner_point()).collect();
        let fmm = Fmm::new(Arc::clone(&sources.translations), sources.cell, [&points, &points], sources.tuning, comm)?;
        Ok(Some(Self {
            comm,
            members: held.par_iter().map(member).collect(),
            fmm,
            mobility: stream.map(RigidModes::mobility),
        }))
    }

    /// The uniform velocity to add to each member's trace. `shares` weigh the nodes in their means.
    pub fn correction(&self, traces: &[Vec3], shares: &[f64]) -> Vec<Vec3> {
        let mean = |member: &Member| sum(member.nodes.clone().map(|node| scale(shares[node], traces[node])));
        let means: Vec<Vec3> = self.members.par_iter().map(mean).collect();
        let apply = |vector: &[f64]| (self.apply(vector.as_chunks().0).into_flattened(), Vec::new());
        let target = RESIDUAL * gmres::norm(means.as_flattened(), self.comm);
        let solved =
            gmres::solve(apply, means.as_flattened().to_vec(), target, MOST_ITERATIONS, self.comm, |_| {}).solution;
        solved.as_chunks().0.iter().zip(means).map(|(&solved, mean)| sub(solved, mean)).collect()
    }

    pub fn add(&self, correction: &[Vec3], traces: &mut [Vec3]) {
        for (member, &velocity) in self.members.iter().zip(correction) {
            traces[member.nodes.clone()].iter_mut().for_each(|trace| *trace = add(*trace, velocity));
        }
    }

    fn apply(&self, velocities: &[Vec3]) -> Vec<Vec3> {
        let forces = |stream: Vec3| {
            self.members.iter().zip(velocities).map(move |(member, &v)| combine(member.resistance, sub(v, stream)))
        };
        let stream = self.mobility.map_or(ZERO, |mobility| combine(mobility, self.comm.total(sum(forces(ZERO)))));
        let mut induced = vec![ZERO; velocities.len()];
        self.fmm.evaluate(&PointSources::forces(&[], &forces(stream).collect::<Vec<_>>()), &mut induced);
        velocities.iter().zip(induced).map(|(&own, induced)| add_scaled(own, COUPLING, induced)).collect()
    }
}

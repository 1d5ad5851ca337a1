//! A surface of any kind, as the operator sees it.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::near_field::{NearField, NearPlan};
use super::nodal::Nodal;
use super::resolution::{Tails, Waves};
use super::response::{Response, Strengths};
use super::skin::Skin;
use super::sphere::{Coupling, Sphere};
use crate::comm::{Comm, SingleProcess};
use crate::flow_values::{Demand, FlowValues};
use crate::geometry::{Screw, rigid_velocity};
use crate::vector::{Vec3, ZERO, add_to, dot, largest_component, scale, sub, sum};

/// A body, which one rank has whole, or this rank's part of the wall.
pub enum Surface {
    Sphere(Sphere),
    Nodal(Nodal),
}

/// Does `work` for each surface by its index, with the ranks that share that surface. The wall, which
/// comes last, stays on this thread, because only it may communicate.
pub fn map_surfaces<T: Send>(surfaces: &[Surface], comm: Comm, work: impl Fn(usize, Comm) -> T + Sync) -> Vec<T> {
    let bodies = surfaces.len() - usize::from(surfaces.last().is_some_and(Surface::is_wall));
    let mut results: Vec<T> = (0..bodies).into_par_iter().map(|index| work(index, &SingleProcess)).collect();
    results.extend((bodies..surfaces.len()).map(|index| work(index, comm)));
    results
}

/// A method that takes a `Comm` must be called through [`map_surfaces`].
impl Surface {
    pub fn is_wall(&self) -> bool {
        matches!(self, Self::Nodal(nodal) if nodal.is_wall)
    }

    pub fn as_sphere(&self) -> Option<&Sphere> {
        if let Self::Sphere(sphere) = self { Some(sphere) } else { None }
    }

    /// The length of a trace.
    pub fn entries(&self) -> usize {
        match self {
            Self::Sphere(sphere) => sphere.harmonics(),
            Self::Nodal(nodal) => nodal.nodes().len(),
        }
    }

    /// The points from which its flow enters the FMM.
    pub fn sources(&self) -> &[Vec3] {
        match self {
            Self::Sphere(sphere) => &sphere.sources,
            Self::Nodal(nodal) => &nodal.layer.positions,
        }
    }

    /// The points at which the flow is needed for the boundary condition.
    pub fn targets(&self) -> &[Vec3] {
        match self {
            Self::Sphere(sphere) => &sphere.targets,
            Self::Nodal(nodal) => nodal.nodes(),
        }
    }

    /// The weight of each entry's square in the mean square of a trace.
    pub fn weights(&self, comm: Comm) -> Vec<f64> {
        match self {
            Self::Sphere(sphere) => vec![1.0; sphere.harmonics()],
            Self::Nodal(nodal) => nodal.area_shares(comm),
        }
    }

    /// The mean velocity in a body's trace.
    pub fn mean(&self, trace: &[Vec3], weights: &[f64]) -> Vec3 {
        match self {
            // The uniform harmonics are the same for a velocity as for a force.
            Self::Sphere(sphere) => sphere.load(trace, ZERO)[0],
            Self::Nodal(_) => sum(trace.iter().zip(weights).map(|(&value, &weight)| scale(weight, value))),
        }
    }

    /// About the largest velocity in a trace.
    pub fn peak(&self, trace: &[Vec3]) -> f64 {
        match self {
            Self::Sphere(_) => Sphere::peak(trace),
            Self::Nodal(_) => largest_component(trace),
        }
    }

    /// A rigid motion about `center`. A sphere's stops after degree 1.
    pub fn rigid_trace(&self, motion: Screw, center: Vec3) -> Vec<Vec3> {
        match self {
            Self::Sphere(sphere) => sphere.rigid_trace(motion, center),
            Self::Nodal(nodal) => nodal.nodes().iter().map(|&node| rigid_velocity(motion, sub(node, center))).collect(),
        }
    }

    /// Where a body's slip is sampled: each point, with the normal there times its area.
    pub fn slip_points(&self) -> Vec<(Vec3, Vec3)> {
        match self {
            Self::Sphere(sphere) => sphere.slip_points(),
            Self::Nodal(Nodal { layer, .. }) => layer.positions.iter().copied().zip(layer.areas.clone()).collect(),
        }
    }

    /// From values at the [`Surface::slip_points`].
    pub fn slip_trace(&self, values: Vec<Vec3>) -> Vec<Vec3> {
        match self {
            Self::Sphere(sphere) => sphere.slip_trace(&values),
            Self::Nodal(_) => values,
        }
    }

    pub fn respond(&self, trace: &[Vec3], comm: Comm) -> Response {
        match self {
            Self::Sphere(sphere) => Response { density: sphere.density(trace), own: Vec::new() },
            Self::Nodal(nodal) => nodal.respond(trace, comm),
        }
    }

    /// The fluid's velocity on it, in the form of a trace. `values` is the flow at its targets, `coupling` what its close pairs
    /// add, and `response` its own.
    pub fn velocity(&self, values: Vec<Vec3>, coupling: &Coupling, response: &Response) -> Vec<Vec3> {
        let mut velocity = match self {
            Self::Sphere(sphere) => sphere.velocity(&values, coupling, &response.density),
            Self::Nodal(_) => values,
        };
        add_to(&mut velocity, &response.own);
        velocity
    }

    pub fn strengths(&self, density: &[Vec3]) -> Strengths {
        match self {
            Self::Sphere(sphere) => sphere.strengths(density),
            Self::Nodal(nodal) => nodal.strengths(density),
        }
    }

    /// The force and the torque about `center` that a density exerts on the fluid.
    pub fn load(&self, density: &[Vec3], center: Vec3) -> Screw {
        match self {
            Self::Sphere(sphere) => sphere.load(density, center),
            Self::Nodal(nodal) => nodal.load(density, center),
        }
    }

    /// The centre and radius of a ball that holds every near target. Flat walls reach every target, and
    /// each rank serves its own.
    pub fn near_ball(&self, demand: Demand) -> Option<(Vec3, f64)> {
        match self {
            Self::Sphere(sphere) => Some((sphere.ball.center, sphere.ball.reach)),
            Self::Nodal(nodal) => nodal.near_ball(demand),
        }
    }

    /// Plans the correction at targets for which the FMM is not good enough, each with its place in the scene.
    pub fn near_field(&self, mut near: Vec<(usize, Vec3)>, demand: Demand, comm: Comm) -> NearField {
        match self {
            Self::Sphere(Sphere { ball, .. }) => {
                near.iter_mut().for_each(|(_, point)| *point = scale(1.0 / ball.radius, sub(*point, ball.center)));
                near.sort_by(|a, b| dot(a.1, a.1).total_cmp(&dot(b.1, b.1)));
                let (targets, positions) = near.into_iter().unzip();
                NearField { targets, plan: NearPlan::Sphere(positions), extra: demand.extra }
            }
            Self::Nodal(nodal) => nodal.near_field(near, demand, comm),
        }
    }

    /// Whether some target is so close that it feels the finest features.
    pub fn has_close_target(&self, near: &NearField) -> bool {
        match (self, &near.plan) {
            (Self::Sphere(sphere), NearPlan::Sphere(positions)) => {
                positions.first().is_some_and(|&nearest| sphere.is_felt_whole(nearest))
            }
            _ => !near.targets.is_empty(),
        }
    }

    /// The surface's exact flow at the near targets, less what the FMM counts for it there.
    pub fn near_correction(&self, near: &NearField, response: &Response, comm: Comm) -> FlowValues {
        match (self, &near.plan) {
            _ if near.targets.is_empty() && !self.is_wall() => FlowValues::default(),
            (Self::Sphere(sphere), NearPlan::Sphere(positions)) => {
                sphere.near_correction(&response.density, positions, near.extra)
            }
            (Self::Nodal(nodal), _) => nodal.near_correction(near, response, comm),
            (Self::Sphere(_), _) => FlowValues::default(),
        }
    }

    /// That of its finest features, next to each point.
    pub fn wave_numbers(&self, points: &[Vec3]) -> Vec<f64> {
        match self {
            Self::Sphere(Sphere { ball, .. }) => vec![ball.degree as f64 / ball.radius; points.len()],
            Self::Nodal(nodal) => nodal.spacings(points).into_iter().map(|spacing| PI / spacing).collect(),
        }
    }

    /// The same for each direction in which it is refined by itself.
    pub fn finest_waves(&self, points: &[Vec3]) -> Vec<Vec<Waves>> {
        match self {
            Self::Sphere(Sphere { ball, .. }) => vec![vec![Waves::of_sphere(ball.degree, ball.radius)]; points.len()],
            Self::Nodal(nodal) => nodal.finest_waves(points),
        }
    }

    /// For a surface of panels: the skin that derivatives need next to each point.
    pub fn skins(&self, points: &[Vec3], demand: Demand) -> Option<Vec<Skin>> {
        if let Self::Nodal(nodal) = self { nodal.skins(points, demand) } else { None }
    }

    /// How much of a solved trace the surface fails to resolve.
    pub fn tails(&self, trace: &[Vec3], density: &[Vec3], comm: Comm) -> Tails {
        match self {
            Self::Sphere(sphere) => sphere.tails(trace, density),
            Self::Nodal(nodal) => nodal.tails(trace, density, comm),
        }
    }

    /// A trace on another discretisation of the same boundary, on this one.
    pub fn resample(&self, coarse: &Self, trace: &[Vec3], comm: Comm) -> Vec<Vec3> {
        match (self, coarse) {
            (Self::Nodal(fine), Self::Nodal(coarse)) => fine.resample(coarse, trace, comm),
            _ => trace.iter().copied().chain(std::iter::repeat(ZERO)).take(self.entries()).collect(),
        }
    }
}

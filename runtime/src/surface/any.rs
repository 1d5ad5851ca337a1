//! A surface of any kind, as the operator sees it.

use std::sync::Arc;

use rayon::prelude::*;

use super::channel::ChannelWall;
use super::resolution::Resolution;
use super::response::{Response, Strengths};
use super::skin::Skin;
use super::sphere::{Coupling, Sphere};
use super::tails::{Tails, Waves};
use crate::comm::{Comm, SingleProcess};
use crate::flow_values::{Demand, FlowValues};
use crate::geometry::matrix::{self, deviator, outer};
use crate::geometry::{Matrix, Screw, rigid_velocity};
use crate::vector::*;

/// A rank's bodies, and then its part of the wall.
pub type Surfaces = Arc<[Arc<dyn Surface>]>;

/// Does `work` for each surface by its index, with the ranks that share that surface. The wall stays on this thread, because
/// only it may communicate.
pub fn map_surfaces<T: Send>(surfaces: &Surfaces, comm: Comm, work: impl Fn(usize, Comm) -> T + Sync) -> Vec<T> {
    let bodies = surfaces.partition_point(|surface| !surface.is_wall());
    let mut results: Vec<T> = (0..bodies).into_par_iter().map(|index| work(index, &SingleProcess)).collect();
    results.extend((bodies..surfaces.len()).map(|index| work(index, comm)));
    results
}

/// The last surface, if it is a wall. It has no unknowns, since each application gives it the own velocity that cancels all other
/// flows on it.
pub fn wall_of(surfaces: &Surfaces) -> Option<&ChannelWall> {
    surfaces.last()?.as_wall()
}

/// How a surface reaches the targets that are too near for the FMM.
#[derive(Default)]
pub struct NearField {
    /// The targets concerned. One may appear several times, for several of its images.
    pub targets: Vec<usize>,
    /// Whether one of them is so close that it feels the finest features.
    pub is_close: bool,
    /// `None` where there is nothing to do.
    pub(super) plan: Option<Box<Correction>>,
}

type Correction = dyn Fn(&Response) -> FlowValues + Send + Sync;

impl NearField {
    /// The surface's exact flow at those targets, less what the FMM counts for it there.
    pub fn correction(&self, response: &Response) -> FlowValues {
        self.plan.as_ref().map_or_else(FlowValues::default, |plan| plan(response))
    }
}

/// A body, which one rank has whole, or this rank's part of the wall.
///
/// The provided methods are right where a trace has a value at each target. One that takes a `Comm` must be called through
/// [`map_surfaces`].
pub trait Surface: Send + Sync {
    fn is_wall(&self) -> bool {
        self.as_wall().is_some()
    }

    fn as_wall(&self) -> Option<&ChannelWall> {
        None
    }

    fn as_sphere(&self) -> Option<&Sphere> {
        None
    }

    /// The points from which its flow enters the FMM.
    fn sources(&self) -> &[Vec3];

    /// The points at which the flow is needed for the boundary condition.
    fn targets(&self) -> &[Vec3];

    /// The same for the flow of a wall, which is found after the others.
    fn targets_of_wall(&self) -> &[Vec3] {
        self.targets()
    }

    /// The length of a trace.
    fn entries(&self) -> usize {
        self.targets().len()
    }

    /// The weight of each entry's square in the mean square of a trace.
    fn weights(&self) -> Vec<f64>;

    /// The mean velocity in a body's trace.
    fn mean(&self, trace: &[Vec3]) -> Vec3 {
        sum(trace.iter().zip(self.weights()).map(|(&value, weight)| scale(weight, value)))
    }

    /// About the largest velocity in a trace.
    fn peak(&self, trace: &[Vec3]) -> f64 {
        largest_component(trace)
    }

    /// A rigid motion about `center`. It may leave out zeros at its end.
    fn rigid_trace(&self, motion: Screw, center: Vec3) -> Vec<Vec3> {
        self.targets().iter().map(|&node| rigid_velocity(motion, sub(node, center))).collect()
    }

    /// Where a body's slip is sampled: each point, with the normal there times its area.
    fn slip_points(&self) -> Vec<(Vec3, Vec3)> {
        Vec::new()
    }

    /// From values at the [`Surface::slip_points`].
    fn slip_trace(&self, values: Vec<Vec3>) -> Vec<Vec3> {
        values
    }

    fn respond(&self, trace: &[Vec3]) -> Response;

    fn strengths(&self, density: &[Vec3]) -> Strengths;

    /// What all layers do on it, in the form of a trace: from the flow's `values` at its targets and at those of the wall, what
    /// its close pairs add, and its own density.
    fn velocity(&self, mut values: Vec<Vec3>, of_wall: &[Vec3], _: &Coupling, _density: &[Vec3]) -> Vec<Vec3> {
        add_to(&mut values, of_wall);
        values
    }

    /// The force and the torque about `center` that a density exerts on the fluid.
    fn load(&self, density: &[Vec3], center: Vec3) -> Screw {
        let forces = self.strengths(density).stokeslets;
        let torques = forces.iter().zip(self.sources()).map(|(&force, &at)| cross(sub(at, center), force));
        [sum(forces.iter().copied()), sum(torques)]
    }

    /// The stresslet that a density exerts on the fluid, about the body's `center`. Its product with a strain is its rate of work
    /// on that flow, which is the same for all layers that have one flow outside.
    fn moment(&self, density: &[Vec3], center: Vec3) -> Matrix {
        let Strengths { stokeslets, stresslets } = self.strengths(density);
        let of_forces = stokeslets.into_iter().zip(self.sources()).map(|(force, &at)| outer(force, sub(at, center)));
        let of_stresslets = stresslets.into_iter().map(|[strength, normal]| outer(scale(2.0, strength), normal));
        deviator(matrix::sum(of_forces.chain(of_stresslets)))
    }

    /// The centre and radius of a ball that holds every near target. A wall has none, since its flow needs no corrections.
    fn near_ball(&self, demand: Demand) -> Option<(Vec3, f64)>;

    /// Plans the correction at targets for which the FMM is not good enough, each with its place in the scene.
    fn near_field(self: Arc<Self>, near: Vec<(usize, Vec3)>, demand: Demand) -> NearField;

    /// Next to each point, those of each direction in which it is refined by itself.
    fn finest_waves(&self, points: &[Vec3]) -> Vec<Vec<Waves>>;

    /// That of its finest features, next to each point.
    fn wave_numbers(&self, points: &[Vec3]) -> Vec<f64> {
        self.finest_waves(points).iter().map(|waves| waves[0].number).collect()
    }

    /// The skin that derivatives need next to each point, unless its flow is a series that holds at any distance.
    fn skins(&self, _points: &[Vec3], _: Demand) -> Option<Vec<Skin>> {
        None
    }

    /// How much of a solved trace the surface fails to resolve.
    fn tails(&self, trace: &[Vec3], response: &Response, comm: Comm) -> Tails;

    /// A trace that the same boundary had at an `earlier` resolution, on this surface.
    fn resample(&self, trace: &[Vec3], earlier: &Resolution) -> Vec<Vec3>;
}

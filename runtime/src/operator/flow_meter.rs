//! The flow rate, without integrating over a section that may cut through bodies.
//!
//! By reciprocity, a unit force at y adds w(y) to the flow rate, where w is the empty channel's flow for
//! a unit pressure drop. A stresslet adds its product with that flow's stress.

use rayon::prelude::*;

use super::reflection::Reflection;
use super::share::Share;
use super::sources::Sources;
use crate::Error;
use crate::flow_values::{ExtraFields, FlowValues};
use crate::problem::Scene;
use crate::surface::sphere::Sphere;
use crate::surface::{ChannelWall, Response, Strengths, Surface, Surfaces, wall_of};
use crate::vector::*;

pub struct FlowMeter {
    /// The flow rates of a unit stream, and of a unit pressure drop in the empty channel.
    per_stream: f64,
    pub per_pressure_drop: f64,
    /// For each of this rank's bodies in a wavy pipe.
    detours: Vec<Detour>,
    /// The section over which the FMM's errors add up in the flow rate, unless reciprocity keeps them out.
    pub exposed_area: Option<f64>,
}

/// By how much the flow of an empty wavy pipe differs from the Poiseuille flow, at one body.
struct Detour {
    /// On a sphere.
    harmonics: Vec<Vec3>,
    /// With the pressure and the gradient, unless the body has no stresslets.
    at_sources: FlowValues,
}

impl FlowMeter {
    /// The wall's `reflection` is to the bodies.
    pub fn new(sources: &Sources, reflection: Option<&Reflection>) -> Result<Self, Error> {
        let (domain, wall) = (&sources.share.scene.domain, wall_of(&sources.surfaces));
        let of_wavy_pipe = wall.and_then(ChannelWall::flow_rate_when_empty);
        let detours = match (wall, reflection) {
            (Some(wall), Some(reflection)) if of_wavy_pipe.is_some() => Detour::of_bodies(sources, wall, reflection)?,
            _ => Vec::new(),
        };
        Ok(Self {
            // Between walls, reciprocity covers the stream and the wall's own flow.
            per_stream: if wall.is_some() { 0.0 } else { 1.0 },
            per_pressure_drop: of_wavy_pipe.unwrap_or_else(|| domain.poiseuille_rate()),
            detours,
            exposed_area: domain.is_full_cell().then_some(1.0),
        })
    }

    /// The flow rate of the bodies and the `stream`.
    pub fn measure(&self, share: &Share, surfaces: &Surfaces, responses: &[Response], stream: Vec3) -> Vec3 {
        let scene = &share.scene;
        let of_body = |(index, &body): (usize, &usize)| {
            let (surface, density) = (&*surfaces[index], &responses[index].density);
            let of_poiseuille = match surface.as_sphere() {
                Some(sphere) if sphere.is_cut() => carried_within_walls(sphere, density, scene),
                _ => carried(surface, density, scene.bodies[body].center, scene),
            };
            add_scaled(
                of_poiseuille,
                self.detours.get(index).map_or(0.0, |own| own.carried(surface, density)),
                basis(0),
            )
        };
        let own = sum(share.indices().par_iter().enumerate().map(of_body).collect::<Vec<_>>());
        let mut rate = add_scaled(share.comm.total(own), self.per_stream, stream);
        rate[scene.cell.periodicity().axes()..].fill(0.0);
        rate
    }
}

impl Detour {
    fn of_bodies(sources: &Sources, wall: &ChannelWall, reflection: &Reflection) -> Result<Vec<Self>, Error> {
        let (share, bodies) = (&sources.share, &sources.surfaces[..sources.share.indices().len()]);
        let on_wall: Vec<Vec3> =
            wall.targets().iter().map(|&node| [-share.scene.domain.poiseuille(node).0, 0.0, 0.0]).collect();
        let points: Vec<Vec3> = bodies.iter().flat_map(|body| sources_with_stresslets(&**body)).copied().collect();
        let at_sources = Reflection::new(sources, &points)?.map(|at| at.flow(&on_wall, ExtraFields::ALL).0);
        let (mut at_sources, mut at_targets) =
            (at_sources.unwrap_or_default(), reflection.flow(&on_wall, ExtraFields::NONE).0);
        let mut detours = Vec::new();
        for body in bodies.iter().rev() {
            let velocities = at_targets.split_off(at_targets.len() - body.targets_of_wall().len()).velocities;
            detours.push(Self {
                harmonics: body.as_sphere().map_or(Vec::new(), |sphere| sphere.harmonics_of_values(&velocities)),
                at_sources: at_sources.split_off(at_sources.len() - sources_with_stresslets(&**body).len()),
            });
        }
        detours.reverse();
        Ok(detours)
    }

    /// What it adds to the flow rate of the body's `density`.
    fn carried(&self, body: &dyn Surface, density: &[Vec3]) -> f64 {
        let FlowValues { velocities, pressures, gradients } = &self.at_sources;
        let Strengths { stokeslets, stresslets } =
            if velocities.is_empty() { Strengths::default() } else { body.strengths(density) };
        let work = |(&velocity, &force): (&Vec3, &Vec3)| dot(velocity, force);
        let of_forces: f64 = match body.as_sphere() {
            Some(_) => self.harmonics.iter().zip(density).skip(1).map(work).sum(),
            None => velocities.iter().zip(&stokeslets).map(work).sum(),
        };
        let of_stresslet = |(([q, n], &gradient), pressure): (([Vec3; 2], &[Vec3; 3]), &f64)| {
            dot(q, components(gradient, n)) + dot(n, components(gradient, q)) - pressure * dot(q, n)
        };
        of_forces + stresslets.into_iter().zip(gradients).zip(pressures).map(of_stresslet).sum::<f64>()
    }
}

/// All of a body's, or none.
fn sources_with_stresslets(body: &dyn Surface) -> &[Vec3] {
    if body.as_sphere().is_none_or(Sphere::has_flux) { body.sources() } else { &[] }
}

/// The work of a surface's sources on the Poiseuille flow. `origin` is its body's centre.
fn carried(surface: &dyn Surface, density: &[Vec3], origin: Vec3, scene: &Scene) -> Vec3 {
    // A sphere's images are part of the wall's flow.
    let Strengths { stokeslets, stresslets } =
        surface.as_sphere().map_or_else(|| surface.strengths(density), |sphere| sphere.own_strengths(density));
    let of_force = |(&position, force): (&Vec3, Vec3)| scale(scene.domain.poiseuille(position).0, force);
    let of_stresslet = |(&position, [q, n]): (&Vec3, [Vec3; 2])| {
        let gradient = scene.domain.poiseuille(position).1;
        sum([scale(dot(gradient, n), q), scale(dot(gradient, q), n), scale(dot(q, n), sub(position, origin))])
    };
    let positions = || surface.sources().iter();
    sum(positions().zip(stokeslets).map(of_force).chain(positions().zip(stresslets).map(of_stresslet)))
}

/// The same for a sphere that a wall cuts. A force behind the wall moves no fluid in the channel.
fn carried_within_walls(sphere: &Sphere, density: &[Vec3], scene: &Scene) -> Vec3 {
    [0, 1, 2].map(|axis| sphere.work_on(density, |point| scale(scene.domain.poiseuille(point).0, basis(axis))))
}

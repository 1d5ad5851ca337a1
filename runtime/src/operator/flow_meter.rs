//! The flow rate, without integrating over a section that may cut through bodies.
//!
//! By reciprocity, a unit force at y adds w(y) to the flow rate, where w is the Poiseuille flow for
//! a unit pressure drop. A stresslet adds its product with that flow's stress.

use std::f64::consts::{PI, TAU};

use rayon::prelude::*;

use super::share::Share;
use crate::geometry::Pipe;
use crate::problem::Scene;
use crate::quadrature::PanelRule;
use crate::surface::sphere::Sphere;
use crate::surface::{Panelling, Response, Strengths, Surface, Surfaces};
use crate::vector::*;

pub struct FlowMeter {
    /// The flow rate of a unit stream.
    per_stream: f64,
    counts_wall: bool,
    /// In a wavy pipe: this rank's points outside the wall, at which the layer potential is needed.
    pub gauge_points: Vec<Vec3>,
    gauge_weights: Vec<Vec3>,
    /// The section over which the FMM's errors add up in the flow rate, unless reciprocity keeps them out.
    pub exposed_area: Option<f64>,
}

impl FlowMeter {
    /// `panelling` is the wall's, if that is a pipe.
    pub fn new(share: &Share, panelling: Option<&Panelling>) -> Self {
        let domain = &share.scene.domain;
        if let (Some(pipe), Some(panelling)) = (domain.wavy_pipe(), panelling) {
            return Self::of_wavy_pipe(pipe, share, panelling);
        }
        Self {
            // Where the Poiseuille flow sticks to the wall, reciprocity covers the stream and the wall's own layer.
            per_stream: if domain.wall().is_some() { 0.0 } else { 1.0 },
            counts_wall: false,
            gauge_points: Vec::new(),
            gauge_weights: Vec::new(),
            exposed_area: domain.is_full_cell().then_some(1.0),
        }
    }

    fn of_wavy_pipe(pipe: &Pipe, share: &Share, panelling: &Panelling) -> Self {
        let radius = gauge_radius(pipe, &share.scene);
        let (points, weights) = gauge(pipe, radius, panelling);
        let own = share.comm.share(points.len());
        Self {
            per_stream: PI * pipe.inlet.powi(2),
            counts_wall: true,
            gauge_points: points[own.clone()].to_vec(),
            gauge_weights: weights[own].to_vec(),
            exposed_area: Some(PI * radius.powi(2)),
        }
    }

    /// The flow rate of everything but the Poiseuille flow, given the layer potential at the gauge points.
    pub fn measure(
        &self,
        share: &Share,
        surfaces: &Surfaces,
        responses: &[Response],
        stream: Vec3,
        at_gauge: &[Vec3],
    ) -> Vec3 {
        let scene = &share.scene;
        let counted = if self.counts_wall { surfaces.len() } else { share.indices().len() };
        let of_surface = |index: usize| {
            let density = &responses[index].density;
            match surfaces[index].as_sphere() {
                Some(sphere) if sphere.is_cut() && !self.counts_wall => carried_within_walls(sphere, density, scene),
                _ => carried(&*surfaces[index], density, share.body(index).map_or(ZERO, |body| body.center), scene),
            }
        };
        let mut rate = sum((0..counted).into_par_iter().map(of_surface).collect::<Vec<_>>());
        rate[0] +=
            at_gauge.iter().zip(&self.gauge_weights).map(|(&velocity, &weight)| dot(velocity, weight)).sum::<f64>();
        rate = add_scaled(share.comm.total(rate), self.per_stream, stream);
        rate[scene.cell.periodicity().axes()..].fill(0.0);
        rate
    }
}

/// The flow rate of a surface's sources. `origin` is its body's centre.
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

/// A wider cylinder needs fewer points, and a narrower one gathers less of the FMM's error.
pub fn gauge_radius(pipe: &Pipe, scene: &Scene) -> f64 {
    // Spheres may reach through the wall.
    let spheres = scene.bodies.iter().filter(|body| body.solid.is_sphere());
    let furthest = largest(spheres.map(|body| body.center[1].hypot(body.center[2]) + body.solid.size));
    pipe.widest.max(furthest) + (pipe.widest / 2.0).clamp(0.05, 0.25)
}

/// Reciprocity gives the mean flow rate through a straight cylinder around a wavy pipe. These points
/// take away what passes outside the wall at x = 0, and account for what leaves through the
/// cylinder's side. No body can lie there.
fn gauge(pipe: &Pipe, outer: f64, panelling: &Panelling) -> (Vec<Vec3>, Vec<Vec3>) {
    let (rule, edges) = (PanelRule::new(12), &panelling.edges);

    let mut gauge = (Vec::new(), Vec::new());
    let mut add_ring = |x: f64, radius: f64, axial: f64, radial: f64| {
        // Around a ring, the trapezoidal rule converges like (widest/radius)^count.
        let count = (25.0 / (radius / pipe.widest).ln().max(0.0)).ceil().min(panelling.fourier as f64) as usize;
        for (sin, cos) in (0..count).map(|j| (TAU * j as f64 / count as f64).sin_cos()) {
            gauge.extend([(
                [x, radius * cos, radius * sin],
                scale(-TAU * radius / count as f64, [axial, radial * cos, radial * sin]),
            )]);
        }
    };

    let (mut inner, mut width) = (pipe.inlet, edges[1].min(1.0 - edges[edges.len() - 2]).min(pipe.inlet));
    while inner < outer {
        rule.on([inner, (inner + width).min(outer)]).for_each(|(radius, weight)| add_ring(0.0, radius, weight, 0.0));
        (inner, width) = (inner + width, 2.0 * width);
    }
    let pieces = (1.0 / (1.5 * (outer - pipe.widest))).ceil();
    for piece in 0..pieces as usize {
        rule.on([piece, piece + 1].map(|end| end as f64 / pieces))
            .for_each(|(x, weight)| add_ring(x, outer, 0.0, x * weight));
    }
    gauge
}

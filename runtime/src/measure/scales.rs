//! The sizes that a flow's errors are relative to.

use peristokes_kernels::Periodicity;

use super::probes::{Observed, Readings};
use super::results::Results;
use crate::geometry::Confinement;
use crate::problem::{Drive, Goal, Scene, Throughflow};
use crate::vector::*;

/// Velocities under this fraction of the flow's speed count as nearly vanishing.
const VANISHING: f64 = 1e-2;

/// The same for a pressure or a gradient, as a fraction of the speed over the natural length.
const VANISHING_DERIVATIVE: f64 = 0.1;

/// In periods: the natural length, unless the bodies are smaller.
const LONGEST: f64 = 0.1;

#[derive(Clone, Copy)]
pub struct Scales {
    /// For velocities.
    pub speed: f64,
    /// For a uniform error in the flow, which a flow rate adds up over its whole section.
    pub mean_speed: f64,
    /// What turns the speed into the natural size of the other kinds of result.
    pub length: f64,
    /// The same for the loads. A large body that the flow hardly touches must not hide a small one's errors.
    pub length_of_loads: f64,
    /// For the probes' pressures and gradients; infinite for those that were not asked for.
    pub derivatives: [f64; 2],
}

/// How the bodies set the fluid in motion.
pub struct Stirring {
    /// The largest of the given boundary values.
    pub surface_speed: f64,
    /// Of the bodies that cause the flow.
    pub size: f64,
}

impl Scales {
    /// `exposed_area` is the flow meter's.
    pub fn of(results: &Results, scene: &Scene, drive: Drive, by_bodies: Stirring, exposed_area: Option<f64>) -> Self {
        let body_speed = body_speed(results, scene);
        let stirring = spin_speed(results, scene).max(by_bodies.surface_speed);
        let flow_speed = mean_flow(results, scene).max(stirring);
        let Observed { whole, periodic } = &results.probes;
        let probe_speed = fastest(whole).min(fastest(periodic).max(stirring));
        let has_probes = scene.goal != Goal::Probes && whole.velocities.iter().any(Option::is_some);
        let speed = probe_speed.max(body_speed).max(if has_probes { VANISHING * flow_speed } else { flow_speed });
        let speed = speed / tallness(scene);

        let length = natural_length(scene);
        let rate = largest(results.flow_rate);
        let mean_speed = match (drive.through, exposed_area) {
            (Throughflow::PressureDrop(_), Some(area)) => speed.min(rate.max(speed * length * length) / area),
            (Throughflow::FlowRate(_), Some(area)) => speed.min(largest([rate / area, body_speed, stirring])),
            _ => speed,
        };
        let scales =
            Self { speed, mean_speed, length, length_of_loads: length.min(by_bodies.size), derivatives: [0.0; 2] };
        Self { derivatives: scales.sizes_of_derivatives(&results.probes, results.pressure_drop), ..scales }
    }

    /// For the velocities, pressures and gradients at further points.
    pub fn sizes_at(self, points: &Observed, pressure_drop: Vec3) -> [f64; 3] {
        let [pressure, gradient] = self.sizes_of_derivatives(points, pressure_drop);
        [self.speed.max(fastest(&points.periodic)).max(f64::MIN_POSITIVE), pressure, gradient]
    }

    /// The mean gradient counts over one period at most, so that a distant point hides no error at the others.
    fn sizes_of_derivatives(self, points: &Observed, pressure_drop: Vec3) -> [f64; 2] {
        let [pressure, gradient] = sizes_of_derivatives(&points.whole, self.speed / self.length);
        let [periodic, _] = sizes_of_derivatives(&points.periodic, self.speed / self.length);
        [pressure.min(periodic.max(largest(pressure_drop))), gradient]
    }
}

/// The flow gathers speed all across a tall slab, and so the speed says this much too much of the stresses.
fn tallness(scene: &Scene) -> f64 {
    match (scene.domain.wall(), scene.goal) {
        (Some(Confinement::Slab { height, .. }), Goal::Everything | Goal::Probes) => (height / 4.0).max(1.0),
        _ => 1.0,
    }
}

fn fastest(readings: &Readings) -> f64 {
    largest(readings.velocities.iter().flatten().flatten().copied())
}

/// The pressure's constant is a convention, so it is mostly its differences that count.
fn sizes_of_derivatives(probes: &Readings, natural_size: f64) -> [f64; 2] {
    let (pressures, gradients) = (probes.pressures.iter().flatten(), probes.gradients.iter().flatten());
    let mean = pressures.clone().sum::<f64>() / pressures.clone().count() as f64;
    let of_pressures = pressures.map(|pressure| largest([pressure - mean, VANISHING_DERIVATIVE * pressure]));
    let of_gradients = gradients.map(|rows| largest_component(rows));
    let least = (VANISHING_DERIVATIVE * natural_size).max(f64::MIN_POSITIVE);
    [of_pressures.reduce(f64::max), of_gradients.reduce(f64::max)]
        .map(|size| size.map_or(f64::INFINITY, |size| size.max(least)))
}

/// Relative to the imposed flow, or as the user sees it; whichever is less.
fn body_speed(results: &Results, scene: &Scene) -> f64 {
    let bodies = results.motions.all(scene).zip(scene.bodies.iter());
    let seen = bodies.flat_map(|(motion, body)| body.users_motion(motion, &results.imposed, scene.units)[0]);
    largest(results.motions.all(scene).flat_map(|motion| motion[0])).min(largest(seen) / scene.units.speed)
}

/// The fastest that turning, or the imposed gradient, moves a point of a body against its centre.
fn spin_speed(results: &Results, scene: &Scene) -> f64 {
    let (bodies, rate) =
        (results.motions.all(scene).zip(scene.bodies.iter()), largest_component(&results.imposed.gradient));
    largest(bodies.map(|(motion, body)| largest(motion[1]).max(rate) * body.solid.size))
}

/// Without the imposed one.
fn mean_flow(results: &Results, scene: &Scene) -> f64 {
    let domain = &scene.domain;
    if domain.is_closed() { largest(results.flow_rate) / domain.widest_section() } else { largest(results.stream) }
}

fn natural_length(scene: &Scene) -> f64 {
    let largest_body = scene.bodies.iter().map(|body| body.solid.size).reduce(f64::max).unwrap_or(LONGEST);
    if scene.cell.periodicity() == Periodicity::None { largest_body } else { largest_body.min(LONGEST) }
}

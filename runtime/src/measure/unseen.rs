//! The flow of a small body that a large surface beside it is too coarse to see.
//!
//! That flow has features as fine as the body's distance h from the surface. While the surface has no waves that short, its tails
//! are small and refining it changes nothing, although the body may be far off. So this error is estimated from the reflection
//! at a plane, of which the wave numbers above k carry the share (1 + 4kh/3 + 2(kh)²/3) exp(−2kh).

use std::f64::consts::PI;

use rayon::prelude::*;

use super::observer::SolvedFlow;
use super::own_flows::{UNEQUAL, has_unequal_surfaces};
use crate::geometry::{Boundary, Confinement};
use crate::operator::Operator;
use crate::problem::{Goal, Scene, SceneBody, Shortfall};
use crate::surface::{Tails, Waves};
use crate::vector::*;

/// Lorentz's: a plane slows a sphere that approaches it by this times its radius over its distance.
const REFLECTION: f64 = 9.0 / 8.0;

/// A reflection turns a body at up to this times its velocity over the distance. It is 5/16 for that of a torque.
const TURNING: f64 = 0.3;

/// As velocities, to be compared with the flow's speed.
#[derive(Clone, Copy, Default)]
pub struct Unseen {
    pub error: f64,
    /// What would be left of it at the finest resolution.
    pub least_error: f64,
    /// It names the worst pair.
    pub cause: Option<Shortfall>,
}

/// What one of this rank's surfaces misses of one body's flow.
struct Missed {
    surface: usize,
    body: usize,
    /// By its finest waves in each direction.
    errors: Vec<(Waves, f64)>,
    least_error: f64,
}

impl Missed {
    fn error(&self) -> f64 {
        largest(self.errors.iter().map(|&(_, error)| error))
    }
}

/// Raises the `tails` of this rank's surfaces to what they miss. All ranks call this together.
pub fn add_to_tails(operator: &Operator, flows: &[SolvedFlow], is_probed: &[bool], tails: &mut [Tails]) -> Unseen {
    let share = &operator.share;
    if !has_unequal_surfaces(&share.scene) {
        return Unseen::default();
    }
    let missed = missed_flows(operator, flows, is_probed);
    let (error, least_error) =
        (total(operator, &missed, Missed::error), total(operator, &missed, |missed| missed.least_error));
    let worst = share.comm.largest(largest(missed.iter().map(Missed::error)));
    for Missed { surface, errors, .. } in missed.iter().filter(|_| worst > 0.0) {
        for &(waves, own) in errors {
            tails[*surface].raise(waves.panel, own / worst * error);
        }
    }
    let own = missed.iter().find(|missed| missed.error() == worst);
    let own = own.map(|missed| [missed.body, share.index_in_scene(missed.surface)]);
    let pair = share.comm.all_gather(own.as_slice()).into_iter().flatten().min();
    Unseen { error, least_error, cause: pair.map(|pair| cause(&share.scene, pair)) }
}

fn cause(scene: &Scene, [body, surface]: [usize; 2]) -> Shortfall {
    let other = scene.obstacle(surface);
    Shortfall::SizeRatio { body: scene.buried.index_in_problem(body), other: scene.buried.obstacle_in_problem(other) }
}

/// Errors add up in a dissipation, and else the worst one counts. Every rank has the same for the wall.
fn total(operator: &Operator, missed: &[Missed], part: impl Fn(&Missed) -> f64) -> f64 {
    let Operator { share, surfaces, .. } = operator;
    if !matches!(share.scene.goal, Goal::FlowRate | Goal::MeanStress) {
        return share.comm.largest(largest(missed.iter().map(part)));
    }
    let own = missed.iter().filter(|missed| share.comm.rank() == 0 || !surfaces[missed.surface].is_wall());
    share.comm.total([own.map(part).sum()])[0]
}

fn missed_flows(operator: &Operator, flows: &[SolvedFlow], is_probed: &[bool]) -> Vec<Missed> {
    let Operator { share, surfaces, .. } = operator;
    let scene = &share.scene;
    let speeds = share.gather(&own_speeds(flows));
    let weighing = Weighing::new(scene, flows);

    let of_surface = |(surface, boundary): (usize, Boundary)| -> Vec<Missed> {
        let near = small_neighbors(scene, boundary);
        let waves = surfaces[surface].finest_waves(&near.iter().map(|near| near.center).collect::<Vec<_>>());
        let of_body = |(Neighbor { body, distance, .. }, waves): (Neighbor, Vec<Waves>)| {
            let (small, [mean, rest]) = (&scene.bodies[body], speeds[body]);
            // The flow of a force falls as 1/r, and any other as 1/r² or faster.
            let ratio = small.solid.size / distance;
            let weight = weighing.of(small, mean + rest, distance, is_probed[surface]);
            let missed =
                |number: f64| weight * REFLECTION * ratio * (mean + rest * ratio) * share_above(number * distance);
            let least_error = largest(waves.iter().map(|waves| missed(waves.highest_possible)));
            Missed {
                surface,
                body,
                errors: waves.into_iter().map(|waves| (waves, missed(waves.number))).collect(),
                least_error,
            }
        };
        near.into_iter().zip(waves).map(of_body).collect()
    };
    share.boundaries().into_par_iter().enumerate().flat_map_iter(of_surface).collect()
}

/// Of a point force's reflection at a plane, the share in the wave numbers above k, for this kh.
fn share_above(kh: f64) -> f64 {
    (1.0 + kh * (4.0 + 2.0 * kh) / 3.0) * (-2.0 * kh).exp()
}

/// For each of this rank's bodies, the worst over the flows.
fn own_speeds(flows: &[SolvedFlow]) -> Vec<[f64; 2]> {
    let of_body = |body: usize| [0, 1].map(|part| largest(flows.iter().map(|flow| flow.own_flows.0[body][part])));
    (0..flows[0].own_flows.0.len()).map(of_body).collect()
}

/// A body beside a surface that is large to it.
struct Neighbor {
    body: usize,
    /// Of its image there.
    center: Vec3,
    /// Of that centre from the surface, and at least the body's size.
    distance: f64,
}

/// Further from a body, even its first resolution has kh above 1.
fn small_neighbors(scene: &Scene, boundary: Boundary) -> Vec<Neighbor> {
    let neighbor = |body: usize, center: Vec3, clearance: f64| Neighbor {
        body,
        center,
        distance: clearance.max(scene.bodies[body].solid.size),
    };
    match boundary {
        Boundary::Body(solid) => {
            let found = scene.neighbors.within(solid.origin, solid.size * (1.0 + 1.0 / UNEQUAL));
            let small = found.filter(|found| UNEQUAL * scene.bodies[found.index].solid.size < solid.size);
            let near = small.map(|found| neighbor(found.index, found.position, solid.clearance(found.position)));
            near.filter(|near| UNEQUAL * near.distance < solid.size).collect()
        }
        Boundary::Wall(wall) => {
            let of_body = |(index, body): (usize, &SceneBody)| {
                neighbor(index, body.solid.origin, distance_to_reflect(wall, body, scene.bodies.len()))
            };
            scene.bodies.iter().enumerate().map(of_body).collect()
        }
    }
}

/// A sphere's image in a flat wall is its exact reflection, which leaves only the other wall to resolve it.
fn distance_to_reflect(wall: &Confinement, body: &SceneBody, bodies: usize) -> f64 {
    let clearance = wall.clearance(body.solid.origin);
    match wall.mirrors(&body.solid, bodies) {
        [None, None] => clearance,
        [Some(_), Some(_)] => wall.volume(),
        _ => wall.volume() - clearance,
    }
}

/// What an error of the velocity at a small body does to the results that are wanted.
enum Weighing {
    /// They measure the dissipation, of which this is the speed over the whole.
    Power(f64),
    /// All bodies are held, and their loads count against those of a body of this size.
    Loads(f64),
    /// The bodies' motions, whose spins count against the speed over this length.
    Motions(f64),
}

impl Weighing {
    fn new(scene: &Scene, flows: &[SolvedFlow]) -> Self {
        let speed = largest(flows.iter().map(|flow| flow.scales.speed));
        let dissipation = largest(flows.iter().map(|flow| flow.results.dissipation(scene)));
        match scene.goal {
            Goal::FlowRate | Goal::MeanStress => Self::Power(speed / dissipation.max(f64::MIN_POSITIVE)),
            _ if scene.bodies.iter().all(SceneBody::is_held) => Self::Loads(flows[0].scales.length_of_loads),
            _ => {
                let spin = largest(flows[0].results.motions.all(scene).flat_map(|motion| motion[1]));
                Self::Motions(flows[0].scales.length.min(speed / spin))
            }
        }
    }

    /// For a body whose own flow has this `speed`, at this `distance` from a surface.
    fn of(&self, body: &SceneBody, speed: f64, distance: f64, is_probed: bool) -> f64 {
        match *self {
            Self::Power(per_power) => 6.0 * PI * body.solid.size * speed * per_power,
            Self::Loads(size) if !is_probed => (body.solid.size / size).min(1.0),
            Self::Motions(length) if body.is_free => (TURNING * length / distance).max(1.0),
            _ => 1.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_share_is_the_tail_of_the_spectrum_of_a_reflection() {
        // A force towards a plane has the spectrum (1 + 2kh + 2(kh)²) exp(−2kh), whose integral is 3/2.
        let spectrum = |x: f64| (1.0 + 2.0 * x + 2.0 * x * x) * (-2.0 * x).exp();
        for start in [0.0, 0.7, 4.0] {
            let tail: f64 = (0..30_000).map(|step| 1e-3 * spectrum(start + 1e-3 * (f64::from(step) + 0.5))).sum();
            assert!((share_above(start) / (tail / 1.5) - 1.0).abs() < 1e-6);
        }
    }
}

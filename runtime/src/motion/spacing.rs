//! Carries the narrow gaps of free spheres through a step as unknowns of their own.
//!
//! A step's error in the centres may be far wider than such a gap. The logarithm of the gap changes slowly, though, and its
//! rate is known as well as the forces are. So that is stepped too, and the centres are then moved to fit it.

use std::sync::Arc;

use super::snapshot::Snapshot;
use crate::geometry::{Contact, Matrix, Pipe};
use crate::krylov::truss::{Bar, Truss};
use crate::problem::{NARROWEST_GAP, Pose, Scene};
use crate::vector::*;

/// In radii, the widest gap that is followed.
const WIDEST: f64 = 0.2;

/// In radii. A stage that opens a followed gap this wide has been thrown off by a stiff force.
const WILDEST: f64 = 3.0;

/// In radii. Moving a centre this far counts as much as missing a gap by its own width.
const LEEWAY: f64 = 0.3;

/// Each round gains about the share of a radius by which the centres move.
const MOST_ROUNDS: usize = 12;

/// The rounds end once no gap changes by this share of its width.
const SETTLED: f64 = 1e-7;

/// The gaps that are followed from the start of a step, in the scene's units. A `map` is the imposed flow's since then.
pub struct Spacing {
    gaps: Vec<Contact>,
    /// The user's centres at the start.
    centers: Vec<Vec3>,
    length: f64,
    is_free: Vec<bool>,
    /// If a gap is at one, with the scene's centres at the start.
    pipe: Option<(Arc<Pipe>, Vec<Vec3>)>,
}

impl Spacing {
    pub fn new(scene: &Scene) -> Self {
        let mut gaps = scene.lubricated_within(WIDEST);
        gaps.retain(|contact| Self::follows(scene, contact));
        let pipe = gaps.iter().find_map(|gap| scene.pipe_at(gap));
        Self {
            pipe: pipe.map(|pipe| (Arc::clone(pipe), scene.bodies.iter().map(|body| body.center).collect())),
            gaps,
            centers: scene.bodies.iter().map(|body| body.users_center()).collect(),
            length: scene.units.length,
            is_free: scene.bodies.iter().map(|body| body.is_free).collect(),
        }
    }

    /// A sphere keeps its distance from its own images.
    pub fn follows(scene: &Scene, contact: &Contact) -> bool {
        let has_free_side = contact.bodies().any(|body| scene.bodies[body].is_free);
        let is_own_image = contact.other_body() == Some(contact.body);
        scene.is_lubricated(contact) && has_free_side && !is_own_image && contact.width < WIDEST * contact.radius
    }

    /// The unknown of each gap at the start.
    pub fn logarithms(&self) -> Vec<[f64; 1]> {
        self.gaps.iter().map(|gap| [padded(gap, gap.width).ln()]).collect()
    }

    /// In the user's time.
    pub fn rates(&self, Snapshot { scene, poses, motions, .. }: &Snapshot, map: Matrix) -> Vec<[f64; 1]> {
        let shifts = self.shifts(poses, map);
        let rate = |gap: &Contact| {
            let (width, normal) = self.shifted(gap, &shifts, map);
            let apart = scale(norm(gap.separation()) + width - gap.width, normal);
            let velocity = add(relative(gap, |body| motions[body][0]), scene.imposed.change_over(apart));
            [dot(normal, velocity) / padded(gap, width) / scene.units.time()]
        };
        self.gaps.iter().map(rate).collect()
    }

    /// Whether a stage's `logarithms` are worth a solve.
    pub fn are_plausible(&self, logarithms: &[[f64; 1]]) -> bool {
        self.gaps.iter().zip(logarithms).all(|(gap, [logarithm])| logarithm.exp() < WILDEST * gap.radius)
    }

    /// Moves the free spheres as little as gives the gaps these `logarithms`.
    pub fn fit(&self, logarithms: &[[f64; 1]], poses: &mut [Pose], map: Matrix) {
        if self.gaps.is_empty() {
            return;
        }
        let start = self.shifts(poses, map);
        let wanted: Vec<f64> = logarithms.iter().map(|[logarithm]| logarithm.exp()).collect();
        let bars: Vec<Bar> = self
            .gaps
            .iter()
            .zip(&wanted)
            .map(|(gap, &wanted)| self.bar(gap, wanted, self.shifted(gap, &start, map).1))
            .collect();
        let truss = Truss::new(vec![1.0; poses.len()], &bars);
        let mut shifts = start.clone();
        for _ in 0..MOST_ROUNDS {
            let mut moves: Vec<Vec3> = start.iter().zip(&shifts).map(|(&start, &now)| sub(start, now)).collect();
            for ((gap, bar), wanted) in self.gaps.iter().zip(&bars).zip(&wanted) {
                bar.push(wanted - padded(gap, 0.0) - self.shifted(gap, &shifts, map).0, &mut moves);
            }
            truss.solve(&mut moves);
            add_to(&mut shifts, &moves);
            let change = |(gap, wanted): (&Contact, &f64)| norm(relative(gap, |body| moves[body])) / wanted;
            if largest(self.gaps.iter().zip(&wanted).map(change)) < SETTLED {
                break;
            }
        }
        for (pose, (shift, start)) in poses.iter_mut().zip(shifts.into_iter().zip(start)) {
            pose.center = add_scaled(pose.center, self.length, sub(shift, start));
        }
    }

    fn bar(&self, gap: &Contact, width: f64, direction: Vec3) -> Bar {
        Bar {
            ends: [Some(gap.body), gap.other_body()].map(|end| end.filter(|&body| self.is_free[body])),
            direction,
            stiffness: (LEEWAY * gap.radius / width.max(padded(gap, 0.0))).powi(2),
        }
    }

    /// A gap's width and normal once the centres have shifted.
    fn shifted(&self, gap: &Contact, shifts: &[Vec3], map: Matrix) -> (f64, Vec3) {
        let shift = relative(gap, |body| shifts[body]);
        if gap.other_body().is_none() {
            let Some((pipe, starts)) = &self.pipe else { return (gap.width + dot(gap.normal, shift), gap.normal) };
            let (distance, normal) = pipe.nearest(add(starts[gap.body], shift));
            return (distance - gap.radius, normal);
        }
        let apart = sub(shift, components(map, gap.separation()));
        (gap.width + (norm(apart) - norm(gap.separation())), scale(1.0 / norm(apart), apart))
    }

    /// How far each centre has got from where the map takes it.
    fn shifts(&self, poses: &[Pose], map: Matrix) -> Vec<Vec3> {
        poses
            .iter()
            .zip(&self.centers)
            .map(|(pose, &start)| scale(1.0 / self.length, sub(pose.center, components(map, start))))
            .collect()
    }
}

/// Spheres that touch have a logarithm too.
fn padded(gap: &Contact, width: f64) -> f64 {
    width.max(-0.5 * NARROWEST_GAP * gap.radius) + NARROWEST_GAP * gap.radius
}

/// The body's vector less that of the other side.
fn relative(gap: &Contact, of_body: impl Fn(usize) -> Vec3) -> Vec3 {
    sub(of_body(gap.body), gap.other_body().map_or(ZERO, of_body))
}

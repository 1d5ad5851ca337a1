//! A neck at a pipe, where the gap is elliptic and no exact flow is known.
//!
//! Its rest is Reynolds's flow in the thin film, faded out at the scale that the sphere's harmonics resolve. It has no stand-in: the
//! harmonics find all that the rest leaves.

mod column;
mod rest;
#[cfg(test)]
mod tests;
mod traces;
mod works;

use std::array::from_fn;
use std::sync::Arc;

pub use rest::FilmRest;

use super::stand_in::{Member, Pair};
use super::{Band, End, MOTIONS, Neck, Rest, SlowModes, drives, stresslet};
use crate::geometry::{Pipe, Placement, rigid_velocity};
use crate::problem::{NarrowGap, Scene};
use crate::surface::sphere::inner_resistance;
use crate::vector::*;
use column::Film;
use works::Works;

/// The sphere's velocity in each drive.
struct Drives<'a> {
    scene: &'a Scene,
    body: usize,
    frame: Placement,
    /// Of the centre, in radii.
    height: f64,
}

impl Drives<'_> {
    /// At a point of the sphere, in the film's frame.
    fn velocity(&self, drive: usize, point: Vec3) -> Vec3 {
        let Self { scene, frame, .. } = self;
        if drive < MOTIONS {
            return rigid_velocity(drives::unit_motion(drive), scale(frame.size, point));
        }
        let normal = frame.rotate(sub(point, [0.0, 0.0, self.height]));
        let slip = scene.bodies[self.body].surface_velocity(scene.units, [ZERO; 2], scale(frame.size, normal), normal);
        frame.unrotate(slip)
    }
}

impl Neck {
    /// For a sphere of this `degree`. Nothing else comes within `clearance` of the gap.
    pub fn at_pipe(scene: &Scene, pipe: &Arc<Pipe>, gap: &NarrowGap, degree: usize, clearance: f64) -> Self {
        let (body, normal, radius) = (gap.contact.body, gap.contact.normal, gap.contact.radius);
        let member = Member { height: radius + gap.width(), radius, degree, is_within_neck: false };
        let around = cross(normal, basis(0));
        let around = scale(1.0 / norm(around), around);
        let on_wall = add_scaled(scene.bodies[body].center, -radius - gap.contact.width, normal);
        let frame = Placement { origin: on_wall, axes: [cross(around, normal), around, normal], size: radius };
        let film = Film { pipe: Arc::clone(pipe), frame, width: gap.width() / radius, rounds: 1 };

        let mut neck = Self {
            frame: Placement { size: 1.0, ..frame },
            ends: vec![End { body, stand_ins: zero_bands(), extras: zero_bands() }],
            resistance: Default::default(),
            misfits: Default::default(),
            slow_modes: SlowModes::at_wall(radius, degree, member.height),
            remainders: Default::default(),
            pair: Pair { members: vec![member], neck: clearance },
            rest: Rest::None,
        };
        let drives = Drives { scene, body, frame, height: member.height / radius };
        if let Some(rest) = FilmRest::new(film, &drives, degree, clearance / radius, gap.weight) {
            neck.take_film(rest, &drives);
        }
        neck
    }

    /// Galerkin's method for the rests δ, whose densities ρ also stir the fluid inside the sphere. With g for a drive and w for the weight, the
    /// resistance is w (ρ·g′ + ρ′·g) − w² ρ·δ′.
    fn take_film(&mut self, rest: FilmRest, drives: &Drives) {
        let (member, weight) = (self.pair.members[0], rest.weight);
        let (works, traces) = (Works::of(&rest, drives), traces::of_rests(&rest, member.degree));
        let inner: Vec<Vec3> = (0..=member.degree).map(|l| inner_resistance(l.max(1))).collect();
        let inside: Vec<Band> = traces.iter().map(|trace| trace.weighted(&inner)).collect();
        let slip = drives::of_slip(drives.scene, drives.body, &self.frame, member.degree, traces[0].order);

        let entry = |motion: usize, drive: usize| {
            let on_slip = if drive == MOTIONS { inside[motion].dot(&slip) } else { 0.0 };
            let on_drives = works.on_drives[motion][drive] + works.on_drives[drive][motion] + on_slip;
            let on_rest = works.on_rests[motion][drive] + inside[motion].dot(&traces[drive]);
            member.radius * weight * (on_drives - weight * on_rest)
        };
        self.resistance = from_fn(|motion| from_fn(|drive| entry(motion, drive)));
        self.remainders = from_fn(|index| {
            let remainder = stresslet::remainder_on(index, &member, 1.0);
            from_fn(|drive| {
                member.radius * weight * (works.on_remainders[drive][index] + inside[drive].dot(&remainder))
            })
        });
        self.misfits = rest.on_rim().map(|speed| weight * speed);
        let extra = |trace: &Band| trace.weighted(&vec![[-weight; 3]; member.degree + 1]);
        self.ends[0].extras = traces.iter().map(extra).collect();
        self.rest = Rest::Film(Box::new(rest));
    }
}

fn zero_bands() -> Vec<Band> {
    vec![Band::zero(1, 1); MOTIONS + 1]
}

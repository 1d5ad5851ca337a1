//! The volume that bodies fill, with each overlap counted once.
//!
//! Each point of overlapping spheres goes to the one for which distance² − radius² is least. What a sphere keeps
//! is then bounded by planes, one through its circle with each neighbour, and has its volume in closed form.

mod beyond_pipe;
mod polyhedron;

use std::f64::consts::PI;

use rayon::prelude::*;

use super::{Cell, Confinement, Contact, Solid};
use crate::error::Obstacle;
use crate::vector::*;
use polyhedron::{HalfSpace, Polyhedron};

/// What overlaps take from one sphere.
#[derive(Clone, Default)]
struct Cuts {
    /// What it keeps lies in all of these. They are in its radii, from its centre.
    sides: Vec<HalfSpace>,
    is_enclosed: bool,
    meets_wall: bool,
}

/// The volume of the solids in the channel of one cell. Only spheres may be among the `overlaps`.
pub fn filled_volume(cell: Cell, solids: &[&Solid], wall: Option<&Confinement>, overlaps: &[Contact]) -> f64 {
    let cuts = cuts(cell, solids, overlaps);
    let kept: Vec<f64> = solids.par_iter().zip(cuts).map(|(solid, cuts)| kept_volume(solid, cuts, wall)).collect();
    // In order, so that the threads do not change the rounding.
    kept.iter().sum()
}

fn cuts(cell: Cell, solids: &[&Solid], overlaps: &[Contact]) -> Vec<Cuts> {
    let mut cuts = vec![Cuts::default(); solids.len()];
    for contact in overlaps {
        let first = contact.body;
        let second = match contact.other {
            Obstacle::Body(other) => other,
            Obstacle::OwnImage => first,
            Obstacle::Wall => {
                cuts[first].meets_wall = true;
                continue;
            }
        };
        let spheres = [first, second].map(|body| solids[body]);
        let (apart, radii) = (exact_separation(cell, spheres, contact.separation()), spheres.map(|sphere| sphere.size));
        let distance = norm(apart);
        if distance <= (radii[0] - radii[1]).abs() {
            cuts[if radii[0] < radii[1] { first } else { second }].is_enclosed = true;
            continue;
        }
        for (body, sign, own, other) in [(first, 1.0, radii[0], radii[1]), (second, -1.0, radii[1], radii[0])] {
            let height = radical_height(own, other, distance) / own;
            cuts[body].sides.push(HalfSpace { normal: scale(sign / distance, apart), height });
        }
    }
    cuts
}

/// Free of rounding where the centres nearly coincide, so that the planes of three such spheres still agree.
fn exact_separation(cell: Cell, [first, second]: [&Solid; 2], rough: Vec3) -> Vec3 {
    let periods = cell.lattice().exact_shift(sub(rough, sub(second.origin, first.origin)));
    sub(add_scaled(second.origin, 0.5, periods), add_scaled(first.origin, -0.5, periods))
}

/// From the centre of a sphere or circle of radius `own` to where it crosses another, along the line of centres.
fn radical_height(own: f64, other: f64, distance: f64) -> f64 {
    (distance + (own - other) * (own + other) / distance) / 2.0
}

fn kept_volume(solid: &Solid, cuts: Cuts, wall: Option<&Confinement>) -> f64 {
    let Cuts { mut sides, is_enclosed, meets_wall } = cuts;
    if !solid.form.may_overlap() {
        return solid.volume();
    }
    let Solid { origin, size, .. } = *solid;
    let in_radii = match wall.filter(|_| meets_wall) {
        _ if is_enclosed => 0.0,
        None => unit_ball_within(&sides),
        Some(Confinement::Slab { height, .. }) => {
            sides.push(HalfSpace { normal: [0.0, 0.0, -1.0], height: origin[2] / size });
            sides.push(HalfSpace { normal: [0.0, 0.0, 1.0], height: (height - origin[2]) / size });
            unit_ball_within(&sides)
        }
        Some(Confinement::Pipe(pipe)) => {
            let part = Polyhedron::around_unit_ball(&sides);
            part.volume_in_unit_ball() - beyond_pipe::volume(solid, &part, pipe)
        }
    };
    in_radii * size.powi(3)
}

/// The volume of the unit ball within all `sides`. Only those whose caps meet need a polyhedron.
fn unit_ball_within(sides: &[HalfSpace]) -> f64 {
    if sides.iter().any(|side| side.height <= -1.0) {
        return 0.0;
    }
    let caps: Vec<Cap> = sides.iter().filter(|side| side.height < 1.0).map(|&side| Cap::beyond(side)).collect();
    let (mut meeting, mut lone_volume) = (Vec::new(), 0.0);
    for (index, cap) in caps.iter().enumerate() {
        match caps[..index].iter().chain(&caps[index + 1..]).any(|other| cap.meets(other)) {
            true => meeting.push(cap.side),
            false => lone_volume += cap.volume(),
        }
    }
    match meeting.is_empty() {
        true => 4.0 / 3.0 * PI - lone_volume,
        false => Polyhedron::around_unit_ball(&meeting).volume_in_unit_ball() - lone_volume,
    }
}

/// The part of the unit ball outside a half-space.
struct Cap {
    side: HalfSpace,
    rim_radius: f64,
}

impl Cap {
    fn beyond(side: HalfSpace) -> Self {
        Self { side, rim_radius: (1.0 - side.height * side.height).sqrt() }
    }

    /// Whether the angle between the axes is less than the sum of the caps' own.
    fn meets(&self, other: &Self) -> bool {
        let cosine_of_sum = self.side.height * other.side.height - self.rim_radius * other.rim_radius;
        self.side.height + other.side.height < 0.0 || dot(self.side.normal, other.side.normal) >= cosine_of_sum
    }

    fn volume(&self) -> f64 {
        let depth = 1.0 - self.side.height;
        PI * depth * depth * (1.0 - depth / 3.0)
    }
}

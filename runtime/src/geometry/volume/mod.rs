//! The volume that bodies fill, with each overlap counted once.
//!
//! Each point of overlapping spheres goes to the one for which distance² − radius² is least. What a sphere keeps
//! is then bounded by planes, one through its circle with each neighbour, and has its volume in closed form.

mod beyond_pipe;
pub mod polyhedron;

use std::f64::consts::PI;

use rayon::prelude::*;

use super::{Cell, Confinement, Contact, Solid};
use crate::vector::*;
use polyhedron::{HalfSpace, Polyhedron, radical_height};

/// What overlaps take from one sphere.
#[derive(Clone, Default)]
struct Cuts {
    /// What it keeps lies in all of these. They are in its radii, from its centre.
    sides: Vec<HalfSpace>,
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
        let (first, Some(second)) = (contact.body, contact.other_body()) else {
            cuts[contact.body].meets_wall = true;
            continue;
        };
        let spheres = [first, second].map(|body| solids[body]);
        let (apart, radii) = (exact_separation(cell, spheres, contact.separation()), spheres.map(|sphere| sphere.size));
        let distance = norm(apart);
        if distance <= (radii[0] - radii[1]).abs() {
            let enclosed = if radii[0] < radii[1] { first } else { second };
            cuts[enclosed].sides.push(HalfSpace { normal: basis(0), height: -1.0 });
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

fn kept_volume(solid: &Solid, Cuts { mut sides, meets_wall }: Cuts, wall: Option<&Confinement>) -> f64 {
    if !solid.form.may_overlap() {
        return solid.volume();
    }
    let Solid { origin, size, .. } = *solid;
    let wall = wall.filter(|_| meets_wall);
    if let Some(Confinement::Slab { height, .. }) = wall {
        sides.push(HalfSpace { normal: [0.0, 0.0, -1.0], height: origin[2] / size });
        sides.push(HalfSpace { normal: [0.0, 0.0, 1.0], height: (height - origin[2]) / size });
    }
    let in_radii = match wall {
        _ if sides.iter().any(|side| side.height <= -1.0) => 0.0,
        None | Some(Confinement::Slab { .. }) => unit_ball_within(&sides),
        Some(Confinement::Pipe(pipe)) => {
            let part = Polyhedron::around_unit_ball(&sides);
            part.volume_in_unit_ball() - beyond_pipe::volume(solid, &part, pipe)
        }
    };
    in_radii * size.powi(3)
}

/// The volume of the unit ball within all `sides`. Only those whose caps meet need a polyhedron.
fn unit_ball_within(sides: &[HalfSpace]) -> f64 {
    let cutting: Vec<HalfSpace> = sides.iter().copied().filter(|side| side.height < 1.0).collect();
    let (mut meeting, mut lone_volume) = (Vec::new(), 0.0);
    for (index, &side) in cutting.iter().enumerate() {
        let depth = 1.0 - side.height;
        match cutting[..index].iter().chain(&cutting[index + 1..]).any(|&other| caps_meet(side, other)) {
            true => meeting.push(side),
            false => lone_volume += PI * depth * depth * (1.0 - depth / 3.0),
        }
    }
    match meeting.is_empty() {
        true => 4.0 / 3.0 * PI - lone_volume,
        false => Polyhedron::around_unit_ball(&meeting).volume_in_unit_ball() - lone_volume,
    }
}

/// Whether the parts of the unit ball outside two half-spaces meet: the angle between their axes is less than the sum of the
/// caps' own.
fn caps_meet(a: HalfSpace, b: HalfSpace) -> bool {
    let [rim_of_a, rim_of_b] = [a, b].map(|side| (1.0 - side.height * side.height).sqrt());
    a.height + b.height < 0.0 || dot(a.normal, b.normal) >= a.height * b.height - rim_of_a * rim_of_b
}

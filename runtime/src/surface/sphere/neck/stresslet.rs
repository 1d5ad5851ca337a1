//! What a neck adds to the stresslets of its spheres.
//!
//! A stresslet is the work on a strain about the sphere's centre. At the gap that strain is mostly a rigid motion, on which the
//! neck's load works, and Galerkin's method gives that load closely. The work on the remainder comes from the exact flow.

use super::band::Band;
use super::stand_in::{Member, Pair};
use super::{Amplitudes, Neck, drives};
use crate::geometry::matrix::along;
use crate::geometry::{Matrix, Screw, rigid_velocity};
use crate::surface::sphere::harmonics::{Family, W, slots};
use crate::surface::sphere::strain;
use crate::vector::*;

/// What one drive's flow exerts in the relative motions, and on each unit strain about the neck's origin.
#[derive(Clone, Copy, Default)]
pub struct Exerted {
    pub load: Screw,
    pub moments: [f64; strain::COUNT],
}

impl Exerted {
    /// From [`super::bispherical::Flows::moment`].
    pub fn add_moment(&mut self, family: Family, moment: f64) {
        if family.order <= 2 {
            self.moments[family.slots(2)[0] - slots(2).start] += family.signs()[W] * moment;
        }
    }
}

/// The rigid motion that moves the plane of the gap across itself as a strain does, which is at rest at `-arm`.
fn motion_at_gap(strain: Matrix, arm: Vec3) -> Screw {
    [components(strain, arm), [strain[2][1], -strain[2][0], 0.0]]
}

fn work(load: Screw, motion: Screw) -> f64 {
    dot(load[0], motion[0]) + dot(load[1], motion[1])
}

/// What [`motion_at_gap`] leaves of each unit strain, at a point of the neck.
pub fn remainders_at(point: Vec3) -> [Vec3; strain::COUNT] {
    strain::units().map(|unit| sub(components(unit, point), rigid_velocity(motion_at_gap(unit, ZERO), point)))
}

/// The trace of one of those on a `member`, times its `share` of the relative motion.
pub fn remainder_on(index: usize, member: &Member, share: f64) -> Band {
    let (mut band, tilt) = (Band::zero(2, 2), motion_at_gap(strain::units()[index], ZERO));
    let motions = drives::of_motions(member.radius, [0.0, 0.0, -member.height], share);
    band.add_scaled(share, &Band::of_field(&strain::trace(index, member.radius, [0.0, 0.0, member.height]), 2));
    band.add_scaled(-1.0, &Band::combination(&motions, tilt.as_flattened(), 2));
    band
}

/// For each unit strain and drive, the work of the `exact` flow's rest on that remainder. `densities` are those of each end's stand-ins.
pub fn remainders(pair: &Pair, exact: &[Exerted], densities: &[Vec<Band>]) -> [Amplitudes; strain::COUNT] {
    std::array::from_fn(|index| {
        let tilt = motion_at_gap(strain::units()[index], ZERO);
        let members = pair.members.iter().zip(drives::shares(pair));
        let remainders: Vec<Band> = members.map(|(member, share)| remainder_on(index, member, share)).collect();
        std::array::from_fn(|drive| {
            let of_stand_in: f64 = densities.iter().zip(&remainders).map(|(own, test)| own[drive].dot(test)).sum();
            exact[drive].moments[index] - work(exact[drive].load, tilt) - of_stand_in
        })
    })
}

impl Neck {
    /// The stresslet that one end exerts through the neck, for this `load` in the relative motions. The remainder counts if
    /// its `amplitudes` are given.
    pub fn moment_on(&self, end: usize, load: Screw, amplitudes: Option<&Amplitudes>) -> Matrix {
        let arm = [0.0, 0.0, -self.pair.members[end].height];
        let factor = |index: usize| {
            let terms = amplitudes.into_iter().flatten().zip(self.remainders[index]);
            let of_remainder: f64 = terms.map(|(amplitude, work)| amplitude * work).sum();
            [1.0, -1.0][end] * (work(load, motion_at_gap(strain::units()[index], arm)) + of_remainder)
        };
        along(self.frame.axes, strain::combination(std::array::from_fn(factor)))
    }
}

//! A narrow gap between two spheres, or a sphere and a wall, at the cost of a wide one.
//!
//! The pair's exact flow for each [drive](drives) joins the Galerkin basis. It is split into a *stand-in* of low degrees,
//! which the spheres carry like any other density, and a rest that moves no fluid outside the *neck* around the gap. All
//! that the rest does is then local: the spheres' surfaces get an *extra* velocity, that of the stand-in less the true one,
//! and a relative motion meets an extra resistance. At a pipe the rest comes from [lubrication theory](film) instead.

mod band;
mod bispherical;
mod drives;
mod evaluation;
mod exact;
mod film;
mod meridian;
mod rest;
mod series;
mod slow_modes;
mod stand_in;
mod stresslet;
#[cfg(test)]
mod tests;
mod turn;

pub use band::Band;
pub use drives::{MOTIONS, of_motions as traces_of_motions};
pub use slow_modes::SlowModes;
pub use turn::Turn;

use super::harmonics::own_mobility;
use super::strain;
use crate::flow_values::{ExtraFields, FlowValues};
use crate::geometry::{Placement, Screw, rigid_velocity};
use crate::problem::LinearFlow;
use crate::vector::*;
use exact::ExactRest;
use film::FilmRest;
use stand_in::Pair;

/// A factor for each drive.
pub type Amplitudes = [f64; MOTIONS + 1];

/// One of a neck's spheres. Its bands are traces along the neck's axes, one for each drive.
pub struct End {
    pub body: usize,
    pub stand_ins: Vec<Band>,
    /// They go beyond the sphere's degree.
    pub extras: Vec<Band>,
}

pub struct Neck {
    /// Its z axis points from the second end, or the wall, to the first.
    pub frame: Placement,
    pub ends: Vec<End>,
    /// The load in each relative motion from each drive, beyond the work of the densities on the extra velocities.
    pub resistance: [Amplitudes; MOTIONS],
    /// For each drive, the stand-in's largest error outside the neck.
    pub misfits: Amplitudes,
    pub slow_modes: SlowModes,
    /// For the [stresslets](stresslet).
    remainders: [Amplitudes; strain::COUNT],
    pair: Pair,
    rest: Rest,
}

enum Rest {
    Exact(ExactRest),
    Film(Box<FilmRest>),
    /// The gap is wide enough for the harmonics.
    None,
}

/// For each degree up to this one, the density of a unit trace on a sphere of this radius. Degree 0 has none.
pub fn resistances(radius: f64, degree: usize) -> Vec<Vec3> {
    (0..=degree).map(|l| if l == 0 { ZERO } else { own_mobility(l).map(|mobility| radius / mobility) }).collect()
}

impl Neck {
    /// The flow of the rests with these `amplitudes`, at points of the neck.
    pub fn rest(&self, amplitudes: &Amplitudes, points: &[Vec3], extra: ExtraFields) -> FlowValues {
        let values = match &self.rest {
            Rest::Exact(exact) => exact.values(self, amplitudes, points, extra),
            Rest::Film(film) => film.values(amplitudes, points, extra),
            Rest::None => FlowValues::zeros(points.len(), extra),
        };
        values.turned(self.frame.axes)
    }

    /// From the centre of one end to the origin, in the scene.
    pub fn arm(&self, end: usize) -> Vec3 {
        scale(-self.pair.members[end].height, self.frame.axes[2])
    }

    /// For a motion of each end. The slip counts, and so does the imposed flow that the motions are relative to, if that is `given`.
    pub fn amplitudes(&self, motion_of: impl Fn(usize) -> Screw, given: Option<&LinearFlow>) -> Amplitudes {
        let mut relative = [ZERO; 2];
        for (end, sign) in (0..self.ends.len()).zip([1.0, -1.0]) {
            let (motion, arm) = (motion_of(end), self.arm(end));
            let velocity = sub(rigid_velocity(motion, arm), given.map_or(ZERO, |imposed| imposed.change_over(arm)));
            add_to(&mut relative, &[velocity, motion[1]].map(|part| scale(sign, part)));
        }
        let [[a, b, c], [d, e, f]] = relative.map(|part| self.frame.unrotate(part));
        [a, b, c, d, e, f, f64::from(given.is_some())]
    }

    /// The transpose: one end's load about its centre, for a load in the relative motions.
    pub fn load_on(&self, end: usize, load: Screw) -> Screw {
        let [force, torque] = load.map(|part| scale([1.0, -1.0][end], self.frame.rotate(part)));
        [force, add(torque, cross(self.arm(end), force))]
    }

    pub fn radius(&self) -> f64 {
        self.pair.neck
    }
}

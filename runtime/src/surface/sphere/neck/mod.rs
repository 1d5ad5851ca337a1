//! A narrow gap between two spheres, or a sphere and a flat wall, at the cost of a wide one.
//!
//! The pair's exact flow for each [drive](drives) joins the Galerkin basis. It is split into a *stand-in* of low degrees,
//! which the spheres carry like any other density, and a rest that moves no fluid outside the *neck* around the gap. All
//! that the rest does is then local: the spheres' surfaces get an *extra* velocity, that of the stand-in less the true one,
//! and a relative motion meets an extra resistance.

mod band;
mod bispherical;
mod drives;
mod evaluation;
mod meridian;
mod rest;
mod series;
mod slow_modes;
mod stand_in;
mod stresslet;
#[cfg(test)]
mod tests;
mod turn;

use faer::Mat;

pub use band::Band;
pub use drives::{MOTIONS, of_motions as traces_of_motions};
pub use slow_modes::SlowModes;
pub use turn::Turn;

use super::harmonics::own_mobility;
use super::{Cutoff, strain};
use crate::geometry::{Placement, Screw, rigid_velocity};
use crate::problem::{LinearFlow, NarrowGap, Scene};
use crate::vector::*;
use bispherical::Bispherical;
use drives::Columns;
use stand_in::{Member, Pair};
use stresslet::Exerted;

/// A stand-in aims for the cutoff, since a closer fit would only make the extra velocities larger; but for no less than this.
const LEAST_MISFIT: f64 = 1e-11;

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
    coordinates: Bispherical,
    pair: Pair,
    /// For each end.
    drives: Vec<Vec<Band>>,
    /// The share of the rest that counts.
    weight: f64,
    foldings: f64,
}

/// For each degree up to this one, the density of a unit trace on a sphere of this radius. Degree 0 has none.
pub fn resistances(radius: f64, degree: usize) -> Vec<Vec3> {
    (0..=degree).map(|l| if l == 0 { ZERO } else { own_mobility(l).map(|mobility| radius / mobility) }).collect()
}

impl End {
    /// With the degrees of its stand-ins and of its extra velocities.
    fn empty(body: usize, drives: &[Vec<Band>], degrees: [usize; 2]) -> Self {
        let order = |drive: usize| drives.iter().map(|drives| drives[drive].order).max().unwrap_or(0);
        let [stand_ins, extras] =
            degrees.map(|degree| (0..=MOTIONS).map(|drive| Band::zero(order(drive), degree)).collect());
        Self { body, stand_ins, extras }
    }
}

impl Neck {
    /// `degree_of` gives a body's degree, and nothing else comes within `clearance` of the gap.
    pub fn new(
        scene: &Scene,
        gap: &NarrowGap,
        degree_of: impl Fn(usize) -> usize,
        clearance: f64,
        cutoff: Cutoff,
    ) -> Self {
        let bodies: Vec<usize> = gap.contact.bodies().collect();
        let radius = |s: usize| bodies.get(s).map_or(f64::INFINITY, |&body| scene.bodies[body].solid.size);
        let coordinates = Bispherical::new([0, 1].map(|s| 1.0 / radius(s)), gap.width());
        let member = |s: usize| Member {
            height: coordinates.center(s),
            radius: radius(s),
            degree: degree_of(bodies[s]),
            is_within_neck: gap.holds_sphere && radius(s) == gap.contact.radius,
        };
        let mut pair = Pair { members: (0..bodies.len()).map(member).collect(), neck: clearance };
        let normal = gap.contact.normal;
        let frame =
            Placement::along(add_scaled(scene.bodies[bodies[0]].center, -coordinates.center(0), normal), normal, 1.0);
        let drives = drives::all(scene, &bodies, &pair, &frame);
        let slow_modes = SlowModes::new(&pair);

        let least_misfit = cutoff.0.max(LEAST_MISFIT);
        pair.trim(least_misfit, drives.iter().map(|drives| drives[MOTIONS].degree));
        let misfit = pair.expected_misfit().max(least_misfit);
        let end =
            |(s, &body): (usize, &usize)| End::empty(body, &drives, pair.degrees_of_bands(s, degree_of(body), misfit));
        let mut neck = Self {
            frame,
            ends: bodies.iter().enumerate().map(end).collect(),
            resistance: Default::default(),
            misfits: Default::default(),
            slow_modes,
            remainders: Default::default(),
            coordinates,
            pair,
            drives,
            weight: gap.weight,
            foldings: -cutoff.0.ln(),
        };
        let exerted = neck.solve_and_fit(misfit);
        let densities = neck.densities_of_stand_ins();
        neck.resistance = neck.resistance_for(&exerted, &densities);
        neck.remainders = neck.remainders_for(&exerted, &densities);
        neck.apply_weight();
        neck
    }

    /// Fills the ends' bands. Returns what each drive's exact flow exerts.
    fn solve_and_fit(&mut self, misfit: f64) -> [Exerted; MOTIONS + 1] {
        let (outline, shares) = (self.pair.outline(misfit), drives::shares(&self.pair));
        let mut exerted = [Exerted::default(); MOTIONS + 1];
        for columns in Columns::all(&self.drives) {
            let given: Vec<Mat<f64>> = self.drives.iter().map(|drives| columns.gather(drives)).collect();
            let exact = self.coordinates.solve(columns.order, &given, self.foldings);
            let fit = self.pair.fit(columns.order, &outline, exact.velocities(&outline.points), &given);
            for (s, end) in self.ends.iter_mut().enumerate() {
                columns.add_to(&mut end.stand_ins, &fit.traces[s]);
                let seen = self.pair.seen_on(s, columns.order, &fit.traces, end.extras[0].degree);
                [&seen, &fit.traces[s], &-&given[s]].into_iter().for_each(|part| columns.add_to(&mut end.extras, part));
            }
            for (column, &(drive, family)) in columns.labels.iter().enumerate() {
                self.misfits[drive] += fit.misfits[column];
                for (s, &share) in shares.iter().enumerate() {
                    let load = drives::load_of(family, exact.load(s, column).map(|part| share * part));
                    add_to(&mut exerted[drive].load, &load);
                    exerted[drive].add_moment(family, share * exact.moment(s, column));
                }
            }
        }
        exerted
    }

    /// For each end and drive.
    fn densities_of_stand_ins(&self) -> Vec<Vec<Band>> {
        let of_end = |(end, member): (&End, &Member)| {
            let resistances = resistances(member.radius, member.degree);
            end.stand_ins.iter().map(|trace| trace.weighted(&resistances)).collect()
        };
        self.ends.iter().zip(&self.pair.members).map(of_end).collect()
    }

    /// Galerkin's method for the rest δ of each drive, times the weight w. With g for a drive, s for its stand-in's density
    /// and e for its extra velocity, a motion's row is w (δ·g′ − s·e′) + w (1 − w)(δ·g′ + s′·e).
    fn resistance_for(&self, exact: &[Exerted], densities: &[Vec<Band>]) -> [Amplitudes; MOTIONS] {
        let ends = || 0..self.ends.len();
        let on_extra = |drive: usize, other: usize| {
            ends().map(|s| densities[s][drive].dot(&self.ends[s].extras[other])).sum::<f64>()
        };
        let entry = |motion: usize, drive: usize| {
            let of_stand_in: f64 = ends().map(|s| densities[s][drive].dot(&self.drives[s][motion])).sum();
            let of_rest = exact[drive].load.as_flattened()[motion] - of_stand_in;
            self.weight
                * (of_rest - on_extra(drive, motion) + (1.0 - self.weight) * (of_rest + on_extra(motion, drive)))
        };
        let entries: [Amplitudes; MOTIONS] =
            std::array::from_fn(|motion| std::array::from_fn(|drive| entry(motion, drive)));
        let symmetric =
            |i: usize, j: usize| if j < MOTIONS { (entries[i][j] + entries[j][i]) / 2.0 } else { entries[i][j] };
        std::array::from_fn(|i| std::array::from_fn(|j| symmetric(i, j)))
    }

    fn apply_weight(&mut self) {
        let bands = self.ends.iter_mut().flat_map(|end| end.stand_ins.iter_mut().chain(&mut end.extras));
        let numbers = bands.flat_map(|band| band.values.as_flattened_mut()).chain(&mut self.misfits);
        numbers.for_each(|number| *number *= self.weight);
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

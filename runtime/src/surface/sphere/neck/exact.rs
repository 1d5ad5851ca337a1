//! A neck between two spheres, or a sphere and a flat wall, whose flow is known exactly.

use faer::Mat;

use super::bispherical::Bispherical;
use super::drives::{self, Columns};
use super::stand_in::{Member, Pair};
use super::stresslet::{self, Exerted};
use super::{Amplitudes, Band, End, MOTIONS, Neck, Rest, SlowModes, resistances};
use crate::geometry::Placement;
use crate::problem::{NarrowGap, Scene};
use crate::surface::sphere::Cutoff;
use crate::vector::*;

/// A stand-in aims for the cutoff, since a closer fit would only make the extra velocities larger; but for no less than this.
const LEAST_MISFIT: f64 = 1e-11;

/// The exact flows, of which the stand-ins are to come off.
pub struct ExactRest {
    pub coordinates: Bispherical,
    /// For each end.
    pub drives: Vec<Vec<Band>>,
    /// The share of the rest that counts.
    pub weight: f64,
    pub foldings: f64,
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
    pub fn exact(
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
        let mut ends: Vec<End> = bodies.iter().enumerate().map(end).collect();
        let rest = ExactRest { coordinates, drives, weight: gap.weight, foldings: -cutoff.0.ln() };
        let (exerted, misfits) = rest.solve_and_fit(&pair, &mut ends, misfit);
        let densities = densities_of_stand_ins(&pair, &ends);
        let resistance = rest.resistance(&ends, &exerted, &densities);
        let remainders = stresslet::remainders(&pair, &exerted, &densities);

        let weighted = |values: Amplitudes| values.map(|value| gap.weight * value);
        let bands = ends.iter_mut().flat_map(|end| end.stand_ins.iter_mut().chain(&mut end.extras));
        bands.flat_map(|band| band.values.as_flattened_mut()).for_each(|number| *number *= gap.weight);
        let (misfits, remainders) = (weighted(misfits), remainders.map(weighted));
        Self { frame, ends, resistance, misfits, slow_modes, remainders, pair, rest: Rest::Exact(rest) }
    }
}

impl ExactRest {
    /// Fills the ends' bands. Returns what each drive's exact flow exerts, and its misfit.
    fn solve_and_fit(&self, pair: &Pair, ends: &mut [End], misfit: f64) -> ([Exerted; MOTIONS + 1], Amplitudes) {
        let (outline, shares) = (pair.outline(misfit), drives::shares(pair));
        let (mut exerted, mut misfits) = ([Exerted::default(); MOTIONS + 1], Amplitudes::default());
        for columns in Columns::all(&self.drives) {
            let given: Vec<Mat<f64>> = self.drives.iter().map(|drives| columns.gather(drives)).collect();
            let exact = self.coordinates.solve(columns.order, &given, self.foldings);
            let fit = pair.fit(columns.order, &outline, exact.velocities(&outline.points), &given);
            for (s, end) in ends.iter_mut().enumerate() {
                columns.add_to(&mut end.stand_ins, &fit.traces[s]);
                let seen = pair.seen_on(s, columns.order, &fit.traces, end.extras[0].degree);
                [&seen, &fit.traces[s], &-&given[s]].into_iter().for_each(|part| columns.add_to(&mut end.extras, part));
            }
            for (column, &(drive, family)) in columns.labels.iter().enumerate() {
                misfits[drive] += fit.misfits[column];
                for (s, &share) in shares.iter().enumerate() {
                    let load = drives::load_of(family, exact.load(s, column).map(|part| share * part));
                    add_to(&mut exerted[drive].load, &load);
                    exerted[drive].add_moment(family, share * exact.moment(s, column));
                }
            }
        }
        (exerted, misfits)
    }

    /// Galerkin's method for the rest δ of each drive, times the weight w. With g for a drive, s for its stand-in's density
    /// and e for its extra velocity, a motion's row is w (δ·g′ − s·e′) + w (1 − w)(δ·g′ + s′·e).
    fn resistance(&self, ends: &[End], exact: &[Exerted], densities: &[Vec<Band>]) -> [Amplitudes; MOTIONS] {
        let sides = || 0..ends.len();
        let on_extra =
            |drive: usize, other: usize| sides().map(|s| densities[s][drive].dot(&ends[s].extras[other])).sum::<f64>();
        let entry = |motion: usize, drive: usize| {
            let of_stand_in: f64 = sides().map(|s| densities[s][drive].dot(&self.drives[s][motion])).sum();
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
}

/// For each end and drive.
fn densities_of_stand_ins(pair: &Pair, ends: &[End]) -> Vec<Vec<Band>> {
    let of_end = |(end, member): (&End, &Member)| {
        let resistances = resistances(member.radius, member.degree);
        end.stand_ins.iter().map(|trace| trace.weighted(&resistances)).collect()
    };
    ends.iter().zip(&pair.members).map(of_end).collect()
}

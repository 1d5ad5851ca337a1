//! The slowest Stokes flows of a slab or a pipe, which stand for its Green's function as the longest waves do for a cell's.
//!
//! Each is a wave along the wall, with the phase θ and a profile across it. It is the curl of (a e₁ + b e₂) sin θ, where e₁ and e₂ lie along
//! the wall: along a pipe and around it. The method of Rayleigh and Ritz finds the profiles a and b, which vanish there with their slopes.
//! None of these flows has a flow rate. Poiseuille's is at right angles to them all, and completes them.

use std::f64::consts::{PI, TAU};

use faer::{Mat, Side};

use super::cell_modes::{MOST_COLUMNS, longest_waves};
use crate::dense::product;
use crate::geometry::Confinement;
use crate::problem::{Scene, Throughflow};
use crate::vector::*;

/// The profiles are tabulated at so many places across the channel, and made of at most so many polynomials each.
const PLACES: usize = 64;
const MOST_POLYNOMIALS: usize = 12;

/// A slab, or a wavy pipe as the straight one of its volume.
#[derive(Clone, Copy)]
struct Section {
    is_round: bool,
    /// The radius, or the height.
    width: f64,
}

/// θ = `along` · x + `around` φ.
#[derive(Clone, Copy)]
struct Wave {
    along: Vec3,
    around: i32,
}

struct Mode {
    wave: Wave,
    /// Its dissipation over its square.
    stiffness: f64,
    /// At each place and for a unit dissipation: the factor of cos θ across the wall, and those of sin θ along e₂ and e₁.
    profile: Vec<Vec3>,
}

/// The columns of Φ √Λ at these `points`, for the flows whose stiffness is below the square of the `highest` wave number.
pub fn flows(scene: &Scene, wall: &Confinement, highest: f64, points: &[Vec3]) -> Vec<Vec<f64>> {
    let is_round = matches!(wall, Confinement::Pipe(_));
    let section = Section { is_round, width: if is_round { (wall.volume() / PI).sqrt() } else { wall.volume() } };
    let waves = section.waves(scene, highest).into_iter();
    let mut modes: Vec<Mode> = waves.flat_map(|wave| section.modes(wave, highest)).collect();
    modes.sort_by(|a, b| a.stiffness.total_cmp(&b.stiffness));
    modes.truncate(MOST_COLUMNS / 2);

    let at_points = |flow: &dyn Fn(Vec3) -> Vec3| points.iter().flat_map(|&point| flow(point)).collect();
    let mut flows = Vec::new();
    for mode in &modes {
        let phases: &[f64] = if mode.wave.is_uniform() { &[PI / 2.0] } else { &[0.0, PI / 2.0] };
        flows.extend(phases.iter().map(|&phase| at_points(&|point| section.velocity(mode, phase, point))));
    }
    // At a given flow rate, the pressure drop cancels it.
    if matches!(scene.drives[0].through, Throughflow::PressureDrop(_)) {
        let axes = (0..scene.cell.periodicity().axes()).map(basis);
        flows.extend(axes.map(|axis| at_points(&|point| scale(section.poiseuille(point), axis))));
    }
    flows
}

impl Wave {
    fn is_uniform(self) -> bool {
        self.along == ZERO && self.around == 0
    }
}

impl Section {
    /// Of each two opposite ones one, from the longest on.
    fn waves(self, scene: &Scene, highest: f64) -> Vec<Wave> {
        let most = if self.is_round { (highest * self.width).min(MOST_COLUMNS as f64) as i32 } else { 0 };
        let along = [ZERO].into_iter().chain(longest_waves(scene.cell.lattice(), highest));
        let all = along.flat_map(|along| (-most..=most).map(move |around| Wave { along, around }));
        let number = |wave: &Wave| norm(wave.along).hypot(f64::from(wave.around) / self.width);
        let mut waves: Vec<Wave> =
            all.filter(|wave| number(wave) <= highest && (wave.along != ZERO || wave.around >= 0)).collect();
        waves.sort_by(|a, b| number(a).total_cmp(&number(b)));
        waves.truncate(MOST_COLUMNS / 4);
        waves
    }

    /// The height or the distance from the axis.
    fn place(self, index: f64) -> f64 {
        (index + 0.5) / PLACES as f64 * self.width
    }

    fn curvature(self, place: f64) -> f64 {
        if self.is_round { 1.0 / place } else { 0.0 }
    }

    /// The trial profile a or b, as `is_second` says, of this degree.
    fn potential(self, wave: Wave, is_second: bool, degree: usize, place: f64) -> Vec3 {
        let share = place / self.width;
        let (argument, envelope) = match self.is_round {
            true => {
                (share * share, share.powi(wave.around.abs() + i32::from(is_second)) * (1.0 - share * share).powi(2))
            }
            false => (share, (share * (1.0 - share)).powi(2)),
        };
        let value = envelope * (degree as f64 * (2.0 * argument - 1.0).acos()).cos();
        if is_second { [0.0, value, 0.0] } else { [0.0, 0.0, value] }
    }

    /// The one flow that has no such potential: along the wave's crests, and the same way all across the channel.
    fn along_crests(self, wave: Wave, place: f64) -> Vec3 {
        let share = place / self.width;
        let size = if self.is_round {
            share.powi(wave.around.abs() + 1) * (1.0 - share * share)
        } else {
            share * (1.0 - share)
        };
        scale(size, [0.0, -norm(wave.along), f64::from(wave.around) * self.curvature(place)])
    }

    /// The factors of the `field` and of its curl are like those of a [`Mode::profile`].
    fn curl(self, wave: Wave, place: f64, field: impl Fn(f64) -> Vec3) -> Vec3 {
        let (step, curvature) = (0.1 * self.place(0.0), self.curvature(place));
        let ([across, second, first], slopes) =
            (field(place), scale(0.5 / step, sub(field(place + step), field(place - step))));
        let (along, around) = (norm(wave.along), f64::from(wave.around) * curvature);
        [around * first - along * second, -along * across - slopes[2], slopes[1] + curvature * second + around * across]
    }

    fn modes(self, wave: Wave, highest: f64) -> Vec<Mode> {
        let degrees = ((highest * self.width / PI) as usize + 2).min(MOST_POLYNOMIALS);
        let mut trials = vec![self.trial(wave, |place| self.along_crests(wave, place))];
        for (degree, is_second) in (0..degrees).flat_map(|degree| [(degree, false), (degree, true)]) {
            let potential = |place: f64| self.potential(wave, is_second, degree, place);
            trials.push(self.trial(wave, |place| self.curl(wave, place, potential)));
        }
        let [squares, dissipations] = [0, 1].map(|field| self.products(wave, trials.iter().map(|trial| &trial[field])));
        let mode = |(stiffness, shares): (f64, Vec<f64>)| {
            let at =
                |place: usize| sum(trials.iter().zip(&shares).map(|(trial, &share)| scale(share, trial[0][place])));
            Mode { wave, stiffness, profile: (0..PLACES).map(at).collect() }
        };
        softest(&squares, &dissipations).into_iter().filter(|mode| mode.0 <= highest * highest).map(mode).collect()
    }

    /// The `velocity` and its curl at each place.
    fn trial(self, wave: Wave, velocity: impl Fn(f64) -> Vec3 + Copy) -> [Vec<Vec3>; 2] {
        let places = || (0..PLACES).map(|index| self.place(index as f64));
        [places().map(velocity).collect(), places().map(|place| self.curl(wave, place, velocity)).collect()]
    }

    /// The integrals over the channel of each two of these `fields`.
    fn products<'a>(self, wave: Wave, fields: impl Iterator<Item = &'a Vec<Vec3>>) -> Mat<f64> {
        let fields: Vec<&Vec<Vec3>> = fields.collect();
        let per_length = self.width / PLACES as f64 * if wave.is_uniform() { 1.0 } else { 0.5 };
        let weight = |place: usize| per_length * if self.is_round { TAU * self.place(place as f64) } else { 1.0 };
        let weighted = Mat::from_fn(3 * PLACES, fields.len(), |row, field| {
            weight(row / 3).sqrt() * fields[field][row / 3][row % 3]
        });
        product(weighted.transpose(), weighted.as_ref())
    }

    /// A point's place, the direction across the wall and its angle around the axis.
    fn locate(self, [_, y, z]: Vec3) -> (f64, Vec3, f64) {
        let angle = z.atan2(y);
        if self.is_round { (y.hypot(z), [0.0, angle.cos(), angle.sin()], angle) } else { (z, basis(2), 0.0) }
    }

    fn velocity(self, Mode { wave, profile, .. }: &Mode, phase: f64, point: Vec3) -> Vec3 {
        let (place, across, angle) = self.locate(point);
        let Some(&factors) = profile.get((place / self.width * PLACES as f64) as usize) else { return ZERO };
        let first = if wave.along == ZERO { basis(0) } else { scale(1.0 / norm(wave.along), wave.along) };
        let (sin, cos) = (dot(wave.along, point) + f64::from(wave.around) * angle + phase).sin_cos();
        combine([across, cross(first, across), first], [cos * factors[0], sin * factors[1], sin * factors[2]])
    }

    /// For a unit dissipation.
    fn poiseuille(self, point: Vec3) -> f64 {
        let (share, width) = (self.locate(point).0 / self.width, self.width);
        let speed = match self.is_round {
            true => (1.0 - share * share) / TAU.sqrt(),
            false => share * (1.0 - share) * (3.0 * width).sqrt(),
        };
        speed.max(0.0)
    }
}

/// The eigenvalues of the `dissipations` over the `squares`, each with its vector for a unit dissipation.
fn softest(squares: &Mat<f64>, dissipations: &Mat<f64>) -> Vec<(f64, Vec<f64>)> {
    let Ok(of_dissipations) = dissipations.self_adjoint_eigen(Side::Lower) else { return Vec::new() };
    let (values, vectors) = (of_dissipations.S().column_vector(), of_dissipations.U());
    // Combinations of the polynomials that nearly cancel are only rounding.
    let kept: Vec<usize> = (0..values.nrows()).filter(|&i| values[i] > 1e-12 * values[values.nrows() - 1]).collect();
    let units = Mat::from_fn(values.nrows(), kept.len(), |row, i| vectors[(row, kept[i])] / values[kept[i]].sqrt());
    let reduced = product(units.transpose(), product(squares.as_ref(), units.as_ref()).as_ref());
    let Ok(of_squares) = reduced.self_adjoint_eigen(Side::Lower) else { return Vec::new() };
    let shares = product(units.as_ref(), of_squares.U());
    let modes = of_squares.S().column_vector().iter().enumerate().filter(|(_, square)| **square > 0.0);
    modes.map(|(mode, square)| (1.0 / square, shares.col_as_slice(mode).to_vec())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slowest_modes_have_their_known_rates() {
        let roots = |is_round: bool, along: f64, around: i32| {
            let modes = Section { is_round, width: 2.0 }.modes(Wave { along: [along, 0.0, 0.0], around }, 8.0);
            let mut roots = Vec::from_iter(modes.iter().map(|mode| 2.0 * mode.stiffness.sqrt()));
            roots.sort_by(f64::total_cmp);
            roots
        };
        // Shear between plates; and in a pipe, swirl and a dipole along the axis, whose roots are J₁'s, and a pair of eddies, with J₂'s.
        let found = [roots(false, 0.0, 0)[0], roots(true, 0.0, 0)[0], roots(true, 0.0, 1)[0], roots(true, 0.0, 1)[1]];
        let across_wave = (roots(false, 1.5, 0)[0], PI.hypot(3.0));
        for (found, wanted) in found.into_iter().zip([TAU, 3.8317, 3.8317, 5.1356]).chain([across_wave]) {
            assert!((found / wanted - 1.0).abs() < 1e-2, "{found} for {wanted}");
        }
    }
}

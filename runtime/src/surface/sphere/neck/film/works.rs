//! The work that the tractions of a film's rests do on velocities of the sphere.
//!
//! Lubrication theory gives a traction only to first order in the film's slope. But a work is also a dissipation, which is stationary.
//! So it is taken as the dissipation between the two flows in the film, and its error is of second order.

use std::f64::consts::TAU;

use peristokes_kernels::internal::gauss_legendre;

use super::column::{Column, Profile};
use super::{Drives, FilmRest};
use crate::geometry::matrix::contraction;
use crate::surface::sphere::neck::{Amplitudes, MOTIONS, stresslet};
use crate::surface::sphere::strain;
use crate::vector::*;

/// The rays from the narrowest place; and the points on each, at least and for each e-folding of its length. Three times as many change a
/// resistance by 1e-9, or by 1e-5 where the sphere nearly fills the pipe.
const RAYS: usize = 16;
const POINTS_ON_RAY: [f64; 2] = [14.0, 5.0];

/// Exact for the square of a profile's gradient.
const POINTS_ACROSS: usize = 6;

/// Each row is that of one drive's rest.
#[derive(Default)]
pub struct Works {
    pub on_drives: [Amplitudes; MOTIONS + 1],
    pub on_rests: [Amplitudes; MOTIONS + 1],
    /// On what a rigid motion leaves of each strain.
    pub on_remainders: [[f64; strain::COUNT]; MOTIONS + 1],
}

impl Works {
    pub fn of(rest: &FilmRest, drives: &Drives) -> Self {
        let (mut works, across) = (Self::default(), gauss_legendre(POINTS_ACROSS));
        for (column, area) in columns(rest) {
            let profiles = |envelope| rest.flows.each_ref().map(|flow| column.profile(flow, envelope));
            let (rests, wholes) = (profiles(column.inner(rest.scale)), profiles(column.whole()));
            for &(node, weight) in &across {
                let half = column.thickness.value() / 2.0;
                works.add_dissipation([&rests, &wholes], half * (1.0 + node), area * half * weight);
            }
            works.add_tractions(&column, [&rests, &wholes], drives, area);
        }
        works
    }

    /// In a `volume` at this `height` above the wall.
    fn add_dissipation(&mut self, profiles: [&[Profile; MOTIONS + 1]; 2], height: f64, volume: f64) {
        let [rests, wholes] = profiles.map(|all| all.each_ref().map(|profile| profile.gradient(height)));
        for (drive, &rest) in rests.iter().enumerate() {
            let stress = [0, 1, 2].map(|i| [0, 1, 2].map(|j| volume * (rest[i][j] + rest[j][i])));
            for other in 0..=MOTIONS {
                self.on_drives[drive][other] += contraction(stress, wholes[other]);
                self.on_rests[drive][other] += contraction(stress, rests[other]);
            }
        }
    }

    /// On the little by which the whole flows miss their drives, and on the remainders.
    fn add_tractions(
        &mut self,
        column: &Column,
        [rests, wholes]: [&[Profile; MOTIONS + 1]; 2],
        drives: &Drives,
        area: f64,
    ) {
        let (top, height) = (column.top(), column.thickness.value());
        let missed: [Vec3; MOTIONS + 1] =
            std::array::from_fn(|drive| sub(drives.velocity(drive, top), wholes[drive].velocity(height)));
        let remainders = stresslet::remainders_at(scale(drives.frame.size, top));
        for (drive, rest) in rests.iter().enumerate() {
            let force = rest.traction(height, scale(area, column.normal()));
            self.on_drives[drive].iter_mut().zip(missed).for_each(|(work, velocity)| *work += dot(force, velocity));
            let works = self.on_remainders[drive].iter_mut();
            works.zip(remainders).for_each(|(work, velocity)| *work += dot(force, velocity));
        }
    }
}

/// Each with its area. The rays are stretched so that the film thickens alike on all, and their points spread out as it does.
fn columns(rest: &FilmRest) -> impl Iterator<Item = (Column, f64)> {
    let (stretches, core) = (rest.bends.map(|bend| bend.sqrt().recip()), (2.0 * rest.film.width).sqrt());
    let length_to = move |distance: f64| (distance / core).asinh();
    let farthest = rest.reach / stretches[0].max(stretches[1]) * 2.0;
    let rule = gauss_legendre((POINTS_ON_RAY[0] + POINTS_ON_RAY[1] * length_to(farthest)) as usize);
    let of_ray = move |ray: usize| {
        let (sin, cos) = (TAU * (ray as f64 + 0.5) / RAYS as f64).sin_cos();
        let direction = [cos * stretches[0], sin * stretches[1]];
        let half = length_to(farthest.min(rest.reach / direction[0].hypot(direction[1]))) / 2.0;
        let at = |&(node, weight): &(f64, f64)| {
            let [distance, step] = [f64::sinh, f64::cosh].map(|function| core * function(half * (1.0 + node)));
            let area = stretches[0] * stretches[1] * distance * step * half * weight * TAU / RAYS as f64;
            Some((rest.film.column(direction.map(|part| distance * part))?, area))
        };
        rule.iter().filter_map(at).collect::<Vec<_>>()
    };
    (0..RAYS).flat_map(of_ray)
}

//! The harmonics of a film's rests on the sphere.

use std::f64::consts::{PI, TAU};

use faer::Mat;
use peristokes_kernels::internal::gauss_legendre;

use super::FilmRest;
use crate::surface::sphere::harmonics::Family;
use crate::surface::sphere::neck::{Band, MOTIONS, meridian};
use crate::vector::*;

/// Beyond one for each degree and radian of the cap that the rests cover.
const SPARE_RINGS: usize = 10;
const SPARE_ORDERS: usize = 2;

/// For each drive, the parts of its velocity away from the z axis, around it and along it.
type Sample = [Vec3; MOTIONS + 1];

/// For each drive, up to this `degree`.
pub fn of_rests(rest: &FilmRest, degree: usize) -> Vec<Band> {
    let cap = rest.reach.asin();
    let waves = (cap * degree as f64) as usize;
    let (highest, half) = (degree.min(waves + SPARE_ORDERS), cap / 2.0);
    let ring = |(node, weight): (f64, f64)| {
        let (sin, cos) = (PI - half * (1.0 + node)).sin_cos();
        ([sin, cos], half * weight * sin)
    };
    let (rings, weights): (Vec<_>, Vec<_>) = gauss_legendre(waves + SPARE_RINGS).into_iter().map(ring).unzip();
    let azimuths: Vec<f64> = (0..2 * highest + 2).map(|step| TAU * step as f64 / (2 * highest + 2) as f64).collect();
    let on_ring = |ring: &[f64; 2]| azimuths.iter().map(|&azimuth| sample(rest, ring[0], azimuth)).collect();
    let samples: Vec<Vec<Sample>> = rings.iter().map(on_ring).collect();

    let mut bands = vec![Band::zero(highest, degree); MOTIONS + 1];
    for order in 0..=highest {
        let amplitudes = amplitudes(order, &azimuths, &samples);
        let coefficients = meridian::coefficients(order, degree, &rings, &weights, &amplitudes);
        let labels = Family::both(order).into_iter().flat_map(|family| (0..=MOTIONS).map(move |drive| (family, drive)));
        for (column, (family, drive)) in labels.enumerate() {
            bands[drive].add_family(family, coefficients.col_as_slice(column).as_chunks().0);
        }
    }
    // No fluid passes through the sphere.
    bands.iter_mut().for_each(|band| band.values[0] = ZERO);
    bands
}

fn sample(rest: &FilmRest, distance: f64, azimuth: f64) -> Sample {
    let (sin, cos) = azimuth.sin_cos();
    let velocities = rest.on_sphere([distance * cos, distance * sin]);
    velocities.map(|[x, y, z]| [cos * x + sin * y, cos * y - sin * x, z])
}

/// On each ring, with a column for each family of this `order` and each drive.
fn amplitudes(order: usize, azimuths: &[f64], samples: &[Vec<Sample>]) -> Mat<f64> {
    let mut amplitudes = Mat::zeros(3 * samples.len(), 2 * (MOTIONS + 1));
    let share = if order == 0 { 1.0 } else { 2.0 } / azimuths.len() as f64;
    for (index, family) in Family::both(order).into_iter().enumerate() {
        let phases: Vec<[f64; 2]> = azimuths.iter().map(|&azimuth| family.phases(azimuth)).collect();
        for drive in 0..=MOTIONS {
            let term = |(sample, [in_plane, around]): (&Sample, &[f64; 2])| {
                [in_plane * sample[drive][0], around * sample[drive][1], in_plane * sample[drive][2]]
            };
            let rings = amplitudes.col_as_slice_mut(index * (MOTIONS + 1) + drive).as_chunks_mut().0;
            for (ring, samples) in rings.iter_mut().zip(samples) {
                *ring = scale(share, sum(samples.iter().zip(&phases).map(term)));
            }
        }
    }
    amplitudes
}

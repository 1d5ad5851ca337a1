//! The rings as point forces, for the FMM. Each has as many points as its nearest target needs.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use faer::c64;
use peristokes_kernels::internal::forward_fft;
use rayon::prelude::*;
use rustfft::Fft;

use super::Rings;
use crate::comm::Comm;
use crate::quadrature::ring_decay;
use crate::surface::channel::grid::fast_length;
use crate::surface::channel::shape::{Amplitude, Wave};
use crate::vector::{Vec3, sum};

pub struct RingPoints {
    rings: Arc<Rings>,
    /// For each of this rank's run of rings: the highest mode that reaches a target, and the transform to its points.
    own: Vec<(usize, Arc<dyn Fft<f64>>)>,
    pub positions: Vec<Vec3>,
}

impl RingPoints {
    /// For this rank's `targets`. All ranks call this together.
    pub fn new(rings: Arc<Rings>, targets: &[Vec3], comm: Comm) -> Self {
        let (circles, foldings) = (&rings.meridian.rings, rings.meridian.foldings);
        let outermost = outermost_radii(targets, circles.len(), comm);
        let (mut own, mut positions, mut transforms) = (Vec::new(), Vec::new(), HashMap::new());
        for ring in comm.share(circles.len()) {
            let ([x, radius], at_wall) = (circles[ring], rings.meridian.decays[ring]);
            // So many modes reach a target, and the points' aliases must lie beyond them.
            let reaching =
                (foldings / least_decay(circles[ring], &outermost, rings.pipe.widest).max(at_wall)) as usize + 2;
            let highest = rings.highest_mode.min(reaching);
            let count = fast_length(highest + reaching + 1);
            own.push((highest, Arc::clone(transforms.entry(count).or_insert_with(|| forward_fft(count)))));
            positions.extend(angles(count).map(|(sin, cos)| [x, radius * cos, radius * sin]));
        }
        Self { rings, own, positions }
    }

    /// At this rank's points, with the uniform stream that goes with them. They cause those of its `waves` on the wall that are
    /// below the `highest_number`.
    pub fn forces(&self, waves: &[Vec<Wave>], highest_number: f64, comm: Comm) -> (Vec<Vec3>, Vec3) {
        let (modes, count) = (self.rings.forces(waves, highest_number), self.rings.meridian.rings.len());
        let for_rank =
            |rank| modes.iter().flat_map(|(forces, _)| &forces[comm.share_of(rank, count)]).copied().collect();
        let from_ranks: Vec<Vec<Amplitude>> = comm.all_to_all((0..comm.size()).map(for_rank).collect());
        let of_ring = |(ring, (highest, transform)): (usize, &(usize, Arc<dyn Fft<f64>>))| {
            let of_mode = |mode: usize| from_ranks[mode % comm.size()][mode / comm.size() * self.own.len() + ring];
            at_points((0..=*highest).map(of_mode), &**transform)
        };
        let stream = comm.total(sum(modes.iter().map(|&(_, stream)| stream)));
        (self.own.par_iter().enumerate().flat_map_iter(of_ring).collect(), stream)
    }
}

/// The sines and cosines around a ring.
fn angles(count: usize) -> impl Iterator<Item = (f64, f64)> {
    (0..count).map(move |point| (TAU * point as f64 / count as f64).sin_cos())
}

/// One ring's forces, from its `modes`.
fn at_points(modes: impl Iterator<Item = Amplitude>, transform: &dyn Fft<f64>) -> Vec<Vec3> {
    let count = transform.len();
    let mut lines = vec![c64::ZERO; 3 * count];
    for (mode, amplitude) in modes.enumerate() {
        let weight = if mode == 0 { 1.0 } else { 2.0 } / count as f64;
        (0..3).for_each(|component| lines[component * count + mode] = amplitude[component].conj() * weight);
    }
    transform.process(&mut lines);
    let force = |(point, (sin, cos)): (usize, (f64, f64))| {
        let [along, outwards, around] = [0, 1, 2].map(|component| lines[component * count + point].re);
        [along, outwards * cos - around * sin, outwards * sin + around * cos]
    };
    angles(count).enumerate().map(force).collect()
}

/// Of all ranks' targets, in each of so many `slices` of the period. Zero where there are none.
fn outermost_radii(targets: &[Vec3], slices: usize, comm: Comm) -> Vec<f64> {
    let mut radii = vec![0.0_f64; slices];
    for &[x, y, z] in targets {
        let slice = (x.rem_euclid(1.0) * slices as f64) as usize % slices;
        radii[slice] = radii[slice].max(y.hypot(z));
    }
    comm.largest_of_each(&radii)
}

/// The e-foldings by which each further mode of a ring is weaker at any target, in a pipe that is no wider than `widest`.
fn least_decay([x, radius]: [f64; 2], outermost: &[f64], widest: f64) -> f64 {
    let slices = outermost.len() as isize;
    let (own, mut least) = ((x * slices as f64).floor() as isize, f64::INFINITY);
    for step in 0..=slices / 2 {
        let apart = (step - 1).max(0) as f64 / slices as f64;
        if ring_decay(radius, widest, apart) >= least {
            break;
        }
        for slice in [own - step, own + step] {
            let target = outermost[slice.rem_euclid(slices) as usize];
            least = least.min(ring_decay(radius, target, apart.hypot((radius - target).max(0.0))));
        }
    }
    least
}

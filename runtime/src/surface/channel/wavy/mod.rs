//! The Stokes flow in a wavy pipe that has a given velocity on the wall, as that of rings of forces behind it.
//!
//! The wall is the same all around its axis, so each mode exp(i m θ) is fitted by itself. A rank has the same modes here as in the
//! wall's [grid](super::grid::Grid).

mod fit;
mod kernel;
mod meridian;
mod points;
mod skeleton;

use std::f64::consts::TAU;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use faer::{Mat, c64};
use peristokes_kernels::internal::forward_fft;
use rayon::prelude::*;
use rustfft::Fft;

use super::shape::{Amplitude, Wave};
use crate::comm::Comm;
use crate::dense::product;
use crate::geometry::Pipe;
use crate::quadrature::{PanelRule, Tolerance};
use crate::simd::add_multiple;
use crate::vector::{Vec3, ZERO};
use fit::Fit;
use kernel::{LANES, RingKernel};
use meridian::Meridian;
pub use points::RingPoints;

/// For each node along the pipe. The further the shortest waves are from the rings' own, the less their forces must cancel.
const RINGS_PER_NODE: f64 = 1.3;

/// The rings start at no more than this share of the depth to which the wall's shape continues.
const SHARE_OF_DEPTH: f64 = 0.6;

/// Over the tolerance and the radius. Such waves change the flow at the wall by four times as much.
const NEGLIGIBLE_WAVES: f64 = 0.1;

/// The rings grow by this factor until they resolve the empty pipe's flow, while each step gains the second, and up to the third number.
const GROWTH: f64 = 1.4;
const LEAST_GAIN: f64 = 2.0;
const MOST_RINGS: usize = 1 << 16;

/// The forces' cancellation leaves no more in double precision.
const MOST_FOLDINGS: f64 = 33.0;

pub struct Rings {
    pipe: Arc<Pipe>,
    meridian: Meridian,
    /// Of all ranks.
    highest_mode: usize,
    /// This rank's modes, and their factors unless those have been released.
    numbers: Vec<usize>,
    modes: Mutex<Option<Arc<[Mode]>>>,
    to_circles: Arc<dyn Fft<f64>>,
    /// Of the empty pipe, for a unit pressure drop.
    pub flow_rate: f64,
    /// By how much that flow slips on the wall, over the velocity that the rings cancel there. Zero if that is within the tolerance.
    pub misfit: f64,
}

struct Mode {
    number: usize,
    fit: Fit,
    /// If it has uniform flows: a row that sums the forces along one, and the forces that cause it.
    uniform: Option<[Mat<f64>; 2]>,
}

/// In a constriction a high pressure drives a slow flow, so the rings' flows cancel by as much as it resists.
fn foldings(pipe: &Pipe, tolerance: Tolerance) -> f64 {
    (tolerance.foldings() + pipe.resistance().ln()).min(MOST_FOLDINGS)
}

/// The mean in the widest part of the empty pipe, for a unit pressure drop.
fn slowest_speed(pipe: &Pipe) -> f64 {
    pipe.widest.powi(2) / (8.0 * pipe.resistance())
}

/// The shape that the rings follow. The rounding of a profile's numbers would else keep them far too close to the wall.
fn outline(pipe: &Pipe, tolerance: Tolerance) -> Pipe {
    pipe.smoothed(NEGLIGIBLE_WAVES * tolerance.0)
}

/// The nodes along a period that the wall's own shape needs.
pub fn fewest_nodes(pipe: &Pipe, tolerance: Tolerance) -> f64 {
    foldings(pipe, tolerance) / (TAU * SHARE_OF_DEPTH * outline(pipe, tolerance).smooth_depth() * RINGS_PER_NODE)
}

/// At the circles, the opposite of the Poiseuille flow that sticks to the pipe's inlet.
fn against_poiseuille(pipe: &Pipe, meridian: &Meridian) -> Mat<f64> {
    let along = |circle: usize| (meridian.circles[circle][1].powi(2) - pipe.inlet.powi(2)) / 4.0;
    Mat::from_fn(3 * meridian.circles.len(), 1, |row, _| if row % 3 == 0 { along(row / 3) } else { 0.0 })
}

/// The fewest rings from the `least` on that resolve the empty pipe's flow, with their first mode and its misfit over the slowest speed.
fn resolve_shape(pipe: &Pipe, least: f64, tolerance: Tolerance, comm: Comm) -> (Meridian, Fit, f64) {
    let (outline, speed) = (outline(pipe, tolerance), slowest_speed(pipe));
    let attempt = |rings: f64| {
        let meridian =
            Meridian::new(pipe, &outline, (rings as usize + 1).next_multiple_of(2), foldings(pipe, tolerance));
        let fit = Fit::of_modes(&meridian, &[0]).swap_remove(0);
        let misfit = fit.misfit(against_poiseuille(pipe, &meridian).as_ref()) / (meridian.circles.len() as f64).sqrt();
        (meridian, fit, comm.largest(misfit / speed))
    };
    let mut best = attempt(least);
    while best.2 > tolerance.0 && best.0.rings.len() < MOST_RINGS {
        let finer = attempt(GROWTH * best.0.rings.len() as f64);
        if LEAST_GAIN * finer.2 > best.2 {
            break;
        }
        best = finer;
    }
    best
}

/// The flow rate of the empty pipe through its narrowest section, from the first mode's `fit`.
fn empty_flow_rate(pipe: &Pipe, meridian: &Meridian, fit: &Fit) -> f64 {
    let forces = fit.solve(against_poiseuille(pipe, meridian).as_ref(), meridian.rings.len());
    let [x, wall] = meridian.circles.iter().copied().fold([0.0, f64::INFINITY], |a, b| if b[1] < a[1] { b } else { a });
    // The panels double in width from the wall on, since the rings are close behind it.
    let (rule, mut outer, mut width) = (PanelRule::new(12), wall, 1.0 / meridian.rings.len() as f64);
    let mut nodes = Vec::new();
    while outer > 0.0 {
        nodes.extend(rule.on([(outer - width).max(0.0), outer]));
        (outer, width) = (outer - width, 2.0 * width);
    }
    let through = |nodes: &[(f64, f64)]| {
        let circles: Vec<_> = nodes.iter().map(|&(radius, _)| [x, radius]).collect();
        let mut speeds: Vec<f64> =
            nodes.iter().map(|(radius, _)| (pipe.inlet.powi(2) - radius * radius) / 4.0).collect();
        for (&ring, force) in meridian.rings.iter().zip(forces.col_as_slice(0).chunks(3)) {
            for (velocities, &force) in RingKernel::new(&circles, ring, &meridian.images, 0).blocks(0).iter().zip(force)
            {
                add_multiple(&mut speeds, force, &velocities[0]);
            }
        }
        nodes.iter().zip(speeds).map(|((radius, weight), speed)| TAU * radius * weight * speed).sum()
    };
    nodes.par_chunks(LANES).map(through).collect::<Vec<f64>>().into_iter().sum()
}

impl Mode {
    /// Those with these `numbers`, of which the `first` may be factored already.
    fn all(meridian: &Meridian, numbers: &[usize], first: Option<Fit>) -> Arc<[Self]> {
        let others = Fit::of_modes(meridian, &numbers[usize::from(first.is_some())..]);
        numbers
            .iter()
            .zip(first.into_iter().chain(others))
            .map(|(&number, fit)| Self::new(number, fit, meridian))
            .collect()
    }

    fn new(number: usize, fit: Fit, meridian: &Meridian) -> Self {
        let uniform = [[1.0, 0.0, 0.0], [0.0, 1.0, -1.0]].get(number).map(|direction: &Vec3| {
            let on = |count: usize| Mat::from_fn(3 * count, 1, |row, _| direction[row % 3]);
            let forces = fit.solve(on(meridian.circles.len()).as_ref(), meridian.rings.len());
            [on(meridian.rings.len()).transpose().to_owned(), forces]
        });
        Self { number, fit, uniform }
    }

    /// Trades the net force, with which a periodic sum would diverge, for a uniform stream. Returns that stream.
    fn balance(&self, forces: &mut Mat<f64>) -> Vec3 {
        let Some([net, of_uniform]) = &self.uniform else { return ZERO };
        let per_force = 1.0 / product(net.as_ref(), of_uniform.as_ref())[(0, 0)];
        let speeds = product(net.as_ref(), forces.as_ref()) * per_force;
        *forces -= product(of_uniform.as_ref(), speeds.as_ref());
        let [real, imaginary] = [speeds[(0, 0)], speeds[(0, 1)]];
        if self.number == 0 { [real, 0.0, 0.0] } else { [0.0, 2.0 * real, -2.0 * imaginary] }
    }
}

impl Rings {
    /// For the waves with up to so many crests along the pipe and around it. All ranks call this together.
    pub fn new(pipe: &Arc<Pipe>, [along, around]: [usize; 2], tolerance: Tolerance, comm: Comm) -> Self {
        let least = RINGS_PER_NODE * fewest_nodes(pipe, tolerance).max((2 * along + 1) as f64);
        let (meridian, first, misfit) = resolve_shape(pipe, least, tolerance, comm);
        let flow_rate = comm.largest(empty_flow_rate(pipe, &meridian, &first));
        let cancelled = against_poiseuille(pipe, &meridian).norm_max().max(slowest_speed(pipe));
        let numbers: Vec<usize> = (comm.rank()..=around).step_by(comm.size()).collect();
        let modes = Mode::all(&meridian, &numbers, (comm.rank() == 0).then_some(first));
        Self {
            modes: Mutex::new(Some(modes)),
            numbers,
            to_circles: forward_fft(meridian.circles.len()),
            misfit: if misfit > tolerance.0 { misfit * slowest_speed(pipe) / cancelled } else { 0.0 },
            pipe: Arc::clone(pipe),
            highest_mode: around,
            meridian,
            flow_rate,
        }
    }

    /// Frees the factors, which are most of a solve's memory. They are found again if the flow is needed after all.
    pub fn release(&self) {
        *self.kept_modes() = None;
    }

    fn kept_modes(&self) -> MutexGuard<'_, Option<Arc<[Mode]>>> {
        self.modes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The lock is not held during the parallel work.
    fn modes(&self) -> Arc<[Mode]> {
        let kept = self.kept_modes().clone();
        kept.unwrap_or_else(|| {
            let modes = Mode::all(&self.meridian, &self.numbers, None);
            Arc::clone(self.kept_modes().insert(modes))
        })
    }

    /// For each of this rank's modes: each ring's force along the axis, outwards and around; and a uniform stream.
    fn forces(&self, waves: &[Vec<Wave>], highest_number: f64) -> Vec<(Vec<Amplitude>, Vec3)> {
        let of_mode = |(column, mode): (usize, &Mode)| {
            let own = waves.iter().map(|row| &row[column]);
            let velocities = self.at_circles(own.filter(|wave| wave.number() < highest_number));
            let mut forces = mode.fit.solve(velocities.as_ref(), self.meridian.rings.len());
            let stream = mode.balance(&mut forces);
            let entry = |row: usize| c64::new(forces[(row, 0)], forces[(row, 1)]);
            let of_ring = |ring: usize| [entry(3 * ring), entry(3 * ring + 1), -c64::I * entry(3 * ring + 2)];
            ((0..self.meridian.rings.len()).map(of_ring).collect(), stream)
        };
        self.modes().par_iter().enumerate().map(of_mode).collect()
    }

    /// The real and the imaginary part of the amplitudes that the `waves` of one mode add up to.
    fn at_circles<'a>(&self, waves: impl Iterator<Item = &'a Wave>) -> Mat<f64> {
        let count = self.meridian.circles.len();
        let mut lines = vec![c64::ZERO; 3 * count];
        for wave in waves {
            // The forward transform of the opposite waves is the inverse one.
            let (place, [along, around, inwards]) =
                ((-wave.crests[0]).rem_euclid(count as i32) as usize, wave.on_walls[0]);
            [lines[place], lines[count + place], lines[2 * count + place]] = [along, -inwards, c64::I * around];
        }
        self.to_circles.process(&mut lines);
        let entry = |row: usize| lines[row % 3 * count + row / 3];
        Mat::from_fn(3 * count, 2, |row, part| if part == 0 { entry(row).re } else { entry(row).im })
    }
}

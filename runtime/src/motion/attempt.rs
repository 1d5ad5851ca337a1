//! One try at a step, and its error.
//!
//! A free body's centre is stepped in coordinates that the imposed gradient carries along. So its error is the same in every image,
//! and the gradient's own part of the motion is exact.

use super::runge_kutta::{ERROR, STAGES, advance};
use super::snapshot::{Mover, Snapshot};
use super::spacing::Spacing;
use super::state::Halt;
use crate::geometry::Matrix;
use crate::geometry::matrix::strain_rate;
use crate::problem::{Pose, Scene, SceneBody};
use crate::solver::Care;
use crate::vector::*;

/// A step's error may be the tolerance times this much of a body's size, plus the same share of
/// the way that the fastest body goes in it. The second part keeps the solves' own errors from
/// shortening the steps.
const ERROR_FRACTION: f64 = 0.3;

/// The error allowed in the logarithm of a narrow gap, over that in a position. Friction grows only as that logarithm.
const SLACK_OF_GAPS: f64 = 10.0;

/// The difference of the two orders overstates a short step's error, but one that lasts as long as the flow takes to change may have
/// more. Three spheres that sink a hundred radii in four steps have 1.2 times as much.
const RESERVE: f64 = 2.0;

/// The error in the viscosity's integral may be the tolerance times its growth over the step and this much more strain.
const SPARE_STRAIN: f64 = 0.1;

/// Weights for the start's rates, and the end's before and after the check. A resolution that was good
/// at the start goes bad mostly towards the end.
const RESOLUTION_ERROR: [f64; 3] = [0.0, -0.1, 0.1];

/// The end of a step that may be kept.
pub struct Attempt {
    pub end: Snapshot,
    /// Of the relative viscosity, over the step.
    pub viscosity_integral: f64,
    /// Its error over the allowed one.
    pub excess: f64,
    /// Of the bodies' places and turns, in their own sizes, from the step's length and from the solves.
    pub error: f64,
}

/// Why a try has no end.
pub enum Failure {
    /// A stage has gone far astray, so the step is too long.
    Astray,
    Halted(Halt),
}

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        Self::Halted(halt)
    }
}

/// A step from one snapshot to a later time.
pub struct Step<'s> {
    pub start: &'s Snapshot,
    pub spacing: &'s Spacing,
    /// Of the start and the end.
    pub times: [f64; 2],
    pub tolerance: f64,
}

/// Of all that is stepped, stage by stage.
#[derive(Default)]
struct Rates {
    poses: Vec<Vec<[f64; 7]>>,
    gaps: Vec<Vec<[f64; 1]>>,
    viscosity: Vec<Vec<[f64; 1]>>,
}

impl Step<'_> {
    pub fn attempt(&self, mover: &mut Mover) -> Result<Attempt, Failure> {
        let mut rates = Rates::default();
        let numbers = self.numbers(&[], &rates);
        self.record(&mut rates, self.start, &numbers, mover, 0.0);
        let [earlier @ .., last] = STAGES;
        for weights in earlier {
            self.stage(weights, weights.iter().sum(), &mut rates, mover)?;
        }
        let end = self.stage(last, 1.0, &mut rates, mover)?;
        let viscosity_integral = advance(&[[0.0]], self.length(), last, &rates.viscosity)[0][0];
        let excess =
            largest([self.excess(&ERROR, &rates.poses), self.excess_of_gaps(&rates), self.excess_of_viscosity(&rates)]);
        if excess > 1.0 {
            return Ok(Attempt { end, viscosity_integral, excess, error: f64::INFINITY });
        }

        // Only a step that will be kept is worth a check of its resolution.
        let end = mover.check(end)?;
        let checked = rates_of_poses(&end, &self.numbers(last, &rates), mover.carrier.map(-self.length()));
        let ends = [rates.poses[0].clone(), rates.poses[STAGES.len()].clone(), checked];
        let of_resolution = self.excess(&RESOLUTION_ERROR, &ends);
        let error = self.error(&rates, &end);
        Ok(Attempt { end, viscosity_integral, excess: if of_resolution > 1.0 { of_resolution } else { excess }, error })
    }

    /// See [`Attempt::error`].
    fn error(&self, rates: &Rates, end: &Snapshot) -> f64 {
        let scene = &self.start.scene;
        let errors = advance(&vec![[0.0; 7]; scene.bodies.len()], self.length(), &ERROR, &rates.poses);
        let of_poses = largest(errors.iter().zip(self.sizes()).map(|(error, size)| extent(error, size) / size));
        let free = scene.bodies.iter().filter(|body| body.is_free);
        let smallest = free.map(|body| body.solid.size).fold(f64::INFINITY, f64::min);
        let of_solves = self.start.velocity_error.max(end.velocity_error) * self.length() / scene.units.time();
        RESERVE * of_poses + self.error_of_gaps(rates) / SLACK_OF_GAPS + of_solves / smallest
    }

    /// Of the bodies, in the user's units.
    fn sizes(&self) -> impl Iterator<Item = f64> {
        let scene = &self.start.scene;
        scene.bodies.iter().map(|body| body.solid.size * scene.units.length)
    }

    fn length(&self) -> f64 {
        self.times[1] - self.times[0]
    }

    /// Solves at this `fraction` of the step, and adds to the rates.
    fn stage(&self, weights: &[f64], fraction: f64, rates: &mut Rates, mover: &mut Mover) -> Result<Snapshot, Failure> {
        let time =
            if fraction < 1.0 { (self.times[0] + fraction * self.length()).min(self.times[1]) } else { self.times[1] };
        let (numbers, map) = (self.numbers(weights, rates), mover.carrier.map(time - self.times[0]));
        let mut poses = carried_poses(&self.start.scene, &numbers, map);
        let gaps = advance(&self.spacing.logarithms(), self.length(), weights, &rates.gaps);
        if !self.spacing.are_plausible(&gaps) {
            return Err(Failure::Astray);
        }
        self.spacing.fit(&gaps, &mut poses, map);
        if !poses.iter().flat_map(|pose| pose.to_numbers()).all(f64::is_finite) {
            return Err(Failure::Astray);
        }
        let snapshot = mover.solve(poses, time, Care::Within(self.length()))?;
        self.record(rates, &snapshot, &numbers, mover, time - self.times[0]);
        Ok(snapshot)
    }

    /// The poses' numbers for these weights of the rates.
    fn numbers(&self, weights: &[f64], rates: &Rates) -> Vec<[f64; 7]> {
        let start: Vec<[f64; 7]> = self.start.poses.iter().map(|pose| pose.to_numbers()).collect();
        advance(&start, self.length(), weights, &rates.poses)
    }

    /// Of a snapshot that is so much `later` than the start.
    fn record(&self, rates: &mut Rates, snapshot: &Snapshot, numbers: &[[f64; 7]], mover: &Mover, later: f64) {
        rates.poses.push(rates_of_poses(snapshot, numbers, mover.carrier.map(-later)));
        rates.gaps.push(self.spacing.rates(snapshot, mover.carrier.map(later)));
        rates.viscosity.push(vec![[snapshot.viscosity()]]);
    }

    /// The error that these weights make of the poses' rates, over the allowed one. The first rates are the start's.
    fn excess(&self, weights: &[f64], rates: &[Vec<[f64; 7]>]) -> f64 {
        let scene = &self.start.scene;
        // A drift that all things share brings no error with it.
        let drift = scale(scene.units.speed, scene.imposed.at_origin);
        let own = |rate: &[f64; 7]| std::array::from_fn(|i| rate[i] - drift.get(i).unwrap_or(&0.0));
        let way =
            self.length() * largest(rates[0].iter().zip(self.sizes()).map(|(rate, size)| extent(&own(rate), size)));
        let errors = advance(&vec![[0.0; 7]; rates[0].len()], self.length(), weights, rates);
        let excess =
            |(error, size): (&[f64; 7], f64)| extent(error, size) / (ERROR_FRACTION * self.tolerance * (size + way));
        largest(errors.iter().zip(self.sizes()).map(excess))
    }

    fn excess_of_gaps(&self, rates: &Rates) -> f64 {
        self.error_of_gaps(rates) / (SLACK_OF_GAPS * ERROR_FRACTION * self.tolerance)
    }

    /// In their logarithms.
    fn error_of_gaps(&self, rates: &Rates) -> f64 {
        largest(advance(&vec![[0.0]; rates.gaps[0].len()], self.length(), &ERROR, &rates.gaps).into_flattened())
    }

    fn excess_of_viscosity(&self, rates: &Rates) -> f64 {
        let scene = &self.start.scene;
        let size = largest(rates.viscosity.concat().into_flattened());
        let time = self.length() + SPARE_STRAIN * scene.units.time() / strain_rate(scene.imposed.gradient);
        let [error] = advance(&[[0.0]], self.length(), &ERROR, &rates.viscosity)[0];
        if size > 0.0 { error.abs() / (self.tolerance * size * time) } else { 0.0 }
    }
}

/// How far a change of a pose's numbers moves a body of this size. A change of the quaternion turns it by twice as much.
fn extent(change: &[f64; 7], size: f64) -> f64 {
    largest(change[..3].iter().copied()).max(2.0 * size * largest(change[3..].iter().copied()))
}

/// `map` has carried the free bodies' coordinates since the step's start.
fn carried_poses(scene: &Scene, numbers: &[[f64; 7]], map: Matrix) -> Vec<Pose> {
    let pose = |(body, &numbers): (&SceneBody, &[f64; 7])| {
        let pose = Pose::from_numbers(numbers);
        if body.is_free { Pose { center: components(map, pose.center), ..pose } } else { pose }
    };
    scene.bodies.iter().zip(numbers).map(pose).collect()
}

/// `back` is the inverse of that map.
fn rates_of_poses(Snapshot { scene, motions, .. }: &Snapshot, numbers: &[[f64; 7]], back: Matrix) -> Vec<[f64; 7]> {
    let rate = |(index, body): (usize, &SceneBody)| {
        let [velocity, spin] = body.users_motion(motions[index], &scene.imposed, scene.units);
        let carried = components(back, scale(scene.units.speed, add(motions[index][0], scene.imposed.at_origin)));
        Pose::rate(numbers[index], [if body.is_free { carried } else { velocity }, spin])
    };
    scene.bodies.iter().enumerate().map(rate).collect()
}

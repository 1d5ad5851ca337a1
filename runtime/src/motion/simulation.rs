//! Moves the bodies in time.

use peristokes_kernels::OperatorSet;

use super::encounters::{closing_speed, fastest};
use super::runge_kutta::{ERROR, STAGES, advance, growth};
use super::{Pose, Repulsion, Screw};
use crate::solver::{Follower, Goal, Scene};
use crate::vector::*;
use crate::{Error, Gap, Problem, Shortfall, SolvePlan};

/// A step may take this share of a closing gap, so that no body can jump through another.
const GAP_SHARE: f64 = 0.7;

/// A step's error may be the tolerance times this much of a body's size, plus the same share of
/// the way that the fastest body goes in it. The second part keeps the solves' own errors from
/// shortening the steps.
const ERROR_SHARE: f64 = 0.3;

/// Weights for the start's rates, and the end's before and after the check. A resolution that was good
/// at the start goes bad mostly towards the end.
const RESOLUTION_ERROR: [f64; 3] = [0.0, -0.1, 0.1];

/// Far more failed tries at one step than any cure takes.
const MOST_FAILURES: usize = 40;

/// The settings of a simulation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stepping {
    /// Two surfaces have met once their gap is closing and narrower than this share of the smaller
    /// radius. The default is 0.005; narrower gaps take very fine surfaces.
    pub contact_gap: f64,
    /// Off by default.
    pub repulsion: Option<Repulsion>,
}

impl Default for Stepping {
    fn default() -> Self {
        Self { contact_gap: 0.005, repulsion: None }
    }
}

/// Everything that a simulation needs in order to go on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SimulationState {
    /// The time since the start.
    pub time: f64,
    /// The steps taken.
    pub steps: u64,
    /// The length of step to try next; zero lets the simulation choose.
    pub next_step: f64,
    /// The largest error estimate of the velocities so far.
    pub error_estimate: f64,
    /// In the order of the problem's bodies.
    pub poses: Vec<Pose>,
}

impl SimulationState {
    /// The bodies as given, at time zero.
    pub fn at_start(problem: &Problem) -> Self {
        let poses =
            problem.bodies.iter().map(|body| Pose { center: body.center, rotation: [1.0, 0.0, 0.0, 0.0] }).collect();
        Self { time: 0.0, steps: 0, next_step: 0.0, error_estimate: 0.0, poses }
    }
}

/// Why a simulation cannot go on. Its state stays that of the last step.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Halt {
    /// A body has met something.
    #[error("body {} has met {}", .0.body, .0.other)]
    Contact(Gap),
    /// The velocities do not reach the tolerance.
    #[error("the velocities miss the tolerance, with an error estimate of {error_estimate:.1e}")]
    #[non_exhaustive]
    Inaccurate {
        /// Why.
        cause: Shortfall,
        /// How far they got.
        error_estimate: f64,
        /// The narrowest gap, if one is below a radius. It is the usual reason.
        narrowest: Option<Gap>,
    },
    /// No step is short enough.
    #[error("the step has shrunk to nothing")]
    StepTooShort,
    /// The settings or the state are refused.
    #[error(transparent)]
    Refused(#[from] Error),
}

/// Bodies in motion, by an adaptive Runge–Kutta method. Prescribed bodies keep their velocities.
///
/// ```
/// use peristokes_runtime::*;
///
/// let mut problem = Problem::new(Cell::free_space());
/// let free = Motion::Free { force: [0.0; 3], torque: [0.0; 3] };
/// problem.bodies.push(Body::sphere([0.0; 3], 1.0).with_motion(free).with_slip(Slip::Squirmer { b1: 1.5, b2: 0.0 }));
///
/// let plan = SolvePlan::new(&problem, Accuracy::new(1e-4))?;
/// let operators = peristokes_precompute::build(plan.key())?;
/// let mut simulation = Simulation::new(&plan, &operators, Stepping::default(), SimulationState::at_start(&problem))?;
/// while simulation.state().time < 2.0 {
///     simulation.step(2.0)?;
/// }
/// assert!((simulation.state().poses[0].center[2] - 2.0).abs() < 1e-4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Simulation<'a> {
    start: Scene<'a>,
    follower: Follower<'a>,
    stepping: Stepping,
    tolerance: f64,
    state: SimulationState,
    /// At the state's time, in the scene's units.
    motions: Vec<Screw>,
}

impl<'a> Simulation<'a> {
    /// Solves for the velocities in `state`. With a distributed plan, all ranks call this and each step together.
    pub fn new(
        plan: &SolvePlan<'a>,
        operators: &'a OperatorSet,
        stepping: Stepping,
        state: SimulationState,
    ) -> Result<Self, Halt> {
        let start = Scene { goal: Goal::Motions, probes: Vec::new(), ..plan.scene.clone() };
        stepping.check(plan.scene.problem)?;
        Error::check_numbers("the time", &[state.time, state.next_step])?;
        Pose::check_all(&state.poses, &start)?;
        let (follower, tolerance) = (Follower::new(plan, operators)?, plan.accuracy().aim());
        let mut simulation = Self { start, follower, stepping, tolerance, state, motions: Vec::new() };
        let scene = simulation.scene_at(&simulation.state.poses)?;
        simulation.motions = simulation.solve(&scene, true)?;
        Ok(simulation)
    }

    /// Where the simulation is.
    pub fn state(&self) -> &SimulationState {
        &self.state
    }

    /// Each body's velocity and angular velocity now.
    pub fn motions(&self) -> Vec<[[f64; 3]; 2]> {
        self.motions.iter().map(|&motion| self.in_users_units(motion)).collect()
    }

    /// The applications of the operator so far.
    pub fn iterations(&self) -> usize {
        self.follower.iterations
    }

    /// Takes one step, which ends at `until` at the latest, and then exactly there.
    pub fn step(&mut self, until: f64) -> Result<(), Halt> {
        let left = until - self.state.time;
        Error::check_positive("the time to go", left)?;
        let (scene, length) = (Pose::apply(&self.state.poses, &self.start), self.start.units.length);
        let (speed, smallest) = (
            fastest(&scene, &self.motions),
            scene.bodies.iter().map(|body| body.solid.thickness()).fold(1.0, f64::min),
        );
        let mut wanted =
            if self.state.next_step > 0.0 { self.state.next_step } else { (0.2 * smallest * length / speed).min(left) };
        if scene.cell.is_periodic(0) {
            wanted = wanted.min(0.25 * length / speed);
        }
        let reach = (2.0 * speed * wanted.min(left) / length / GAP_SHARE)
            .max(self.stepping.contact_gap * largest(scene.solids().iter().map(|solid| solid.thickness())));
        let near = scene.contacts(|contacts| contacts.within(reach));
        for contact in near.into_iter().filter(|contact| !scene.is_rigid(contact)) {
            // Slower than this, the sign of the speed is the solve's error.
            let closing = closing_speed(&scene, &contact, &self.motions);
            if closing > self.tolerance * speed {
                if contact.width < self.stepping.contact_gap * contact.radius {
                    return Err(Halt::Contact(Gap::of(&contact, &scene)));
                }
                wanted = wanted.min(GAP_SHARE * contact.width * length / closing);
            }
        }
        let mut obstacle = None;
        for _ in 0..MOST_FAILURES {
            // Equal steps up to `until`, so that the last is no sliver.
            let step = left / (left / wanted * (1.0 - 1e-9)).ceil().max(1.0);
            if self.state.time + step == self.state.time {
                break;
            }
            match self.attempt(step) {
                Ok((poses, motions, excess)) if excess <= 1.0 => {
                    let state = &mut self.state;
                    (state.time, state.steps) = (if step == left { until } else { state.time + step }, state.steps + 1);
                    state.next_step =
                        if excess < 0.5 { wanted.max(step * growth(excess)) } else { step * growth(excess) };
                    (state.poses, self.motions) = (poses, motions);
                    return Ok(());
                }
                Ok((_, _, excess)) => wanted = step * growth(excess).min(0.8),
                Err(Halt::Refused(Error::Overlap { body, other, .. })) => {
                    (wanted, obstacle) = (step / 2.0, Some((body, other)))
                }
                Err(halt) => return Err(halt),
            }
        }
        let met = |(body, other): (usize, _)| {
            let radius = length * scene.bodies[body].solid.thickness();
            Halt::Contact(Gap { body, other, width: 0.0, radius, is_rigid: false })
        };
        Err(obstacle.map_or(Halt::StepTooShort, met))
    }

    /// The poses and motions after `step`, and its error over the allowed one.
    fn attempt(&mut self, step: f64) -> Result<(Vec<Pose>, Vec<Screw>, f64), Halt> {
        let start: Vec<[f64; 7]> = self.state.poses.iter().map(|pose| pose.to_numbers()).collect();
        let (mut poses, mut motions, mut rates) =
            (Vec::new(), self.motions.clone(), vec![self.rates(&start, &self.motions)]);
        let mut numbers = Vec::new();
        for weights in STAGES {
            numbers = advance(&start, step, weights, &rates);
            poses = numbers.iter().map(|&numbers| Pose::from_numbers(numbers)).collect();
            motions = self.solve(&self.scene_at(&poses)?, false)?;
            rates.push(self.rates(&numbers, &motions));
        }
        let excess = self.excess(step, &ERROR, &rates);
        if excess > 1.0 {
            return Ok((poses, motions, excess));
        }
        // Only a step that will be kept is worth a check of its resolution.
        motions = self.solve(&self.scene_at(&poses)?, true)?;
        let ends = [rates.swap_remove(0), rates.swap_remove(0), self.rates(&numbers, &motions)];
        Ok((
            poses,
            motions,
            Some(self.excess(step, &RESOLUTION_ERROR, &ends)).filter(|&coarse| coarse > 1.0).unwrap_or(excess),
        ))
    }

    /// The error that these weights make of the rates, over the allowed one. The first rates are the start's.
    fn excess(&self, step: f64, weights: &[f64], rates: &[Vec<[f64; 7]>]) -> f64 {
        let sizes = || self.start.bodies.iter().map(|body| body.solid.placement.size * self.start.units.length);
        // A change of the quaternion turns the body by twice as much.
        let extent = |change: &[f64; 7], size: f64| {
            largest(change[..3].iter().copied()).max(2.0 * size * largest(change[3..].iter().copied()))
        };
        let way = step * largest(rates[0].iter().zip(sizes()).map(|(rate, size)| extent(rate, size)));
        let errors = advance(&vec![[0.0; 7]; rates[0].len()], step, weights, rates);
        largest(
            errors
                .iter()
                .zip(sizes())
                .map(|(error, size)| extent(error, size) / (ERROR_SHARE * self.tolerance * (size + way))),
        )
    }

    fn in_users_units(&self, [velocity, spin]: Screw) -> Screw {
        [velocity, scale(self.start.units.motion()[1], spin)]
    }

    fn rates(&self, numbers: &[[f64; 7]], motions: &[Screw]) -> Vec<[f64; 7]> {
        numbers
            .iter()
            .zip(motions)
            .map(|(&numbers, &motion)| Pose::rate(numbers, self.in_users_units(motion)))
            .collect()
    }

    fn scene_at(&self, poses: &[Pose]) -> Result<Scene<'a>, Error> {
        Error::check_finite("pose", poses.iter().map(|pose| pose.to_numbers()))?;
        let mut scene = Pose::apply(poses, &self.start);
        scene.check_overlaps()?;
        self.stepping.repulsion.inspect(|repulsion| repulsion.push(&mut scene));
        Ok(scene)
    }

    fn solve(&mut self, scene: &Scene, checks: bool) -> Result<Vec<Screw>, Halt> {
        let solved = self.follower.solve(scene, checks)?;
        let Some(cause) = solved.shortfall else {
            self.state.error_estimate = self.state.error_estimate.max(solved.error_estimate);
            return Ok(solved.screws);
        };
        let near = scene.contacts(|contacts| contacts.within_reach_of_radius(|radius| radius.min(1.0)));
        let gaps = near.iter().filter(|contact| !scene.is_rigid(contact));
        let narrowest = gaps.min_by(|a, b| (a.width / a.radius).total_cmp(&(b.width / b.radius)));
        Err(Halt::Inaccurate {
            cause,
            error_estimate: solved.error_estimate,
            narrowest: narrowest.map(|contact| Gap::of(contact, scene)),
        })
    }
}

impl Stepping {
    /// Refuses settings that are out of range, as a simulation would.
    pub fn check(&self, problem: &Problem) -> Result<(), Error> {
        Error::check_range(
            "the contact gap",
            self.contact_gap,
            (1e-6..=1.0).contains(&self.contact_gap),
            "from 1e-6 to 1",
        )?;
        self.repulsion.map_or(Ok(()), |Repulsion { range, strength }| {
            Error::check_positive("the repulsion's strength", strength)?;
            let is_short = !problem.cell.is_periodic(0) || range < problem.cell.length();
            Error::check_range(
                "the repulsion's range",
                range,
                range > 0.0 && range.is_finite() && is_short,
                "positive, and shorter than the period",
            )
            .map(drop)
        })
    }
}

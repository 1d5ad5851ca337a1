//! Moves the bodies in time.

use std::sync::Arc;

use peristokes_kernels::OperatorSet;

use super::attempt::{Attempt, Failure, Step};
use super::carrier::Carrier;
use super::limits::wanted_step;
use super::path_error;
use super::runge_kutta::growth;
use super::snapshot::{MeanStress, Mover, Snapshot};
use super::spacing::Spacing;
use super::state::{Halt, SimulationState, Stepping};
use crate::Error;
use crate::problem::{BuriedSphere, Gap, Goal, Pose};
use crate::solver::{Care, Follower, SolvePlan};
use crate::vector::add_scaled;

/// Far more failed tries at one step than any cure takes.
const MOST_FAILURES: usize = 40;

/// What made a step fail, such as a repulsion that sets in, is usually still close after the next.
const GROWTH_AFTER_FAILURE: f64 = 1.2;

/// Bodies in motion, by an adaptive Runge–Kutta method. Prescribed bodies keep their velocities, and a velocity
/// gradient carries an `xyz` cell along.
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
    mover: Mover<'a>,
    tolerance: f64,
    state: SimulationState,
    /// At the state's time.
    now: Snapshot,
}

impl<'a> Simulation<'a> {
    /// Solves for the velocities in `state`. With a distributed plan, all ranks call this and each step together.
    pub fn new(
        plan: &SolvePlan<'a>,
        operators: &OperatorSet,
        stepping: Stepping,
        state: SimulationState,
    ) -> Result<Self, Halt> {
        Self::with_sets(plan, &[operators], stepping, state)
    }

    /// The same for a cell that deforms, with a set for each of [`SolvePlan::keys_until`] the end.
    pub fn with_sets(
        plan: &SolvePlan<'a>,
        sets: &[&OperatorSet],
        stepping: Stepping,
        mut state: SimulationState,
    ) -> Result<Self, Halt> {
        stepping.check(plan.scene.users_cell)?;
        let mut start = plan.scene.aiming_at(Goal::Motions);
        start.choose_unit_of_speed(stepping.repulsion.map_or(0.0, |repulsion| repulsion.strength))?;
        Error::check_numbers("the time", &[state.time, state.next_step])?;
        Pose::check_all(&state.poses, start.bodies.len() + start.buried.count())?;
        let carrier = Carrier::new(&start)?;
        let first = start.moved_to(&[], carrier.cell_at(state.time)?);
        let follower = Follower::new(plan, sets, Arc::new(first))?;
        let poses = start.buried.without(&state.poses);
        let mut mover = Mover { start, carrier, follower, stepping, error_estimate: state.velocity_error_estimate };
        let now = mover.solve(poses, state.time, Care::Checked)?;
        state.velocity_error_estimate = mover.error_estimate;
        state.error_estimate = state.error_estimate.max(mover.error_estimate);
        if state.time == 0.0 {
            mover.check_touching(&now, plan.accuracy().tolerance)?;
            state.mean_viscosity = now.stress.and_then(|stress| stress.relative_viscosity);
        }
        Ok(Self { mover, tolerance: plan.accuracy().aim(), state, now })
    }

    /// Where the simulation is.
    pub fn state(&self) -> &SimulationState {
        &self.state
    }

    /// Each body's velocity and angular velocity now.
    pub fn motions(&self) -> Vec<[[f64; 3]; 2]> {
        let Snapshot { scene, motions, .. } = &self.now;
        let bodies = scene.bodies.iter().zip(motions);
        let solved = bodies.map(|(body, &motion)| body.users_motion(motion, &scene.imposed, scene.units));
        scene.buried.with(solved, |sphere| [sphere.velocity, [0.0; 3]])
    }

    /// Now, under a velocity gradient in `xyz` or between sliding walls.
    pub fn stress(&self) -> Option<MeanStress> {
        self.now.stress
    }

    /// The applications of the operator so far.
    pub fn iterations(&self) -> usize {
        self.mover.follower.iterations
    }

    /// The last gap that has made a solve slow, as in [`Progress::SlowGap`](crate::Progress::SlowGap).
    pub fn slow_gap(&self) -> Option<Gap> {
        self.mover.follower.slow_gap
    }

    /// Takes one step, which ends at `until` at the latest, and then exactly there.
    pub fn step(&mut self, until: f64) -> Result<(), Halt> {
        let time = self.state.time;
        Error::check_positive("the time to go", until - time)?;
        let until = until.min(self.mover.carrier.end());
        let left = Some(until - time).filter(|&left| left > 0.0).ok_or(Halt::CellAtLimit)?;
        let mut wanted = wanted_step(&self.now, &self.mover.stepping, self.tolerance, self.state.next_step, left)?;
        let spacing = Spacing::new(&self.now.scene);
        let mut halt = Halt::StepTooShort;
        for failures in 0..MOST_FAILURES {
            // Equal steps up to `until`, so that the last is no sliver.
            let step = left / (left / wanted * (1.0 - 1e-9)).ceil().max(1.0);
            let times = [time, if step == left { until } else { time + step }];
            if time + step == time {
                break;
            }
            match (Step { start: &self.now, spacing: &spacing, times, tolerance: self.tolerance })
                .attempt(&mut self.mover)
            {
                Ok(attempt) if attempt.excess <= 1.0 => {
                    self.accept(attempt, step, wanted, times[1]);
                    if failures > 0 {
                        self.state.next_step = self.state.next_step.min(GROWTH_AFTER_FAILURE * step);
                    }
                    return Ok(());
                }
                Ok(attempt) => wanted = step * growth(attempt.excess).min(0.8),
                Err(Failure::Astray) => wanted = step / 2.0,
                Err(Failure::Halted(Halt::Refused(Error::Overlap { body, other, .. }))) => {
                    let scene = &self.now.scene;
                    let solid = &scene.bodies[scene.buried.index_in_scene(body).unwrap_or(0)].solid;
                    let radius = scene.units.length * solid.thickness();
                    halt = Halt::Contact(Gap { body, other, width: 0.0, radius, is_rigid: false });
                    wanted = step / 2.0;
                }
                Err(Failure::Halted(halt)) => return Err(halt),
            }
        }
        Err(halt)
    }

    /// Moves on to `time`. A `step` that was shortened to fit leaves the `wanted` one standing.
    fn accept(&mut self, attempt: Attempt, step: f64, wanted: f64, time: f64) {
        let Attempt { end, viscosity_integral, excess, error } = attempt;
        let (state, grown) = (&mut self.state, step * growth(excess));
        state.next_step = if excess < 0.5 { wanted.max(grown) } else { grown };
        state.mean_viscosity = state.mean_viscosity.map(|mean| (mean * state.time + viscosity_integral) / time);
        state.velocity_error_estimate = self.mover.error_estimate;
        let distortion = path_error::distortion([&self.now, &end], [state.time, time], &self.mover.carrier);
        path_error::accumulate(state, error, distortion);
        state.time = time;
        state.steps += 1;
        let of_buried = |sphere: &BuriedSphere| Pose {
            center: add_scaled(sphere.center, time, sphere.velocity),
            ..state.poses[sphere.index]
        };
        state.poses = end.scene.buried.with(end.poses.iter().copied(), of_buried);
        self.now = end;
    }
}

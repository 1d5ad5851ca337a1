//! Improves the traces of one resolution until they meet the boundary condition.
//!
//! Spheres alone make a symmetric, positive operator, which takes conjugate gradients for all drives together. Any
//! other scene takes GMRES, drive by drive.

mod symmetric;

use std::cell::RefCell;
use std::time::Instant;

use super::operator::{Operator, Part, Residuals};
use super::scene::Goal;
use crate::krylov::gmres;
use crate::operator::CoarseLevel;
use crate::surface::map_surfaces;
use crate::vector::*;
use crate::{Progress, Timings};

/// No method can tell residuals below this fraction of the right-hand side from rounding.
const SMALLEST_RESIDUAL: f64 = 1e-15;

/// A pass starts with the last one's error e as its residual. Its own results will be off by more
/// than this times e², relative to the flow, so solving further would be wasted.
const NEXT_ERROR: f64 = 3e-3;

/// A residual's largest value over its mean, where no gap is narrow. One that gathers in a gap
/// changes the forces by its value there, which a mean over the surfaces hides.
const USUAL_PEAK: f64 = 5.0;

/// When the iteration stops. Residuals are root mean squares over each surface, then over the surfaces.
#[derive(Clone, Copy)]
pub enum Stop {
    /// At this fraction of the right-hand side.
    Relative(f64),
    /// At `velocity`, or sooner if this resolution cannot be that accurate for a flow of this `speed`.
    Absolute { velocity: f64, speed: f64 },
    /// Once the dissipation, and so a permeability, is within this fraction of its limit. Its error is quadratic in
    /// the residual, but only where the operator is symmetric.
    Dissipation(f64),
}

/// How the iteration ended; the worst over the drives.
#[derive(Clone, Copy)]
pub struct Convergence {
    /// The first pass's right-hand side, which measures the problem's.
    pub right_side: f64,
    /// Under [`Stop::Dissipation`], the error that is left in the mean velocity.
    pub residual: f64,
    pub is_reached: bool,
    /// Whether conjugate gradients found that the operator is not positive.
    pub has_broken_down: bool,
    /// The size of the far fields that the FMM's error is relative to.
    pub far_field: f64,
}

/// The linear system of one pass, and the account of the work on it.
pub struct System<'a> {
    pub operator: &'a Operator<'a>,
    pub coarse: Option<&'a CoarseLevel<'a>>,
    pub max_iterations: usize,
    pub iterations: &'a mut usize,
    pub timings: &'a mut Timings,
    pub progress: &'a mut dyn FnMut(Progress),
}

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Reached,
    OutOfSteps,
    Breakdown,
}

/// What the iteration aims at.
struct Aim {
    /// The weight of each entry in the residual's norm.
    weights: Vec<f64>,
    /// For each drive.
    targets: Vec<f64>,
    right_side: f64,
}

impl Aim {
    fn weigh(&self, field: &[Vec3]) -> Vec<f64> {
        field.iter().zip(&self.weights).flat_map(|(&value, &weight)| scale(weight, value)).collect()
    }

    fn unweigh(&self, vector: &[f64]) -> Vec<Vec3> {
        vector.as_chunks().0.iter().zip(&self.weights).map(|(&value, weight)| scale(1.0 / weight, value)).collect()
    }
}

impl System<'_> {
    /// `traces` and their `residuals` have a column for each drive. `right_side` is an earlier pass's, or zero.
    pub fn solve(
        &mut self,
        traces: &mut [Vec<Vec3>],
        residuals: Residuals,
        right_side: f64,
        stop: Stop,
    ) -> Convergence {
        let Residuals { columns: residuals, far_field } = residuals;
        let aim = self.aim(&residuals, right_side, stop);
        let (residual, ending) = match stop {
            Stop::Dissipation(fraction) => self.minimize_dissipation(traces, residuals, fraction, &aim),
            _ if self.operator.share.scene.has_spheres_alone() => self.conjugate_gradients(traces, residuals, &aim),
            _ => self.gmres(traces, residuals, &aim),
        };
        let (is_reached, has_broken_down) = (ending == Ending::Reached, ending == Ending::Breakdown);
        Convergence { right_side: aim.right_side, residual, is_reached, has_broken_down, far_field }
    }

    /// The operator's linear part.
    fn apply(&mut self, traces: &[Vec<Vec3>]) -> Vec<Vec<Vec3>> {
        *self.iterations += traces.len();
        self.operator.apply(traces, &vec![Part::Linear; traces.len()], self.timings).0
    }

    fn aim(&self, residuals: &[Vec<Vec3>], right_side: f64, stop: Stop) -> Aim {
        let Operator { share, surfaces, .. } = self.operator;
        let (comm, boundaries) = (share.comm, share.scene.boundaries().len() as f64);
        let shares = map_surfaces(surfaces, comm, |i, comm| surfaces[i].weights(comm)).concat();
        let weights = shares.into_iter().map(|share| (share / boundaries).sqrt()).collect();
        let mut aim = Aim { weights, targets: Vec::new(), right_side };
        let starts: Vec<f64> = residuals.iter().map(|residual| gmres::norm(&aim.weigh(residual), comm)).collect();
        aim.right_side = right_side.max(largest(starts.iter().copied()));
        let target = |(residual, start): (&Vec<Vec3>, f64)| match stop {
            Stop::Relative(fraction) | Stop::Dissipation(fraction) => fraction * aim.right_side,
            Stop::Absolute { velocity, speed } => {
                // A flow rate is a mean itself.
                let is_mean = share.scene.goal == Goal::FlowRate;
                let evenness = if is_mean { 1.0 } else { (USUAL_PEAK * start / self.operator.peak(residual)).min(1.0) };
                let wasted = NEXT_ERROR * start * (start / speed).min(1.0);
                (evenness * velocity).max(wasted).max(SMALLEST_RESIDUAL * aim.right_side)
            }
        };
        aim.targets = residuals.iter().zip(starts).map(target).collect();
        aim
    }

    /// Counts `work` as preconditioning.
    fn precondition<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let (start, result) = (Instant::now(), work());
        self.timings.preconditioner += start.elapsed();
        self.timings.applications += start.elapsed();
        result
    }

    fn gmres(&mut self, traces: &mut [Vec<Vec3>], residuals: Vec<Vec<Vec3>>, aim: &Aim) -> (f64, Ending) {
        let (comm, coarse, most) = (self.operator.share.comm, self.coarse, self.max_iterations);
        let (mut worst, mut is_reached) = (0.0_f64, true);
        for ((traces, residual), &target) in traces.iter_mut().zip(residuals).zip(&aim.targets) {
            let system = RefCell::new(&mut *self);
            let apply = |vector: &[f64]| {
                let (mut system, mut step) = (system.borrow_mut(), [aim.unweigh(vector)]);
                let note =
                    system.precondition(|| coarse.map_or_else(Vec::new, |coarse| coarse.correct(&mut step).concat()));
                (aim.weigh(&system.apply(&step)[0]), note.into_flattened())
            };
            let report = |residual: f64| system.borrow_mut().report(residual / target, residual / aim.right_side);
            let outcome = gmres::solve(apply, aim.weigh(&residual), target, most, comm, report);
            add_to(traces, &aim.unweigh(&outcome.solution));
            coarse.inspect(|coarse| coarse.add(outcome.notes.as_chunks().0, traces));
            (worst, is_reached) = (worst.max(outcome.residual), is_reached && outcome.residual <= target);
        }
        (worst, if is_reached { Ending::Reached } else { Ending::OutOfSteps })
    }

    fn report(&mut self, remaining: f64, residual: f64) {
        (self.progress)(Progress::Iteration { remaining, residual });
    }
}

//! Improves the traces of one resolution until they meet the boundary condition.
//!
//! Spheres alone, without narrow gaps in motion, make a symmetric, positive operator, which takes conjugate gradients for all
//! drives together. Any other scene takes GMRES.

mod general;
mod rounds;
mod symmetric;

use std::time::Instant;

pub use general::drives_at_once;
pub use rounds::Rounds;

use super::ledger::Ledger;
use crate::Error;
use crate::comm::Comm;
use crate::krylov::gmres;
use crate::operator::{CoarseLevel, Operator, Part, Velocities};
use crate::problem::{Goal, Progress};
use crate::surface::map_surfaces;
use crate::vector::*;

/// No method can tell residuals below this fraction of the right-hand side from rounding.
const SMALLEST_RESIDUAL: f64 = 1e-15;

/// A pass starts with the last one's error e as its residual. Its own results will be off by more
/// than this times e², relative to the flow, so solving further would be wasted.
const NEXT_ERROR: f64 = 3e-3;

/// A residual's largest value over its mean, where no gap is narrow. One that gathers in a gap
/// changes the forces by its value there, which a mean over the surfaces hides.
const USUAL_PEAK: f64 = 5.0;

/// A residual squeezes the fluid out of a narrow gap far faster than it is itself, so for probes it must fall this much further.
const RESIDUAL_FOR_GAPS: f64 = 0.02;

/// A pass that took no step would leave its new degrees empty, and so show neither a change nor a tail. So it lowers its
/// residual at least to the first share, unless that is below the second share of its aim.
const LEAST_PROGRESS: f64 = 0.5;
const NEGLIGIBLE: f64 = 1e-3;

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
    pub ending: Ending,
    /// The size of the far fields that the FMM's error is relative to.
    pub far_field: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Reached,
    OutOfSteps,
    /// Conjugate gradients found that the operator, or the resistance of the narrow gaps, is not positive.
    Breakdown,
}

/// The linear system of one pass.
pub struct System<'a, 'b> {
    pub operator: &'a Operator<'a>,
    pub coarse: Option<&'a CoarseLevel<'a>>,
    pub max_iterations: usize,
    pub ledger: &'a mut Ledger<'b>,
}

/// What the iteration aims at.
#[derive(Clone)]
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

    fn norms(&self, residuals: &[Vec<Vec3>], comm: Comm) -> Vec<f64> {
        residuals.iter().map(|residual| gmres::norm(&self.weigh(residual), comm)).collect()
    }

    /// The most by which any drive's residual, of these norms, exceeds its target.
    fn remaining(&self, norms: &[f64]) -> f64 {
        largest(norms.iter().zip(&self.targets).map(|(norm, target)| norm / target.max(f64::MIN_POSITIVE)))
    }

    fn unweigh(&self, vector: &[f64]) -> Vec<Vec3> {
        vector.as_chunks().0.iter().zip(&self.weights).map(|(&value, weight)| scale(1.0 / weight, value)).collect()
    }
}

impl System<'_, '_> {
    /// `traces` and their `residuals` have a column for each drive. `right_side` is an earlier pass's, or zero.
    pub fn solve(
        &mut self,
        traces: &mut [Vec<Vec3>],
        residuals: Velocities,
        right_side: f64,
        stop: Stop,
    ) -> Result<Convergence, Error> {
        let Velocities { columns: residuals, far_field } = residuals;
        let aim = self.aim(&residuals, right_side, stop);
        let (residual, ending) = match stop {
            Stop::Dissipation(fraction) => self.minimize_dissipation(traces, residuals, fraction, &aim)?,
            _ if self.operator.is_symmetric() => self.conjugate_gradients(traces, residuals, &aim)?,
            _ => self.gmres(traces, residuals, &aim)?,
        };
        let ending = if self.operator.closure.has_failed() { Ending::Breakdown } else { ending };
        Ok(Convergence { right_side: aim.right_side, residual, ending, far_field })
    }

    /// The operator's linear part.
    fn apply(&mut self, traces: &[Vec<Vec3>]) -> Vec<Vec<Vec3>> {
        let work = &mut self.ledger.work;
        work.iterations += traces.len();
        self.operator.apply(traces, &vec![Part::Linear; traces.len()], &mut work.timings).columns
    }

    fn aim(&self, residuals: &[Vec<Vec3>], earlier_right_side: f64, stop: Stop) -> Aim {
        let comm = self.operator.share.comm;
        let mut aim = Aim { weights: self.weights(), targets: Vec::new(), right_side: 0.0 };
        let norms: Vec<f64> = aim.norms(residuals, comm);
        aim.right_side = earlier_right_side.max(largest(norms.iter().copied()));
        for (residual, norm) in residuals.iter().zip(norms) {
            aim.targets.push(self.target(stop, residual, norm, aim.right_side));
        }
        aim
    }

    /// Those of a root mean square over each surface, and then over the surfaces.
    fn weights(&self) -> Vec<f64> {
        let Operator { share, surfaces, .. } = self.operator;
        let boundaries = share.scene.boundaries().len() as f64;
        let shares = map_surfaces(surfaces, share.comm, |i, comm| surfaces[i].weights(comm)).concat();
        shares.into_iter().map(|share| (share / boundaries).sqrt()).collect()
    }

    /// The norm to reach, from a `residual` of this `norm`.
    fn target(&self, stop: Stop, residual: &[Vec3], norm: f64, right_side: f64) -> f64 {
        let (velocity, speed) = match stop {
            Stop::Relative(fraction) | Stop::Dissipation(fraction) => return fraction * right_side,
            Stop::Absolute { velocity, speed } => (velocity, speed),
        };
        let (scene, has_necks) = (self.operator.share.scene, self.operator.sources.necks.are_present);
        if has_necks && !scene.probes.is_empty() {
            return (RESIDUAL_FOR_GAPS * velocity.min(norm)).max(SMALLEST_RESIDUAL * right_side);
        }
        // A flow rate is a mean itself, and so is the motion of a free sphere whose gaps are resolved.
        let is_mean = matches!(scene.goal, Goal::FlowRate | Goal::MeanStress)
            || has_necks && scene.held_bodies().next().is_none();
        let evenness = if is_mean { 1.0 } else { (USUAL_PEAK * norm / self.operator.peak(residual)).min(1.0) };
        // New stand-ins may leave a residual that is no error of the last pass.
        let wasted = if has_necks { 0.0 } else { NEXT_ERROR * norm * (norm / speed).min(1.0) };
        let is_compared = speed.is_finite() && norm > NEGLIGIBLE * velocity;
        let most = if is_compared { LEAST_PROGRESS * norm } else { f64::INFINITY };
        (evenness * velocity).max(wasted).min(most).max(SMALLEST_RESIDUAL * right_side)
    }

    /// Counts `work` as preconditioning, which is part of an application.
    fn precondition<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        let timings = &mut self.ledger.work.timings;
        timings.preconditioner += start.elapsed();
        timings.applications += start.elapsed();
        result
    }

    fn report(&mut self, remaining: f64, residual: f64) -> Result<(), Error> {
        self.ledger.report(Progress::Iteration { remaining, residual })
    }
}

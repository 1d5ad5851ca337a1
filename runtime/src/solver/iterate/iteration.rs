//! What both methods work with: an operator, the norm of its residuals, and the account of their steps.

use std::time::Instant;

use super::rule::Stop;
use crate::Error;
use crate::comm::Comm;
use crate::krylov;
use crate::operator::{CoarseLevel, Operator, PairBoost, Part, PressureLevel};
use crate::problem::Progress;
use crate::solver::ledger::Ledger;
use crate::vector::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Reached,
    OutOfSteps,
    /// Conjugate gradients found that the operator, or the resistance of the narrow gaps, is not positive.
    Breakdown,
}

/// What an iteration aims at.
#[derive(Clone)]
pub struct Aim {
    /// The weight of each entry in the residual's norm.
    weights: Vec<f64>,
    /// For each drive.
    pub targets: Vec<f64>,
    pub right_side: f64,
}

impl Aim {
    /// From the first `residuals`, which are the right-hand side unless an earlier pass had a larger one.
    pub fn new(operator: &Operator, residuals: &[Vec<Vec3>], earlier_right_side: f64, stop: Stop) -> Self {
        let mut aim = Self { weights: weights(operator), targets: Vec::new(), right_side: 0.0 };
        let norms = aim.norms(residuals, operator.share.comm);
        aim.right_side = earlier_right_side.max(largest(norms.iter().copied()));
        for (residual, norm) in residuals.iter().zip(norms) {
            aim.targets.push(stop.target(operator, residual, norm, aim.right_side));
        }
        aim
    }

    pub fn with_slack(&self, slack: f64) -> Self {
        Self { targets: self.targets.iter().map(|target| slack * target).collect(), ..self.clone() }
    }

    pub fn weigh(&self, field: &[Vec3]) -> Vec<f64> {
        field.iter().zip(&self.weights).flat_map(|(&value, &weight)| scale(weight, value)).collect()
    }

    pub fn unweigh(&self, vector: &[f64]) -> Vec<Vec3> {
        vector.as_chunks().0.iter().zip(&self.weights).map(|(&value, weight)| scale(1.0 / weight, value)).collect()
    }

    pub fn norms(&self, residuals: &[Vec<Vec3>], comm: Comm) -> Vec<f64> {
        residuals.iter().map(|residual| krylov::norm(&self.weigh(residual), comm)).collect()
    }

    /// The most by which any drive's residual, of these norms, exceeds its target.
    pub fn remaining(&self, norms: &[f64]) -> f64 {
        largest(norms.iter().zip(&self.targets).map(|(norm, target)| norm / target.max(f64::MIN_POSITIVE)))
    }
}

/// Those of a root mean square over each surface, and then over the surfaces.
fn weights(operator @ Operator { share, surfaces, .. }: &Operator) -> Vec<f64> {
    let boundaries = share.scene.bodies.len() as f64;
    // A seam's entries count as a sphere's do.
    let shares = surfaces.iter().flat_map(|surface| surface.weights()).chain(std::iter::repeat(1.0));
    shares.take(operator.entries()).map(|share| (share / boundaries).sqrt()).collect()
}

pub struct Iteration<'a, 'b> {
    pub operator: &'a Operator<'a>,
    pub coarse: Option<&'a CoarseLevel<'a>>,
    pub pair_boost: Option<&'a PairBoost<'a>>,
    pub pressure: Option<&'a PressureLevel<'a>>,
    pub max_iterations: usize,
    pub ledger: &'a mut Ledger<'b>,
}

impl Iteration<'_, '_> {
    /// The operator's linear part.
    pub fn apply(&mut self, traces: &[Vec<Vec3>]) -> Vec<Vec<Vec3>> {
        let work = &mut self.ledger.work;
        work.iterations += traces.len();
        self.operator.apply(traces, &vec![Part::Linear; traces.len()], &mut work.timings).columns
    }

    /// Counts `work` as preconditioning, which is part of an application.
    pub fn precondition<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        let timings = &mut self.ledger.work.timings;
        timings.preconditioner += start.elapsed();
        timings.applications += start.elapsed();
        result
    }

    pub fn report(&mut self, remaining: f64, residual: f64) -> Result<(), Error> {
        self.ledger.report(Progress::Iteration { remaining, residual })
    }
}

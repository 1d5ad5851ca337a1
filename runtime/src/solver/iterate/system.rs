//! The linear system of one resolution with all of its set-up, which solves for any right-hand sides.

use super::iteration::{Aim, Ending, Iteration};
use super::rounds::Rough;
use super::rule::{Method, Stop};
use crate::Error;
use crate::operator::{CoarseLevel, Discretized, Operator, RightSides, Velocities};
use crate::solver::ledger::Ledger;
use crate::surface::sphere::Cutoff;
use crate::vector::Vec3;

pub struct System<'a> {
    pub operator: Operator<'a>,
    pub coarse: Option<CoarseLevel<'a>>,
    /// For an iteration in rounds.
    rough: Option<Rough<'a>>,
    method: Method,
    max_iterations: usize,
}

/// Where an iteration starts.
pub struct Guess<'a> {
    sides: RightSides<'a>,
    /// A column for each of those.
    traces: Vec<Vec<Vec3>>,
    residuals: Velocities,
    /// The right-hand side of the earlier pass that the traces come from, or zero.
    earlier_right_side: f64,
}

impl<'a> Guess<'a> {
    /// This applies the `operator` once.
    pub fn new(
        operator: &Operator,
        sides: RightSides<'a>,
        traces: Vec<Vec<Vec3>>,
        earlier_right_side: f64,
        ledger: &mut Ledger,
    ) -> Self {
        ledger.work.iterations += traces.len();
        let residuals = operator.residuals(&sides, &traces, &mut ledger.work.timings);
        Self { sides, traces, residuals, earlier_right_side }
    }
}

/// Where it ends.
pub struct Solved<'a> {
    pub sides: RightSides<'a>,
    pub traces: Vec<Vec<Vec3>>,
    pub convergence: Convergence,
}

/// The worst over the right-hand sides.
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

impl<'a> System<'a> {
    /// With a `rough` sibling, it iterates in rounds.
    pub fn new(
        exact: Discretized<'a>,
        rough: Option<(Discretized<'a>, Cutoff)>,
        max_iterations: usize,
    ) -> Result<Self, Error> {
        let operator = Operator::new(exact)?;
        Ok(Self {
            coarse: CoarseLevel::new(&operator)?,
            rough: rough.map(|(rough, cutoff)| Rough::new(rough, cutoff)).transpose()?,
            method: Method::of(&operator.share.scene, operator.sources.necks.are_present),
            operator,
            max_iterations,
        })
    }

    pub fn solve<'b>(&self, guess: Guess<'b>, stop: Stop, ledger: &mut Ledger) -> Result<Solved<'b>, Error> {
        let Self { operator, coarse, max_iterations, .. } = self;
        let Guess { sides, mut traces, residuals: Velocities { columns, far_field }, earlier_right_side } = guess;
        let aim = Aim::new(operator, &columns, earlier_right_side, stop);
        let mut iteration = Iteration { operator, coarse: coarse.as_ref(), max_iterations: *max_iterations, ledger };
        let (residual, ending) = match (self.method, stop) {
            (Method::ConjugateGradients, Stop::Dissipation(fraction)) => {
                iteration.minimize_dissipation(&mut traces, columns, fraction, &aim)?
            }
            (Method::ConjugateGradients, _) => iteration.conjugate_gradients(&mut traces, columns, &aim)?,
            (Method::Gmres { drives_at_once }, _) => match &self.rough {
                Some(rough) => iteration.gmres_in_rounds(rough, &sides, &mut traces, columns, drives_at_once, &aim)?,
                None => iteration.gmres(&mut traces, columns, drives_at_once, &aim)?,
            },
        };
        let ending = if operator.closure.has_failed() { Ending::Breakdown } else { ending };
        let convergence = Convergence { right_side: aim.right_side, residual, ending, far_field };
        Ok(Solved { sides, traces, convergence })
    }
}

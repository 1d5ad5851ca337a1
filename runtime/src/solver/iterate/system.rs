//! The linear system of one resolution with all of its set-up, which solves for any right-hand sides.

use super::iteration::{Aim, Ending, Iteration};
use super::rule::{Method, Stop};
use crate::Error;
use crate::operator::{CoarseLevel, Operator, PairBoost, PressureLevel, RightSides, Velocities};
use crate::solver::ledger::Ledger;
use crate::vector::Vec3;

pub struct System<'a> {
    pub operator: Operator<'a>,
    pub coarse: Option<CoarseLevel<'a>>,
    /// Both are for conjugate gradients.
    pair_boost: Option<PairBoost<'a>>,
    pub pressure: Option<PressureLevel<'a>>,
    /// It leaves out more between close pairs, for an iteration in rounds.
    rough: Option<Operator<'a>>,
    method: Method,
    max_iterations: usize,
}

/// Where an iteration starts, and afterwards where it has ended.
pub struct Guess<'a> {
    pub sides: RightSides<'a>,
    /// A column for each of those.
    pub traces: Vec<Vec<Vec3>>,
    residuals: Velocities,
    /// For each column, where the iteration has found them better than its traces would give them.
    pub flow_rates: Vec<Vec3>,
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
        Self { sides, traces, residuals, flow_rates: Vec::new(), earlier_right_side }
    }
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
    pub fn new(operator: Operator<'a>, rough: Option<Operator<'a>>, max_iterations: usize) -> Result<Self, Error> {
        let method = Method::of(&operator.share.scene, operator.sources.necks.are_present);
        let (pair_boost, pressure) = match method {
            Method::ConjugateGradients => {
                (PairBoost::new(&operator.share, &operator.surfaces), PressureLevel::new(&operator))
            }
            Method::Gmres { .. } => (None, None),
        };
        let coarse = CoarseLevel::new(&operator, pressure.is_some())?;
        Ok(Self { coarse, pair_boost, pressure, operator, rough, method, max_iterations })
    }

    pub fn solve(&self, guess: &mut Guess, stop: Stop, ledger: &mut Ledger) -> Result<Convergence, Error> {
        let Self { operator, coarse, max_iterations, .. } = self;
        let Guess { sides, traces, residuals, flow_rates, earlier_right_side } = guess;
        let Velocities { columns, far_field } = std::mem::take(residuals);
        let aim = Aim::new(operator, &columns, *earlier_right_side, stop);
        let mut iteration = Iteration {
            operator,
            coarse: coarse.as_ref(),
            pair_boost: self.pair_boost.as_ref(),
            pressure: self.pressure.as_ref(),
            max_iterations: *max_iterations,
            ledger,
        };
        let (residual, ending) = match (self.method, stop) {
            (Method::ConjugateGradients, Stop::Dissipation(fraction)) => {
                iteration.minimize_dissipation(traces, columns, fraction, &aim, flow_rates)?
            }
            (Method::ConjugateGradients, _) => iteration.conjugate_gradients(traces, columns, &aim)?,
            (Method::Gmres { drives_at_once }, _) => match &self.rough {
                Some(rough) => iteration.gmres_in_rounds(rough, sides, traces, columns, drives_at_once, &aim)?,
                None => iteration.gmres(traces, columns, drives_at_once, &aim)?,
            },
        };
        let ending = if operator.closure.has_failed() { Ending::Breakdown } else { ending };
        Ok(Convergence { right_side: aim.right_side, residual, ending, far_field })
    }
}

//! Iterates with a rough operator, and corrects for that with the exact one's residual from time to time.

use super::iteration::{Aim, Ending, Iteration};
use crate::Error;
use crate::operator::{Operator, RightSides};
use crate::vector::Vec3;

/// A round can lower the residual to this many times the rough operator's cutoff.
const REACH_PER_CUTOFF: f64 = 50.0;

/// A round that leaves more than this share of the residual has met the rough operator's error.
const STALLED: f64 = 0.7;

/// So has one that takes this many steps.
const LONGEST_ROUND: usize = 100;

impl Iteration<'_, '_> {
    /// Like [`Iteration::gmres`]. Should the rounds stall, the exact operator takes over.
    pub fn gmres_in_rounds(
        &mut self,
        rough: &Operator,
        sides: &RightSides,
        traces: &mut [Vec<Vec3>],
        mut residuals: Vec<Vec<Vec3>>,
        at_once: usize,
        aim: &Aim,
    ) -> Result<(f64, Ending), Error> {
        let (reach, mut before) = (REACH_PER_CUTOFF * rough.pairs.cutoff.0, f64::INFINITY);
        loop {
            let remaining = aim.remaining(&aim.norms(&residuals, self.operator.share.comm));
            if remaining >= STALLED * before {
                return self.gmres(traces, residuals, at_once, aim);
            }
            // Equal rounds, so that the last is no sliver.
            let count = (remaining.ln() / -reach.ln()).ceil().max(1.0);
            let slack = remaining.max(1.0).powf(1.0 - 1.0 / count);
            let max_iterations = self.max_iterations.min(LONGEST_ROUND);
            let mut round = Iteration {
                operator: rough,
                coarse: self.coarse,
                pair_boost: None,
                pressure: None,
                max_iterations,
                ledger: self.ledger,
            };
            let (residual, ending) = round.gmres(traces, residuals, at_once, &aim.with_slack(slack))?;
            let is_reached = ending == Ending::Reached && !rough.closure.has_failed();
            if is_reached && count == 1.0 {
                return Ok((residual, ending));
            }
            self.ledger.work.iterations += traces.len();
            residuals = self.operator.residuals(sides, traces, &mut self.ledger.work.timings).columns;
            before = if is_reached { remaining } else { 0.0 };
        }
    }
}

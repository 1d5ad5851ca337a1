//! GMRES for any scene.

use super::iteration::{Aim, Ending, Iteration};
use crate::Error;
use crate::krylov::gmres::{self, Image, Outcome};
use crate::vector::*;

/// The system as GMRES sees it: weighted, and preconditioned by the coarse level and the narrow gaps.
struct Weighted<'s, 'a, 'b> {
    iteration: &'s mut Iteration<'a, 'b>,
    aim: &'s Aim,
}

impl gmres::System for Weighted<'_, '_, '_> {
    /// The note is the coarse level's velocity for each body.
    fn apply(&mut self, vectors: &[&[f64]]) -> Vec<Image> {
        let mut traces: Vec<Vec<Vec3>> = vectors.iter().map(|vector| self.aim.unweigh(vector)).collect();
        let notes = match self.iteration.coarse {
            Some(coarse) => self.iteration.precondition(|| coarse.correct(&mut traces)),
            None => vec![Vec::new(); traces.len()],
        };
        let operator = self.iteration.operator;
        self.iteration.precondition(|| traces.iter_mut().for_each(|column| operator.boost_slow_modes(column)));
        let image = |(column, note): (Vec<Vec3>, Vec<Vec3>)| Image {
            vector: self.aim.weigh(&column),
            note: note.into_flattened(),
        };
        self.iteration.apply(&traces).into_iter().zip(notes).map(image).collect()
    }

    fn report(&mut self, remaining: f64, residual: f64) -> Result<(), Error> {
        self.iteration.report(remaining, residual / self.aim.right_side)
    }
}

impl Iteration<'_, '_> {
    /// Returns the largest residual.
    pub fn gmres(
        &mut self,
        traces: &mut [Vec<Vec3>],
        residuals: Vec<Vec<Vec3>>,
        at_once: usize,
        aim: &Aim,
    ) -> Result<(f64, Ending), Error> {
        let (share, most) = (&self.operator.share, self.max_iterations);
        let mut outcomes = Vec::new();
        for (residuals, targets) in residuals.chunks(at_once).zip(aim.targets.chunks(at_once)) {
            let right_sides = residuals.iter().map(|residual| aim.weigh(residual)).collect();
            outcomes.extend(gmres::solve(
                &mut Weighted { iteration: self, aim },
                right_sides,
                targets,
                most,
                share.comm,
            )?);
        }
        for (traces, outcome) in traces.iter_mut().zip(&outcomes) {
            add_to(traces, &self.change_in(outcome, aim));
        }
        let is_reached = outcomes.iter().zip(&aim.targets).all(|(outcome, &target)| outcome.residual <= target);
        let worst = largest(outcomes.iter().map(|outcome| outcome.residual));
        Ok((worst, if is_reached { Ending::Reached } else { Ending::OutOfSteps }))
    }

    /// Of the traces.
    fn change_in(&self, outcome: &Outcome, aim: &Aim) -> Vec<Vec3> {
        let mut change = aim.unweigh(&outcome.solution);
        if let Some(coarse) = self.coarse {
            coarse.add(outcome.notes.as_chunks().0, &mut change);
        }
        self.operator.boost_slow_modes(&mut change);
        change
    }
}

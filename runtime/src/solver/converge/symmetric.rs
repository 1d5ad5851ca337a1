//! Conjugate gradients among spheres alone, on the densities that leave all given loads as they are.
//!
//! What those cannot change of the residual is rigid motion, which goes straight into the traces.

use faer::Mat;

use super::{Aim, Ending, System};
use crate::krylov::cg::{self, Columns};
use crate::krylov::gmres;
use crate::solver::operator::Part;
use crate::vector::*;

/// The energy still to be gained is at least this many times a step's gain, and at most. After a restart the gains fall
/// quickly at first, and then have a long tail: of 7 steps among jammed spheres, and of 20 in deep overlaps.
const STEPS_TO_COME: [f64; 2] = [7.0, 25.0];

/// How fast the gains fall is measured on two runs of this many steps.
const STEPS_IN_A_RUN: usize = 4;

/// A residual this far below the error wanted in the dissipation ends the iteration at once.
const EXACT: f64 = 1e-3;

impl System<'_> {
    /// Returns the largest residual.
    pub(super) fn conjugate_gradients(
        &mut self,
        traces: &mut [Vec<Vec3>],
        residuals: Vec<Vec<Vec3>>,
        aim: &Aim,
    ) -> (f64, Ending) {
        let mut worst = 0.0;
        let (_, ending) = self.iterate(traces, residuals, aim, |norms, _| {
            worst = largest(norms.iter().copied());
            largest(norms.iter().zip(&aim.targets).map(|(norm, target)| norm / target.max(f64::MIN_POSITIVE)))
        });
        (worst, ending)
    }

    /// For unit pressure drops along x, y and z, the dissipations are the permeability, and each step lowers them by its
    /// gain in energy. Returns the error that is left in them, which should be within the `fraction`.
    pub(super) fn minimize_dissipation(
        &mut self,
        traces: &mut [Vec<Vec3>],
        residuals: Vec<Vec<Vec3>>,
        fraction: f64,
        aim: &Aim,
    ) -> (f64, Ending) {
        let (start, mut left) = (self.dissipations(traces, &residuals), f64::INFINITY);
        let (gained, ending) = self.iterate(traces, residuals, aim, |norms, iteration| {
            let diagonal = [0, 1, 2].map(|axis| start[(axis, axis)] - iteration.gained[(axis, axis)]);
            let allowed = fraction * largest(diagonal);
            // A closed direction ends near zero, but only an operator that is not positive goes far below.
            if diagonal.iter().any(|&dissipation| dissipation < -allowed) {
                return f64::NAN;
            }
            let is_exact = largest(norms.iter().copied()) < EXACT * allowed;
            left = if is_exact { 0.0 } else { largest(iteration.gains.iter().map(|gains| still_to_gain(gains))) };
            left / allowed
        });

        // The stream is off by the residual, and the dissipations only by its square.
        let (dissipations, drives) = (start - gained, &self.operator.share.scene.drives);
        for (column, (traces, &drive)) in traces.iter_mut().zip(drives).enumerate() {
            let stream = self.operator.state(traces, Part::Whole(drive)).stream;
            self.operator.add_stream([0, 1, 2].map(|axis| dissipations[(axis, column)] - stream[axis]), traces);
        }
        (left, ending)
    }

    /// Entry (i, j) is the work that drive i's density does on the flow of drive j's.
    fn dissipations(&self, traces: &[Vec<Vec3>], residuals: &[Vec<Vec3>]) -> Mat<f64> {
        let (operator, mut streams, mut densities) = (self.operator, Vec::new(), Vec::new());
        for (traces, &drive) in traces.iter().zip(&operator.share.scene.drives) {
            let state = operator.state(traces, Part::Whole(drive));
            streams.push(state.stream);
            densities.push(state.into_densities());
        }
        let works = cg::products(&flattened(densities), &flattened(residuals.to_vec()), operator.share.comm);
        Mat::from_fn(3, 3, |i, j| streams[j][i] - works[(i, j)])
    }

    /// `remaining` gets the residuals' norms. It ends the iteration by a value of at most 1, or gives it up by NaN.
    /// Returns the energy gained.
    fn iterate(
        &mut self,
        traces: &mut [Vec<Vec3>],
        residuals: Vec<Vec<Vec3>>,
        aim: &Aim,
        mut remaining: impl FnMut(&[f64], &cg::Iteration) -> f64,
    ) -> (Mat<f64>, Ending) {
        let (operator, comm) = (self.operator, self.operator.share.comm);
        let (mobilities, resistances) = (operator.own_mobilities(), operator.resistances_in_crowd());
        let to_traces = |density: &Vec<f64>| -> Vec<Vec3> { bytemuck::cast_vec(times(density.clone(), &mobilities)) };
        let root_mean_square = |residual: &Vec<f64>| {
            gmres::norm(residual, comm) / (operator.share.scene.bodies.len().max(1) as f64).sqrt()
        };

        let (mut iteration, mut ending) = (cg::Iteration::new(flattened(residuals), comm), Ending::OutOfSteps);
        for step in 0..=self.max_iterations {
            for (residual, traces) in iteration.residuals.iter_mut().zip(&mut *traces) {
                operator.split_off_motions(residual.as_chunks_mut().0, traces);
            }
            let norms: Vec<f64> = iteration.residuals.iter().map(root_mean_square).collect();
            let remaining = remaining(&norms, &iteration);
            if step > 0 && remaining.is_finite() {
                self.report(remaining, largest(norms) / aim.right_side);
            }
            if remaining <= 1.0 || remaining.is_nan() {
                ending = if remaining.is_nan() { Ending::Breakdown } else { Ending::Reached };
            }
            if ending != Ending::OutOfSteps || step == self.max_iterations {
                break;
            }
            let directions = self.directions(&iteration.residuals, &resistances);
            let apply =
                |densities: &Columns| flattened(self.apply(&densities.iter().map(to_traces).collect::<Vec<_>>()));
            if !iteration.step(directions, apply) {
                ending = Ending::Breakdown;
                break;
            }
        }
        traces.iter_mut().zip(&iteration.solutions).for_each(|(traces, density)| add_to(traces, &to_traces(density)));
        (iteration.gained, ending)
    }

    /// The preconditioner: the coarse level, and then each sphere by itself.
    fn directions(&mut self, residuals: &Columns, resistances: &[f64]) -> Columns {
        let (operator, coarse) = (self.operator, self.coarse);
        self.precondition(|| {
            let mut velocities: Vec<Vec<Vec3>> = residuals.iter().map(|column| column.as_chunks().0.to_vec()).collect();
            coarse.map(|coarse| coarse.correct(&mut velocities));
            velocities.iter_mut().for_each(|velocities| operator.split_off_motions(velocities, &mut []));
            flattened(velocities).into_iter().map(|column| times(column, resistances)).collect()
        })
    }
}

/// The sum of the gains to come, if they go on falling as they have lately.
fn still_to_gain(gains: &[f64]) -> f64 {
    let [_, _, .., before_last, last] = gains else { return f64::INFINITY };
    let mut runs = gains.rchunks_exact(STEPS_IN_A_RUN).map(|run| run.iter().sum::<f64>());
    let steps_per_folding = match (runs.next(), runs.next()) {
        (Some(later), Some(earlier)) => STEPS_IN_A_RUN as f64 / (earlier / later).ln().max(0.0),
        _ => 0.0,
    };
    (before_last + last) / 2.0 * steps_per_folding.clamp(STEPS_TO_COME[0], STEPS_TO_COME[1])
}

fn times(mut values: Vec<f64>, factors: &[f64]) -> Vec<f64> {
    values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
    values
}

fn flattened(columns: Vec<Vec<Vec3>>) -> Columns {
    columns.into_iter().map(Vec::into_flattened).collect()
}

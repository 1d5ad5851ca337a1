//! Conjugate gradients among Galerkin single layers, on the densities that leave all given loads as they are.
//!
//! What those cannot change of the residual is rigid motion, which goes straight into the traces.

use faer::Mat;

use super::iteration::{Aim, Ending, Iteration};
use crate::Error;
use crate::krylov;
use crate::krylov::cg::{self, Columns};
use crate::measure::WEAKEST_DRIVE;
use crate::operator::{Operator, Part};
use crate::surface::sphere::weights_in_crowd;
use crate::vector::*;

/// After a restart the gains fall quickly at first, and then have a long tail. It is worth 2 to 7 steps among jammed spheres, which have
/// this drag, and grows with the root of the drag as that of the condition number does.
const JAMMED_STEPS_TO_COME: f64 = 3.5;
const JAMMED_DRAG: f64 = 130.0;

/// The same with a level for the pressure, where the tail was worth 1.6 to 1.8 steps.
const STEPS_TO_COME_WITH_PRESSURE: f64 = 2.0;

/// Gains that hardly fall count as going on for this many steps, or for as many as the iteration has taken.
const MOST_STEPS_TO_COME: f64 = 25.0;

/// How fast the gains fall is measured on two runs of this many steps, or of a quarter of all. In tight pores they pause for dozens.
const STEPS_IN_A_RUN: usize = 4;

/// A residual this far below the error wanted in the dissipation ends the iteration at once.
const EXACT: f64 = 1e-3;

/// Fewer gains do not show how they fall.
const FEWEST_STEPS: usize = 4;

/// How far an iteration is from its end.
enum Standing {
    /// The error over the allowed one.
    Remaining(f64),
    TooEarlyToTell,
    NotPositive,
}

/// Follows the dissipations as the iteration lowers them.
struct Descent {
    start: Mat<f64>,
    /// The error allowed, over each dissipation.
    fraction: f64,
    /// The steps that the gains to come are worth at least: as expected, and for their error.
    usual_steps_to_come: f64,
    fewest_steps_to_come: f64,
    /// What each is expected to gain yet.
    to_come: Vec<f64>,
    /// The largest error of that. It may be nothing or twice as much, and in tight pores the gains hide a longer tail.
    error: f64,
}

impl Descent {
    fn standing(&mut self, norms: &[f64], iteration: &cg::Iteration) -> Standing {
        let diagonal: Vec<f64> =
            (0..norms.len()).map(|axis| self.start[(axis, axis)] - iteration.gained[(axis, axis)]).collect();
        let strongest = largest(diagonal.iter().copied());
        let allowed = self.fraction * strongest;
        // A nearly closed direction ends near zero, but only an operator that is not positive goes far below.
        if !allowed.is_normal() || diagonal.iter().any(|&dissipation| dissipation < -allowed) {
            return Standing::NotPositive;
        }
        if largest(norms.iter().copied()) < EXACT * allowed {
            self.to_come.fill(0.0);
            self.error = 0.0;
            return Standing::Remaining(0.0);
        } else if iteration.gains[0].len() < FEWEST_STEPS {
            return Standing::TooEarlyToTell;
        }
        self.to_come = iteration.gains.iter().map(|gains| still_to_gain(gains, self.usual_steps_to_come)).collect();
        let errors = iteration.gains.iter().map(|gains| still_to_gain(gains, self.fewest_steps_to_come));
        self.error = largest(errors.clone());
        let relative = errors.zip(diagonal).map(|(error, own)| error / own.max(WEAKEST_DRIVE * strongest));
        Standing::Remaining(largest(relative) / self.fraction)
    }
}

impl Iteration<'_, '_> {
    /// Returns the largest residual.
    pub fn conjugate_gradients(
        &mut self,
        traces: &mut [Vec<Vec3>],
        residuals: Vec<Vec<Vec3>>,
        aim: &Aim,
    ) -> Result<(f64, Ending), Error> {
        let mut worst = 0.0;
        let (_, ending) = self.iterate(traces, residuals, aim, |norms, _| {
            worst = largest(norms.iter().copied());
            Standing::Remaining(aim.remaining(norms))
        })?;
        Ok((worst, ending))
    }

    /// For unit pressure drops at right angles, the dissipations are the flow rates, and each step lowers them by its
    /// gain in energy. The gains to come are taken off too. Returns the error that is left in them, which should be within the `fraction`.
    ///
    /// The traces' own flow rates are off by the residual, and these `flow_rates` only by its square.
    pub fn minimize_dissipation(
        &mut self,
        traces: &mut [Vec<Vec3>],
        residuals: Vec<Vec<Vec3>>,
        fraction: f64,
        aim: &Aim,
        flow_rates: &mut Vec<Vec3>,
    ) -> Result<(f64, Ending), Error> {
        let scene = &self.operator.share.scene;
        let usual_steps_to_come =
            if self.pressure.is_some() { STEPS_TO_COME_WITH_PRESSURE } else { JAMMED_STEPS_TO_COME };
        let mut descent = Descent {
            start: self.dissipations(traces, &residuals),
            fraction,
            usual_steps_to_come,
            fewest_steps_to_come: usual_steps_to_come
                * (scene.drag(scene.volume_fraction()) / JAMMED_DRAG).max(1.0).sqrt(),
            to_come: Vec::new(),
            error: f64::INFINITY,
        };
        let (gained, ending) =
            self.iterate(traces, residuals, aim, |norms, iteration| descent.standing(norms, iteration))?;
        let mut found = descent.start - gained;
        for (drive, to_come) in descent.to_come.iter().enumerate().filter(|_| ending == Ending::Reached) {
            found[(drive, drive)] -= to_come;
        }
        let drops = || self.operator.share.scene.drives.iter().map(|drive| drive.through.vector());
        *flow_rates = found
            .col_iter()
            .map(|rates| sum(rates.iter().zip(drops()).map(|(&rate, drop)| scale(rate, drop))))
            .collect();
        Ok((descent.error / scene.domain.volume(), ending))
    }

    /// Entry (i, j) is the work that drive i's density and currents do on the flow of drive j's.
    fn dissipations(&self, traces: &[Vec<Vec3>], residuals: &[Vec<Vec3>]) -> Mat<f64> {
        let Operator { share, closure, seams, .. } = self.operator;
        let (mut rates, mut densities) = (Vec::new(), Vec::new());
        for (traces, &drive) in traces.iter().zip(&share.scene.drives) {
            let state = self.operator.state(traces, Part::Whole(drive));
            rates.push(closure.flow_rate(&state));
            let of_bodies = &state.responses[..share.indices().len()];
            let of_seams = &traces[self.operator.entries_of_surfaces()..];
            let currents =
                seams.iter().flat_map(|seams| of_seams.iter().map(|&entry| scale(seams.mobility.recip(), entry)));
            densities
                .push(of_bodies.iter().flat_map(|response| response.density.iter().copied()).chain(currents).collect());
        }
        let works = krylov::products(&flattened(densities), &flattened(residuals.to_vec()), share.comm);
        Mat::from_fn(rates.len(), rates.len(), |i, j| {
            dot(share.scene.drives[i].through.vector(), rates[j]) - works[(i, j)]
        })
    }

    /// `standing` judges each step, given the residuals' norms. Returns the energy gained.
    fn iterate(
        &mut self,
        traces: &mut [Vec<Vec3>],
        residuals: Vec<Vec<Vec3>>,
        aim: &Aim,
        mut standing: impl FnMut(&[f64], &cg::Iteration) -> Standing,
    ) -> Result<(Mat<f64>, Ending), Error> {
        let mobilities = self.operator.own_mobilities();
        let in_crowd = weights_in_crowd(self.operator.share.scene.held_fraction());
        let weights = self.operator.weights_of_entries(self.pressure.map_or(in_crowd, |level| level.weights));
        let mut iteration = cg::Iteration::new(flattened(residuals), self.operator.share.comm);
        let mut steps = 0;
        let ending = loop {
            self.move_motions_into_traces(&mut iteration.residuals, traces);
            let norms = self.norms(&iteration.residuals);
            let (remaining, is_reached) = match standing(&norms, &iteration) {
                Standing::Remaining(remaining) => (remaining, remaining <= 1.0),
                Standing::TooEarlyToTell => (aim.remaining(&norms).max(1.0), false),
                Standing::NotPositive => break Ending::Breakdown,
            };
            if steps > 0 {
                self.report(remaining, largest(norms) / aim.right_side)?;
            }
            if is_reached {
                break Ending::Reached;
            } else if steps == self.max_iterations {
                break Ending::OutOfSteps;
            }
            let directions = self.directions(&iteration.residuals, &weights, &mobilities);
            if !iteration.step(directions, |densities| flattened(self.apply(&to_traces(densities, &mobilities)))) {
                break Ending::Breakdown;
            }
            steps += 1;
        };
        for (traces, change) in traces.iter_mut().zip(to_traces(&iteration.solutions, &mobilities)) {
            add_to(traces, &change);
        }
        Ok((iteration.gained, ending))
    }

    fn move_motions_into_traces(&self, residuals: &mut Columns, traces: &mut [Vec<Vec3>]) {
        for (residual, traces) in residuals.iter_mut().zip(traces) {
            self.operator.split_off_motions(residual.as_chunks_mut().0, Some(traces));
        }
    }

    /// Root mean squares over the spheres.
    fn norms(&self, residuals: &Columns) -> Vec<f64> {
        let share = &self.operator.share;
        let spheres = share.scene.bodies.len().max(1) as f64;
        residuals.iter().map(|residual| krylov::norm(residual, share.comm) / spheres.sqrt()).collect()
    }

    /// The preconditioner: the coarse level, and then each sphere by itself; beside those, the pressures between the spheres.
    fn directions(&mut self, residuals: &Columns, weights: &[f64], mobilities: &[f64]) -> Columns {
        let Self { operator, coarse, pair_boost, pressure, .. } = *self;
        let to_density = |(velocities, residual): (Vec<Vec3>, &Vec<f64>)| {
            let mut trace = times(velocities.into_flattened(), weights);
            let (entries, residual) = (trace.as_chunks_mut().0, residual.as_chunks().0);
            if let Some(boost) = pair_boost {
                add_to(entries, &boost.correction(&operator.ranges, residual));
            }
            if let Some(level) = pressure {
                level.add(operator, residual, entries);
            }
            operator.split_off_motions(entries, None);
            trace.iter_mut().zip(mobilities).for_each(|(entry, mobility)| *entry /= mobility);
            trace
        };
        self.precondition(|| {
            let mut velocities: Vec<Vec<Vec3>> = residuals.iter().map(|column| column.as_chunks().0.to_vec()).collect();
            if let Some(coarse) = coarse {
                coarse.correct(&mut velocities);
            }
            velocities.into_iter().zip(residuals).map(to_density).collect()
        })
    }
}

fn to_traces(densities: &Columns, mobilities: &[f64]) -> Vec<Vec<Vec3>> {
    densities.iter().map(|density| bytemuck::cast_vec(times(density.clone(), mobilities))).collect()
}

/// The sum of the gains to come, if they go on falling as they have lately.
fn still_to_gain(gains: &[f64], fewest_steps: f64) -> f64 {
    let length = STEPS_IN_A_RUN.max(gains.len() / 4);
    let mut runs = gains.rchunks_exact(length).map(|run| run.iter().sum::<f64>());
    let steps_per_folding = match (runs.next(), runs.next()) {
        (Some(later), Some(earlier)) => length as f64 / (earlier / later).ln().max(0.0),
        _ => 0.0,
    };
    let lately = gains.iter().rev().take(length / 2).sum::<f64>() / (length / 2) as f64;
    lately * steps_per_folding.max(fewest_steps).min(MOST_STEPS_TO_COME.max(gains.len() as f64))
}

fn times(mut values: Vec<f64>, factors: &[f64]) -> Vec<f64> {
    values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
    values
}

fn flattened(columns: Vec<Vec<Vec3>>) -> Columns {
    columns.into_iter().map(Vec::into_flattened).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gains_to_come_are_those_of_a_geometric_series_unless_that_is_too_short() {
        let series = |ratio: f64| Vec::from_iter((0..12).map(|step| ratio.powi(step)));
        let rest = 0.9_f64.powi(12) / 0.1;
        assert!((1.0..1.2).contains(&(still_to_gain(&series(0.9), 3.5) / rest)));
        assert!(still_to_gain(&series(0.5), 20.0) > 20.0 * 0.5_f64.powi(11));
        assert_eq!(still_to_gain(&series(1.0), 3.5), MOST_STEPS_TO_COME);
    }
}

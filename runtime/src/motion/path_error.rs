//! How the errors of the steps add up along a path.
//!
//! A body that is off its path is carried by a flow that differs, so it drifts further off at the rate at which the flow changes
//! from place to place. That makes an error grow linearly in regular motion. Chaos makes it grow exponentially, which no one
//! path can show.

use super::carrier::Carrier;
use super::encounters::fastest;
use super::snapshot::Snapshot;
use super::state::SimulationState;
use crate::vector::*;

/// Adds a step's `error`, in the bodies' sizes, to the state at its start. Earlier errors grow by the step's `distortion`.
pub fn accumulate(state: &mut SimulationState, error: f64, distortion: f64) {
    state.errors_of_steps += error;
    let grown = state.error_estimate + error + distortion * state.errors_of_steps;
    state.error_estimate = grown.max(state.velocity_error_estimate).min(f64::MAX);
}

/// By what share of itself a displacement may grow between two snapshots. The imposed flow stretches it, and the bodies' own
/// flow changes from place to place about as it spins them, or as their velocities change.
pub fn distortion([start, end]: [&Snapshot; 2], times: [f64; 2], carrier: &Carrier) -> f64 {
    let [before, after] = times.map(|time| largest(carrier.map(time).map(norm)));
    let pairs = || start.motions.iter().zip(&end.motions);
    let spin = largest(pairs().flat_map(|(start, end)| [norm(start[1]), norm(end[1])]));
    let turn = spin * (times[1] - times[0]) / start.scene.units.time();
    let speed = fastest(&start.scene, &start.motions).max(fastest(&end.scene, &end.motions));
    let change = largest(pairs().map(|(start, end)| norm(sub(end[0], start[0]))));
    (after - before).max(0.0).max(turn) + if speed > 0.0 { (change / speed).min(1.0) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Cell, Problem};

    #[test]
    fn each_error_grows_by_the_distortion_that_follows_it() {
        let mut state = SimulationState::at_start(&Problem::new(Cell::free_space()));
        accumulate(&mut state, 1.0, 0.0);
        accumulate(&mut state, 0.5, 2.0);
        accumulate(&mut state, 0.0, 4.0);
        assert_eq!(state.error_estimate, 1.0 * (1.0 + 6.0) + 0.5 * (1.0 + 6.0));
    }
}

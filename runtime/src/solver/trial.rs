//! The loads for which a mobility is refined. They stand for all others.

use peristokes_kernels::Periodicity;

use crate::Error;
use crate::problem::{Motion, Problem, Scene, Slip, hindrance};
use crate::vector::*;

/// Along no axis or diagonal of a crystal.
const DOWNWARDS: Vec3 = [0.36, 0.48, -0.8];

/// The problem's bodies and wall in a fluid at rest, with every body free under a trial load.
///
/// The loads are scattered, which squeezes and shears every gap. In `xyz` the bodies also settle together, which is where
/// their flows cancel most. Both parts give speeds of about the same size, so that neither hides the other's error.
pub fn trial_problem(problem: &Problem) -> Result<Problem, Error> {
    let mut trial = Problem::new(problem.cell);
    (trial.viscosity, trial.wall) = (problem.viscosity, problem.wall.clone());
    trial.bodies =
        problem.bodies.iter().map(|body| body.clone().with_motion(Motion::HELD).with_slip(Slip::None)).collect();
    Error::require(!trial.bodies.is_empty(), "a mobility needs a body", "give one")?;

    let scene = Scene::laid_out(&trial)?;
    let settling = if scene.cell.periodicity() == Periodicity::Xyz { hindrance(scene.volume_fraction()) } else { 0.0 };
    let sizes: Vec<f64> = scene.bodies.iter().map(|body| body.solid.size).collect();
    let force = |(body, &size)| scale(size, add_scaled(scattered(2 * body), settling, DOWNWARDS));
    let mut forces: Vec<Vec3> = sizes.iter().enumerate().map(force).collect();
    if scene.domain.is_open_cell() {
        let mean = scale(1.0 / forces.len() as f64, sum(forces.iter().copied()));
        forces.iter_mut().for_each(|force| *force = sub(*force, mean));
    }

    let units = scene.units.load();
    for (index, body) in trial.bodies.iter_mut().enumerate() {
        let torque = scale(sizes[index].powi(2), scattered(2 * index + 1));
        body.motion = Motion::Free { force: scale(units[0], forces[index]), torque: scale(units[1], torque) };
    }
    Ok(trial)
}

/// Components from −1 to 1, by Weyl's quadratic sequence. A linear one would be a wave in a crystal.
fn scattered(index: usize) -> Vec3 {
    [2.0, 3.0, 5.0].map(|prime: f64| 2.0 * (prime.sqrt() * (index as f64 + 1.0).powi(2)).fract() - 1.0)
}

//! Solves at ever finer resolutions until the results stop changing.

use peristokes_kernels::Key;

use super::order::{FMM_ERROR_SHARE, key_for};
use super::pass::{Pass, Solver, Stop};
use super::scene::{Goal, Scene};
use crate::quadrature::Tolerance;
use crate::surface::{Library, Resolution};
use crate::vector::largest;
use crate::{Accuracy, Error, Progress, Shortfall};

/// Far more than any solve that converges needs.
const MOST_PASSES: u32 = 14;

/// A pass stalls if it fails to halve the change. Above `UNRESOLVED` that is normal: a narrow gap's
/// flow only starts to converge once the nodes are as close as its width.
const MOST_STALLS: i32 = 3;
const UNRESOLVED: f64 = 0.03;

/// The share of the tolerance that GMRES, the quadrature, and any part of a surface left unrefined may take.
const SHARE: f64 = 0.1;

/// The quadrature's error over its tolerance, rounded up from the accuracy study. Passes share that
/// tolerance, so comparing them does not show the error.
const QUADRATURE_ERROR_SHARE: f64 = 0.01;

/// Below this, rounding errors keep the quadrature's own tests from passing.
const FINEST_QUADRATURE: f64 = 1e-12;

/// A pass aims to lower each tail by this much or, when it should only confirm the last, by less.
const REDUCTION: f64 = 30.0;
const CONFIRMING_REDUCTION: f64 = 4.0;

/// Tails this far below the worst wait for a later pass, unless a probe is close to them.
const NEGLIGIBLE_TAIL: f64 = 1.0 / 300.0;

/// Sources, expansions, near corrections and 100 Krylov vectors.
const BYTES_PER_NODE: f64 = 6000.0;

/// The point, its velocity for each drive, and the copies that writing them takes.
const BYTES_PER_SAMPLE: u64 = 250;

/// For each of `ranks`.
pub fn memory(scene: &Scene, resolutions: &[Resolution], ranks: usize) -> u64 {
    let nodes: usize = resolutions.iter().map(Resolution::nodes).sum();
    (BYTES_PER_NODE * nodes as f64 + Library::bytes(&scene.boundaries(), resolutions)) as u64 / ranks as u64
        + BYTES_PER_SAMPLE * (scene.probes.len() + scene.problem.samples.len()) as u64
}

pub struct Refined {
    pub pass: Pass,
    /// The resolutions whose error was estimated: those before the last, if there was refinement.
    pub checked: Vec<Resolution>,
    pub error_estimate: f64,
    pub shortfall: Option<Shortfall>,
}

fn worst_tail(pass: &Pass) -> f64 {
    largest(pass.tails.iter().flat_map(|tails| tails.parts()))
}

/// A velocity over the one that errors are relative to; zero in a fluid at rest.
fn relative(pass: &Pass, velocity: f64) -> f64 {
    velocity / pass.speed().max(f64::MIN_POSITIVE)
}

/// The errors that the order and the depth of the operator set are expected to cause.
fn operator_errors(pass: &Pass, key: Key) -> [f64; 2] {
    let cancellation = pass.convergence.far_field / pass.mean_speed().max(f64::MIN_POSITIVE);
    [FMM_ERROR_SHARE * key.order_accuracy() * cancellation, key.levels_accuracy() * cancellation.min(1.0)]
}

/// Solves from these resolutions on. An `earlier` pass of nearly the same scene saves iterations.
pub fn solve(
    solver: &mut Solver,
    resolutions: Vec<Resolution>,
    earlier: Option<&Pass>,
    accuracy: &Accuracy,
    key: Key,
) -> Result<Refined, Error> {
    (if accuracy.discretization.is_some() { fixed } else { adaptive })(solver, resolutions, earlier, accuracy, key)
}

/// Where refinement starts.
pub fn first_resolutions(scene: &Scene, accuracy: &Accuracy) -> Vec<Resolution> {
    let (solids, tolerance) = (scene.solids(), quadrature_tolerance(accuracy, 1.0));
    let for_body =
        |solid: &&_| accuracy.discretization.map_or_else(|| Resolution::for_body(solid, tolerance), Resolution::fixed);
    // Results converge twice as fast as the wall's own flow, and refinement may start from half of that.
    let foldings = -accuracy.aim().ln() * if accuracy.discretization.is_some() { 0.7 } else { 0.3 };
    let for_wall = |wall| Resolution::for_wall(wall, &solids, foldings, tolerance);
    solids.iter().map(for_body).chain(scene.wall.iter().map(for_wall)).collect()
}

/// Solves once. The estimate is what the surfaces fail to resolve, which overstates the error.
fn fixed(
    solver: &mut Solver,
    resolutions: Vec<Resolution>,
    earlier: Option<&Pass>,
    accuracy: &Accuracy,
    key: Key,
) -> Result<Refined, Error> {
    let pass = solver.run(resolutions, earlier, first_stop(solver.share.scene, accuracy))?;
    let [order, levels] = operator_errors(&pass, key);
    let error_estimate = largest([relative(&pass, worst_tail(&pass).max(pass.convergence.residual)), order, levels]);
    (solver.progress)(Progress::Solved { iterations: solver.iterations, error_estimate: Some(error_estimate) });
    Ok(Refined {
        shortfall: (!pass.convergence.is_reached).then_some(Shortfall::Iterations),
        checked: pass.resolutions.clone(),
        pass,
        error_estimate,
    })
}

/// Refines until the results change by less than the tolerance. That change is the error of the
/// last pass but one, so it overstates the error of the last.
fn adaptive(
    solver: &mut Solver,
    resolutions: Vec<Resolution>,
    earlier: Option<&Pass>,
    accuracy: &Accuracy,
    key: Key,
) -> Result<Refined, Error> {
    let (scene, aim) = (solver.share.scene, accuracy.aim());
    let mut pass = solver.run(resolutions, earlier, first_stop(solver.share.scene, accuracy))?;
    (solver.progress)(Progress::Solved { iterations: solver.iterations, error_estimate: None });
    // Until there is a comparison, only the tails tell of the error.
    let mut estimate = relative(&pass, worst_tail(&pass).max(pass.convergence.residual));
    let (mut change, mut expected, mut passes, mut stalls) = (f64::INFINITY, f64::INFINITY, 1, 0);

    let mut checked = pass.resolutions.clone();
    let shortfall = loop {
        let (speed, worst) = (pass.speed(), worst_tail(&pass));
        let floor = SHARE * aim * speed * SHARE.powi(stalls);
        // No refinement lowers a tail that is only the FMM's noise.
        let threshold = floor.max((key.order_accuracy() * pass.convergence.far_field).min(4.0 * floor));
        let finer = refined(scene, &pass, threshold, if expected < aim { CONFIRMING_REDUCTION } else { REDUCTION });
        let finer = match finer {
            _ if !pass.convergence.is_reached => break Some(Shortfall::Iterations),
            Some(finer) if memory(scene, &finer, solver.share.comm.size()) > accuracy.memory_limit => {
                break Some(Shortfall::Memory);
            }
            Some(finer) if passes < MOST_PASSES => finer,
            _ => break Some(Shortfall::Resolution),
        };
        let unchecked = largest(pass.tails.iter().flat_map(|tails| tails.parts()).filter(|&tail| tail <= threshold));
        // Each pass solves a little further, so that the comparison sees GMRES's error too.
        let stop = accuracy.gmres_tolerance.map_or(
            Stop::Absolute { velocity: floor * slack(scene) / f64::from(passes * passes), speed },
            Stop::Relative,
        );
        let done = solver.iterations;
        solver.tolerance.0 =
            solver.tolerance.0.min(quadrature_tolerance(accuracy, relative(&pass, pass.largest_trace)).0);
        let next = solver.run(finer, Some(&pass), stop)?;
        let earlier_change = std::mem::replace(&mut change, next.change_from(&pass, scene));
        // Results converge between once and twice as fast as the tails.
        expected = change * (worst_tail(&next) / worst).powf(1.5);
        (checked, passes) = (std::mem::replace(&mut pass, next).resolutions, passes + 1);

        let [order_error, levels_error] = operator_errors(&pass, key);
        estimate = largest([
            change,
            relative(&pass, unchecked.max(pass.convergence.residual)),
            order_error,
            levels_error,
            QUADRATURE_ERROR_SHARE * solver.tolerance.0,
        ]);
        (solver.progress)(Progress::Solved { iterations: solver.iterations - done, error_estimate: Some(estimate) });
        let has_stalled = change > earlier_change / 2.0 && change < UNRESOLVED;
        stalls += i32::from(has_stalled);
        if estimate <= aim.max(accuracy.tolerance) {
            break (estimate > accuracy.tolerance).then_some(Shortfall::Tolerance);
        } else if levels_error > aim.max(change) {
            break Some(Shortfall::Levels);
        } else if order_error > aim.max(change / 3.0) || has_stalled && change < 10.0 * order_error {
            let suggested = key_for(key.periodicity(), key.order_accuracy() * aim / estimate / 2.0).order();
            break Some(Shortfall::Order { suggested });
        } else if stalls == MOST_STALLS {
            break Some(Shortfall::Resolution);
        }
    };
    Ok(Refined { pass, checked, error_estimate: estimate, shortfall })
}

/// The quadrature's error is relative to the traces, which in a narrow gap are `amplification` times
/// the flow. Going in large steps lets most passes keep their surfaces.
pub fn quadrature_tolerance(accuracy: &Accuracy, amplification: f64) -> Tolerance {
    let steps = amplification.max(1.0).log10().floor();
    Tolerance((SHARE * accuracy.aim() * 0.1_f64.powf(steps)).max(FINEST_QUADRATURE))
}

/// How much sooner GMRES may stop. A flow rate is a mean, over which most of a residual cancels.
fn slack(scene: &Scene) -> f64 {
    if scene.goal == Goal::FlowRate { 5.0 } else { 1.0 }
}

fn first_stop(scene: &Scene, accuracy: &Accuracy) -> Stop {
    Stop::Relative(accuracy.gmres_tolerance.unwrap_or(slack(scene) * SHARE * SHARE * accuracy.aim()))
}

/// The next resolutions, or `None` if a surface that matters is at its limit. Tails up to `floor` stay.
fn refined(scene: &Scene, pass: &Pass, floor: f64, reduction: f64) -> Option<Vec<Resolution>> {
    let worst = worst_tail(pass);
    let refine = |(i, boundary): (usize, _)| {
        let threshold = if pass.is_probed[i] { floor } else { floor.max(NEGLIGIBLE_TAIL * worst) };
        let finer = pass.resolutions[i].refined(boundary, &pass.tails[i], threshold, reduction);
        let is_stuck =
            finer == pass.resolutions[i] && largest(pass.tails[i].parts()) > threshold.max(worst / REDUCTION);
        (!is_stuck).then_some(finer)
    };
    scene.boundaries().into_iter().enumerate().map(refine).collect()
}

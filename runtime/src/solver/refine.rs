//! Solves at ever finer resolutions until the results stop changing.

use peristokes_kernels::Key;

use super::converge::Stop;
use super::memory;
use super::order::{fmm_error_share, key_for, key_for_scene};
use super::pass::{Pass, Solver};
use super::scene::{Goal, Scene};
use super::start::{Cutoffs, SHARE, cutoffs, error_over_change, quadrature_tolerance};
use crate::surface::Resolution;
use crate::vector::largest;
use crate::{Accuracy, Error, Progress, Shortfall};

/// Far more than any solve that converges needs.
const MOST_PASSES: u32 = 14;

/// A pass stalls if it fails to halve the change. Above `UNRESOLVED` that is normal: a narrow gap's
/// flow only starts to converge once the nodes are as close as its width.
const MOST_STALLS: i32 = 3;
const UNRESOLVED: f64 = 0.03;

/// The share of the tolerance that conjugate gradients may leave in a permeability: in the first pass, whose error the
/// second one shows, and in the others.
const DISSIPATION_SHARES: [f64; 2] = [1.5, 0.6];

/// The quadrature's error over its tolerance, rounded up from the accuracy study. Passes share that
/// tolerance, so comparing them does not show the error.
const QUADRATURE_ERROR_SHARE: f64 = 0.01;

/// A pass aims to lower each tail by this much or, when it should only confirm the last, by less.
const REDUCTION: f64 = 30.0;
const CONFIRMING_REDUCTION: f64 = 4.0;

/// Tails this far below the worst wait for a later pass, unless a probe is close to them or they add up in a
/// flow rate.
const NEGLIGIBLE_TAIL: f64 = 1.0 / 300.0;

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
fn operator_errors(scene: &Scene, pass: &Pass, key: Key) -> [f64; 2] {
    let cancellation = pass.convergence.far_field / pass.mean_speed().max(f64::MIN_POSITIVE);
    [fmm_error_share(scene) * key.order_accuracy() * cancellation, key.levels_accuracy() * cancellation.min(1.0)]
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

/// One pass. What is left out between spheres can cost the operator its positivity, and then less is left out.
fn run(
    solver: &mut Solver,
    resolutions: Vec<Resolution>,
    cutoffs: Cutoffs,
    earlier: Option<&Pass>,
    stop: Stop,
) -> Result<Pass, Error> {
    let pass = solver.run(resolutions, cutoffs, earlier, stop)?;
    if !pass.convergence.has_broken_down {
        return Ok(pass);
    }
    let Pass { resolutions, .. } = pass;
    solver.run(resolutions, cutoffs.cautious(), earlier, stop)
}

/// Solves once. The estimate is what the surfaces fail to resolve, which overstates the error.
fn fixed(
    solver: &mut Solver,
    resolutions: Vec<Resolution>,
    earlier: Option<&Pass>,
    accuracy: &Accuracy,
    key: Key,
) -> Result<Refined, Error> {
    let (scene, done) = (solver.share.scene, solver.iterations);
    let pass =
        run(solver, resolutions, cutoffs(scene, accuracy, solver.tolerance, 0), earlier, first_stop(scene, accuracy))?;
    let [order, levels] = operator_errors(scene, &pass, key);
    let error_estimate = largest([relative(&pass, worst_tail(&pass).max(pass.convergence.residual)), order, levels]);
    (solver.progress)(Progress::Solved { iterations: solver.iterations - done, error_estimate: Some(error_estimate) });
    Ok(Refined {
        shortfall: (!pass.convergence.is_reached).then_some(Shortfall::Iterations),
        checked: pass.resolutions.clone(),
        pass,
        error_estimate,
    })
}

/// Refines until the results change by less than the tolerance. That change is the error of the
/// last pass but one, so it overstates the error of the last. A permeability among spheres counts only its share that is left.
fn adaptive(
    solver: &mut Solver,
    resolutions: Vec<Resolution>,
    earlier: Option<&Pass>,
    accuracy: &Accuracy,
    key: Key,
) -> Result<Refined, Error> {
    let (scene, aim, done) = (solver.share.scene, accuracy.aim(), solver.iterations);
    let mut pass =
        run(solver, resolutions, cutoffs(scene, accuracy, solver.tolerance, 0), earlier, first_stop(scene, accuracy))?;
    (solver.progress)(Progress::Solved { iterations: solver.iterations - done, error_estimate: None });
    // Until there is a comparison, only the tails tell of the error.
    let mut estimate = relative(&pass, worst_tail(&pass).max(pass.convergence.residual));
    let (mut change, mut expected, mut passes, mut stalls) = (f64::INFINITY, f64::INFINITY, 1, 0);

    let share_left = if minimizes_dissipation(scene) { error_over_change(scene) } else { 1.0 };
    let mut checked = pass.resolutions.clone();
    let shortfall = loop {
        let (speed, worst) = (pass.speed(), worst_tail(&pass));
        let floor = SHARE * aim * speed * SHARE.powi(stalls);
        // No refinement lowers a tail that is only the FMM's noise.
        let threshold = floor.max((key.order_accuracy() * pass.convergence.far_field).min(4.0 * floor));
        let finer = refined(scene, &pass, threshold, if expected < aim { CONFIRMING_REDUCTION } else { REDUCTION });
        let finer = match finer {
            _ if !pass.convergence.is_reached => break Some(Shortfall::Iterations),
            Some(finer)
                if memory::needed(scene, &finer, accuracy, solver.share.comm.size()) > accuracy.memory_limit =>
            {
                break Some(Shortfall::Memory);
            }
            Some(finer) if passes < MOST_PASSES => finer,
            _ => break Some(Shortfall::Resolution),
        };
        let unchecked = largest(pass.tails.iter().flat_map(|tails| tails.parts()).filter(|&tail| tail <= threshold));
        let stop = later_stop(scene, accuracy, passes, floor, speed);
        let done = solver.iterations;
        solver.tolerance.0 =
            solver.tolerance.0.min(quadrature_tolerance(accuracy, relative(&pass, pass.largest_trace)).0);
        let next = run(solver, finer, cutoffs(scene, accuracy, solver.tolerance, passes), Some(&pass), stop)?;
        let earlier_change = std::mem::replace(&mut change, next.change_from(&pass, scene, &solver.groups));
        // Results converge between once and twice as fast as the tails.
        expected = change * (worst_tail(&next) / worst).powf(1.5);
        (checked, passes) = (std::mem::replace(&mut pass, next).resolutions, passes + 1);

        let [order_error, levels_error] = operator_errors(scene, &pass, key);
        estimate = largest([
            share_left * change,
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
            break Some(Shortfall::Order { suggested: suggested.max(key_for_scene(scene, aim).order()) });
        } else if stalls == MOST_STALLS {
            break Some(Shortfall::Resolution);
        }
    };
    Ok(Refined { pass, checked, error_estimate: estimate, shortfall })
}

/// How much sooner GMRES may stop. A flow rate is a mean, over which most of a residual cancels.
fn slack(scene: &Scene) -> f64 {
    if scene.goal == Goal::FlowRate { 5.0 } else { 1.0 }
}

fn minimizes_dissipation(scene: &Scene) -> bool {
    scene.goal == Goal::FlowRate && scene.has_spheres_alone()
}

fn first_stop(scene: &Scene, accuracy: &Accuracy) -> Stop {
    match accuracy.gmres_tolerance {
        Some(fraction) => Stop::Relative(fraction),
        None if minimizes_dissipation(scene) => Stop::Dissipation(DISSIPATION_SHARES[0] * accuracy.aim()),
        None => Stop::Relative(slack(scene) * SHARE * SHARE * accuracy.aim()),
    }
}

/// Each pass solves a little further, so that the comparison sees the iteration's error too. Tails up to `floor` stay.
fn later_stop(scene: &Scene, accuracy: &Accuracy, passes: u32, floor: f64, speed: f64) -> Stop {
    match accuracy.gmres_tolerance {
        Some(fraction) => Stop::Relative(fraction),
        None if minimizes_dissipation(scene) => Stop::Dissipation(DISSIPATION_SHARES[1] * accuracy.aim()),
        None => Stop::Absolute { velocity: floor * slack(scene) / f64::from(passes * passes), speed },
    }
}

/// The next resolutions, or `None` if a surface that matters is at its limit. Tails up to `floor` stay.
fn refined(scene: &Scene, pass: &Pass, floor: f64, reduction: f64) -> Option<Vec<Resolution>> {
    let worst = worst_tail(pass);
    let refine = |(i, boundary): (usize, _)| {
        let can_wait = !pass.is_probed[i] && scene.goal != Goal::FlowRate;
        let threshold = if can_wait { floor.max(NEGLIGIBLE_TAIL * worst) } else { floor };
        let finer = pass.resolutions[i].refined(boundary, &pass.tails[i], threshold, reduction);
        let is_stuck =
            finer == pass.resolutions[i] && largest(pass.tails[i].parts()) > threshold.max(worst / REDUCTION);
        (!is_stuck).then_some(finer)
    };
    scene.boundaries().into_iter().enumerate().map(refine).collect()
}

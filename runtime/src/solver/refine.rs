//! Solves at ever finer resolutions until the results stop changing.

use peristokes_kernels::Key;

use super::pass::{Pass, Solver, Stop};
use super::scene::Scene;
use crate::surface::{Library, Resolution};
use crate::vector::largest;
use crate::{Accuracy, Progress, Shortfall};

/// Far more than any solve that converges needs.
const MOST_PASSES: usize = 14;

/// The share of the tolerance that GMRES, and any part of a surface left unrefined, may take.
const SHARE: f64 = 0.1;

/// A pass aims to lower each tail by this much or, when it should only confirm the last, by less.
const REDUCTION: f64 = 30.0;
const CONFIRMING_REDUCTION: f64 = 4.0;

/// Tails this far below the worst wait for a later pass, unless a probe is close to them.
const NEGLIGIBLE_TAIL: f64 = 1.0 / 300.0;

/// The results' error over the key's accuracy times the far field; the largest seen in the
/// reference cases, rounded up. Forces and flow rates average much of the FMM's error away.
const FMM_ERROR_SHARE: f64 = 0.05;

/// Sources, expansions, near corrections and 100 Krylov vectors.
const BYTES_PER_NODE: f64 = 6000.0;

pub fn memory(scene: &Scene, resolutions: &[Resolution]) -> u64 {
    let nodes: usize = resolutions.iter().map(Resolution::nodes).sum();
    (BYTES_PER_NODE * nodes as f64 + Library::bytes(&scene.boundaries(), resolutions)) as u64
}

pub struct Refined {
    pub pass: Pass,
    pub error_estimate: f64,
    pub shortfall: Option<Shortfall>,
}

fn worst_tail(pass: &Pass) -> f64 {
    largest(pass.tails.iter().flat_map(|tails| tails.parts()))
}

/// A velocity over the one that errors are relative to; zero in a fluid at rest.
fn relative(pass: &Pass, velocity: f64) -> f64 {
    velocity / pass.results.speed.max(f64::MIN_POSITIVE)
}

/// The errors that the order and the depth of the operator set are expected to cause.
fn operator_errors(pass: &Pass, key: Key) -> [f64; 2] {
    let cancellation = relative(pass, pass.far_field);
    [FMM_ERROR_SHARE * key.order_accuracy() * cancellation, key.levels_accuracy() * cancellation.min(1.0)]
}

/// Solves once. The estimate is what the surfaces fail to resolve, which overstates the error.
pub fn fixed(
    solver: &mut Solver,
    resolutions: Vec<Resolution>,
    accuracy: &Accuracy,
    key: Key,
) -> Result<Refined, crate::Error> {
    let pass = solver.run(
        resolutions,
        None,
        Stop::Relative(accuracy.gmres_tolerance.unwrap_or(SHARE * SHARE * accuracy.aim())),
    )?;
    let [order, levels] = operator_errors(&pass, key);
    let error_estimate = largest([relative(&pass, worst_tail(&pass).max(pass.residual)), order, levels]);
    (solver.progress)(Progress::Solved { iterations: solver.iterations, error_estimate: Some(error_estimate) });
    Ok(Refined { shortfall: (!pass.gmres_converged).then_some(Shortfall::Iterations), pass, error_estimate })
}

pub fn adaptive(
    solver: &mut Solver,
    resolutions: Vec<Resolution>,
    accuracy: &Accuracy,
    key: Key,
) -> Result<Refined, crate::Error> {
    let (scene, aim) = (solver.scene, accuracy.aim());
    let mut pass =
        solver.run(resolutions, None, Stop::Relative(accuracy.gmres_tolerance.unwrap_or(SHARE * SHARE * aim)))?;
    (solver.progress)(Progress::Solved { iterations: solver.iterations, error_estimate: None });
    // Until there is a comparison, only the tails tell of the error.
    let (mut estimate, mut expected) = (relative(&pass, worst_tail(&pass).max(pass.residual)), f64::INFINITY);
    let (mut change, mut stalls) = (f64::INFINITY, 0);

    let mut passes = 1;
    let shortfall = loop {
        let (floor, worst) = (SHARE * aim * pass.results.speed * SHARE.powi(stalls), worst_tail(&pass));
        let reduction = if expected < aim { CONFIRMING_REDUCTION } else { REDUCTION };
        let threshold =
            |surface: usize| if pass.is_probed[surface] { floor } else { floor.max(NEGLIGIBLE_TAIL * worst) };
        let refine = |(i, boundary)| {
            pass.resolutions[i as usize].refined(boundary, &pass.tails[i as usize], threshold(i), reduction)
        };
        let finer: Vec<Resolution> = scene.boundaries().into_iter().enumerate().map(refine).collect();
        // A surface at its limit is not checked by the comparison, and its last change must stand for it.
        let is_stuck = |i: usize| {
            finer[i] == pass.resolutions[i] && largest(pass.tails[i].parts()) > threshold(i).max(worst / REDUCTION)
        };
        if !pass.gmres_converged {
            break Some(Shortfall::Iterations);
        } else if memory(scene, &finer) > accuracy.memory_limit {
            break Some(Shortfall::Memory);
        } else if passes == MOST_PASSES || (0..finer.len()).any(is_stuck) {
            break Some(Shortfall::Resolution);
        }

        let unchecked = largest(pass.tails.iter().flat_map(|tails| tails.parts()).filter(|&tail| tail <= floor));
        let stop = accuracy.gmres_tolerance.map_or(Stop::Absolute(floor / f64::from(passes as u32)), Stop::Relative);
        let done = solver.iterations;
        let next = solver.run(finer, Some(&pass), stop)?;
        let earlier_change = std::mem::replace(&mut change, next.results.change_from(&pass.results, scene));
        expected = change * (worst_tail(&next) / worst).powf(1.5);
        (pass, passes) = (next, passes + 1);

        let [order_error, levels_error] = operator_errors(&pass, key);
        estimate = largest([change, relative(&pass, unchecked.max(pass.residual)), levels_error, f64::EPSILON]);
        (solver.progress)(Progress::Solved { iterations: solver.iterations - done, error_estimate: Some(estimate) });
        if std::env::var("DBG").is_ok() {
            eprintln!(
                "change {change:.1e} tail {:.1e} resid {:.1e} order_error {order_error:.1e} speed {:.1e} far {:.1e} {:?}",
                relative(&pass, worst_tail(&pass)),
                relative(&pass, pass.residual),
                pass.results.speed,
                pass.far_field,
                pass.resolutions.iter().rev().take(6).map(|r| (r.rings, r.fourier)).collect::<Vec<_>>()
            );
        } // TUNE
        let has_stalled = change > earlier_change / 2.0;
        stalls += i32::from(has_stalled && change < 100.0 * aim);
        if estimate <= aim {
            break (estimate > accuracy.tolerance).then_some(Shortfall::Tolerance);
        } else if levels_error > aim && change < levels_error {
            break Some(Shortfall::Levels);
        } else if has_stalled && change < 10.0 * order_error {
            let wanted = key.order_accuracy() * SHARE * aim / change;
            let suggested = Key::for_tolerance(key.periodicity(), wanted).map_or(*Key::ORDERS.end(), Key::order);
            break Some(Shortfall::Order { suggested });
        } else if stalls > 2 {
            break Some(Shortfall::Resolution);
        }
    };
    Ok(Refined { pass, error_estimate: estimate, shortfall })
}

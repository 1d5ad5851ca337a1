//! The next pass: its marks, and its settings.

use super::contacts;
use super::history::History;
use super::iterate::Stop;
use super::memory;
use super::pass::Pass;
use super::settings::{Cutoffs, Settings, quadrature_tolerance};
use crate::adapt::{self, Indicator, Mark, Reduction};
use crate::problem::{Gap, Goal, Shortfall, TOLERANCE_FRACTION};
use crate::quadrature::Tolerance;
use crate::surface::Resolutions;

/// Tails count as the FMM's noise up to this many floors, which still leaves them under half of the tolerance.
const MOST_NOISE: f64 = 4.0;

/// For each of this rank's surfaces.
pub fn marks(history: &History) -> Vec<Mark> {
    let (scene, Pass { measured, surfaces, convergence, .. }) = (history.estimator.scene, &history.last);
    let mut indicators = Vec::new();
    for (surface, tails) in history.scope.tails(measured).iter().enumerate() {
        let (is_sphere, is_probed) = (surfaces[surface].as_sphere().is_some(), measured.is_probed[surface]);
        indicators.push(Indicator {
            tail: tails.worst(),
            may_wait: !is_probed && scene.goal != Goal::FlowRate,
            is_creased: is_sphere && history.estimator.has_creases,
            // The flow in a narrow gap converges only as the cube of the degree.
            must_grow: is_sphere && is_probed && measured.has_necks,
        });
    }
    // No refinement lowers a tail that is only the FMM's noise.
    let (floor, noise) = (tail_floor(history), history.estimator.key.order_accuracy() * convergence.far_field);
    let floor = noise.clamp(floor, MOST_NOISE * floor);
    adapt::mark(&indicators, floor, reduction(history), |own| history.estimator.comm.largest(own))
}

fn reduction(history: &History) -> Reduction {
    let aim = history.accuracy.aim();
    let only_confirms = match history.trend().last() {
        Some(comparison) => comparison.expected_next_change() < aim,
        None => history.last.measured.has_necks && aim >= contacts::TIGHTEST_START,
    };
    if only_confirms { Reduction::Confirming } else { Reduction::Usual }
}

/// The velocity that the tolerance leaves to a tail. Each stall lowers it.
fn tail_floor(history: &History) -> f64 {
    history.accuracy.aim() * history.last.measured.speed() * TOLERANCE_FRACTION.powi(1 + history.trend().stalls())
}

/// For these `marks`, or why there are none.
pub fn settings(history: &History, marks: &[Mark]) -> Result<Settings, Shortfall> {
    let History { estimator, accuracy, last: Pass { measured, settings, .. }, passes, scope, .. } = history;
    let (scene, floor) = (estimator.scene, tail_floor(history) / scope.weight_of_residual(measured));
    let resolutions = if history.is_fixed() { settings.resolutions.clone() } else { resolutions(history, marks)? };
    memory::check(scene, &resolutions, accuracy, estimator.comm.size()).map_err(|_| Shortfall::Memory)?;

    let in_gaps = scope.sensitivity(measured).map_or(0.0, |fields| fields.in_gaps);
    let for_traces = quadrature_tolerance(accuracy, measured.relative(measured.largest_trace).max(in_gaps));
    let quadrature = Tolerance(settings.quadrature.0.min(for_traces.0));
    Ok(Settings {
        resolutions,
        quadrature,
        cutoffs: Cutoffs::new(scene, accuracy, quadrature, *passes),
        variant: *passes as usize,
        stop: Stop::later(scene, accuracy, *passes, floor, measured.speed()),
    })
}

/// It fails if a surface that is needed is at its limit.
fn resolutions(history: &History, marks: &[Mark]) -> Result<Resolutions, Shortfall> {
    let Pass { measured, settings, .. } = &history.last;
    let share = history.last.share(history.estimator.scene, history.estimator.comm);
    let (tails, is_smooth) = (history.scope.tails(measured), measured.has_necks || measured.unseen.cause.is_some());
    let (mut own, mut is_at_limit) = (Vec::new(), false);
    for (surface, tails) in tails.iter().enumerate() {
        let resolution = &settings.resolutions[share.index_in_scene(surface)];
        own.push(resolution.refined(tails, marks[surface], is_smooth));
        is_at_limit |= marks[surface].is_needed && own[surface] == *resolution;
    }
    if share.comm.any(is_at_limit) {
        let is_unseen = measured.relative(measured.unseen.error) > history.accuracy.aim();
        return Err(measured.unseen.cause.filter(|_| is_unseen).unwrap_or(Shortfall::Resolution));
    }
    Ok(share.gather_resolutions(own))
}

/// The narrow gap at the worst resolved surface, if the last pass shows that this will take several more.
pub fn slow_gap(history: &History) -> Option<Gap> {
    let History { estimator, accuracy, last, .. } = history;
    let worst = estimator.worst_tail(&last.measured.tails);
    let is_far_off = last.measured.relative(worst) > Reduction::Usual.factor().powi(2) * accuracy.aim();
    let own = last.measured.tails.iter().position(|tails| tails.worst() == worst);
    let own = own.map(|surface| last.share(estimator.scene, estimator.comm).index_in_scene(surface));
    let surface = estimator.comm.all_gather(own.as_slice()).into_iter().flatten().min()?;
    (is_far_off || history.trend().last().is_some())
        .then(|| contacts::unresolved_gap(estimator.scene, surface))
        .flatten()
}

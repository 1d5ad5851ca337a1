//! What the passes so far tell of the error, and what to do about it.
//!
//! The change of the results in a pass is the error of the one before, so it overstates the error of the last. A
//! permeability among spheres counts only the share of it that is left.

use peristokes_kernels::Key;

use super::contacts::{self, NearContacts};
use super::iterate::Ending;
use super::memory;
use super::order::{fmm_error_share, key_for_scene};
use super::pass::Pass;
use super::scope::Scope;
use super::settings::{Cutoffs, Settings, TOLERANCE_SHARE, later_stop, quadrature_tolerance};
use crate::comm::Comm;
use crate::geometry::Group;
use crate::measure::{SHARE_OF_CHECKED_TAIL, Unseen};
use crate::operator::Share;
use crate::problem::{Accuracy, Gap, Goal, Scene, Shortfall};
use crate::quadrature::Tolerance;
use crate::surface::{Resolution, Resolutions, Tails};
use crate::vector::largest;

/// Far more than any solve that converges needs.
const MOST_PASSES: u32 = 14;

/// A pass stalls if it fails to halve the change. Above `UNRESOLVED` that is normal: a narrow gap's
/// flow only starts to converge once the nodes are as close as its width.
const MOST_STALLS: i32 = 3;
const UNRESOLVED: f64 = 0.03;

/// The quadrature's error over its tolerance, rounded up from the accuracy study. Passes share that
/// tolerance, so comparing them does not show the error.
const QUADRATURE_ERROR_SHARE: f64 = 0.01;

/// The results' error over the misfit of the necks' stand-ins, as measured on clusters. Once that has reached the cutoff,
/// passes share it too.
const MISFIT_ERROR_SHARE: f64 = 0.1;

/// A pass aims to lower each tail by this much or, when it should only confirm the last, by less.
const REDUCTION: f64 = 30.0;
const CONFIRMING_REDUCTION: f64 = 4.0;

/// Tails this far below the worst wait for a later pass, unless a probe is close to them or they add up in a
/// flow rate.
const NEGLIGIBLE_TAIL: f64 = 1.0 / 300.0;

/// Results converge between once and twice as fast as the tails.
const SPEED_OF_RESULTS: f64 = 1.5;

/// The order's error is known only to a factor of a few. It is blamed for a change of up to this many times itself, and for
/// a larger one that has stalled.
const CHANGE_FROM_ORDER: f64 = 3.0;
const STALL_FROM_ORDER: f64 = 10.0;

/// A better order aims this far below the tolerance, so that one is enough.
const MARGIN_OF_ORDER: f64 = 2.0;

/// Tails count as the FMM's noise up to this many floors, which still leaves them under half of the tolerance.
const MOST_NOISE: f64 = 4.0;

/// The order's error in the probes' fields: over the bound for a sum at the probes, and over what the error in the velocity
/// would do as a tail or in a gap. Both are measured, on and off all kinds of surface.
const FIELDS_ERROR_AT_PROBES: f64 = 0.05;
const FIELDS_ERROR_FROM_NOISE: f64 = 0.2;

/// Fields that may fall short are pursued while a pass costs less than this many times the one that met all else, or
/// less than so many direct pairs; and for so many passes, of which one that stalls counts twice.
const COST_OF_FIELDS: f64 = 2.0;
const TRIFLING_COST: f64 = 2e7;
const PASSES_FOR_FIELDS: i32 = 3;

/// Points that a kept flow is asked for are worth this many times as much.
const EFFORT_WHEN_ASKED: i32 = 2;

pub enum Next {
    Refine(Settings),
    Finish(Option<Shortfall>),
}

/// The end of a refinement.
pub struct Refined {
    pub pass: Pass,
    /// The one before, where single points are to be compared with it.
    pub earlier: Option<Pass>,
    /// The resolutions whose error was estimated: those before the last, if there was refinement.
    pub checked: Resolutions,
    pub error_estimate: f64,
    pub shortfall: Option<Shortfall>,
    /// That of the probes' pressures and gradients, if there are any.
    pub fields_estimate: Option<f64>,
    /// Whether the shortfall is theirs alone, and the accuracy allows it.
    pub is_excused: bool,
}

/// The last pass against the one before, in one scope. All figures are relative.
struct Comparison {
    change: f64,
    /// The change that the next pass should bring.
    expected_change: f64,
    /// The largest tail that the last pass left alone.
    unchecked_tail: f64,
    has_stalled: bool,
}

/// Each rank knows only its own surfaces' tails, so all ranks ask it the same questions together.
pub struct History<'a> {
    scene: &'a Scene,
    comm: Comm<'a>,
    accuracy: &'a Accuracy,
    key: Key,
    /// Of overlapping bodies, where their loads are compared.
    groups: Vec<Group>,
    /// Of the last pass.
    error_over_change: f64,
    /// Whether a flow rate passes between spheres that touch or overlap.
    has_creases: bool,
    last: Pass,
    /// The pass before the last. It is kept only for [`Refined::earlier`].
    earlier: Option<Pass>,
    /// Those of the pass before the last, if there is one.
    earlier_resolutions: Option<Resolutions>,
    /// For each scope.
    comparisons: Option<[Comparison; 2]>,
    stalls: [i32; 2],
    /// What the next pass is for.
    scope: Scope,
    /// Of the first pass that met the aim in all but the fields.
    cost_of_results: f64,
    passes_for_fields: i32,
    passes: u32,
}

impl<'a> History<'a> {
    pub fn new(first: Pass, scene: &'a Scene, comm: Comm<'a>, accuracy: &'a Accuracy, key: Key) -> Self {
        let contacts = (scene.goal == Goal::FlowRate).then(|| NearContacts::of(scene));
        let of_spheres = contacts.as_ref().filter(|_| scene.minimizes_dissipation());
        Self {
            scene,
            comm,
            accuracy,
            key,
            groups: if scene.goal == Goal::Everything { scene.groups() } else { Vec::new() },
            error_over_change: of_spheres.map_or(1.0, NearContacts::error_over_change),
            has_creases: contacts.as_ref().is_some_and(NearContacts::are_present),
            cost_of_results: if scene.goal == Goal::Probes { first.cost[0] } else { f64::INFINITY },
            last: first,
            earlier: None,
            earlier_resolutions: None,
            comparisons: None,
            stalls: [0; 2],
            scope: if scene.goal == Goal::Probes { Scope::Fields } else { Scope::Results },
            passes_for_fields: 0,
            passes: 1,
        }
    }

    /// Frees what the next pass would replace, and gives the one that it starts from.
    pub fn start_of_next(&mut self) -> &Pass {
        self.earlier = None;
        &self.last
    }

    /// Takes the pass that [`History::next`] asked for.
    pub fn push(&mut self, pass: Pass) {
        let comparisons = Scope::BOTH.map(|scope| self.compare(&pass, scope));
        self.stalls[self.scope as usize] += i32::from(comparisons[self.scope as usize].has_stalled);
        self.comparisons = Some(comparisons);
        let earlier = std::mem::replace(&mut self.last, pass);
        self.earlier_resolutions = Some(earlier.settings.resolutions.clone());
        let has_points =
            matches!(self.scene.goal, Goal::Everything | Goal::Probes) || !self.scene.points.checked_samples.is_empty();
        self.earlier = has_points.then_some(earlier);
        self.passes += 1;
        self.passes_for_fields += i32::from(self.scope == Scope::Fields);

        self.scope = Scope::Results;
        if self.scene.goal == Goal::Probes
            || self.last.measured.sensitivity.is_some() && self.has_met_aim(Scope::Results)
        {
            self.scope = Scope::Fields;
            self.cost_of_results = self.cost_of_results.min(self.last.cost[0]);
        }
    }

    pub fn next(&self) -> Next {
        let of_iteration = (!self.has_converged()).then_some(Shortfall::Iterations);
        if self.is_fixed() {
            return of_iteration.map_or_else(|| self.next_at_fixed_resolution(), |cause| Next::Finish(Some(cause)));
        }
        if self.has_met_aim(self.scope) {
            return Next::Finish((self.estimate(self.scope) > self.accuracy.tolerance).then_some(Shortfall::Tolerance));
        }
        if let Some(shortfall) = self.obstacle().or(of_iteration) {
            return Next::Finish(Some(shortfall));
        }
        match self.finer_settings() {
            Ok(finer) => Next::Refine(finer),
            Err(shortfall) => Next::Finish(Some(self.cause_of_unseen(|unseen| unseen.error).unwrap_or(shortfall))),
        }
    }

    /// The user has chosen the surfaces, but all else must still meet the tolerance.
    fn next_at_fixed_resolution(&self) -> Next {
        let (aim, Pass { measured, convergence, settings, .. }) = (self.accuracy.aim(), &self.last);
        if self.levels_error() > aim {
            return Next::Finish(Some(Shortfall::Levels));
        }
        if self.order_error(Scope::Results) > aim {
            return Next::Finish(Some(Shortfall::Order { suggested: self.suggested_order() }));
        }
        let stopped_early = self.accuracy.gmres_tolerance.is_none() && measured.relative(convergence.residual) > aim;
        if stopped_early && self.passes == 1 {
            return Next::Refine(self.later_settings(settings.resolutions.clone()));
        }
        Next::Finish(stopped_early.then_some(Shortfall::Iterations))
    }

    /// If that `part` of what large surfaces do not see of small bodies is above the tolerance.
    fn cause_of_unseen(&self, part: fn(Unseen) -> f64) -> Option<Shortfall> {
        let measured = &self.last.measured;
        measured.unseen.cause.filter(|_| measured.relative(part(measured.unseen)) > self.accuracy.aim())
    }

    /// The estimate, unless it still waits for a comparison.
    pub fn settled_estimate(&self) -> Option<f64> {
        (self.is_fixed() || self.comparisons.is_some()).then(|| self.estimate(self.scope))
    }

    /// The narrow gap at the worst resolved surface, if the last pass shows that this will take several more.
    pub fn slow_gap(&self) -> Option<Gap> {
        let measured = &self.last.measured;
        let worst = self.worst_tail(&measured.tails);
        let is_far_off = measured.relative(worst) > REDUCTION * REDUCTION * self.accuracy.aim();
        let own = measured.tails.iter().position(|tails| largest(tails.parts()) == worst);
        let own = own.map(|surface| self.last.share(self.scene, self.comm).index_in_scene(surface));
        let surface = self.comm.all_gather(own.as_slice()).into_iter().flatten().min()?;
        (is_far_off || self.comparisons.is_some()).then(|| contacts::unresolved_gap(self.scene, surface)).flatten()
    }

    pub fn into_refined(self, shortfall: Option<Shortfall>) -> Refined {
        let fields_estimate = self.last.measured.sensitivity.is_some().then(|| self.estimate(Scope::Fields));
        let is_lenient = self.accuracy.fields_may_fall_short;
        let error_estimate = self.estimate(Scope::Results).max(fields_estimate.filter(|_| !is_lenient).unwrap_or(0.0));
        let is_excused = is_lenient && self.scope == Scope::Fields && error_estimate <= self.accuracy.tolerance;
        let checked = self.earlier_resolutions.unwrap_or_else(|| self.last.settings.resolutions.clone());
        let earlier = self.earlier.filter(|_| self.accuracy.discretization.is_none());
        Refined { pass: self.last, earlier, checked, error_estimate, shortfall, fields_estimate, is_excused }
    }

    fn comparison(&self, scope: Scope) -> Option<&Comparison> {
        self.comparisons.as_ref().map(|comparisons| &comparisons[scope as usize])
    }

    fn is_fixed(&self) -> bool {
        self.accuracy.discretization.is_some()
    }

    fn has_converged(&self) -> bool {
        self.last.convergence.ending == Ending::Reached
    }

    /// A pass that broke down changes little, and that shows nothing.
    fn has_met_aim(&self, scope: Scope) -> bool {
        let is_telling = self.comparisons.is_some() && self.last.convergence.ending != Ending::Breakdown;
        is_telling && self.estimate(scope) <= self.accuracy.aim().max(self.accuracy.tolerance)
    }

    /// Without a comparison, only the tails tell of the surfaces' error, and they overstate it.
    fn estimate(&self, scope: Scope) -> f64 {
        let Pass { measured, convergence, settings, .. } = &self.last;
        let residual = scope.weight_of_residual(measured) * measured.relative(convergence.residual);
        let of_operators = self.order_error(scope).max(self.levels_error());
        match self.comparison(scope).filter(|_| !self.is_fixed()) {
            Some(comparison) => largest([
                measured.relative(measured.unseen.error),
                measured.relative(SHARE_OF_CHECKED_TAIL * self.comm.largest(scope.worst_at_probes(measured))),
                self.error_over_change * comparison.change,
                measured.relative(comparison.unchecked_tail),
                measured.relative(MISFIT_ERROR_SHARE * measured.misfit),
                residual,
                of_operators,
                QUADRATURE_ERROR_SHARE * settings.quadrature.0,
            ]),
            None => {
                let of_surfaces = measured.relative(self.worst_tail(&scope.tails(&self.last.measured))).max(residual);
                if self.is_fixed() { of_surfaces.max(of_operators) } else { of_surfaces }
            }
        }
    }

    /// The far fields over the mean speed.
    fn cancellation(&self) -> f64 {
        self.last.convergence.far_field / self.last.measured.mean_speed().max(f64::MIN_POSITIVE)
    }

    fn order_error(&self, scope: Scope) -> f64 {
        let of_results = fmm_error_share(self.scene) * self.cancellation();
        let of_fields = scope.sensitivity(&self.last.measured).map(|fields| {
            (FIELDS_ERROR_AT_PROBES * fields.far_field).max(FIELDS_ERROR_FROM_NOISE * fields.to_noise * of_results)
        });
        self.key.order_accuracy() * of_results.max(of_fields.unwrap_or(0.0))
    }

    fn levels_error(&self) -> f64 {
        self.key.levels_accuracy() * self.cancellation().min(1.0)
    }

    fn compare(&self, next: &Pass, scope: Scope) -> Comparison {
        let change = match scope {
            Scope::Results => next.measured.change_from(&self.last.measured, self.scene, &self.groups, self.comm),
            Scope::Fields => next.measured.change_of_probes_from(&self.last.measured),
        };
        let earlier_change = self.comparison(scope).map_or(f64::INFINITY, |earlier| earlier.change);
        let (tails, as_refined) = (scope.tails(&self.last.measured), self.scope.tails(&self.last.measured));
        let parts = tails.iter().flat_map(Tails::parts).zip(as_refined.iter().flat_map(Tails::parts));
        let threshold = self.tail_threshold();
        let unchecked = parts.filter(|&(_, as_refined)| as_refined <= threshold).map(|(tail, _)| tail);
        // The change grows while a large surface starts to see a small body.
        let is_coming_into_view = next.measured.relative(next.measured.unseen.error) > change;
        Comparison {
            change,
            expected_change: change
                * (self.worst_tail(&scope.tails(&next.measured)) / self.worst_tail(&tails)).powf(SPEED_OF_RESULTS),
            unchecked_tail: self.comm.largest(largest(unchecked)),
            has_stalled: change > earlier_change / 2.0 && change < UNRESOLVED && !is_coming_into_view,
        }
    }

    /// What the last comparison shows that finer surfaces cannot cure, or not at a fair cost.
    fn obstacle(&self) -> Option<Shortfall> {
        let comparison = self.comparison(self.scope)?;
        if self.levels_error() > self.accuracy.aim().max(comparison.change) {
            Some(Shortfall::Levels)
        } else if let Some(cause) = self.cause_of_unseen(|unseen| unseen.least_error) {
            Some(cause)
        } else if self.are_fields_too_dear() {
            Some(Shortfall::Resolution)
        } else if self.is_limited_by_order(comparison) {
            Some(Shortfall::Order { suggested: self.suggested_order() })
        } else {
            (self.stalls[self.scope as usize] == MOST_STALLS).then_some(Shortfall::Resolution)
        }
    }

    fn are_fields_too_dear(&self) -> bool {
        let is_optional = self.scope == Scope::Fields && self.accuracy.fields_may_fall_short;
        let effort = if self.scene.goal == Goal::Probes { EFFORT_WHEN_ASKED } else { 1 };
        let is_costly =
            self.last.cost[0] > (f64::from(effort) * COST_OF_FIELDS * self.cost_of_results).max(TRIFLING_COST);
        let passes = self.passes_for_fields + self.stalls[Scope::Fields as usize];
        is_optional && (is_costly || passes >= effort * PASSES_FOR_FIELDS)
    }

    fn is_limited_by_order(&self, comparison: &Comparison) -> bool {
        let error = self.order_error(self.scope);
        let explains_change = error > self.accuracy.aim().max(comparison.change / CHANGE_FROM_ORDER);
        let explains_stall = comparison.has_stalled && comparison.change < STALL_FROM_ORDER * error;
        explains_change || explains_stall
    }

    fn suggested_order(&self) -> usize {
        let aim = self.accuracy.aim();
        // The residual of an unfinished iteration is not the order's fault.
        let error = if self.has_converged() && !self.is_fixed() {
            self.estimate(self.scope)
        } else {
            self.order_error(self.scope)
        };
        let key = self.scene.cell.key_nearest_to(self.key.order_accuracy() * aim / error / MARGIN_OF_ORDER);
        key.order().max(key_for_scene(self.scene, aim).order())
    }

    fn finer_settings(&self) -> Result<Settings, Shortfall> {
        let Self { scene, accuracy, passes, .. } = self;
        let resolutions = self.finer_resolutions().ok_or(Shortfall::Resolution)?;
        memory::check(scene, &resolutions, accuracy, self.comm.size()).map_err(|_| Shortfall::Memory)?;
        if *passes >= MOST_PASSES {
            return Err(Shortfall::Resolution);
        }
        Ok(self.later_settings(resolutions))
    }

    fn later_settings(&self, resolutions: Resolutions) -> Settings {
        let Self { scene, accuracy, last, passes, .. } = self;
        let in_gaps = self.scope.sensitivity(&last.measured).map(|fields| fields.in_gaps);
        let floor = self.tail_floor() / self.scope.weight_of_residual(&last.measured);
        let amplification = last.measured.relative(last.measured.largest_trace).max(in_gaps.unwrap_or(0.0));
        let for_traces = quadrature_tolerance(accuracy, amplification);
        let quadrature = Tolerance(last.settings.quadrature.0.min(for_traces.0));
        Settings {
            resolutions,
            quadrature,
            cutoffs: Cutoffs::new(scene, accuracy, quadrature, *passes),
            stop: later_stop(scene, accuracy, *passes, floor, last.measured.speed()),
        }
    }

    /// `None` if a surface that matters is at its limit.
    fn finer_resolutions(&self) -> Option<Resolutions> {
        let share = self.last.share(self.scene, self.comm);
        let own = self.finer_own_resolutions(&share);
        let is_at_limit = self.comm.any(own.is_none());
        own.filter(|_| !is_at_limit).map(|own| share.gather_resolutions(own))
    }

    /// The same for this rank's surfaces.
    fn finer_own_resolutions(&self, share: &Share) -> Option<Vec<Resolution>> {
        let Pass { measured, settings, .. } = &self.last;
        let tails = self.scope.tails(&self.last.measured);
        let worst = self.worst_tail(&tails);
        let only_confirms = match self.comparison(self.scope) {
            Some(last) => last.expected_change < self.accuracy.aim(),
            None => measured.has_necks && self.accuracy.aim() >= contacts::TIGHTEST_START,
        };
        let reduction = if only_confirms { CONFIRMING_REDUCTION } else { REDUCTION };
        let lowest_threshold = self.tail_threshold();
        let of_spheres = self.threshold_of_spheres();

        let mut resolutions = Vec::new();
        for (i, boundary) in share.boundaries().into_iter().enumerate() {
            let can_wait = !measured.is_probed[i] && self.scene.goal != Goal::FlowRate;
            let threshold = if can_wait { lowest_threshold.max(NEGLIGIBLE_TAIL * worst) } else { lowest_threshold };
            let threshold = if boundary.as_sphere().is_some() { threshold.min(of_spheres) } else { threshold };
            // The flow in a narrow gap converges only as the cube of the degree, so a short step would hide its error.
            let is_in_gap = measured.is_probed[i] && measured.has_necks && boundary.as_sphere().is_some();
            let aims = if is_in_gap { [0.0, f64::INFINITY] } else { [threshold, reduction] };
            let resolution = &settings.resolutions[share.index_in_scene(i)];
            let finer =
                resolution.refined(boundary, &tails[i], aims, measured.has_necks || measured.unseen.cause.is_some());
            let matters = largest(tails[i].parts()) > threshold.max(worst / REDUCTION);
            if matters && finer == *resolution {
                return None;
            }
            resolutions.push(finer);
        }
        Some(resolutions)
    }

    /// At a crease the error falls so slowly that a sphere's tail is only a small part of it. A pass that left the worst
    /// spheres alone would show no change, and so none of that error.
    fn threshold_of_spheres(&self) -> f64 {
        if !self.has_creases {
            return f64::INFINITY;
        }
        let Pass { measured, surfaces, .. } = &self.last;
        let spheres = measured.tails.iter().zip(surfaces).filter(|(_, surface)| surface.as_sphere().is_some());
        self.comm.largest(largest(spheres.map(|(tails, _)| tails.spectral))) / REDUCTION
    }

    /// The velocity that the tolerance leaves to a tail. Each stall lowers it.
    fn tail_floor(&self) -> f64 {
        TOLERANCE_SHARE
            * self.accuracy.aim()
            * self.last.measured.speed()
            * TOLERANCE_SHARE.powi(self.stalls[self.scope as usize])
    }

    /// Tails up to this stay. No refinement lowers one that is only the FMM's noise.
    fn tail_threshold(&self) -> f64 {
        let floor = self.tail_floor();
        let noise = self.key.order_accuracy() * self.last.convergence.far_field;
        floor.max(noise.min(MOST_NOISE * floor))
    }

    /// On any rank, from this one's `own`.
    fn worst_tail(&self, own: &[Tails]) -> f64 {
        self.comm.largest(largest(own.iter().flat_map(Tails::parts)))
    }
}

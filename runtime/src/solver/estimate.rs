//! Turns passes into the plain numbers of [`adapt`](crate::adapt): their comparison, and the budget of errors.

use peristokes_kernels::Key;

use super::contacts::NearContacts;
use super::iterate::minimizes_dissipation;
use super::order::{fmm_error_fraction, pumping};
use super::pass::Pass;
use super::scope::Scope;
use crate::adapt::{Comparison, ErrorBudget, Mark};
use crate::comm::Comm;
use crate::measure::FRACTION_OF_CHECKED_TAIL;
use crate::problem::{Goal, Group, Scene};
use crate::surface::Tails;
use crate::vector::largest;

/// The quadrature's error over its tolerance, rounded up from the accuracy study. Passes share that
/// tolerance, so comparing them does not show the error.
const QUADRATURE_ERROR_FRACTION: f64 = 0.01;

/// The results' error over the misfit of the necks' stand-ins, as measured on clusters. Once that has reached the cutoff,
/// passes share it too.
const MISFIT_ERROR_FRACTION: f64 = 0.1;

/// The error that the close pairs' cutoff leaves, over the cutoff times the drag: in a permeability, which averages it,
/// and in other results. Both are the largest seen against the reference answers, where nothing else was larger.
const CUTOFF_ERROR_IN_PERMEABILITY: f64 = 1.0;
const CUTOFF_ERROR: f64 = 4.0;

/// The order's error in the probes' fields: over the bound for a sum at the probes, and over what the error in the velocity
/// would do as a tail or in a gap. Both are measured, on and off all kinds of surface.
const FIELDS_ERROR_AT_PROBES: f64 = 0.05;
const FIELDS_ERROR_FROM_NOISE: f64 = 0.2;

/// Each rank knows only its own surfaces' tails, so all ranks ask it the same questions together.
pub struct Estimator<'a> {
    pub scene: &'a Scene,
    pub comm: Comm<'a>,
    pub key: Key,
    /// Of overlapping bodies, where their loads are compared.
    groups: Vec<Group>,
    /// The least part of the last change that counts as the error, however fast the tails fall.
    least_left: f64,
    /// Whether the aim is a flow rate among bodies that touch, or nearly.
    pub has_creases: bool,
}

impl<'a> Estimator<'a> {
    pub fn new(scene: &'a Scene, comm: Comm<'a>, key: Key) -> Self {
        let groups = if scene.goal == Goal::Everything { scene.groups() } else { Vec::new() };
        let contacts = (scene.goal == Goal::FlowRate).then(|| NearContacts::of(scene));
        let has_creases = contacts.as_ref().is_some_and(NearContacts::are_present);
        let contacts = contacts.filter(|_| minimizes_dissipation(scene));
        let least_left = contacts.as_ref().map_or(1.0, NearContacts::least_left_of_change);
        Self { scene, comm, key, groups, least_left, has_creases }
    }

    /// The `marks` took one pass to the other, and were made for the scope `marked`. There may be an `earlier` comparison.
    pub fn compare(
        &self,
        [now, before]: [&Pass; 2],
        scope: Scope,
        marks: &[Mark],
        marked: Scope,
        earlier: Option<Comparison>,
    ) -> Comparison {
        let change = match scope {
            Scope::Results => now.measured.change_from(&before.measured, self.scene, &self.groups, self.comm),
            Scope::Fields => now.measured.change_of_probes_from(&before.measured),
        };
        let (mut refined, mut unrefined) = (0.0_f64, 0.0_f64);
        for ((tails, as_marked), mark) in
            scope.tails(&before.measured).iter().zip(marked.tails(&before.measured)).zip(marks)
        {
            for (tail, as_marked) in tails.parts().zip(as_marked.parts()) {
                let worst = if as_marked > mark.threshold { &mut refined } else { &mut unrefined };
                *worst = worst.max(tail);
            }
        }
        let (refined, unrefined) = (self.comm.largest(refined), self.comm.largest(unrefined));
        let rate = match minimizes_dissipation(self.scene) {
            // The tails then show the jumps at the seams, whose error the currents have taken out.
            _ if now.has_seams && self.scene.goal == Goal::FlowRate => {
                earlier.map_or(0.0, |earlier| change / earlier.change)
            }
            true => self.unresolved_power(now) / self.unresolved_power(before),
            false => self.worst_tail(&scope.tails(&now.measured)) / refined,
        };
        Comparison {
            change,
            rate: if refined > unrefined { rate } else { 0.0 },
            unrefined: now.measured.relative(unrefined),
            unseen: now.measured.relative(now.measured.unseen.error),
        }
    }

    /// Without a `comparison`, only the tails tell of the surfaces' error, and they overstate it.
    pub fn budget(&self, pass: &Pass, comparison: Option<Comparison>, scope: Scope) -> ErrorBudget {
        let Pass { measured, convergence, settings, .. } = pass;
        let cancellation = convergence.far_field / measured.mean_speed().max(f64::MIN_POSITIVE);
        let cutoff_error = if minimizes_dissipation(self.scene) { CUTOFF_ERROR_IN_PERMEABILITY } else { CUTOFF_ERROR };
        let growth = pumping(self.scene) * self.scene.drag(self.scene.volume_fraction());
        ErrorBudget {
            refined_surfaces: comparison.map_or(0.0, |comparison| comparison.error(self.least_left)),
            other_surfaces: match comparison {
                Some(comparison) => comparison.unrefined,
                None => measured.relative(self.worst_tail(&scope.tails(measured))),
            },
            probes: measured.relative(FRACTION_OF_CHECKED_TAIL * self.worst_sphere_at_probes(pass, scope)),
            small_bodies: measured.relative(measured.unseen.error),
            narrow_gaps: measured.relative(MISFIT_ERROR_FRACTION * measured.misfit),
            close_pairs: cutoff_error * settings.cutoffs.residual.0 * growth,
            iteration: scope.weight_of_residual(measured) * measured.relative(convergence.residual),
            order: self.order_error(pass, scope, cancellation),
            levels: self.key.levels_accuracy() * cancellation.min(1.0),
            quadrature: QUADRATURE_ERROR_FRACTION * settings.quadrature.0,
        }
    }

    /// On any rank, from this one's `own`.
    pub fn worst_tail(&self, own: &[Tails]) -> f64 {
        self.comm.largest(largest(own.iter().map(Tails::worst)))
    }

    fn worst_sphere_at_probes(&self, Pass { measured, surfaces, .. }: &Pass, scope: Scope) -> f64 {
        let spheres = (0..surfaces.len()).filter(|&surface| surfaces[surface].as_sphere().is_some());
        self.comm
            .largest(largest(spheres.map(|sphere| scope.at_probes(measured, sphere) * measured.tails[sphere].worst())))
    }

    /// The `cancellation` is the far fields over the mean speed.
    fn order_error(&self, pass: &Pass, scope: Scope, cancellation: f64) -> f64 {
        let of_results = fmm_error_fraction(self.scene) * cancellation;
        let of_fields = scope.sensitivity(&pass.measured).map_or(0.0, |fields| {
            (FIELDS_ERROR_AT_PROBES * fields.far_field).max(FIELDS_ERROR_FROM_NOISE * fields.to_noise * of_results)
        });
        self.key.order_accuracy() * of_results.max(of_fields)
    }

    /// What the degrees beyond the highest would add to the dissipation, up to a factor. Where the power of a degree falls as any
    /// power of it, that is the degree times the power in the tail.
    fn unresolved_power(&self, Pass { measured, surfaces, .. }: &Pass) -> f64 {
        let degrees = surfaces.iter().map(|surface| surface.as_sphere().map_or(0, |sphere| sphere.ball.degree));
        self.comm.total([degrees.zip(&measured.tails).map(|(degree, tails)| degree as f64 * tails.power).sum()])[0]
    }
}

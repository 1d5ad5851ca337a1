//! The passes of one solve so far.

use super::estimate::Estimator;
use super::iterate::Ending;
use super::pass::Pass;
use super::scope::Scope;
use crate::adapt::{ErrorBudget, Mark, Trend};
use crate::problem::{Accuracy, Goal, Shortfall};
use crate::surface::Resolutions;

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

/// All ranks call its methods together.
pub struct History<'a> {
    pub estimator: Estimator<'a>,
    pub accuracy: &'a Accuracy,
    pub last: Pass,
    pub passes: u32,
    /// What the next pass is for.
    pub scope: Scope,
    /// The cost of the first pass that met the aim in all but the fields, and the passes since.
    pub cost_of_results: f64,
    pub passes_for_fields: i32,
    /// For each scope.
    trends: [Trend; 2],
    /// See [`Refined::earlier`] and [`Refined::checked`].
    earlier: Option<Pass>,
    checked: Resolutions,
}

impl<'a> History<'a> {
    pub fn new(first: Pass, estimator: Estimator<'a>, accuracy: &'a Accuracy) -> Self {
        let mut history = Self {
            estimator,
            accuracy,
            checked: first.settings.resolutions.clone(),
            last: first,
            passes: 1,
            scope: Scope::Results,
            cost_of_results: f64::INFINITY,
            passes_for_fields: 0,
            trends: Default::default(),
            earlier: None,
        };
        history.choose_scope();
        history
    }

    /// Frees what the next pass would replace, and gives the one that it starts from.
    pub fn start_of_next(&mut self) -> &Pass {
        self.earlier = None;
        &self.last
    }

    /// Takes the pass that came from these `marks`.
    pub fn push(&mut self, pass: Pass, marks: &[Mark]) {
        let earlier = std::mem::replace(&mut self.last, pass);
        self.passes += 1;
        if self.is_fixed() {
            return;
        }
        for scope in Scope::BOTH {
            let trend = &mut self.trends[scope as usize];
            let comparison = self.estimator.compare([&self.last, &earlier], scope, marks, self.scope, trend.last());
            trend.push(comparison, scope == self.scope);
        }
        let scene = self.estimator.scene;
        let has_points =
            matches!(scene.goal, Goal::Everything | Goal::Probes) || !scene.points.checked_samples.is_empty();
        self.checked = earlier.settings.resolutions.clone();
        self.earlier = has_points.then_some(earlier);
        self.passes_for_fields += i32::from(self.scope == Scope::Fields);
        self.choose_scope();
    }

    fn choose_scope(&mut self) {
        self.scope = Scope::Results;
        let has_fields = self.last.measured.sensitivity.is_some();
        if self.estimator.scene.goal == Goal::Probes || has_fields && self.meets_aim(&self.estimate()) {
            self.scope = Scope::Fields;
            self.cost_of_results = self.cost_of_results.min(self.last.cost.of_busiest_rank);
        }
    }

    /// Of the last pass, in the scope that the next one is for.
    pub fn estimate(&self) -> ErrorBudget {
        self.estimate_in(self.scope)
    }

    fn estimate_in(&self, scope: Scope) -> ErrorBudget {
        self.estimator.budget(&self.last, self.trends[scope as usize].last(), scope)
    }

    /// In that scope.
    pub fn trend(&self) -> &Trend {
        &self.trends[self.scope as usize]
    }

    /// Whether the user has chosen the resolution.
    pub fn is_fixed(&self) -> bool {
        self.accuracy.discretization.is_some()
    }

    /// A first pass shows too little of its error, and so does one that broke down.
    pub fn meets_aim(&self, budget: &ErrorBudget) -> bool {
        let is_telling = self.trend().last().is_some() && self.last.convergence.ending != Ending::Breakdown;
        is_telling && budget.total() <= self.accuracy.aim().max(self.accuracy.tolerance)
    }

    pub fn into_refined(self, shortfall: Option<Shortfall>) -> Refined {
        let fields_estimate = self.last.measured.sensitivity.is_some().then(|| self.estimate_in(Scope::Fields).total());
        let is_lenient = self.accuracy.fields_may_fall_short;
        let of_results = self.estimate_in(Scope::Results).total();
        let error_estimate = of_results.max(fields_estimate.filter(|_| !is_lenient).unwrap_or(0.0));
        let is_excused = is_lenient && self.scope == Scope::Fields && error_estimate <= self.accuracy.tolerance;
        let Self { last: pass, earlier, checked, .. } = self;
        Refined { pass, earlier, checked, error_estimate, shortfall, fields_estimate, is_excused }
    }
}

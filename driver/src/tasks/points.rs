//! A kept flow at further points. Each value meets the tolerance, if need be after more refinement, or is left out.

use peristokes_formats::{Case, Notice};
use peristokes_runtime::internal::{Density, Goal};
use peristokes_runtime::{CheckedSample, Communicator, ExtraFields, Problem, Solution};

use crate::error::Result;
use crate::order::{self, Solved};
use crate::session::Session;

/// So many of the points that miss the tolerance guide a refinement. They stand for all that lie near them.
const MOST_GUIDES: usize = 20_000;

/// A refinement aims this far below the tolerance, so that the points between its guides meet that too.
const MARGIN: f64 = 2.0;

/// No refinement starts from a flow that costs this many times as much as the solve's own, and more than so many direct pairs.
const MOST_GROWTH: f64 = 4.0;
const TRIFLING_COST: f64 = 2e7;

/// What is asked for, as its place in [`CheckedSample::errors`].
#[derive(Clone, Copy, PartialEq)]
pub enum Field {
    Velocity = 0,
    Pressure = 1,
    Gradient = 2,
}

impl Field {
    fn extra(self) -> ExtraFields {
        ExtraFields { pressure: self == Self::Pressure, gradient: self == Self::Gradient }
    }
}

/// A flow's field, as far as it has been refined.
pub struct Refinable<'a> {
    density: Density,
    comm: &'a dyn Communicator,
    /// The error that a value may have: the tolerance, unless the solve has missed that.
    limit: f64,
    /// The cost up to which it is refined further.
    budget: f64,
}

/// `None` outside the fluid.
type Samples = Vec<Option<CheckedSample>>;

impl<'a> Refinable<'a> {
    pub fn new(density: Density, tolerance: f64, error_estimate: f64, comm: &'a dyn Communicator) -> Self {
        let affordable = (MOST_GROWTH * density.cost()).max(TRIFLING_COST);
        Self {
            density,
            comm,
            limit: tolerance.max(error_estimate),
            budget: if error_estimate <= tolerance { affordable } else { 0.0 },
        }
    }

    /// For a problem that differs only in what is `asked` to be sampled.
    pub fn solution_for(&self, asked: &Problem) -> Result<Solution> {
        Ok(self.density.solution_for(asked, self.comm)?)
    }

    pub fn sample(&self, case: &Case, points: &[[f64; 3]], field: Field) -> Result<Samples> {
        let mut asked = case.problem().clone();
        (asked.samples, asked.traction_meshes) = (Vec::new(), Vec::new());
        (asked.checked_samples, asked.sample_fields) = (points.to_vec(), field.extra());
        Ok(self.solution_for(&asked)?.checked_samples)
    }

    /// The points for which a refinement is worth a try.
    pub fn guides(&self, points: &[[f64; 3]], samples: &Samples, field: Field) -> Vec<[f64; 3]> {
        if self.density.cost() >= self.budget {
            return Vec::new();
        }
        let missed: Vec<_> = points.iter().zip(samples).filter(|(_, sample)| self.misses(sample, field)).collect();
        missed.iter().step_by(missed.len() / MOST_GUIDES + 1).map(|(point, _)| **point).collect()
    }

    /// Solves further, with the `guides` as probes.
    pub fn refine(&mut self, session: &Session, case: &Case, guides: Vec<[f64; 3]>, field: Field) -> Result<()> {
        let mut problem = case.problem().clone();
        (problem.samples, problem.checked_samples, problem.traction_meshes) = Default::default();
        (problem.probes, problem.probe_fields) = (guides, field.extra());
        let mut guided = session.admit(case.clone().with_problem(problem))?;
        guided.accuracy.tolerance /= MARGIN;
        guided.accuracy.fields_may_fall_short = true;

        let plan = session.plan(&guided)?;
        let mut supplier = session.supplier_for(&plan, &guided)?;
        let Solved { outcome: (_, density), .. } =
            order::solve(session, &mut supplier, &guided, plan, |plan, set, progress| {
                plan.solve_for(Goal::Probes, Some(&self.density), Some(set), progress)
            })?;
        if density.has_comparison() {
            self.density = density;
        } else {
            self.budget = 0.0;
        }
        Ok(())
    }

    /// Also tells how many, if there are any.
    pub fn leave_out_misses(&self, samples: &mut Samples, field: Field) -> Option<Notice> {
        let count = samples.iter_mut().filter(|sample| self.misses(sample, field)).filter_map(Option::take).count();
        (count > 0).then(|| {
            Notice::warning(format!(
                "{count} of the points have no value, since it misses the tolerance {:.0e} there. Beside a contact or in a \
                 narrow gap the flow converges slowly",
                self.limit
            ))
        })
    }

    fn misses(&self, sample: &Option<CheckedSample>, field: Field) -> bool {
        sample.is_some_and(|sample| sample.errors[field as usize] > self.limit)
    }
}

//! A flow that keeps its density, for points and files that are wanted only later.

use std::path::Path;
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use peristokes_formats::internal::Fields;
use peristokes_formats::report::SolveReport;
use peristokes_formats::{Case, Purpose};
use peristokes_runtime::internal::Goal;
use peristokes_runtime::{CheckedSample, Reply, Solution};

use super::points::{Field, Refinable};
use super::solve::{self, Finished};
use crate::answer::Answer;
use crate::error::{Error, Result};
use crate::event::Event;
use crate::session::{Means, Session};

/// A solved flow that can be evaluated anywhere, without a new solve.
///
/// Each value meets the tolerance. Where the solve's resolution is not enough for that, as for the pressure on a surface, the
/// first such call refines it. A point gets `None` outside the fluid, and where no fair cost gets there, as beside a contact.
/// On several processes, all make each call together and with the same points.
pub struct KeptFlow<'a> {
    refinable: RwLock<Refinable<'a>>,
    means: Means<'a>,
    case: Case,
    solution: Solution,
    report: SolveReport,
}

pub fn run<'a>(
    session: &Session,
    case: Case,
    out: Option<&Path>,
    means: Means<'a>,
) -> Result<Answer<KeptFlow<'a>, SolveReport>> {
    let case = session.balanced(case);
    let unsampled = case.clone();
    let case = session.admit(case)?;
    // Files may still be asked for, and so may any pressure.
    session.notice_unused(&case, Purpose::Flow, true);
    let Finished { mut answer, density } = solve::solve_for(Goal::Everything, session, case, out)?;
    answer.report.pressure_origin = density.pressure_origin();
    let report = answer.report.clone();
    let tolerance = unsampled.accuracy.tolerance;
    let refinable = RwLock::new(Refinable::new(density, tolerance, report.error_estimate, means.ranks.comm));
    Ok(answer.map(|solution| KeptFlow { refinable, means, case: unsampled, solution, report }))
}

impl KeptFlow<'_> {
    /// The loads, the motions and the probes.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// At each of the `points`, which may lie in any image of the cell.
    pub fn velocities(&self, points: &[[f64; 3]]) -> Result<Vec<Option<[f64; 3]>>> {
        self.velocities_with(points, |_| {})
    }

    /// With its mean gradient. It is zero at the report's `pressure_origin`, or else far away.
    pub fn pressures(&self, points: &[[f64; 3]]) -> Result<Vec<Option<f64>>> {
        self.pressures_with(points, |_| {})
    }

    /// Of the velocity. Row i has ∂uᵢ/∂xⱼ.
    pub fn gradients(&self, points: &[[f64; 3]]) -> Result<Vec<Option<[[f64; 3]; 3]>>> {
        self.gradients_with(points, |_| {})
    }

    /// Writes the files of [`Driver::solve_case`](crate::Driver::solve_case) into the `folder`, with the case's velocity
    /// grid or another.
    pub fn write(&self, folder: &Path, grid: Option<[usize; 3]>) -> Result<()> {
        let mut case = self.case.clone();
        grid.map_or(Ok(()), |counts| case.set_grid(&counts))?;
        let fields = Fields::plan(&mut case, folder, Purpose::Flow)?;
        self.means.ranks.on_root(|| fields.check_writable().map_err(Error::File))?;
        let solution = self.read().solution_for(case.problem())?;
        self.means
            .ranks
            .on_root(|| fields.write(case.problem(), &solution, &self.report).map_err(Error::File))
            .map(drop)
    }
}

/// The same calls with a callback. For the peristokes crates; these may change in
/// any release.
#[doc(hidden)]
impl<'a> KeptFlow<'a> {
    pub fn velocities_with<R: Reply>(
        &self,
        points: &[[f64; 3]],
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Vec<Option<[f64; 3]>>> {
        self.sample(points, Field::Velocity, on_event, |sample| Some(sample.velocity))
    }

    pub fn pressures_with<R: Reply>(
        &self,
        points: &[[f64; 3]],
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Vec<Option<f64>>> {
        self.sample(points, Field::Pressure, on_event, |sample| sample.pressure)
    }

    pub fn gradients_with<R: Reply>(
        &self,
        points: &[[f64; 3]],
        on_event: impl FnMut(Event) -> R,
    ) -> Result<Vec<Option<[[f64; 3]; 3]>>> {
        self.sample(points, Field::Gradient, on_event, |sample| sample.gradient)
    }

    fn sample<R: Reply, T>(
        &self,
        points: &[[f64; 3]],
        field: Field,
        mut on_event: impl FnMut(Event) -> R,
        value: fn(CheckedSample) -> Option<T>,
    ) -> Result<Vec<Option<T>>> {
        let mut samples = self.read().sample(&self.case, points, field)?;
        let guides = self.read().guides(points, &samples, field);
        if !guides.is_empty() {
            let mut refinable = self.refinable.write().unwrap_or_else(PoisonError::into_inner);
            refinable.refine(&self.means.session(&mut on_event)?, &self.case, guides, field)?;
            samples = refinable.sample(&self.case, points, field)?;
        }
        if let Some(notice) = self.read().leave_out_misses(&mut samples, field) {
            on_event(Event::Notice(notice));
        }
        Ok(samples.into_iter().map(|sample| sample.and_then(value)).collect())
    }

    fn read(&self) -> RwLockReadGuard<'_, Refinable<'a>> {
        self.refinable.read().unwrap_or_else(PoisonError::into_inner)
    }
}

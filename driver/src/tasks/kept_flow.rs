//! A flow that keeps its density, for points and files that are wanted only later.

use std::path::Path;

use peristokes_formats::Case;
use peristokes_formats::internal::{Fields, Task};
use peristokes_formats::report::SolveReport;
use peristokes_runtime::internal::FlowField;
use peristokes_runtime::{ExtraFields, Solution};

use super::solve::{self, Finished, Use};
use crate::answer::Answer;
use crate::error::{Error, Result};
use crate::ranks::Ranks;
use crate::session::Session;

/// A solved flow that can be evaluated anywhere, without a new solve.
///
/// Its points do not drive the refinement as probes do, so close to a surface they may be less accurate. A point outside
/// the fluid gets `None`. On several processes, all make each call together and with the same points.
pub struct KeptFlow<'a> {
    field: FlowField<'a>,
    case: Case,
    solution: Solution,
    report: SolveReport,
    ranks: Ranks<'a>,
}

pub fn run<'a>(
    session: &Session,
    case: Case,
    out: Option<&Path>,
    ranks: Ranks<'a>,
) -> Result<Answer<KeptFlow<'a>, SolveReport>> {
    let case = session.balanced(case);
    let unsampled = case.clone();
    let Finished { mut answer, density, operators, .. } = solve::run(session, case, out, Use::KeptField)?;
    let field = FlowField::new(density, unsampled.problem().clone(), operators, ranks.comm)?;
    // Any pressure may still be asked for.
    answer.report.pressure_origin = field.pressure_origin();
    let report = answer.report.clone();
    Ok(answer.map(|solution| KeptFlow { field, case: unsampled, solution, report, ranks }))
}

impl KeptFlow<'_> {
    /// The loads, the motions and the probes.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// At each of the `points`, which may lie in any image of the cell.
    pub fn velocities(&self, points: &[[f64; 3]]) -> Result<Vec<Option<[f64; 3]>>> {
        Ok(self.sample(points, ExtraFields::default())?.samples)
    }

    /// With its mean gradient. It is zero at the report's `pressure_origin`, or else far away.
    pub fn pressures(&self, points: &[[f64; 3]]) -> Result<Vec<Option<f64>>> {
        Ok(self.sample(points, ExtraFields { pressure: true, gradient: false })?.sample_pressures)
    }

    /// Of the velocity. Row i has ∂uᵢ/∂xⱼ.
    pub fn gradients(&self, points: &[[f64; 3]]) -> Result<Vec<Option<[[f64; 3]; 3]>>> {
        Ok(self.sample(points, ExtraFields { pressure: false, gradient: true })?.sample_gradients)
    }

    /// Writes the files of [`Driver::solve_case`](crate::Driver::solve_case) into the `folder`, with the case's velocity
    /// grid or another.
    pub fn write(&self, folder: &Path, grid: Option<[usize; 3]>) -> Result<()> {
        let mut case = self.case.clone();
        grid.map_or(Ok(()), |counts| case.set_grid(&counts))?;
        let fields = Fields::plan(&mut case, folder, Task::Solve)?;
        self.ranks.on_root(|| fields.check_writable().map_err(Error::File))?;
        let solution = self.field.solution_for(case.problem())?;
        self.ranks.on_root(|| fields.write(case.problem(), &solution, &self.report).map_err(Error::File)).map(drop)
    }

    fn sample(&self, points: &[[f64; 3]], extra: ExtraFields) -> Result<Solution> {
        let mut asked = self.case.problem().clone();
        (asked.samples, asked.sample_fields, asked.traction_meshes) = (points.to_vec(), extra, Vec::new());
        Ok(self.field.solution_for(&asked)?)
    }
}

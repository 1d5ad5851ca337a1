//! Validates a case, and tells what solving it would take.

use peristokes_formats::report::CheckReport;
use peristokes_formats::{Case, Notice, Purpose};
use peristokes_kernels::Key;
use peristokes_kernels::internal::vector::{Vec3, bounds, norm, sub};
use peristokes_runtime::internal::Goal;
use peristokes_runtime::{Cell, Gap, Problem};

use super::bed;
use crate::error::{Error, Result};
use crate::needs;
use crate::session::Session;

/// The search for gaps looks this much further each time that it finds none, so it never yields many pairs.
const WIDENING: f64 = 8.0;

/// Its first reach, over the size of the smallest body.
const FIRST_REACH: f64 = 0.01;

pub fn run(session: &Session, case: Case, purpose: Purpose) -> Result<CheckReport> {
    let case = session.admit(case)?;
    let allowed = case.accuracy.memory_limit;
    let case = as_planned_anywhere(case);
    let plan = session.plan(&case)?;
    let refused = |error| Error::in_case(error, &case);

    let gap = smallest_gap(case.problem()).map_err(refused)?;
    let goal = match purpose {
        Purpose::Permeability => Goal::FlowRate,
        Purpose::Viscosity => Goal::MeanStress,
        _ => Goal::Everything,
    };
    session.notice_closed_pores(&case, &plan);
    let memory = plan.peak_memory(goal).map_err(refused)?;
    if memory > allowed {
        let text = format!("the solve may need more than the {:.1} GB that it could take here", allowed as f64 / 1e9);
        session.listener.notify(Notice::warning(text));
    }
    let porosity = case.porosity().map_err(refused)?;
    let keys: Vec<Key> = needs::of_plan(session, &case, &plan)?.into_iter().map(|(_, key)| key).collect();
    Ok(CheckReport::new(&case, &plan, porosity, gap, memory, &keys))
}

/// Those that [`run`] reports.
pub fn operator_sets(session: &Session, case: Case) -> Result<Vec<(Cell, Key)>> {
    let case = as_planned_anywhere(session.admit(case)?);
    needs::of_plan(session, &case, &session.plan(&case)?)
}

/// With the tolerance of its first solve, and without this machine's limit, since the run may be meant for a larger one.
fn as_planned_anywhere(mut case: Case) -> Case {
    case.accuracy.memory_limit = u64::MAX;
    if let Some(bed) = case.bed() {
        case.accuracy.tolerance /= bed::expected_amplification(&bed);
    }
    case
}

fn smallest_gap(problem: &Problem) -> std::result::Result<Option<Gap>, peristokes_runtime::Error> {
    let meshes = problem.meshes(&[], 4)?;
    let diagonal = |[low, high]: [Vec3; 2]| norm(sub(high, low));
    let smallest = meshes.iter().map(|mesh| diagonal(bounds(mesh.points.iter()))).fold(f64::INFINITY, f64::min);
    let edges: f64 = problem.cell.vectors().iter().map(|&edge| norm(edge)).sum();
    let extent = edges + diagonal(bounds(meshes.iter().flat_map(|mesh| &mesh.points)));
    let first = (FIRST_REACH * smallest).max(f64::EPSILON * extent).min(extent);
    let reaches = std::iter::successors(Some(first), |&reach| (reach < extent).then_some(WIDENING * reach));
    for reach in reaches {
        if let Some(mut gap) = problem.gaps(reach)?.into_iter().min_by(|a, b| a.width.total_cmp(&b.width)) {
            // Spheres that touch may overlap by a rounding error.
            if !gap.is_overlap() {
                gap.width = gap.width.max(0.0);
            }
            return Ok(Some(gap));
        }
    }
    Ok(None)
}

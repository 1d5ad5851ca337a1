//! Validates a case, and tells what solving it would take.

use peristokes_formats::report::CheckReport;
use peristokes_formats::{Case, Notice, Purpose};
use peristokes_kernels::internal::vector::bounds;
use peristokes_runtime::{Gap, Problem};

use crate::error::{Error, Result};
use crate::session::Session;

/// How far to look for gaps, over the problem's extent. Looking ever further, a dense packing yields few pairs.
const REACHES: [f64; 5] = [0.0, 1e-3, 1e-2, 1e-1, 2.0];

pub fn run(session: &Session, case: Case, purpose: Purpose) -> Result<CheckReport> {
    let mut case = session.admit(case)?;
    // The run may be meant for a larger machine.
    let available = std::mem::replace(&mut case.accuracy.memory_limit, u64::MAX);
    let plan = session.plan(&case)?;
    let refused = |error| Error::in_case(error, &case);

    let gap = smallest_gap(case.problem()).map_err(refused)?;
    let memory = match purpose {
        Purpose::Permeability => plan.peak_memory_of_permeability().map_err(refused)?,
        _ => plan.peak_memory(),
    };
    if memory > available {
        let text = format!("the solve may need more than the {:.1} GB that are free here", available as f64 / 1e9);
        session.listener.notify(Notice::warning(text));
    }
    let porosity = case.problem().porosity().map_err(refused)?;
    Ok(CheckReport::new(&case, &plan, porosity, gap, memory))
}

fn smallest_gap(problem: &Problem) -> std::result::Result<Option<Gap>, peristokes_runtime::Error> {
    let meshes = problem.meshes(&[], 4)?;
    let [low, high] = bounds(meshes.iter().flat_map(|mesh| &mesh.points));
    let periodic_axes = problem.cell.periodicity().axes();
    let side = |axis: usize| if axis < periodic_axes { problem.cell.length() } else { high[axis] - low[axis] };
    let extent: f64 = (0..3).map(side).sum();
    for reach in REACHES {
        if let Some(mut gap) = problem.gaps(reach * extent)?.into_iter().min_by(|a, b| a.width.total_cmp(&b.width)) {
            // Spheres that touch may overlap by a rounding error.
            if !gap.is_overlap() {
                gap.width = gap.width.max(0.0);
            }
            return Ok(Some(gap));
        }
    }
    Ok(None)
}

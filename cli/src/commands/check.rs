//! `peristokes check`.

use peristokes_kernels::internal::vector::bounds;
use peristokes_runtime::{Error, Gap, Problem, SolvePlan};
use serde_json::json;

use crate::args::{CheckArgs, Common};
use crate::failure::Result;
use crate::input::case::{Case, Purpose};
use crate::job::Job;
use crate::output::{self, log};

pub fn run(args: &CheckArgs, common: &Common, job: &Job) -> Result<()> {
    let purpose = Purpose::of(&args.packing.file);
    let mut case = Case::of_file(&args.packing, purpose, args.tolerance, job)?;
    // The run may be meant for a larger machine.
    let available = std::mem::replace(&mut case.accuracy.memory_limit, u64::MAX);
    let (plan, problem): (SolvePlan, _) = (case.plan(job)?, &case.problem);
    let (key, gap) = (plan.key(), smallest_gap(problem).map_err(|error| case.explain(error))?);
    let memory = match purpose {
        Purpose::Flow => plan.peak_memory(),
        Purpose::Permeability => plan.peak_memory_of_permeability().map_err(|error| case.explain(error))?,
    };
    if memory > available {
        log::warning(format_args!(
            "the solve may need more than the {:.1} GB that are free here",
            available as f64 / 1e9
        ));
    }
    let porosity = problem.porosity().map_err(|error| case.explain(error))?;
    let report = json!({
        "bodies": problem.bodies.len(), "periodic": key.periodicity().name(), "length": problem.cell.length(),
        "porosity": porosity, "smallest_gap": gap.map(|gap| gap.width), "smallest_gap_in_radii": gap.map(|gap| gap.width / gap.radius),
        "unknowns": plan.unknowns(), "order": key.order(), "memory": memory,
    });
    let describe = |out: &mut dyn std::io::Write| {
        writeln!(
            out,
            "bodies           {}\ncell             {}, length {}",
            problem.bodies.len(),
            key.periodicity(),
            problem.cell.length()
        )?;
        porosity.map(|porosity| writeln!(out, "porosity         {porosity:.4}")).transpose()?;
        match gap {
            Some(gap) => writeln!(
                out,
                "smallest gap     {:.3e} ({:.3e} radii), between {}",
                gap.width,
                gap.width / gap.radius,
                case.sides(&gap)
            )?,
            None => writeln!(out, "smallest gap     none")?,
        }
        writeln!(out, "unknowns         {}, before any refinement\noperator set     {key}", plan.unknowns())?;
        writeln!(out, "expected memory  {:.2} GB", memory as f64 / 1e9)
    };
    job.on_root(|| output::print(|out| if common.json { output::json(out, &report) } else { describe(out) })).map(drop)
}

/// Looks ever further, so that a dense packing yields few pairs.
fn smallest_gap(problem: &Problem) -> std::result::Result<Option<Gap>, Error> {
    let meshes = problem.meshes(&[], 4)?;
    let [low, high] = bounds(meshes.iter().flat_map(|mesh| &mesh.points));
    let extent = (0..3)
        .map(|a| if a < problem.cell.periodicity().axes() { problem.cell.length() } else { high[a] - low[a] })
        .sum::<f64>();
    for reach in [0.0, 1e-3, 1e-2, 1e-1, 2.0] {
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

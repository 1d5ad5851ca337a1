//! `peristokes permeability`.

use std::f64::consts::PI;
use std::io::{self, Write};
use std::time::Instant;

use peristokes_runtime::{Problem, Shape};
use serde::Serialize;

use crate::args::{Common, PERMEABILITY_TOLERANCE, PermeabilityArgs};
use crate::failure::Result;
use crate::input::case::{Case, tables};
use crate::job::Job;
use crate::operators::Supplier;
use crate::output::fields::Fields;
use crate::output::report::{OperatorsReport, Resources, Seconds};
use crate::output::{self, log};
use crate::session::{self, Solved};

#[derive(Serialize)]
struct Report {
    converged: bool,
    permeability: [[f64; 3]; 3],
    porosity: f64,
    spheres: usize,
    length: f64,
    kozeny_carman: f64,
    error_estimate: f64,
    iterations: usize,
    unknowns: usize,
    operators: OperatorsReport,
    seconds: Seconds,
    #[serde(flatten)]
    resources: Resources,
}

/// The porosity ε of a packing, and Kozeny and Carman's ε³d²/180(1 − ε)² for Sauter's mean diameter d.
pub fn porosity_and_estimate(problem: &Problem) -> (f64, f64) {
    let length = problem.cell.length();
    let radii = problem
        .bodies
        .iter()
        .filter_map(|body| if let Shape::Sphere { radius } = body.shape { Some(radius / length) } else { None });
    let [squares, cubes] = [2, 3].map(|power| radii.clone().map(|radius| radius.powi(power)).sum::<f64>());
    let (fraction, diameter) = (4.0 / 3.0 * PI * cubes, 2.0 * length * cubes / squares);
    (1.0 - fraction, (1.0 - fraction).powi(3) * (diameter / fraction).powi(2) / 180.0)
}

pub fn run(args: &PermeabilityArgs, common: &Common, job: &Job) -> Result<()> {
    let start = Instant::now();
    let mut case = Case::of_packing(&args.packing, args.operators.tolerance.unwrap_or(PERMEABILITY_TOLERANCE), job)?;
    case.grid = args.grid.as_deref().map(tables::grid).transpose()?;
    let fields = args.out.as_deref().map(|folder| Fields::plan(&mut case, folder)).transpose()?;
    let plan = case.plan(job)?;
    fields.as_ref().map(|fields| fields.check_writable(job)).transpose()?;

    let mut supplier = Supplier::new(&args.operators, common, job)?;
    let Solved { solution, loaded, .. } =
        session::solve(&plan, &mut supplier, common.verbose, |operators, progress| {
            plan.permeability(operators, progress)
                .map(|found| (found.flows[0].shortfall, found))
                .map_err(|error| case.explain(error))
        })?;
    let (flow, (porosity, kozeny_carman)) = (&solution.flows[0], porosity_and_estimate(&case.problem));
    let report = Report {
        converged: flow.converged(),
        permeability: solution.tensor,
        porosity,
        spheres: case.problem.bodies.len(),
        length: case.problem.cell.length(),
        kozeny_carman,
        error_estimate: flow.error_estimate,
        iterations: flow.iterations,
        unknowns: flow.unknowns,
        operators: OperatorsReport::of(&loaded),
        seconds: Seconds::of_solve(supplier.time, &flow.timings, flow.iterations, start.elapsed()),
        resources: Resources::now(job),
    };
    job.on_root(|| {
        fields.map(|fields| fields.write(&case.problem, flow, &report)).transpose()?;
        output::print(|out| if common.json { output::json(out, &report) } else { summarize(out, &report) })
    })?;
    if common.verbose {
        log::costs(&report.seconds);
    }
    flow.shortfall.map_or(Ok(()), |cause| {
        Err(session::explain_shortfall(cause, flow.error_estimate, &case.accuracy, &loaded, &supplier))
    })
}

fn summarize(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let Report { permeability, porosity, spheres, length, kozeny_carman, error_estimate, .. } = report;
    writeln!(
        out,
        "{spheres} spheres in a cell of length {length}, porosity {porosity:.4}\n\npermeability, in the file's units squared"
    )?;
    permeability.iter().try_for_each(|&row| writeln!(out, "{}", output::summary::columns(row)))?;
    let mean = (0..3).map(|axis| permeability[axis][axis]).sum::<f64>() / 3.0;
    writeln!(out, "\nmean of the diagonal  {mean:.6e}\nKozeny–Carman         {kozeny_carman:.6e}")?;
    let verdict = if report.converged { "converged" } else { "NOT converged" };
    writeln!(out, "error estimate        {error_estimate:.1e} ({verdict}, {:.1} s)", report.seconds.total)
}

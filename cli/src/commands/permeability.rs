//! `peristokes permeability`.

use std::f64::consts::PI;
use std::io::{self, Write};
use std::time::Instant;

use peristokes_runtime::{Permeability, Problem, Shape};
use serde::Serialize;

use crate::args::{Common, PermeabilityArgs};
use crate::failure::{Failure, Result};
use crate::input::case::{Case, Purpose, tables};
use crate::job::Job;
use crate::operators::Supplier;
use crate::output::fields::Fields;
use crate::output::report::{OperatorsReport, Resources, Seconds};
use crate::output::{self, log};
use crate::session::{self, Solved};

/// A porosity below this is the rounding error of none.
const NO_FLUID: f64 = 1e-9;

/// A solid fraction below this keeps fewer than eight digits in a porosity.
const DILUTE: f64 = 1e-8;

#[derive(Serialize)]
struct Report {
    converged: bool,
    permeability: [[Option<f64>; 3]; 3],
    conductance: Option<f64>,
    porosity: f64,
    bodies: usize,
    spheres: usize,
    length: f64,
    kozeny_carman: Option<f64>,
    error_estimate: f64,
    iterations: usize,
    unknowns: usize,
    operators: OperatorsReport,
    seconds: Seconds,
    #[serde(flatten)]
    resources: Resources,
}

pub fn run(args: &PermeabilityArgs, common: &Common, job: &Job) -> Result<()> {
    let start = Instant::now();
    let mut case = Case::of_file(&args.packing, Purpose::Permeability, args.operators.tolerance, job)?;
    case.grid = args.grid.as_deref().map(tables::grid).transpose()?.or(case.grid);
    let fields = args.out.as_deref().map(|folder| Fields::plan(&mut case, folder)).transpose()?;
    let plan = case.plan(job)?;
    let porosity = porosity_of_medium(&case).map_err(|failure| failure.at(args.packing.file.display()))?;
    if let Some(fields) = &fields {
        fields.check_writable(job)?;
        case.notice_shared_loads();
    }

    let mut supplier = Supplier::new(&args.operators, common, job)?;
    let Solved { solution, loaded, .. } =
        session::solve(&plan, &mut supplier, common.verbose, |operators, progress| {
            plan.permeability(operators, progress)
                .map(|found| (found.flows[0].shortfall, found))
                .map_err(|error| case.explain(error))
        })?;
    let (flow, problem) = (&solution.flows[0], &case.problem);
    let report = Report {
        converged: flow.converged(),
        permeability: along_periodic_axes(&solution, problem),
        conductance: solution.conductance,
        porosity,
        bodies: problem.bodies.len(),
        spheres: sphere_radii(problem).len(),
        length: problem.cell.length(),
        kozeny_carman: kozeny_carman(problem, porosity),
        error_estimate: flow.error_estimate,
        iterations: flow.iterations,
        unknowns: flow.unknowns,
        operators: OperatorsReport::of(&loaded),
        seconds: Seconds::of_solve(supplier.time, &flow.timings, flow.iterations, start.elapsed()),
        resources: Resources::now(job),
    };
    job.on_root(|| {
        fields.map(|fields| fields.write(problem, flow, &report)).transpose()?;
        output::print(|out| if common.json { output::json(out, &report) } else { summarize(out, &report) })
    })?;
    if common.verbose {
        log::costs(&report.seconds);
    }
    flow.shortfall.map_or(Ok(()), |cause| {
        Err(session::explain_shortfall(cause, flow.error_estimate, &case.accuracy, &loaded, &supplier))
    })
}

/// Refuses a case without a permeability, before any operator set is built for it.
fn porosity_of_medium(case: &Case) -> Result<f64> {
    let is_resisted = case.problem.wall.is_some() || !case.problem.bodies.is_empty();
    match case.problem.porosity()?.filter(|_| is_resisted) {
        None => Err(Failure::input("a permeability needs a wall, or bodies in a triply periodic cell")
            .help("add a pipe or a slab, or give some bodies and set the periodicity to xyz")),
        Some(porosity) if porosity < NO_FLUID => {
            Err(Failure::input("the spheres leave no room for fluid").help("check their sizes and the cell's length"))
        }
        Some(porosity) => Ok(porosity),
    }
}

fn along_periodic_axes(found: &Permeability, problem: &Problem) -> [[Option<f64>; 3]; 3] {
    let axes = problem.cell.periodicity().axes();
    [0, 1, 2].map(|row| [0, 1, 2].map(|column| (row.max(column) < axes).then_some(found.tensor[row][column])))
}

fn sphere_radii(problem: &Problem) -> Vec<f64> {
    let radius = |shape: &Shape| if let Shape::Sphere { radius } = *shape { Some(radius) } else { None };
    problem.bodies.iter().filter_map(|body| radius(&body.shape)).collect()
}

/// ε³d²/180(1 − ε)² for porosity ε and Sauter's mean diameter d, if there are only spheres and no wall.
fn kozeny_carman(problem: &Problem, porosity: f64) -> Option<f64> {
    let (radii, length) = (sphere_radii(problem), problem.cell.length());
    if problem.wall.is_some() || radii.len() < problem.bodies.len() {
        return None;
    }
    let [squares, cubes] = [2, 3].map(|power| radii.iter().map(|radius| (radius / length).powi(power)).sum::<f64>());
    let diameter = 2.0 * length * cubes / squares;
    // For very small spheres, 1 − ε has lost its digits.
    let solid = if 1.0 - porosity > DILUTE { 1.0 - porosity } else { 4.0 / 3.0 * PI * cubes };
    Some(porosity.powi(3) * (diameter / solid).powi(2) / 180.0)
}

fn summarize(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let Report { permeability, porosity, bodies, length, error_estimate, .. } = report;
    let kind = if report.spheres == *bodies { "spheres" } else { "bodies" };
    writeln!(out, "{bodies} {kind} in a cell of length {length}, porosity {porosity:.4}")?;
    writeln!(out, "\npermeability, in the file's units squared")?;
    for row in permeability.iter().filter(|row| row[0].is_some()) {
        writeln!(out, "{}", output::summary::columns(row.iter().flatten().copied()))?;
    }
    let diagonal: Vec<f64> = (0..3).filter_map(|axis| permeability[axis][axis]).collect();
    writeln!(out, "\nmean of the diagonal  {:.6e}", diagonal.iter().sum::<f64>() / diagonal.len() as f64)?;
    for (name, value) in [("conductance", report.conductance), ("Kozeny–Carman", report.kozeny_carman)] {
        value.map(|value| writeln!(out, "{name:22}{value:.6e}")).transpose()?;
    }
    let verdict = if report.converged { "converged" } else { "NOT converged" };
    writeln!(out, "error estimate        {error_estimate:.1e} ({verdict}, {:.1} s)", report.seconds.total)
}

//! Results, for people.

use std::io::{self, Write};

use peristokes_formats::internal::peak_memory;
use peristokes_formats::report::{
    BedReport, CheckReport, KeyReport, OperatorsReport, PermeabilityReport, Seconds, SolveReport, ViscosityReport,
};
use peristokes_kernels::internal::vector::{Vec3, ZERO};

use crate::log;

/// Longer tables are cut; the JSON has them whole.
const MOST_ROWS: usize = 30;

fn columns(values: impl IntoIterator<Item = f64>) -> String {
    values.into_iter().map(|value| format!("{value:14.6e}")).collect()
}

fn table(
    out: &mut dyn Write,
    what: &str,
    titles: [&str; 2],
    rows: impl ExactSizeIterator<Item = (Vec3, Option<Vec3>)>,
) -> io::Result<()> {
    let count = rows.len();
    if count > 0 {
        writeln!(out, "\n{what:>5}  {:42}  {}", format!("  {}", titles[0]), format_args!("  {}", titles[1]))?;
    }
    for (index, (left, right)) in rows.take(MOST_ROWS).enumerate() {
        writeln!(
            out,
            "{:5}  {}  {}",
            index + 1,
            columns(left),
            right.map_or("  outside the fluid".to_owned(), columns)
        )?;
    }
    if count > MOST_ROWS {
        writeln!(out, "  and {} more; --json or --out gives them all", count - MOST_ROWS)?;
    }
    Ok(())
}

pub fn solve(out: &mut dyn Write, report: &SolveReport) -> io::Result<()> {
    let SolveReport { iterations, unknowns, error_estimate, bodies, operators, .. } = report;
    let verdict = verdict(report.converged);
    writeln!(
        out,
        "{verdict}: error estimate {error_estimate:.1e}, {unknowns} unknowns, {iterations} iterations, {:.1} s",
        report.seconds.total
    )?;
    if let Some(OperatorsReport { hash, periodic, order, levels, .. }) = operators {
        writeln!(out, "operator set {hash:.12} ({periodic}, order {order}, {levels} levels)")?;
    }
    let of_flow = [("flow rate", report.flow_rate), ("pressure drop", report.pressure_drop), ("stream", report.stream)];
    let of_walls =
        [("on lower wall", 0), ("on upper wall", 1)].map(|(name, wall)| (name, report.wall_forces.map(|on| on[wall])));
    for (name, vector) in of_flow.into_iter().chain(of_walls) {
        if let Some(vector) = vector {
            writeln!(out, "{name:13}{}", columns(vector))?;
        }
    }
    table(out, "body", ["force", "torque"], bodies.iter().map(|body| (body.force, Some(body.torque))))?;
    if bodies.iter().any(|body| [body.velocity, body.angular_velocity] != [ZERO; 2]) {
        table(
            out,
            "body",
            ["velocity", "angular velocity"],
            bodies.iter().map(|body| (body.velocity, Some(body.angular_velocity))),
        )?;
    }
    let entries = |s: [Vec3; 3]| ([s[0][0], s[1][1], s[2][2]], Some([s[0][1], s[0][2], s[1][2]]));
    table(out, "body", ["stresslet xx, yy, zz", "xy, xz, yz"], bodies.iter().map(|body| entries(body.stresslet)))?;
    table(out, "probe", ["position", "velocity"], report.probes.iter().map(|probe| (probe.position, probe.velocity)))
}

pub fn permeability(out: &mut dyn Write, report: &PermeabilityReport) -> io::Result<()> {
    let PermeabilityReport { permeability, porosity, bodies, cell, error_estimate, .. } = report;
    let kind = if report.spheres == *bodies { "spheres" } else { "bodies" };
    match report.region.zip(report.bed) {
        Some((region, bed)) => {
            writeln!(out, "a bed of {bodies} spheres\ninner region {}, porosity {porosity:.4}", inner(region, bed))?;
        }
        None => writeln!(out, "{bodies} {kind} in a cell of {cell}, porosity {porosity:.4}")?,
    }
    writeln!(out, "\npermeability, in the file's units squared")?;
    for row in permeability.iter().filter(|row| row[0].is_some()) {
        writeln!(out, "{}", columns(row.iter().flatten().copied()))?;
    }
    let diagonal: Vec<f64> = (0..3).filter_map(|axis| permeability[axis][axis]).collect();
    writeln!(out, "\nmean of the diagonal  {:.6e}", diagonal.iter().sum::<f64>() / diagonal.len() as f64)?;
    for (name, value) in [("conductance", report.conductance), ("Kozeny–Carman", report.kozeny_carman)] {
        if let Some(value) = value {
            writeln!(out, "{name:22}{value:.6e}")?;
        }
    }
    if let Some(error) = report.sampling_error {
        writeln!(out, "sampling error        {error:.1e}")?;
    }
    estimate(out, *error_estimate, report.converged, &report.seconds)
}

pub fn viscosity(out: &mut dyn Write, report: &ViscosityReport) -> io::Result<()> {
    let ViscosityReport { bodies, cell, volume_fraction, .. } = report;
    writeln!(out, "{bodies} free bodies in a cell of {cell}, volume fraction {volume_fraction:.4}")?;
    writeln!(out, "\nviscosity over the fluid's, for the strains xy, xz, yz, xx − yy and xx + yy − 2zz")?;
    for row in report.viscosity_tensor {
        writeln!(out, "{}", columns(row))?;
    }
    writeln!(out, "\nrelative viscosity    {:.6}", report.relative_viscosity)?;
    writeln!(out, "Einstein's 1 + 5φ/2   {:.6}", report.einstein)?;
    estimate(out, report.error_estimate, report.converged, &report.seconds)
}

fn verdict(converged: bool) -> &'static str {
    if converged { "converged" } else { "NOT converged" }
}

fn estimate(out: &mut dyn Write, error_estimate: f64, converged: bool, seconds: &Seconds) -> io::Result<()> {
    writeln!(out, "error estimate        {error_estimate:.1e} ({}, {:.1} s)", verdict(converged), seconds.total)
}

/// A bed's region in words.
fn inner(region: [Vec3; 2], bed: BedReport) -> String {
    let [low, high] = region.map(|[x, y, z]| format!("({x:.4e}, {y:.4e}, {z:.4e})"));
    format!("from {low} to {high}, with {} spheres of the {} that are solved", bed.in_region, bed.solved)
}

pub fn check(out: &mut dyn Write, report: &CheckReport) -> io::Result<()> {
    writeln!(out, "bodies           {}", report.bodies)?;
    writeln!(out, "cell             {}, {}", report.periodic, report.cell)?;
    if let Some((region, bed)) = report.region.zip(report.bed) {
        writeln!(out, "inner region     {}", inner(region, bed))?;
    }
    if let Some(porosity) = report.porosity {
        writeln!(out, "porosity         {porosity:.4}")?;
    }
    match (report.smallest_gap, report.smallest_gap_in_radii, &report.smallest_gap_between) {
        (Some(width), Some(radii), Some(sides)) => {
            writeln!(out, "smallest gap     {width:.3e} ({radii:.3e} radii), between {sides}")?;
        }
        _ => writeln!(out, "smallest gap     none")?,
    }
    if report.operator_sets.is_empty() {
        return writeln!(out, "operator set     none, since the fluid is at rest");
    }
    writeln!(out, "unknowns         {}, before any refinement", report.unknowns)?;
    writeln!(out, "operator set     {}", report.key)?;
    writeln!(
        out,
        "may need         {}, which `precompute` builds for this file",
        sets_in_words(&report.operator_sets)
    )?;
    writeln!(out, "expected memory  {:.2} GB", report.memory as f64 / 1e9)
}

/// Such as `the sets of order 8, 9 (3 shapes), 10 (3 shapes)`.
fn sets_in_words(sets: &[KeyReport]) -> String {
    let mut orders: Vec<usize> = sets.iter().map(|set| set.order).collect();
    orders.sort_unstable();
    let in_words = |same: &[usize]| match same.len() {
        1 => same[0].to_string(),
        shapes => format!("{} ({shapes} shapes)", same[0]),
    };
    let orders: Vec<String> = orders.chunk_by(usize::eq).map(in_words).collect();
    format!("the sets of order {}", orders.join(", "))
}

/// Where a run's time and memory went.
pub fn log_costs(seconds: &Seconds) {
    let mut rows =
        vec![("operator set", seconds.operators), ("set-up", seconds.setup), ("one evaluation", seconds.evaluation)];
    if let Some(stages) = &seconds.stages {
        rows.extend([
            ("all FMMs", stages.fmm),
            ("all near corrections", stages.near_corrections),
            ("all preconditioning", stages.preconditioner),
            ("set-up for the probes", stages.probe_setup),
            ("forces and probes", stages.results),
        ]);
    }
    rows.push(("total", seconds.total));
    for (name, time) in rows {
        log::line(format_args!("{name:22}{time:10.3} s"));
    }
    if let Some(bytes) = peak_memory() {
        log::line(format_args!("{:22}{:10.0} MB", "peak memory", bytes as f64 / 1e6));
    }
}

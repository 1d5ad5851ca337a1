//! A solve's results, for people.

use std::io::{self, Write};

use peristokes_kernels::internal::vector::{Vec3, ZERO};

use super::report::SolveReport;

/// Longer tables are cut; the JSON has them whole.
const MOST_ROWS: usize = 30;

pub fn columns(values: impl IntoIterator<Item = f64>) -> String {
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

pub fn write(out: &mut dyn Write, report: &SolveReport) -> io::Result<()> {
    let SolveReport { iterations, unknowns, error_estimate, bodies, operators, .. } = report;
    let verdict = if report.converged { "converged" } else { "NOT converged" };
    writeln!(
        out,
        "{verdict}: error estimate {error_estimate:.1e}, {unknowns} unknowns, {iterations} iterations, {:.1} s",
        report.seconds.total
    )?;
    writeln!(
        out,
        "operator set {:.12} ({}, order {}, {} levels)",
        operators.hash, operators.periodic, operators.order, operators.levels
    )?;
    for (name, vector) in
        [("flow rate", report.flow_rate), ("pressure drop", report.pressure_drop), ("stream", report.stream)]
    {
        vector.map(|vector| writeln!(out, "{name:13}{}", columns(vector))).transpose()?;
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
    table(out, "probe", ["position", "velocity"], report.probes.iter().map(|probe| (probe.position, probe.velocity)))
}

//! `peristokes sum`.

use std::path::Path;

use peristokes_driver::internal::Dealt;
use peristokes_driver::{Error, Ranks, Sum};
use peristokes_formats::internal::{Inputs, PointReader, check_writable, spare_inputs, write_file, write_sum};
use peristokes_formats::report::SumReport;

use crate::args::{Common, SumArgs};
use crate::failure::{Failure, Result, fail_on_shortfall};
use crate::input::with_notices;
use crate::stdout::{print, print_report};
use crate::{progress, summary};

pub fn run(args: &SumArgs, common: &Common, ranks: Ranks) -> Result<()> {
    let driver = common.driver(ranks).with_operators(args.operators.choice());
    let (cell, holders) = (args.cell.cell_or_cube(args.periodic)?, ranks.comm.size());
    let reader = ranks.on_root(|| with_notices(|notices| PointReader::of_sources(&args.sources, holders, notices)))?;
    let sources = Dealt::read(reader, ranks)?;
    let mut sum = Sum::new(cell, &sources.points.positions, sources.points.strengths());
    (sum.tolerance, sum.repeat) = (args.operators.tolerance, args.repeat);
    sum.check_net_force(ranks).map_err(|error| blame_sources(error, args))?;
    let targets = read_targets(args, ranks)?;
    let targets = targets.as_ref().unwrap_or(&sources);
    sum.targets = &targets.points.positions;
    let inputs = ranks.on_root(|| args.out.as_deref().map(|out| inputs_beside(out, args, common)).transpose())?;

    let answer = driver.sum_fields(&sum, args.extra_fields(), progress::show(common.verbose));
    let mut answer = answer.map_err(|error| blame_sources(error, args))?;
    answer.report.provenance.input = inputs.flatten().map(|inputs| inputs.report);

    let mut batches = targets.gathered(&answer.solution, ranks);
    let written = if ranks.is_root() { write(batches.by_ref(), &answer.report, args, common) } else { Ok(()) };
    // The other ranks send on, however far rank 0 got.
    batches.for_each(drop);
    ranks.agree(written)?;
    if common.verbose {
        summary::log_costs(&answer.report.seconds);
    }
    fail_on_shortfall(answer.shortfall)
}

fn read_targets(args: &SumArgs, ranks: Ranks) -> Result<Option<Dealt>> {
    let Some(path) = &args.targets else { return Ok(None) };
    let reader = ranks.on_root(|| PointReader::of_points(path, ranks.comm.size()).map_err(Failure::from))?;
    Ok(Some(Dealt::read(reader, ranks)?))
}

/// What the sum reads. Refuses a file `out` that cannot be written, or only in place of those or of a stored set.
fn inputs_beside(out: &Path, args: &SumArgs, common: &Common) -> Result<Inputs> {
    let inputs = Inputs::of_files(&args.sources, args.targets.as_slice());
    spare_inputs(out, inputs.paths())?;
    spare_inputs(out, &common.stores().open(drop)?.files())?;
    check_writable(out)?;
    Ok(inputs)
}

fn blame_sources(error: Error, args: &SumArgs) -> Failure {
    match error {
        Error::Refused { .. } => Failure::from(error).at(args.sources.display()),
        _ => error.into(),
    }
}

/// The fields take standard output, unless they have a file.
fn write(fields: impl Iterator<Item = Vec<f64>>, report: &SumReport, args: &SumArgs, common: &Common) -> Result<()> {
    let Some(path) = &args.out else { return print(|out| write_sum(out, fields, args.extra_fields())) };
    write_file(path, |out| write_sum(out, fields, args.extra_fields()))?;
    print_report(report, common.json, |out, SumReport { targets, error_estimate, .. }| {
        writeln!(out, "{targets} velocities in {}, error estimate {error_estimate:.1e}", path.display())
    })
}

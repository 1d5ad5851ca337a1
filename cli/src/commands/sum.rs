//! `peristokes sum`.

use std::path::Path;

use peristokes_driver::internal::Dealt;
use peristokes_driver::{Error, Ranks, Sum};
use peristokes_formats::internal::{Inputs, PointReader, check_writable, spare_inputs, write_file, write_sum};
use peristokes_formats::report::SumReport;
use peristokes_runtime::{Cell, Periodicity};

use crate::args::{Common, SumArgs};
use crate::failure::{Failure, Result, fail_on_shortfall};
use crate::input::{assumed_cell, with_notices};
use crate::stdout::{print, print_report};
use crate::{progress, summary};

pub fn run(args: &SumArgs, common: &Common, ranks: Ranks) -> Result<()> {
    let driver = common.driver(ranks).with_operators(args.operators.choice());
    let (cell, sources, targets) = read(args, ranks)?;
    let mut sum = Sum::new(cell, &sources.points.positions, sources.points.strengths());
    (sum.tolerance, sum.repeat) = (args.operators.tolerance, args.repeat);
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

/// The cell, and this rank's share of the sources and of any targets.
fn read(args: &SumArgs, ranks: Ranks) -> Result<(Cell, Dealt, Option<Dealt>)> {
    let (edges, sources, targets) = match ranks.on_root(|| open(args, ranks.comm.size()))? {
        Some((cell, sources, targets)) => (cell.vectors().to_vec(), Some(sources), targets),
        None => Default::default(),
    };
    let cell = match args.periodic {
        Periodicity::None => Cell::free_space(),
        periodicity => Cell::with_vectors(periodicity, &ranks.comm.broadcast(edges)).map_err(Error::from)?,
    };
    let sources = Dealt::read(sources, ranks)?;
    Ok((cell, sources, args.targets.as_ref().map(|_| Dealt::read(targets, ranks)).transpose()?))
}

fn open(args: &SumArgs, holders: usize) -> Result<(Cell, PointReader, Option<PointReader>)> {
    let given = (args.cell.cell(args.periodic)?, args.cell.option());
    let sources = with_notices(|notices| PointReader::of_sources(&args.sources, holders, notices))?;
    let targets = args.targets.as_ref().map(|path| PointReader::of_points(path, holders)).transpose()?;
    let known = match args.periodic {
        Periodicity::None => Some(Cell::free_space()),
        periodicity => with_notices(|notices| sources.cell_of_sum(targets.as_ref(), periodicity, given, notices))?,
    };
    let assumed = || assumed_cell(args.periodic, format_args!("{} gives no cell", args.sources.display()));
    Ok((known.map_or_else(assumed, Ok)?, sources, targets))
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
fn write(
    fields: &mut dyn Iterator<Item = Vec<f64>>,
    report: &SumReport,
    args: &SumArgs,
    common: &Common,
) -> Result<()> {
    let Some(path) = &args.out else { return print(|out| write_sum(out, fields, args.extra_fields())) };
    write_file(path, |out| write_sum(out, fields, args.extra_fields()))?;
    print_report(report, common.json, |out, SumReport { targets, error_estimate, .. }| {
        writeln!(out, "{targets} velocities in {}, error estimate {error_estimate:.1e}", path.display())
    })
}

//! `peristokes sum`.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use peristokes_kernels::Key;
use peristokes_kernels::internal::vector::{Vec3, largest_component, largest_difference};
use peristokes_runtime::{Cell, SumAccuracy, SumPlan};
use serde::Serialize;

use crate::args::{Common, DEFAULT_TOLERANCE, SumArgs};
use crate::failure::{Failure, Result};
use crate::input::points::{Sources, read_points};
use crate::job::Job;
use crate::operators::{Loaded, Supplier};
use crate::output::report::{OperatorsReport, Resources, Seconds};
use crate::output::{self, log};

#[derive(Serialize)]
struct Report {
    converged: bool,
    error_estimate: f64,
    sources: usize,
    targets: usize,
    operators: OperatorsReport,
    seconds: Seconds,
    #[serde(flatten)]
    resources: Resources,
}

/// The sum with one operator set.
struct Attempt {
    loaded: Loaded,
    velocities: Vec<Vec3>,
    accuracy: SumAccuracy,
    setup: Duration,
    evaluation: Duration,
}

pub fn run(args: &SumArgs, common: &Common, job: &Job) -> Result<()> {
    let start = Instant::now();
    let cell = Cell::new(args.periodic, args.length).map_err(|error| Failure::from(error).at("--length"))?;
    let tolerance = args.operators.tolerance.unwrap_or(DEFAULT_TOLERANCE);
    let key = Key::for_tolerance(args.periodic, tolerance).unwrap_or(Key::best(args.periodic));
    let in_sources = |error| Failure::from(error).at(args.sources.display());
    let read = || {
        let sources = Sources::read(&args.sources)?;
        sources.strengths().check_net_force(key).map_err(in_sources)?;
        let targets = args.targets.as_deref().map(read_points).transpose()?;
        args.out.as_deref().map(output::check_writable).transpose()?;
        Ok((sources, targets.unwrap_or_default()))
    };
    let (sources, targets) = job.on_root(read)?.unwrap_or_default();
    let source_count = sources.positions.len();
    let (sources, own_targets) = (sources.scattered(job), job.scatter(targets));
    let targets = if args.targets.is_some() { &own_targets } else { &sources.positions };

    let attempt = |loaded: Loaded| -> Result<Attempt> {
        let start = Instant::now();
        let plan =
            SumPlan::distributed(&loaded.set, cell, &sources.positions, targets, job.comm).map_err(in_sources)?;
        let (setup, mut velocities) = (start.elapsed(), vec![[0.0; 3]; targets.len()]);
        let mut evaluate = || plan.evaluate(&sources.strengths(), &mut velocities).map_err(in_sources);
        let accuracy = (1..args.repeat).try_fold(evaluate()?, |_, _| evaluate())?;
        let evaluation = (start.elapsed() - setup) / args.repeat;
        drop(plan);
        Ok(Attempt { loaded, velocities, accuracy, setup, evaluation })
    };
    let mut supplier = Supplier::new(&args.operators, common, job)?;
    let (best, error_estimate) = raise_order(
        attempt(supplier.get(args.periodic, key.order()..=key.order())?)?,
        tolerance,
        &mut supplier,
        attempt,
    )?;

    let velocities = job.gather(best.velocities);
    // Whoever sets the order or the levels and no tolerance has asked for just what they give.
    let is_judged = args.operators.tolerance.is_some() || !(supplier.is_pinned() || args.operators.levels.is_some());
    let report = Report {
        converged: !is_judged || error_estimate.max(key.order_accuracy()) <= tolerance,
        error_estimate,
        sources: source_count,
        targets: velocities.len(),
        operators: OperatorsReport::of(&best.loaded),
        seconds: Seconds::new(supplier.time, best.setup, best.evaluation, start.elapsed()),
        resources: Resources::now(job),
    };
    job.on_root(|| {
        let Some(path) = &args.out else { return output::print(|out| write_velocities(out, &velocities)) };
        output::write_file(path, |out| write_velocities(out, &velocities))?;
        output::print(|out| match common.json {
            true => output::json(out, &report),
            false => writeln!(
                out,
                "{} velocities in {}, error estimate {error_estimate:.1e}",
                report.targets,
                path.display()
            ),
        })
    })?;
    if common.verbose {
        log::costs(&report.seconds);
    }
    if report.converged { Ok(()) } else { Err(shortfall(best.loaded.set.key(), tolerance, error_estimate, &supplier)) }
}

/// Where the far fields cancel at the targets, an order's usual accuracy is not enough. The library's
/// estimate is cautious there, so the change under a higher order may settle it sooner.
fn raise_order(
    mut best: Attempt,
    tolerance: f64,
    supplier: &mut Supplier,
    attempt: impl Fn(Loaded) -> Result<Attempt>,
) -> Result<(Attempt, f64)> {
    let mut estimate = best.accuracy.error_estimate;
    loop {
        let key = best.loaded.set.key();
        if estimate <= tolerance || key.order() == *Key::ORDERS.end() || key.levels_accuracy() > key.order_accuracy() {
            // A velocity that nearly vanishes is measured against the size of the far fields.
            let estimate = if best.accuracy.nearly_vanishes { estimate.min(key.accuracy()) } else { estimate };
            return Ok((best, estimate));
        }
        let Some(loaded) = supplier.get_better(key.periodicity(), next_order(key))? else {
            return Ok((best, estimate));
        };
        let better = attempt(loaded)?;
        let comm = supplier.job.comm;
        let change = comm.largest(largest_difference(&better.velocities, &best.velocities))
            / comm.largest(largest_component(&better.velocities));
        (estimate, best) = (better.accuracy.error_estimate.min(change), better);
    }
}

fn next_order(key: Key) -> usize {
    (key.order() + 2).min(*Key::ORDERS.end())
}

fn shortfall(key: Key, tolerance: f64, estimate: f64, supplier: &Supplier) -> Failure {
    let failure = Failure::not_converged(format!(
        "the error may be as large as {estimate:.1e}, above the tolerance {tolerance:e}"
    ));
    match Key::for_tolerance(key.periodicity(), tolerance) {
        Err(error) => {
            Failure::not_converged(error).help("the velocities were written at that accuracy; loosen --tolerance")
        }
        Ok(_) if key.levels_accuracy() > key.order_accuracy() => failure.help("raise --levels"),
        Ok(_) if key.order() == *Key::ORDERS.end() => {
            failure.help("that is the best available for these sources; loosen --tolerance")
        }
        Ok(usual) => failure.help(supplier.cure_for(key.periodicity(), next_order(key).max(usual.order()))),
    }
}

fn write_velocities(out: &mut dyn Write, velocities: &[Vec3]) -> io::Result<()> {
    writeln!(out, "ux,uy,uz")?;
    velocities.iter().try_for_each(|[x, y, z]| writeln!(out, "{x:e},{y:e},{z:e}"))
}

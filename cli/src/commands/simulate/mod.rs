//! `peristokes simulate`.

mod checkpoint;
mod record;

use std::time::Instant;

use peristokes_kernels::internal::vector::{Vec3, norm, scale};
use peristokes_runtime::{Body, Halt, Pose, Simulation, SimulationState};
use serde::Serialize;
use serde_json::json;

use crate::args::{Common, SimulateArgs};
use crate::failure::{Failure, Result};
use crate::input::case::{Case, Schedule};
use crate::job::Job;
use crate::operators::{Loaded, Supplier};
use crate::output::progress::Meter;
use crate::output::report::{OperatorsReport, Resources};
use crate::output::{self, log};
use crate::session;
use checkpoint::Checkpoint;
use record::Record;

#[derive(Serialize)]
struct Report {
    converged: bool,
    /// Why the run ended early.
    stopped: Option<String>,
    time: f64,
    steps: u64,
    iterations: usize,
    error_estimate: f64,
    bodies: Vec<BodyReport>,
    operators: OperatorsReport,
    seconds: serde_json::Value,
    #[serde(flatten)]
    resources: Resources,
}

#[derive(Serialize)]
struct BodyReport {
    center: Vec3,
    axis: Vec3,
    rotation: [f64; 4],
}

/// A body's unit axis now.
fn axis(body: &Body, pose: &Pose) -> Vec3 {
    pose.turn(scale(1.0 / norm(body.axis), body.axis))
}

impl Schedule {
    /// The first time of output after `last`. Multiples of the interval do not drift, as sums would.
    fn next(self, last: Option<&f64>) -> f64 {
        let Some((last, interval)) = last.zip(self.interval) else { return last.map_or(0.0, |_| self.end) };
        let next = interval * ((last / interval + 1e-6).floor() + 1.0);
        // 3 × 0.1 should read 0.3.
        if next > self.end - 1e-6 * interval { self.end } else { format!("{next:.13e}").parse().unwrap_or(next) }
    }
}

pub fn run(args: &SimulateArgs, common: &Common, job: &Job) -> Result<()> {
    let start = Instant::now();
    let case = Case::read_on_all(&args.case, args.operators.tolerance, job)?;
    let no_time = || {
        Failure::input("there is no [time] table")
            .at(args.case.display())
            .help("add one, with `end` and `output_interval`")
    };
    let (schedule, plan) = (case.schedule.ok_or_else(no_time)?, case.plan(job)?);
    let mut supplier = Supplier::new(&args.operators, common, job)?;
    let (record, checkpoint) = job.on_root(|| Record::open(args, &case, schedule.end))?.unzip();
    let mut run = Run {
        case: &case,
        job,
        schedule,
        record,
        checkpoint: Checkpoint::broadcast(checkpoint, job)?,
        meter: Meter::new(),
        iterations: 0,
    };

    let mut loaded = supplier.for_plan(&plan)?;
    let halt = loop {
        let simulation = Simulation::new(&plan, &loaded.set, case.stepping, run.checkpoint.state(&case.problem));
        let halt = simulation.map_or_else(|halt| Ok(Some(halt)), |simulation| run.go_on(simulation))?;
        let shortfall = if let Some(Halt::Inaccurate { cause, .. }) = halt { Some(cause) } else { None };
        match session::better_set(shortfall, &loaded, &mut supplier)? {
            Some(better) => loaded = better,
            None => break halt,
        }
    };
    let Run { record, checkpoint, meter, iterations, .. } = run;
    drop(meter);
    let state = checkpoint.state(&case.problem);
    let failure = halt.map(|halt| explain(halt, &state, &case, &loaded, &supplier));
    let body =
        |(body, pose): (_, &Pose)| BodyReport { center: pose.center, axis: axis(body, pose), rotation: pose.rotation };
    let report = Report {
        converged: failure.is_none(),
        stopped: failure.as_ref().map(|failure| failure.message.clone()),
        time: state.time,
        steps: state.steps,
        iterations,
        error_estimate: state.error_estimate,
        bodies: case.problem.bodies.iter().zip(&state.poses).map(body).collect(),
        operators: OperatorsReport::of(&loaded),
        seconds: json!({"operators": supplier.time.as_secs_f64(), "total": start.elapsed().as_secs_f64()}),
        resources: Resources::now(job),
    };
    job.on_root(|| {
        record.map(|record| record.finish(&case.problem, &state, &report)).transpose()?;
        output::print(|out| match common.json {
            true => output::json(out, &report),
            false => writeln!(
                out,
                "time {} after {} steps; {} outputs in {}",
                state.time,
                state.steps,
                checkpoint.outputs.len(),
                args.out.display()
            ),
        })
    })?;
    if common.verbose {
        log::line(format_args!("{iterations} iterations in {:.1} s", start.elapsed().as_secs_f64()));
    }
    failure.map_or(Ok(()), Err)
}

struct Run<'a> {
    case: &'a Case,
    job: &'a Job<'a>,
    schedule: Schedule,
    /// On rank 0.
    record: Option<Record>,
    checkpoint: Checkpoint,
    meter: Meter,
    iterations: usize,
}

impl Run<'_> {
    /// Steps until the end or a halt, with a checkpoint after every step.
    fn go_on(&mut self, mut simulation: Simulation) -> Result<Option<Halt>> {
        let halt = loop {
            let (state, end, checkpoint) = (simulation.state(), self.schedule.end, &mut self.checkpoint);
            let is_due =
                checkpoint.outputs.last() != Some(&end) && state.time >= self.schedule.next(checkpoint.outputs.last());
            checkpoint.update(state);
            checkpoint.outputs.extend(is_due.then_some(state.time));
            self.job.on_root(|| {
                self.record
                    .as_mut()
                    .map(|record| record.save(&self.case.problem, checkpoint, is_due.then(|| simulation.motions())))
                    .transpose()
            })?;
            self.meter.show(state.time / end, format!("time {:.6} of {end}, {} steps", state.time, state.steps));
            if state.time >= end {
                break None;
            }
            if let Err(halt) = simulation.step(self.schedule.next(checkpoint.outputs.last())) {
                break Some(halt);
            }
        };
        self.iterations += simulation.iterations();
        Ok(halt)
    }
}

fn explain(halt: Halt, state: &SimulationState, case: &Case, loaded: &Loaded, supplier: &Supplier) -> Failure {
    let (when, repel) = (
        format!("at time {:.6e}", state.time),
        "add a [repulsion] that keeps free bodies apart, or lower `contact_gap` in [time]",
    );
    match halt {
        Halt::Contact(gap) => Failure::other(format!(
            "{} met {when}, with a gap of {:.1e} radii that is closing",
            case.sides(&gap),
            gap.width / gap.radius
        ))
        .help(repel),
        Halt::Inaccurate { cause, error_estimate, narrowest, .. } => {
            let gap =
                narrowest.map(|gap| format!(", with {} {:.1e} radii apart", case.sides(&gap), gap.width / gap.radius));
            session::explain_shortfall(cause, error_estimate, &case.accuracy, loaded, supplier)
                .at(when + &gap.unwrap_or_default())
        }
        Halt::Refused(error) => case.explain(error),
        halt => Failure::other(halt).at(when).help("soften the repulsion, or loosen --tolerance"),
    }
}

//! `peristokes simulate`.

use std::io::Write;

use peristokes_driver::{Ending, Ranks};
use peristokes_formats::report::SimulationReport;
use peristokes_formats::{Purpose, ReadOptions};
use peristokes_runtime::Halt;

use crate::args::{Common, SimulateArgs};
use crate::failure::{Failure, Result, Status};
use crate::input::read_case;
use crate::stdout::print_report;
use crate::{log, progress};

pub fn run(args: &SimulateArgs, common: &Common, ranks: Ranks) -> Result<()> {
    let driver = common.driver(ranks).with_operators(args.operators.choice());
    let case = read_case(&args.case, Purpose::Simulation, &ReadOptions::default(), args.operators.tolerance, ranks)?;

    let answer = driver.simulate(case, &args.out, args.earlier_run(), progress::show_steps())?;

    let outputs = answer.solution.outputs.len();
    let summarize = |out: &mut dyn Write, SimulationReport { time, steps, relative_viscosity, .. }: &_| {
        writeln!(out, "time {time} after {steps} steps; {outputs} outputs in {}", args.out.display())?;
        relative_viscosity
            .map_or(Ok(()), |mean| writeln!(out, "relative viscosity {mean:.6}, as a mean over that time"))
    };
    ranks.on_root(|| print_report(&answer.report, common.json, summarize))?;
    if common.verbose {
        log::line(format_args!("{} iterations in {:.1} s", answer.report.iterations, answer.report.seconds.total));
    }
    match answer.shortfall {
        Some(fault) => Err(Failure { status: status_of_halted(&answer.solution), fault }),
        None => Ok(()),
    }
}

fn status_of_halted(ending: &Ending) -> Status {
    match ending.halt {
        Some(Halt::Inaccurate { .. }) => Status::NotConverged,
        Some(Halt::Refused(_)) => Status::BadInput,
        _ => Status::Other,
    }
}

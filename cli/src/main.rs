//! The `peristokes` command.

mod args;
mod commands;
mod failure;
mod input;
mod job;
mod log;
mod progress;
mod stdout;
mod summary;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use args::{Cli, Command};
use failure::{Failure, Result};
use job::Job;

fn main() -> ExitCode {
    job::start(|job| match Cli::try_parse() {
        Ok(cli) => run(&cli, job).map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS),
        Err(usage) => {
            if job.ranks.is_root() {
                let _ = usage.print();
            }
            ExitCode::from(usage.exit_code() as u8)
        }
    })
}

fn run(Cli { command, common, threads }: &Cli, job: &Job) -> Result<()> {
    let ranks = job.ranks;
    ranks.agree(start_threads(threads.map_or(job.cores, usize::from)))?;

    let alone = |work: &dyn Fn() -> Result<()>| ranks.on_root(work).map(drop);
    match command {
        Command::Solve(args) => commands::solve::run(args, common, ranks),
        Command::Permeability(args) => commands::permeability::run(args, common, ranks),
        Command::Simulate(args) => commands::simulate::run(args, common, ranks),
        Command::Check(args) => commands::check::run(args, common, ranks),
        Command::Example { file, out } => alone(&|| commands::example::run(file.as_deref().or(out.as_deref()))),
        Command::Completions { shell } => alone(&|| {
            // The generator panics if its reader leaves early.
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "peristokes", &mut script);
            stdout::print(|out| out.write_all(&script))
        }),
        Command::Sum(args) => commands::sum::run(args, common, ranks),
        Command::Pack(args) => alone(&|| commands::pack::run(args)),
        #[cfg(feature = "precompute")]
        Command::Precompute(args) => alone(&|| commands::precompute::run(args, common)),
        #[cfg(feature = "serve")]
        Command::Serve(args) => alone(&|| commands::serve::run(args, common)),
        Command::Store(command) => alone(&|| commands::store::run(command, common)),
    }
}

/// This thread joins the pool: MPI needs it, and sequential steps then cost no hand-over.
fn start_threads(count: usize) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count).use_current_thread();
    pool.build_global()
        .map_err(|error| Failure::other(format!("cannot start the threads: {error}")).help("lower --threads"))
}

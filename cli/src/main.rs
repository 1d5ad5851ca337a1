//! The `peristokes` command.

mod args;
mod commands;
mod failure;
mod input;
mod job;
mod memory;
mod operators;
mod output;
mod session;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use args::{Cli, Command};
use failure::{Failure, Result};
use job::Job;

fn main() -> ExitCode {
    job::start(|job| match Cli::try_parse() {
        Ok(cli) => run(&cli, job).map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS),
        Err(usage) => {
            if job.is_root() {
                let _ = usage.print();
            }
            ExitCode::from(usage.exit_code() as u8)
        }
    })
}

fn run(Cli { command, common, threads }: &Cli, job: &Job) -> Result<()> {
    // This thread joins the pool: MPI needs it, and sequential steps then cost no hand-over.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(job.cores, usize::from)).use_current_thread();
    let cannot_start = |error| Failure::other(format!("cannot start the threads: {error}")).help("lower --threads");
    job.agree(pool.build_global().map_err(cannot_start))?;

    let alone = |work: &dyn Fn() -> Result<()>| job.on_root(work).map(drop);
    match command {
        Command::Solve(args) => commands::solve::run(args, common, job),
        Command::Permeability(args) => commands::permeability::run(args, common, job),
        Command::Simulate(args) => commands::simulate::run(args, common, job),
        Command::Check(args) => commands::check::run(args, common, job),
        Command::Example { file, out } => alone(&|| commands::example::run(file.as_deref().or(out.as_deref()))),
        Command::Completions { shell } => alone(&|| {
            // The generator panics if its reader leaves early.
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "peristokes", &mut script);
            output::print(|out| out.write_all(&script))
        }),
        Command::Sum(args) => commands::sum::run(args, common, job),
        Command::Pack(args) => alone(&|| commands::pack::run(args)),
        #[cfg(feature = "precompute")]
        Command::Precompute(args) => alone(&|| commands::precompute::run(args, common)),
        #[cfg(feature = "serve")]
        Command::Serve(args) => alone(&|| commands::serve::run(args, common)),
        Command::Store(command) => alone(&|| commands::store::run(command, common)),
    }
}

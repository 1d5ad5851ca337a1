//! The `peristokes` command, for the binary and for the Python package.

mod args;
mod commands;
mod failure;
mod input;
mod job;
mod log;
mod progress;
mod stdout;
mod summary;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use peristokes_formats::internal::most_threads;
use peristokes_runtime::internal::reserve_product_workspace;

use args::{Cli, Command};
use failure::{Failure, Result};
use job::Job;

/// Runs the command, once in a process. The `arguments` start with its name.
#[doc(hidden)]
pub fn run(arguments: Vec<OsString>) -> ExitCode {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(usage) => return job::end_with(&usage),
    };
    let work = |job: &Job| dispatch(&cli, job).map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS);
    if is_parallel(&cli.command) { job::start(work) } else { job::start_once(work) }
}

fn is_parallel(command: &Command) -> bool {
    match command {
        Command::Solve(_)
        | Command::Permeability(_)
        | Command::Viscosity(_)
        | Command::Simulate(_)
        | Command::Sum(_) => true,
        // With MPI it tells the memory of each rank.
        Command::Check(_) => cfg!(feature = "mpi"),
        _ => false,
    }
}

fn dispatch(cli: &Cli, job: &Job) -> Result<()> {
    let (Cli { command, common, threads }, ranks) = (cli, job.ranks);
    cli.notices_of_unused().for_each(log::notice);
    ranks.agree(start_threads(threads.map_or(job.cores.min(most_threads()), usize::from)))?;
    if is_parallel(command) {
        reserve_product_workspace();
    }

    match command {
        Command::Solve(args) => commands::solve::run(args, common, ranks),
        Command::Permeability(args) => commands::permeability::run(args, common, ranks),
        Command::Viscosity(args) => commands::viscosity::run(args, common, ranks),
        Command::Simulate(args) => commands::simulate::run(args, common, ranks),
        Command::Check(args) => commands::check::run(args, common, ranks),
        Command::Example { file, out } => commands::example::run(file.as_deref().or(out.as_deref())),
        Command::Completions { shell } => {
            // The generator panics if its reader leaves early.
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "peristokes", &mut script);
            stdout::print(|out| out.write_all(&script))
        }
        Command::Sum(args) => commands::sum::run(args, common, ranks),
        Command::Pack(args) => commands::pack::run(args),
        #[cfg(feature = "precompute")]
        Command::Precompute(args) => commands::precompute::run(args, common),
        #[cfg(feature = "serve")]
        Command::Serve(args) => commands::serve::run(args, common),
        Command::Store(command) => commands::store::run(command, common),
    }
}

/// This thread joins the pool: MPI needs it, and sequential steps then cost no hand-over.
fn start_threads(count: usize) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count).use_current_thread();
    pool.build_global()
        .map_err(|error| Failure::other(format!("cannot start the threads: {error}")).help("lower --threads"))
}

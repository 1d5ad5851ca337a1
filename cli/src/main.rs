//! The `peristokes` command.

mod args;
mod commands;
mod failure;
mod input;
mod memory;
mod operators;
mod output;

use std::process::ExitCode;

use clap::Parser;

use args::{Cli, Command};
use failure::{Failure, Result};

fn main() -> ExitCode {
    match run(Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

fn run(cli: Cli) -> Result<()> {
    let threads = cli.threads.map(usize::from).or(std::thread::available_parallelism().ok().map(usize::from));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(1)).build();
    let pool =
        pool.map_err(|error| Failure::other(format!("cannot start the threads: {error}")).help("lower --threads"))?;
    // Inside the pool, the sequential steps between parallel ones cost no hand-over between threads.
    pool.install(|| match &cli.command {
        Command::Solve(args) => commands::solve::run(args, &cli.common),
        Command::Sum(args) => commands::sum::run(args, &cli.common),
        #[cfg(feature = "precompute")]
        Command::Precompute(args) => commands::precompute::run(args, &cli.common),
        Command::Pack(args) => commands::pack::run(args),
        Command::Store(command) => commands::store::run(command, &cli.common),
    })
}

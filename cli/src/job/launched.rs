//! A build with MPI.

use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::sync::Once;

use mpi::Threading;
use mpi::topology::{Communicator as _, SimpleCommunicator};
use peristokes_driver::Ranks;
use peristokes_formats::internal::share_of_cpu_quota;
use peristokes_runtime::{Communicator, MpiCommunicator};

use super::launch::{Launch, OVERRIDE};
use super::{Job, refuse, usable_cores};
use crate::failure::{Failure, Result};
use crate::log;

/// Starts MPI, and runs on all of its ranks.
pub fn join(launch: Launch, run: impl FnOnce(&Job) -> ExitCode) -> ExitCode {
    let Some((universe, threading)) = mpi::initialize_with_threading(Threading::Funneled) else {
        return Failure::other("MPI does not start").report();
    };
    let world = universe.world();
    if world.rank() > 0 {
        log::silence();
    }
    if let Err(failure) = check_launch(launch, &world, threading) {
        return refuse(launch, &failure);
    }
    let comm = MpiCommunicator::new(&world);
    let (cores, ranks_on_node) = share_of_node(&world);
    let bytes_sent = || comm.bytes_sent();
    let job = Job { ranks: Ranks::new(&comm, ranks_on_node).with_bytes_sent(&bytes_sent), cores };

    let status = abort_on_panic(&world, || run(&job));
    // A launcher kills the rest when one rank fails, so none leaves before rank 0 has written all.
    comm.sum(&mut [0.0]);
    status
}

fn check_launch(launch: Launch, world: &SimpleCommunicator, threading: Threading) -> Result<()> {
    if let Some(ranks) = launch.several().filter(|_| world.size() == 1) {
        return Err(Failure::other(format!("{ranks} were started, but MPI sees each of them alone")).help(format!(
            "use the launcher of the MPI library that this was built with, or `srun --mpi=pmix`; \
             {OVERRIDE}=off lets each run on its own"
        )));
    }
    if threading < Threading::Funneled {
        return Err(Failure::other("this MPI library allows no threads").help("use one that has MPI_THREAD_FUNNELED"));
    }
    Ok(())
}

/// The others would wait for ever for a rank that panics. Only this thread may end the job, and rayon hands it the
/// panics of the rest.
fn abort_on_panic(world: &SimpleCommunicator, run: impl FnOnce() -> ExitCode) -> ExitCode {
    let rank = world.rank();
    let once = Once::new();
    panic::set_hook(Box::new(move |panic| {
        once.call_once(|| log::always(format_args!("error: rank {rank} {}", panic.to_string().replace('\n', " "))))
    }));
    panic::catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|_| world.abort(1))
}

/// This rank's part of the cores and of the processor time that it shares with others; and the ranks on its node.
fn share_of_node(world: &SimpleCommunicator) -> (usize, usize) {
    let node = MpiCommunicator::new(&world.split_shared(world.rank()));
    let node: &dyn Communicator = &node;
    let share = share_of_cores(node).min(share_of_cpu_quota(node).unwrap_or(f64::INFINITY));
    (((share + 1e-6) as usize).clamp(1, usable_cores()), node.size())
}

fn share_of_cores(node: &dyn Communicator) -> f64 {
    let own = allowed_cores();
    let all = node.all_gather(&own).concat();
    if own.is_empty() {
        return usable_cores() as f64 / node.size() as f64;
    }
    own.iter().map(|core| 1.0 / all.iter().filter(|&other| other == core).count() as f64).sum()
}

/// The cores that the launcher bound this process to; none where the system does not tell.
fn allowed_cores() -> Vec<u32> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let list = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap_or_default();
    let run = |text: &str| {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        Some(first.parse::<u32>().ok()?..=last.parse().ok()?)
    };
    list.trim().split(',').filter_map(run).flatten().collect()
}

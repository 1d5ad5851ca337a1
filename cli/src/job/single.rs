//! A build without MPI.

use std::process::ExitCode;
use std::time::Duration;

use super::{Job, SIZE_VARIABLES, number_from};
use crate::failure::Failure;
use crate::log;

const RANK_VARIABLES: [&str; 4] = ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "SLURM_PROCID"];

/// A launcher kills all ranks when one fails, so the others give rank 0 time to speak.
const GRACE: Duration = Duration::from_secs(2);

/// Refuses to be one of several copies, which would all write the same output.
pub fn start(run: impl FnOnce(&Job) -> ExitCode) -> ExitCode {
    let Some(size) = number_from(&SIZE_VARIABLES).filter(|&size| size > 1) else { return run(&Job::alone()) };
    if number_from(&RANK_VARIABLES).is_some_and(|rank| rank > 0) {
        log::silence();
        std::thread::sleep(GRACE);
    }
    Failure::input(format!("this program was started on {size} ranks, but was built without MPI"))
        .help("build it with `--features mpi`, or start one process")
        .report()
}

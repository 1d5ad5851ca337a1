//! Starts the processes of a run.

#[cfg(feature = "mpi")]
mod launched;
#[cfg(not(feature = "mpi"))]
mod single;

use peristokes_driver::Ranks;

#[cfg(feature = "mpi")]
pub use launched::start;
#[cfg(not(feature = "mpi"))]
pub use single::start;

/// What launchers call the number of ranks that they started. `SLURM_NTASKS` would not do: a batch
/// script has it too.
const SIZE_VARIABLES: [&str; 4] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];

/// The first of these variables that holds a number.
fn number_from(variables: &[&str]) -> Option<usize> {
    variables.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

pub struct Job<'a> {
    pub ranks: Ranks<'a>,
    /// This rank's part of the cores that it may run on.
    pub cores: usize,
}

impl Job<'static> {
    fn alone() -> Self {
        Self { ranks: Ranks::alone(), cores: usable_cores() }
    }
}

fn usable_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

//! The processes of a run. Rank 0 alone reads operator sets, prints and writes files.

#[cfg(feature = "mpi")]
mod launched;
#[cfg(not(feature = "mpi"))]
mod single;

use peristokes_runtime::Communicator;

use crate::failure::{Failure, Result};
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
    pub comm: &'a dyn Communicator,
    /// This rank's part of the cores that it may run on.
    pub cores: usize,
    /// The ranks that share this one's memory, itself included.
    pub ranks_on_node: usize,
    /// How much this rank has sent so far.
    pub bytes_sent: &'a dyn Fn() -> u64,
}

impl Job<'static> {
    fn alone() -> Self {
        Self { comm: &peristokes_runtime::SingleProcess, cores: usable_cores(), ranks_on_node: 1, bytes_sent: &|| 0 }
    }
}

fn usable_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

impl Job<'_> {
    pub fn is_root(&self) -> bool {
        self.comm.rank() == 0
    }

    /// Fails on every rank, with the lowest one's failure, if any has one.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        match self.comm.first_complaint(result.as_ref().err().and_then(|failure| serde_json::to_string(failure).ok())) {
            None => result,
            Some((rank, text)) => {
                let failure: Failure = serde_json::from_str(&text).map_err(Failure::other)?;
                Err(if rank == 0 { failure } else { failure.at(format_args!("rank {rank}")) })
            }
        }
    }

    /// Does `work` on rank 0, while the others wait for its outcome and get `None`.
    pub fn on_root<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        self.agree(self.is_root().then(work).transpose())
    }

    /// Rank 0's rows, dealt out evenly and in order.
    pub fn scatter<T: bytemuck::Pod>(&self, rows: Vec<T>) -> Vec<T> {
        if self.comm.size() == 1 {
            return rows;
        }
        let parts = (0..self.comm.size()).map(|rank| rows[self.comm.share_of(rank, rows.len())].to_vec());
        self.comm.all_to_all(parts.collect()).swap_remove(0)
    }

    /// The inverse of [`Job::scatter`].
    pub fn gather<T: bytemuck::Pod>(&self, rows: Vec<T>) -> Vec<T> {
        let mut parts = vec![Vec::new(); self.comm.size()];
        parts[0] = rows;
        self.comm.all_to_all(parts).concat()
    }

    /// The bytes of memory that this rank may use, where the system tells.
    pub fn memory(&self) -> Option<u64> {
        crate::memory::available().map(|bytes| bytes / self.ranks_on_node as u64)
    }
}

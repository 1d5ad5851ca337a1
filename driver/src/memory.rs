//! The memory that sums and samples take. The runtime counts that of surfaces, and a key knows that of its set.

use peristokes_formats::Fault;
use peristokes_kernels::Key;
use peristokes_runtime::{Problem, SolvePlan};

use crate::error::{Error, Result};

/// A source or a target of a sum, and its part of the expansions over the square of the order. Fitted to uniform points.
const BYTES_OF_POINT: u64 = 150;
const BYTES_OF_EXPANSIONS: u64 = 3;

/// A point of a picture or a grid while its batch is evaluated, beyond what the runtime counts. The examples took 450
/// to 1,150 bytes.
const BYTES_TO_SAMPLE: u64 = 1200;
const SAMPLES_AT_ONCE: usize = 1 << 19;

/// The runtime's estimate for spheres came out a fifth below what the allocator held.
const FRACTION_FOR_ESTIMATE: f64 = 0.75;

/// The most that the runtime's estimate may come to, if so many bytes are free for it.
pub fn limit_of_estimate(free: u64) -> u64 {
    (FRACTION_FOR_ESTIMATE * free as f64) as u64
}

pub fn bytes_to_sample(problem: &Problem, ranks: usize) -> u64 {
    // The tractions come after the samples, and use the same room.
    let on_meshes: usize = problem.traction_meshes.iter().map(|mesh| mesh.points.len()).sum();
    BYTES_TO_SAMPLE
        * problem.samples.len().max(problem.checked_samples.len()).max(on_meshes).min(SAMPLES_AT_ONCE).div_ceil(ranks)
            as u64
}

/// What a rank holds beside the operator set.
#[derive(Clone, Copy)]
pub enum Load {
    /// The bytes of a solve at its first resolution.
    Solve(u64),
    /// The sources and targets of a sum.
    Points(u64),
}

impl Load {
    pub fn of_solve(plan: &SolvePlan, problem: &Problem, ranks: usize) -> Self {
        Self::Solve((plan.memory() as f64 / FRACTION_FOR_ESTIMATE).ceil() as u64 + bytes_to_sample(problem, ranks))
    }

    /// Refuses a set with which this would pass the `free` bytes.
    pub fn check(self, key: Key, free: u64) -> Result<()> {
        let own = match self {
            Self::Solve(bytes) => bytes,
            Self::Points(count) => count * (BYTES_OF_POINT + BYTES_OF_EXPANSIONS * key.order().pow(2) as u64),
        };
        refuse_beyond(
            free,
            own + key.bytes_to_use(),
            &format!("with an operator set of order {}, the problem", key.order()),
        )
    }
}

/// Refuses to build a set for which this process has no room now.
#[cfg(feature = "precompute")]
pub fn check_room_to_build(key: Key) -> Result<()> {
    let free = peristokes_formats::internal::available_memory(1)?;
    refuse_beyond(free, key.bytes_to_build(), &format!("building the operator set for {key}"))
}

fn refuse_beyond(limit: u64, needed: u64, subject: &str) -> Result<()> {
    if needed <= limit {
        return Ok(());
    }
    let [needed_mb, free_mb] = [needed.div_ceil(1_000_000), limit / 1_000_000];
    let fault = Fault::new(format!("{subject} needs about {needed_mb} MB of memory, and {free_mb} MB are free"))
        .help("loosen the tolerance, lower the order, or get more memory; if more is free, set PERISTOKES_MEMORY");
    Err(Error::Refused { cause: Box::new(peristokes_runtime::Error::TooLarge { needed, limit }), fault })
}

//! Accounts for where the time goes.

use std::time::{Duration, Instant};

/// Does `work`, and adds the time that it took to `total`.
pub fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed();
    result
}

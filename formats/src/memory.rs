//! The memory that this process may use and has used, where the system tells.

use std::fs::read_to_string;

/// A line such as `VmHWM:   1234 kB`, in bytes.
fn kilobytes(file: &str, name: &str) -> Option<u64> {
    let text = read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(name))?;
    Some(1024 * value.split_whitespace().next()?.parse::<u64>().ok()?)
}

/// The free memory, within the limit of the container or batch job.
pub fn available_memory() -> Option<u64> {
    let group = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = std::path::Path::new(group.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("/"));
    let limit = |group: &std::path::Path| {
        read_to_string(format!("/sys/fs/cgroup{}/memory.max", group.display())).ok()?.trim().parse().ok()
    };
    group.ancestors().filter_map(limit).chain(kilobytes("/proc/meminfo", "MemAvailable:")).min()
}

/// The most that this process has held.
pub fn peak_memory() -> Option<u64> {
    kilobytes("/proc/self/status", "VmHWM:")
}

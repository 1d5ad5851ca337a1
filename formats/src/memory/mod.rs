//! The memory that this process may use and has used, where the system tells.

mod address_space;

use std::fs::read_to_string;
use std::path::Path;

use bytesize::ByteSize;

use crate::cgroup::{self, number_named};
use crate::error::{Error, Result};
pub use address_space::most_threads;

const OVERRIDE: &str = "PERISTOKES_MEMORY";

/// The bytes that this process may still take, if `on_node` processes take as many. `u64::MAX` if no limit is known.
pub fn available_memory(on_node: usize) -> Result<u64> {
    if let Some(stated) = stated()? {
        return Ok(stated);
    }
    let shared =
        [free_on_machine(), cgroup::memory::room(Path::new("/"))].map(|bytes| Some(bytes? / on_node.max(1) as u64));
    Ok(shared.into_iter().chain([address_space::room()]).flatten().fold(u64::MAX, u64::min))
}

/// The most that this process has held.
pub fn peak_memory() -> Option<u64> {
    Some(1024 * of_this_process("VmHWM:")?)
}

fn stated() -> Result<Option<u64>> {
    let text = std::env::var_os(OVERRIDE).unwrap_or_default();
    match text.to_string_lossy().trim() {
        "" => Ok(None),
        text => match text.parse() {
            Ok(ByteSize(bytes)) if bytes > 0 => Ok(Some(bytes)),
            _ => Err(Error::invalid(format!("{OVERRIDE} is `{text}`, which is no amount of memory"))
                .help("give what each process may take, such as 500MB or 4GiB")),
        },
    }
}

fn free_on_machine() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    if system.total_memory() > 0 { Some(system.available_memory()) } else { installed() }
}

/// Without `/proc`, Linux does not tell how much of its cache it could give up.
fn installed() -> Option<u64> {
    #[cfg(target_os = "linux")]
    {
        let system = rustix::system::sysinfo();
        Some(system.totalram as u64 * u64::from(system.mem_unit))
    }
    #[cfg(not(target_os = "linux"))]
    None
}

/// From a line such as `VmHWM:   1234 kB`.
fn of_this_process(name: &str) -> Option<u64> {
    number_named(name, &read_to_string("/proc/self/status").ok()?)
}

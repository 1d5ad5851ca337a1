//! Tells the tasks that `srun` started from the commands of a shell, which inherit the same variables.

use std::fmt::Display;
use std::fs::read_to_string;
use std::io::{IsTerminal, stderr, stdin};

pub const RANK: &str = "SLURM_PROCID";

/// `SLURM_NTASKS` would not do: every batch script has it.
pub const SIZE: &str = "SLURM_STEP_NUM_TASKS";

/// Whether the first task of the step is the shell of `srun --pty`, or a batch script that was submitted from one.
///
/// `SLURM_PTY_PORT` alone does not tell, since a later `srun` hands it on to its own tasks. Those have no terminal.
pub fn is_in_shell() -> bool {
    let may_be_interactive = std::env::var_os("SLURM_PTY_PORT").is_some();
    let Some(task) = std::env::var("SLURM_TASK_PID").ok().and_then(|id| id.parse::<u32>().ok()) else {
        return may_be_interactive;
    };
    if Process::named(task).is_some_and(|task| task.is_batch_script()) {
        return true;
    }
    match lineage().enumerate().find(|(_, process)| process.id == task) {
        Some((generations, task)) => may_be_interactive && task.has_terminal && generations > 0,
        // In a PID namespace, the task's number is no one's or another's.
        None => is_in_batch_step() || may_be_interactive && has_terminal(),
    }
}

/// This process and its ancestors, as far as they can be seen.
fn lineage() -> impl Iterator<Item = Process> {
    std::iter::successors(Process::named("self"), |process| Process::named(process.parent))
}

/// A container may pass the terminal on without making it the controlling one.
fn has_terminal() -> bool {
    lineage().any(|process| process.has_terminal) || stdin().is_terminal() || stderr().is_terminal()
}

fn is_in_batch_step() -> bool {
    read_to_string("/proc/self/cgroup").is_ok_and(|groups| groups.contains("/step_batch"))
}

struct Process {
    id: u32,
    parent: u32,
    has_terminal: bool,
}

impl Process {
    /// By its folder in `/proc`.
    fn named(name: impl Display) -> Option<Self> {
        let status = read_to_string(format!("/proc/{name}/stat")).ok()?;
        let id = status.split_once(' ')?.0.parse().ok()?;
        let after_name: Vec<&str> = status.rsplit_once(')')?.1.split_whitespace().collect();
        let [_state, parent, _group, _session, terminal, ..] = after_name[..] else { return None };
        Some(Self { id, parent: parent.parse().ok()?, has_terminal: terminal != "0" })
    }

    /// The daemon's title may be hidden from users, and the script's name is lost in an `exec`.
    fn is_batch_script(&self) -> bool {
        let command_line = |id| read_to_string(format!("/proc/{id}/cmdline")).unwrap_or_default();
        command_line(self.id).contains("/slurm_script\0") || command_line(self.parent).contains(".batch]")
    }
}

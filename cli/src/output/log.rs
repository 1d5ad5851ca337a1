//! Notices and warnings, on standard error.

use std::fmt::Display;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

use super::report::Seconds;

static IS_SILENT: AtomicBool = AtomicBool::new(false);

/// For every rank but the first.
pub fn silence() {
    IS_SILENT.store(true, Ordering::Relaxed);
}

pub fn is_silent() -> bool {
    IS_SILENT.load(Ordering::Relaxed)
}

pub fn line(text: impl Display) {
    if !is_silent() {
        super::progress::above_bars(|| always(text));
    }
}

/// A closed standard error must not end a run.
pub fn always(text: impl Display) {
    let _ = std::io::stderr().write_all(format!("{text}\n").as_bytes());
}

pub fn notice(text: impl Display) {
    line(format_args!("notice: {text}"));
}

pub fn warning(text: impl Display) {
    line(format_args!("warning: {text}"));
}

/// Where a run's time and memory went.
pub fn costs(seconds: &Seconds) {
    let mut rows =
        vec![("operator set", seconds.operators), ("set-up", seconds.setup), ("one evaluation", seconds.evaluation)];
    if let Some(stages) = &seconds.stages {
        rows.extend([
            ("all FMMs", stages.fmm),
            ("all near corrections", stages.near_corrections),
            ("all preconditioning", stages.preconditioner),
            ("set-up for the probes", stages.probe_setup),
            ("forces and probes", stages.results),
        ]);
    }
    for (name, time) in rows.into_iter().chain([("total", seconds.total)]) {
        line(format_args!("{name:22}{time:10.3} s"));
    }
    if let Some(bytes) = crate::memory::peak() {
        line(format_args!("{:22}{:10.0} MB", "peak memory", bytes as f64 / 1e6));
    }
}

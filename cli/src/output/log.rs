//! Progress, notices and warnings, on standard error.

use std::fmt::Display;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use peristokes_runtime::Progress;

use super::report::Seconds;

/// How long GMRES may run without a sign of life.
const QUIET_TIME: Duration = Duration::from_secs(10);

static IS_SILENT: AtomicBool = AtomicBool::new(false);

/// For every rank but the first.
pub fn silence() {
    IS_SILENT.store(true, Ordering::Relaxed);
}

pub fn line(text: impl Display) {
    if !IS_SILENT.load(Ordering::Relaxed) {
        always(text);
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

/// A line for each resolution, and one now and then during a long one.
pub fn solve_progress(every_iteration: bool) -> impl FnMut(Progress) {
    let start = Instant::now();
    let (mut last_line, mut size) = (start, 0);
    move |progress| {
        let text = match progress {
            Progress::Resolution { unknowns, .. } => return size = unknowns,
            Progress::Iteration { residual, .. } if every_iteration || last_line.elapsed() > QUIET_TIME => {
                format!("residual {residual:.1e}")
            }
            Progress::Solved { iterations, error_estimate: None, .. } => format!("{iterations} iterations"),
            Progress::Solved { iterations, error_estimate: Some(error), .. } => {
                format!("{iterations} iterations, error estimate {error:.1e}")
            }
            _ => return,
        };
        line(format_args!("{:7.1} s  {size} unknowns: {text}", start.elapsed().as_secs_f64()));
        last_line = Instant::now();
    }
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

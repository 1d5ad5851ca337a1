//! Progress on standard error: a bar on a terminal, and plain lines in a batch log.

use std::io::IsTerminal;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use peristokes_runtime::Progress;

use super::log;

/// How long a batch log may go without a sign of life.
const QUIET_TIME: Duration = Duration::from_secs(10);
const TICKS: u64 = 1000;

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

pub fn above_bars(write: impl FnOnce()) {
    BARS.suspend(write);
}

pub struct Meter {
    bar: Option<ProgressBar>,
    start: Instant,
    last_line: Instant,
}

impl Meter {
    pub fn new() -> Self {
        let bar = (std::io::stderr().is_terminal() && !log::is_silent()).then(|| {
            let style = ProgressStyle::with_template("{elapsed_precise} [{bar:24}] {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = BARS.add(
                ProgressBar::new(TICKS).with_style(style.progress_chars("=> ")).with_finish(ProgressFinish::AndClear),
            );
            bar.enable_steady_tick(Duration::from_millis(500));
            bar
        });
        Self { bar, start: Instant::now(), last_line: Instant::now() }
    }

    /// A passing state, which a log gets only now and then.
    pub fn show(&mut self, fraction: f64, text: String) {
        match &self.bar {
            Some(bar) => {
                bar.set_position((fraction * TICKS as f64) as u64);
                bar.set_message(text);
            }
            None if self.last_line.elapsed() > QUIET_TIME => self.record(&text),
            None => {}
        }
    }

    /// A line that stays.
    pub fn record(&mut self, text: &str) {
        log::line(format_args!("{:7.1} s  {text}", self.start.elapsed().as_secs_f64()));
        self.last_line = Instant::now();
    }
}

/// A line for each resolution, and GMRES's way through each.
pub fn of_solve(every_iteration: bool) -> impl FnMut(Progress) {
    let (mut meter, mut size, mut furthest) = (Meter::new(), 0, 1.0_f64);
    move |progress| match progress {
        Progress::Resolution { unknowns, .. } => {
            (size, furthest) = (unknowns, 1.0);
            meter.show(0.0, format!("{size} unknowns: setting up"));
        }
        Progress::Iteration { residual, .. } if every_iteration => {
            meter.record(&format!("{size} unknowns: residual {residual:.1e}"))
        }
        Progress::Iteration { residual, remaining, .. } => {
            furthest = furthest.max(remaining);
            meter.show(
                1.0 - remaining.max(1.0).ln() / furthest.ln(),
                format!("{size} unknowns: residual {residual:.1e}"),
            );
        }
        Progress::Solved { iterations, error_estimate, .. } => {
            let estimate = error_estimate.map(|error| format!(", error estimate {error:.1e}")).unwrap_or_default();
            meter.record(&format!("{size} unknowns: {iterations} iterations{estimate}"));
        }
        _ => {}
    }
}

//! Progress on standard error: a bar on a terminal, and plain lines in a batch log.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use peristokes_driver::Event;
use peristokes_runtime::Progress;

use crate::log;

/// How long a batch log may go without a sign of life.
const QUIET_TIME: Duration = Duration::from_secs(10);
const TICKS: u64 = 1000;

/// Shows the notices of a run, and the progress of each of its solves.
pub fn show(every_iteration: bool) -> impl FnMut(Event) {
    let mut solve = None;
    move |event| match event {
        Event::Notice(notice) => log::notice(notice),
        Event::SolveStarted(_) => solve = Some(SolveMeter::new(every_iteration)),
        Event::Progress(progress) => {
            if let Some(solve) = &mut solve {
                solve.show(progress);
            }
        }
        Event::SolveEnded => solve = None,
        _ => {}
    }
}

/// Shows the notices of a simulation, and how far it has got.
pub fn show_steps() -> impl FnMut(Event) {
    let mut meter = Meter::new();
    move |event| match event {
        Event::Notice(notice) => log::notice(notice),
        Event::Step { state, end, .. } => {
            meter.show(state.time / end, format!("time {:.6} of {end}, {} steps", state.time, state.steps));
        }
        _ => {}
    }
}

struct Meter {
    bar: Option<ProgressBar>,
    start: Instant,
    last_line: Instant,
}

impl Meter {
    fn new() -> Self {
        let bar = (std::io::stderr().is_terminal() && !log::is_silent()).then(|| {
            let style = ProgressStyle::with_template("{elapsed_precise} [{bar:24}] {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = log::BARS.add(
                ProgressBar::new(TICKS).with_style(style.progress_chars("=> ")).with_finish(ProgressFinish::AndClear),
            );
            bar.enable_steady_tick(Duration::from_millis(500));
            bar
        });
        Self { bar, start: Instant::now(), last_line: Instant::now() }
    }

    /// A passing state, which a log gets only now and then.
    fn show(&mut self, fraction: f64, text: String) {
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
    fn record(&mut self, text: &str) {
        log::line(format_args!("{:7.1} s  {text}", self.start.elapsed().as_secs_f64()));
        self.last_line = Instant::now();
    }
}

/// A line for each resolution, and the iteration's way through each.
struct SolveMeter {
    meter: Meter,
    every_iteration: bool,
    unknowns: usize,
    /// The furthest that the residual has been from its goal, at this resolution.
    furthest: f64,
}

impl SolveMeter {
    fn new(every_iteration: bool) -> Self {
        Self { meter: Meter::new(), every_iteration, unknowns: 0, furthest: 1.0 }
    }

    fn show(&mut self, progress: Progress) {
        match progress {
            Progress::Resolution { unknowns, .. } => {
                self.unknowns = unknowns;
                self.furthest = 1.0;
                self.meter.show(0.0, format!("{unknowns} unknowns: setting up"));
            }
            Progress::Iteration { residual, remaining, .. } => {
                let text = format!("{} unknowns: residual {residual:.1e}", self.unknowns);
                self.furthest = self.furthest.max(remaining);
                if self.every_iteration {
                    self.meter.record(&text);
                } else {
                    self.meter.show(1.0 - remaining.max(1.0).ln() / self.furthest.ln(), text);
                }
            }
            Progress::Solved { iterations, error_estimate, budget, provisional: (name, value), .. } => {
                let estimate = error_estimate.map(|error| format!(", error estimate {error:.1e}")).unwrap_or_default();
                self.meter.record(&format!(
                    "{} unknowns: {iterations} iterations, {name} {value:.5e}{estimate}",
                    self.unknowns
                ));
                if self.every_iteration && error_estimate.is_some() {
                    self.meter.record(&format!("  from {budget}"));
                }
            }
            _ => {}
        }
    }
}

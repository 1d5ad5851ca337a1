//! One call: its settings, its threads, and the line to the Python thread that waits for it.
//!
//! No thread of the solver ever takes the GIL. One that did so while the interpreter exits would abort the process.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use peristokes_driver::{Answer, Driver, Event, OperatorChoice, Stores};
use peristokes_formats::internal::most_threads;
use peristokes_formats::{Fault, Notice};
use peristokes_runtime::Progress;
use pyo3::prelude::*;

use crate::error::{Error, Result, message};

/// That of a main thread, on which the command solves.
const STACK_BYTES: usize = 8 << 20;

#[derive(FromPyObject)]
pub struct Settings {
    tolerance: Option<f64>,
    store: Vec<PathBuf>,
    operators: Option<String>,
    order: Option<usize>,
    no_build: bool,
    threads: Option<usize>,
    progress: bool,
}

/// A queue with both of its ends.
struct Line<T>(Sender<T>, Mutex<Receiver<T>>);

impl<T> Line<T> {
    fn new() -> Self {
        let (sender, receiver) = channel();
        Self(sender, Mutex::new(receiver))
    }

    fn send(&self, item: T) {
        // It fails only without a receiver.
        let _ = self.0.send(item);
    }

    fn receiver(&self) -> MutexGuard<'_, Receiver<T>> {
        self.1.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pyclass(frozen, module = "peristokes._core")]
pub struct Job {
    pub tolerance: Option<f64>,
    pub stores: Stores,
    pub choice: OperatorChoice,
    threads: usize,
    shows_progress: bool,
    /// Each is a kind and a text.
    events: Line<(&'static str, String)>,
    resumptions: Line<()>,
    is_cancelled: Arc<AtomicBool>,
}

#[pymethods]
impl Job {
    #[new]
    fn new(settings: Settings) -> Result<Self> {
        let mut choice = OperatorChoice::default();
        let hash = settings.operators.map(|prefix| prefix.parse()).transpose();
        choice.hash = hash.map_err(|error| Error::of_argument("operators", error))?;
        choice.order = settings.order;
        choice.no_build = settings.no_build;
        let cores = || std::thread::available_parallelism().map_or(1, usize::from).min(most_threads());
        Ok(Self {
            tolerance: settings.tolerance,
            stores: Stores::new(settings.store),
            choice,
            threads: settings.threads.unwrap_or_else(cores),
            shows_progress: settings.progress,
            events: Line::new(),
            resumptions: Line::new(),
            is_cancelled: Arc::default(),
        })
    }

    /// `None` if there is none within so many seconds.
    fn next_event(&self, py: Python, seconds: f64) -> Option<(&'static str, String)> {
        let patience = Duration::try_from_secs_f64(seconds).unwrap_or_default();
        py.detach(|| self.events.receiver().recv_timeout(patience).ok())
    }

    /// Lets the work go on after an output.
    fn resume(&self) {
        self.resumptions.send(());
    }

    fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
        self.resume();
    }

    fn end(&self) {
        self.events.send(("end", String::new()));
    }
}

impl Job {
    /// Without the GIL, and on threads that end with the work. A pool that lasted would be missing in a forked child,
    /// where anything that waited for it would hang.
    pub fn run<T: Send>(&self, py: Python, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let outcome = py.detach(|| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).stack_size(STACK_BYTES);
            pool.build_scoped(|thread| thread.run(), |pool| pool.install(work))
        });
        outcome.map_err(|error| Error::other(&Fault::new(format!("cannot start the threads: {error}"))))?
    }

    pub fn driver(&self) -> Driver<'static> {
        Driver::new(self.stores.clone())
            .with_operators(self.choice.clone())
            .with_interrupt(Arc::clone(&self.is_cancelled))
    }

    /// The callback for a driver.
    pub fn listener(&self) -> impl FnMut(Event) -> ControlFlow<()> {
        let mut unknowns = 0;
        move |event| {
            match event {
                Event::Notice(notice) => self.notify(notice),
                Event::Progress(progress) if self.shows_progress => self.show(progress, &mut unknowns),
                Event::Step { state, end, .. } if self.shows_progress => {
                    self.events.send(("progress", format!("time {:.6} of {end}, {} steps", state.time, state.steps)));
                }
                _ => {}
            }
            self.verdict()
        }
    }

    /// What a callback answers.
    pub fn verdict(&self) -> ControlFlow<()> {
        if self.is_cancelled.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    pub fn notify(&self, notice: Notice) {
        self.events.send((if notice.is_warning { "warning" } else { "notice" }, notice.text));
    }

    /// Notices come before an error too, which they often explain.
    pub fn with_notices<T>(
        &self,
        read: impl FnOnce(&mut Vec<Notice>) -> std::result::Result<T, peristokes_formats::Error>,
    ) -> Result<T> {
        let mut notices = Vec::new();
        let outcome = read(&mut notices);
        notices.into_iter().for_each(|notice| self.notify(notice));
        Ok(outcome?)
    }

    /// Warns of any shortfall.
    pub fn accept<S, R>(&self, answer: Answer<S, R>) -> (S, R) {
        answer.shortfall.iter().for_each(|fault| self.warn_of(fault));
        (answer.solution, answer.report)
    }

    pub fn warn_of(&self, shortfall: &Fault) {
        self.events.send(("shortfall", message(shortfall)));
    }

    /// Waits until the next one is wanted, or none.
    pub fn hand_over(&self, output: String) {
        if !self.is_cancelled.load(Ordering::Relaxed) {
            self.events.send(("output", output));
            let _ = self.resumptions.receiver().recv();
        }
    }

    fn show(&self, progress: Progress, unknowns: &mut usize) {
        let (kind, text) = match progress {
            Progress::Resolution { unknowns: count, .. } => {
                *unknowns = count;
                ("progress", "setting up".to_owned())
            }
            Progress::Iteration { residual, .. } => ("progress", format!("residual {residual:.1e}")),
            Progress::Solved { iterations, error_estimate, provisional: (name, value), .. } => {
                let estimate = error_estimate.map(|error| format!(", error estimate {error:.1e}")).unwrap_or_default();
                ("milestone", format!("{iterations} iterations, {name} {value:.5e}{estimate}"))
            }
            _ => return,
        };
        self.events.send((kind, if *unknowns > 0 { format!("{unknowns} unknowns: {text}") } else { text }));
    }
}

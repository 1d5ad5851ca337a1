//! What a run tells its callback, and how the callback cancels it.

use std::cell::{Cell, RefCell};

use peristokes_formats::Notice;
use peristokes_kernels::Key;
use peristokes_runtime::{MeanStress, Progress, Reply, SimulationState};

/// Something that happens in a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// Something that the user should know, such as that an operator set is being built.
    Notice(Notice),
    /// A solve starts with this operator set. If its order proves too low, another follows.
    SolveStarted(Key),
    /// That solve has got further.
    Progress(Progress),
    /// That solve is over.
    SolveEnded,
    /// A simulation has saved a state: the one that it starts from, and then one for each step.
    #[non_exhaustive]
    Step {
        /// Where it is.
        state: SimulationState,
        /// The cell in which those centres lie.
        cell: Box<peristokes_runtime::Cell>,
        /// Each body's velocity and angular velocity.
        motions: Vec<[[f64; 3]; 2]>,
        /// Under a velocity gradient in `xyz`, or between sliding walls.
        stress: Option<MeanStress>,
        /// The time at which it will end.
        end: f64,
        /// Whether this state is an output, and so in the trajectory.
        is_output: bool,
    },
}

/// The callback of one run. It keeps the notices, and a wish to cancel until the run can follow it.
pub struct Listener<'a> {
    callback: RefCell<Box<dyn FnMut(Event) -> bool + 'a>>,
    has_cancelled: Cell<bool>,
    notices: RefCell<Vec<Notice>>,
}

impl<'a> Listener<'a> {
    pub fn new<R: Reply>(mut callback: impl FnMut(Event) -> R + 'a) -> Self {
        Self {
            callback: RefCell::new(Box::new(move |event| callback(event).cancels())),
            has_cancelled: Cell::new(false),
            notices: RefCell::default(),
        }
    }

    pub fn tell(&self, event: Event) {
        if self.callback.borrow_mut()(event) {
            self.has_cancelled.set(true);
        }
    }

    pub fn notify(&self, notice: Notice) {
        self.notices.borrow_mut().push(notice.clone());
        self.tell(Event::Notice(notice));
    }

    pub fn has_cancelled(&self) -> bool {
        self.has_cancelled.get()
    }

    pub fn take_notices(&self) -> Vec<Notice> {
        self.notices.take()
    }
}

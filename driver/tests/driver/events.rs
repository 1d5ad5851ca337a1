//! What the callback hears, and what its answer stops.

use std::ops::ControlFlow;

use peristokes_driver::{Error, Event};
use peristokes_formats::EarlierRun;
use peristokes_runtime::{Accuracy, Progress};

use crate::support::*;

pub fn is_iteration(event: &Event) -> bool {
    matches!(event, Event::Progress(Progress::Iteration { .. }))
}

pub fn cancel_if(is_time: bool) -> ControlFlow<()> {
    if is_time { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}

#[test]
fn a_set_is_built_once_and_each_solve_tells_its_progress() {
    let scratch = Scratch::new();
    let mut events = Vec::new();
    let first = scratch.driver().solve(&cubic_array(), Accuracy::new(1e-3), |event| events.push(event)).unwrap();
    let [Event::Notice(building), Event::SolveStarted(_), between @ .., Event::SolveEnded] = &events[..] else {
        panic!("{events:?}")
    };
    assert!(building.text.contains("building the operator set") && first.notices[0] == *building);
    assert!(between.iter().any(is_iteration));

    let again = scratch.driver_with(|choice| choice.no_build = true);
    let second = again.solve(&cubic_array(), Accuracy::new(1e-3), |_| {}).unwrap();
    assert!(second.notices.is_empty() && second.report.operators == first.report.operators);
}

#[test]
fn a_solve_stops_within_an_iteration() {
    let mut iterations = 0;
    let outcome = Scratch::new().driver().permeability(&cubic_array(), Accuracy::new(1e-4), |event| {
        iterations += usize::from(is_iteration(&event));
        cancel_if(iterations == 1)
    });
    assert_eq!(outcome.unwrap_err(), Error::Cancelled);
    assert!(iterations <= 2, "{iterations}");
}

#[test]
fn cancelling_during_a_build_keeps_the_set_and_starts_no_solve() {
    let scratch = Scratch::new();
    let mut events = 0;
    let outcome = scratch.driver().solve(&cubic_array(), Accuracy::new(1e-2), |_| {
        events += 1;
        ControlFlow::Break(())
    });
    assert_eq!((outcome.unwrap_err(), events), (Error::Cancelled, 1));
    scratch.driver_with(|choice| choice.no_build = true).solve(&cubic_array(), Accuracy::new(1e-2), |_| {}).unwrap();
}

#[test]
fn a_cancelled_simulation_resumes_from_its_last_step() {
    let scratch = Scratch::new();
    let (driver, case, folder) = (scratch.driver(), scratch.case(SWIMMER), scratch.path("run"));
    let halfway = |event| cancel_if(matches!(event, Event::Step { state, .. } if state.time >= 0.5));
    assert_eq!(driver.simulate(case.clone(), &folder, EarlierRun::Refuse, halfway).unwrap_err(), Error::Cancelled);

    let refused = driver.simulate(case.clone(), &folder, EarlierRun::Refuse, |_| {}).unwrap_err();
    assert!(matches!(refused, Error::File(peristokes_formats::Error::OtherRun(_))));

    let mut new_outputs = Vec::new();
    let note_output = |event| {
        if let Event::Step { state, is_output: true, .. } = event {
            new_outputs.push(state.time);
        }
    };
    let ending = driver.simulate(case, &folder, EarlierRun::Resume, note_output).unwrap().solution;
    assert_eq!((new_outputs, ending.outputs, ending.halt), (vec![0.75, 1.0], vec![0.0, 0.25, 0.5, 0.75, 1.0], None));
    assert_close(ending.state.poses[0].center[2], 1.0, 1e-3);
}

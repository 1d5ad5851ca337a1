//! Simulations, which wait after each output until the next is wanted.

use std::ops::ControlFlow;
use std::path::PathBuf;

use peristokes_driver::Event;
use peristokes_formats::EarlierRun;
use peristokes_formats::report::StateReport;
use peristokes_runtime::{Halt, Problem};
use pyo3::prelude::*;

use crate::cases::Case;
use crate::error::{Error, Result, json};
use crate::job::Job;

#[pyfunction]
pub fn simulate(
    py: Python,
    job: &Job,
    case: &Case,
    out: Option<PathBuf>,
    resume: bool,
    overwrite: bool,
) -> Result<String> {
    let earlier = match (resume, overwrite) {
        (true, _) => EarlierRun::Resume,
        (_, true) => EarlierRun::Overwrite,
        _ => EarlierRun::Refuse,
    };
    job.run(py, || {
        let (mut listener, mut failure) = (job.listener(), None);
        let on_event = |event| {
            match output(case.0.problem(), &event) {
                Ok(output) => output.into_iter().for_each(|text| job.hand_over(text)),
                Err(error) => failure = Some(error),
            }
            if failure.is_none() { listener(event) } else { ControlFlow::Break(()) }
        };
        let answer = match &out {
            Some(folder) => job.driver().simulate(case.0.clone(), folder, earlier, on_event),
            None => job.driver().simulate_in_memory(case.0.clone(), on_event),
        };
        let answer = failure.map_or_else(|| Ok(answer?), Err)?;
        match (&answer.solution.halt, &answer.shortfall) {
            (Some(Halt::Refused(_)), Some(fault)) => Err(Error::input(fault)),
            _ => json(&job.accept(answer).1),
        }
    })
}

/// The report of an event that is an output.
fn output(problem: &Problem, event: &Event) -> Result<Option<String>> {
    let Event::Step { state, cell, motions, stress, is_output: true, .. } = event else { return Ok(None) };
    json(&StateReport::new(problem, state, **cell, motions, *stress)).map(Some)
}

//! Moves a case's bodies in time, with a checkpoint after every step.

use std::path::Path;

use peristokes_formats::internal::{Cells, Checkpoint, Claim, Record, Schedule};
use peristokes_formats::report::SimulationReport;
use peristokes_formats::{Case, EarlierRun, Fault, Notice, Purpose};
use peristokes_kernels::{Key, OperatorSet};
use peristokes_runtime::{Cell, Gap, Halt, Obstacle, Simulation, SimulationState, SolvePlan};

use crate::answer::Answer;
use crate::error::{Error, Result};
use crate::event::Event;
use crate::gaps::{notice_of_slow, notice_of_widened};
use crate::order::{self, explain_shortfall};
use crate::session::Session;
use crate::stores::Loaded;
use crate::supplier::{Supplier, Wanted};

/// How a simulation ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ending {
    /// After the last step.
    pub state: SimulationState,
    /// The cell in which its centres lie.
    pub cell: Cell,
    /// The times that the trajectory holds.
    pub outputs: Vec<f64>,
    /// What stopped it early. The answer's shortfall says the same in words.
    pub halt: Option<Halt>,
}

pub fn run(
    session: &Session,
    case: Case,
    folder: Option<&Path>,
    earlier: EarlierRun,
) -> Result<Answer<Ending, SimulationReport>> {
    let case = session.admit(case)?;
    let schedule = case.schedule()?;
    session.notice_unused(&case, Purpose::Simulation, folder.is_some());
    let (claim, checkpoint) = claim_folder(session, &case, schedule, folder, earlier)?;
    let case = checkpoint.case_of_run(case)?;
    let mut plan = session.plan(&case)?;
    let mut supplier = session.supplier_for(&plan, &case)?;
    let mut course = Course::new(session, &case, schedule, claim, checkpoint)?;
    notice_of_widened(&case, &plan).into_iter().for_each(|notice| session.listener.notify(notice));

    let stages = plan.keys_until(schedule.end).map_err(|error| Error::in_case(error, &case))?;
    let sets = supplier.for_stages(&stages, case.accuracy.tolerance).map_err(|error| match error {
        Error::MissingOperators { .. } if stages.len() > 1 => error.with_cure(format!(
            "build the sets of the whole run with `{}`",
            supplier.command_for_stages(case.problem(), &stages, schedule.end)
        )),
        error => error,
    })?;
    let mut go_on = |sets: Vec<Loaded>| {
        session.make_room(&mut plan, &case, sets[0].set.key())?;
        match course.go_on(&plan, &sets)? {
            Some(Halt::Refused(peristokes_runtime::Error::Cancelled)) => Err(Error::Cancelled),
            halt => Ok(Leg { sets, halt }),
        }
    };
    let wants = |leg: &Leg| leg.cure(&stages).map(|(_, wanted)| wanted);
    let Leg { sets, halt } = order::raise(session, &mut supplier, go_on(sets)?, wants, |mut leg, better, supplier| {
        session.listener.notify(order::notice_of_raise(&better));
        if let Some((failed, _)) = leg.cure(&stages) {
            supplier.raise_stages(&stages, &mut leg.sets, failed, better)?;
        }
        go_on(leg.sets)
    })?;

    let state = course.checkpoint.state(case.problem());
    let cell = course.cells.at(state.time)?;
    let stopped = halt.as_ref().map(|halt| explain(halt, state.time, &case, &supplier));
    let run = session.run_report(sets[0].report(), &supplier);
    let report = SimulationReport::new(&case, &state, cell, stopped.as_ref(), course.iterations, run);
    session.write(|| course.finish(&report))?;
    Ok(session.answer(Ending { state, cell, outputs: course.checkpoint.outputs, halt }, report, stopped))
}

/// A part of a run that has one operator set for each stage.
struct Leg {
    sets: Vec<Loaded>,
    halt: Option<Halt>,
}

impl Leg {
    /// The stage whose order has halted it, and what that needs.
    fn cure(&self, stages: &[(Cell, Key)]) -> Option<(usize, Wanted)> {
        let Some(Halt::Inaccurate { cause, key, .. }) = &self.halt else { return None };
        let stage = self.sets.iter().position(|loaded| loaded.set.key() == **key)?;
        Some((stage, order::cure_of(*cause, stages[stage].0, **key)?))
    }
}

/// Rank 0 checks the folder, and tells the others where to start.
fn claim_folder(
    session: &Session,
    case: &Case,
    schedule: Schedule,
    folder: Option<&Path>,
    earlier: EarlierRun,
) -> Result<(Option<Claim>, Checkpoint)> {
    let notify = |notice| session.listener.notify(notice);
    let claim =
        session.write(|| folder.map(|folder| Claim::new(folder, earlier, case, &notify)).transpose())?.flatten();
    let checkpoint =
        claim.as_ref().map_or_else(|| Checkpoint::at_start(case, schedule.end), |claim| claim.checkpoint.clone());
    let bytes = session.ranks.comm.broadcast(serde_json::to_vec(&checkpoint).unwrap_or_default());
    Ok((claim, serde_json::from_slice(&bytes).map_err(|error| Error::Transfer(Fault::new(error)))?))
}

/// A simulation under way, which outlasts a change of the operator set.
struct Course<'s, 'a> {
    session: &'s Session<'a>,
    case: &'s Case,
    schedule: Schedule,
    cells: Cells,
    /// On rank 0, until the first state is solved. Only then does the folder change.
    claim: Option<Claim>,
    /// On rank 0, from then on.
    record: Option<Record>,
    checkpoint: Checkpoint,
    iterations: usize,
    /// The sides of the gaps that have been named as slow.
    blamed: Vec<(usize, Obstacle)>,
}

impl<'s, 'a> Course<'s, 'a> {
    fn new(
        session: &'s Session<'a>,
        case: &'s Case,
        schedule: Schedule,
        claim: Option<Claim>,
        checkpoint: Checkpoint,
    ) -> Result<Self> {
        let cells = Cells::of(case.problem())?;
        Ok(Self { session, case, schedule, cells, claim, record: None, checkpoint, iterations: 0, blamed: Vec::new() })
    }

    /// Steps from the checkpoint until the end or a halt.
    fn go_on(&mut self, plan: &SolvePlan, sets: &[Loaded]) -> Result<Option<Halt>> {
        self.session.stop_if_cancelled()?;
        let start = self.checkpoint.state(self.case.problem());
        let sets: Vec<&OperatorSet> = sets.iter().map(|loaded| &loaded.set).collect();
        let mut simulation = match Simulation::with_sets(plan, &sets, self.case.stepping(), start) {
            Ok(simulation) => simulation,
            Err(halt) => return Ok(Some(halt)),
        };
        let halt = loop {
            self.save(&simulation)?;
            self.blame(simulation.slow_gap());
            if simulation.state().time >= self.schedule.end {
                break None;
            }
            self.session.stop_if_cancelled()?;
            if let Err(halt) = simulation.step(self.schedule.next(&self.checkpoint.outputs)) {
                break Some(halt);
            }
        };
        self.iterations += simulation.iterations();
        Ok(halt)
    }

    /// Names each pair once.
    fn blame(&mut self, slow_gap: Option<Gap>) {
        if let Some(gap) = slow_gap.filter(|gap| !self.blamed.contains(&(gap.body, gap.other))) {
            self.blamed.push((gap.body, gap.other));
            self.session.listener.notify(notice_of_slow(self.case, &gap));
        }
    }

    /// Writes an output if one is due, and then the checkpoint.
    fn save(&mut self, simulation: &Simulation) -> Result<()> {
        let (state, motions, stress) = (simulation.state(), simulation.motions(), simulation.stress());
        let is_output = self.schedule.is_due(state.time, &self.checkpoint.outputs);
        self.checkpoint.update(state);
        if is_output {
            self.checkpoint.outputs.push(state.time);
        }
        self.session.write(|| {
            if let Some(claim) = self.claim.take() {
                self.record = Some(Record::open(claim, self.case)?);
            }
            let Some(record) = &mut self.record else { return Ok(()) };
            if is_output {
                record.write_output(self.case.problem(), &mut self.checkpoint, &motions, stress)?;
            }
            record.write_checkpoint(&self.checkpoint)
        })?;
        self.session.listener.tell(Event::Step {
            state: state.clone(),
            cell: Box::new(self.cells.at(state.time)?),
            motions,
            stress,
            end: self.schedule.end,
            is_output,
        });
        Ok(())
    }

    /// Writes the result. That of a run which could not start replaces no earlier run.
    fn finish(&mut self, report: &SimulationReport) -> std::result::Result<(), peristokes_formats::Error> {
        let record = match self.claim.take() {
            Some(claim) if claim.has_earlier_run => {
                let text = "this run could not start, so the folder keeps the earlier one as it was";
                self.session.listener.notify(Notice::new(text));
                None
            }
            Some(claim) => Some(Record::open(claim, self.case)?),
            None => self.record.take(),
        };
        record.map_or(Ok(()), |record| record.finish(self.case.problem(), report))
    }
}

fn explain(halt: &Halt, time: f64, case: &Case, supplier: &Supplier) -> Fault {
    let when = format!("at time {time:.6e}");
    match halt {
        Halt::Contact(gap) => {
            let radii = gap.width / gap.radius;
            Fault::new(format!("{} met {when}, with a gap of {radii:.1e} radii that is closing", case.sides(gap.body, gap.other)))
                .help("add a [repulsion] that keeps free bodies apart, or lower `contact_gap` in [time]")
        }
        Halt::Inaccurate { cause, error_estimate, narrowest, key, .. } => {
            let place = match narrowest {
                Some(gap) => format!("{when}, with {} {:.1e} radii apart", case.sides(gap.body, gap.other), gap.width / gap.radius),
                None => when,
            };
            explain_shortfall(*cause, *error_estimate, case, **key, supplier).at(place)
        }
        Halt::CellAtLimit => Fault::new(format!(
            "{halt}: an aspect ratio of {}, or a strain of 100 without repeating",
            Cell::LARGEST_ASPECT_RATIO
        ))
        .at(when)
        .help("end the run sooner, start from a cell that is short where the flow stretches it, or shear a box along an edge"),
        Halt::Refused(error) => case.explain(error),
        halt => Fault::new(halt).at(when).help("soften the repulsion, or loosen --tolerance"),
    }
}

//! Where a simulation starts, and what becomes of its folder's files. Nothing here changes them.

use std::path::Path;

use super::cells::Cells;
use super::checkpoint::Checkpoint;
use crate::case::{Case, Purpose};
use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::output::folder::contents::*;
use crate::output::folder::{Fate, Folder, Held};

/// What a simulation does if its folder holds an earlier run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum EarlierRun {
    /// It fails, and leaves that run as it is.
    #[default]
    Refuse,
    /// It goes on from that run's checkpoint.
    Resume,
    /// It replaces that run, once it has solved for its own first state.
    Overwrite,
}

/// A folder that has been found fit for a simulation.
#[doc(hidden)]
pub struct Claim {
    /// From which the run starts.
    pub checkpoint: Checkpoint,
    pub has_earlier_run: bool,
    pub(super) cells: Cells,
    folder: Folder,
    earlier: EarlierRun,
    resumes: bool,
    /// At the end, there are at most so many.
    frames: usize,
}

impl Claim {
    pub fn new(path: &Path, earlier: EarlierRun, case: &Case, notify: &dyn Fn(Notice)) -> Result<Self> {
        let (folder, schedule) = (Folder::new(path, Purpose::Simulation, case), case.schedule()?);
        let saved = if earlier == EarlierRun::Resume { saved_checkpoint(&folder, case)? } else { None };
        let resumes = saved.is_some();
        let checkpoint = saved.unwrap_or_else(|| Checkpoint::at_start(case, schedule.end));
        let frames = checkpoint.outputs.len() + schedule.most_outputs_after(&checkpoint.outputs);
        let cells = Cells::of(&case.problem)?;
        let claim = Self { checkpoint, has_earlier_run: false, cells, folder, earlier, resumes, frames };

        let found = claim.folder.check(&|name| claim.fate(name))?;
        claim.accept(&found)?;
        if earlier == EarlierRun::Resume && !resumes {
            notify(Notice::new("there is no checkpoint yet; starting from the beginning"));
        }
        Ok(Self { has_earlier_run: !found.is_empty(), ..claim })
    }

    /// Takes the folder, unless another run has been at it in the meantime.
    pub(super) fn hold(&self, case: &Case) -> Result<Held> {
        let held = self.folder.hold(&|name| self.fate(name))?;
        self.accept(held.earlier())?;
        if self.resumes && saved_checkpoint(&self.folder, case)?.as_ref() != Some(&self.checkpoint) {
            let what = format!("another run has just changed {}", self.folder.join(CHECKPOINT).display());
            return Err(Error::other_run(what).help("resume again"));
        }
        Ok(held)
    }

    pub(super) fn fate(&self, name: &str) -> Fate {
        let unwritten = if self.resumes { Fate::Kept } else { Fate::Dropped };
        match (name, frame_number(name)) {
            (STRESS | STRESS_PICTURE, _) if self.checkpoint.stress.is_none() => unwritten,
            (CELLS, _) if !self.cells.deform() => unwritten,
            (CHECKPOINT, _) if self.resumes => Fate::Continued,
            _ if self.checkpoint.bytes_of(name) > 0 => Fate::Continued,
            (_, Some(output)) if output < self.checkpoint.outputs.len() => Fate::Kept,
            (_, Some(output)) if output >= self.frames => Fate::Dropped,
            _ => Fate::Replaced,
        }
    }

    /// Whether the user lets this run change the files that were `found` of an earlier one.
    fn accept(&self, found: &[String]) -> Result<()> {
        if self.resumes {
            return LOGS.iter().try_for_each(|name| self.check_length(name));
        }
        let (name, cure) = match found {
            _ if self.earlier == EarlierRun::Overwrite => return Ok(()),
            [] => return Ok(()),
            _ if found.iter().any(|name| name == CHECKPOINT) => {
                (CHECKPOINT, "pass --resume to go on with it, or --overwrite to start again")
            }
            [name, ..] => (name.as_str(), "choose another folder, or pass --overwrite"),
        };
        Err(Error::other_run(format!("{} is from an earlier run", self.folder.join(name).display())).help(cure))
    }

    fn check_length(&self, name: &str) -> Result<()> {
        let path = self.folder.join(name);
        if length_of(&path) < self.checkpoint.bytes_of(name) {
            return Err(Error::other_run(format!("{} is shorter than the checkpoint says", path.display()))
                .help("restore it, or start again with --overwrite"));
        }
        Ok(())
    }
}

fn saved_checkpoint(folder: &Folder, case: &Case) -> Result<Option<Checkpoint>> {
    let path = folder.join(CHECKPOINT);
    (length_of(&path) > 0).then(|| Checkpoint::read(&path, case, case.schedule()?.end)).transpose()
}

fn length_of(path: &Path) -> u64 {
    path.metadata().map_or(0, |file| file.len())
}

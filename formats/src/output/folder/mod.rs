//! A folder of results. It holds one run, and a new run replaces only what an earlier one of its task wrote.
//!
//! [`Folder::check`] refuses before any work, and changes no file. [`Folder::hold`] checks again when there is
//! something to write, and [`Held::start`] then exchanges the runs.

pub mod contents;
mod held;
mod list_file;
mod listing;

use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::file::{check_writable, replaced_file, unwritable, write_json};
use crate::case::{Case, Purpose};
use crate::error::{Error, Result};
use crate::fault::Fault;
use crate::inputs::spare_inputs;
use contents::{FRAMES, LIST, RESULT, frame_name, looks_written_by, names, names_in};
pub use held::{Held, Pending};
use list_file::ListFile;
use listing::Listing;
pub use listing::Version;

/// What a run does with the file of some name.
#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    /// It leaves it alone.
    Kept,
    /// It goes on with it.
    Continued,
    /// It writes its own.
    Replaced,
    /// It has no such file, so an earlier run's must go. Anyone else's stays.
    Dropped,
}

#[derive(Clone)]
#[doc(hidden)]
pub struct Folder {
    path: PathBuf,
    purpose: Purpose,
    inputs: Vec<PathBuf>,
}

impl Folder {
    pub fn new(path: &Path, purpose: Purpose, case: &Case) -> Self {
        let inputs = case.inputs.as_ref().map_or(&[][..], |inputs| inputs.paths());
        Self { path: path.to_owned(), purpose, inputs: inputs.to_vec() }
    }

    /// Finds out before a long run whether it could write all its task's files.
    pub fn check_writable(&self) -> Result<()> {
        self.check(&|_| Fate::Replaced).map(drop)
    }

    /// Replaces any earlier run by a result without further files.
    pub fn write_result(&self, report: &impl Serialize) -> Result<()> {
        self.replace_run(|_| Ok(Vec::new()), report)
    }

    /// Replaces any earlier run by the files that `draft` gives. `result.json` comes last, so that whoever finds it
    /// finds the rest.
    pub(crate) fn replace_run(
        &self,
        draft: impl FnOnce(&Held) -> Result<Vec<Pending>>,
        report: &impl Serialize,
    ) -> Result<()> {
        let mut held = self.hold(&|_| Fate::Replaced)?;
        let mut files = draft(&held)?;
        files.push(held.draft(RESULT, |out| write_json(out, report))?);
        held.start(files, &|_| Fate::Replaced)
    }

    pub(crate) fn join(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Makes the folder, and gives the files of an earlier run that this one would change.
    pub(crate) fn check(&self, fate: &dyn Fn(&str) -> Fate) -> Result<Vec<String>> {
        fs::create_dir_all(&self.path).map_err(unwritable(&self.path))?;
        let mut written: Vec<String> = names(self.purpose).iter().map(|&name| name.to_owned()).collect();
        written.retain(|name| matches!(fate(name), Fate::Continued | Fate::Replaced));
        if self.purpose == Purpose::Simulation && self.join(FRAMES).symlink_metadata().is_ok() {
            written.push(frame_name(0));
        }
        written.iter().try_for_each(|name| check_writable(&self.join(name)))?;
        let list = ListFile::lock(&self.path, self.purpose)?;
        Ok(self.survey(list.as_ref(), fate)?.1)
    }

    /// Keeps other runs out. The folder may have changed since it was checked.
    pub(crate) fn hold(&self, fate: &dyn Fn(&str) -> Fate) -> Result<Held> {
        fs::create_dir_all(&self.path).map_err(unwritable(&self.path))?;
        let mut list = ListFile::lock_or_create(&self.path, self.purpose)?;
        let (listing, earlier) = self.survey(Some(&list), fate)?;
        // If a kill left only the last few files of a run without a list, their looks would no longer tell.
        if !earlier.is_empty() && list.read()?.is_none() {
            list.replace_with(list.draft(&listing)?)?;
        }
        Ok(Held::new(self.clone(), list, listing, earlier))
    }

    /// What an earlier run of this task wrote, and those of its files that are not kept.
    fn survey(&self, list: Option<&ListFile>, fate: &dyn Fn(&str) -> Fate) -> Result<(Listing, Vec<String>)> {
        let listed = list.map(ListFile::read).transpose()?.flatten();
        let mut listing = listed.unwrap_or_else(|| Listing::by_looks(&self.path, self.purpose));
        if listing.command != self.purpose.command() {
            if listing.has_any(&self.path) {
                let what = format!("{} holds an earlier run of `{}`", self.path.display(), listing.command);
                return Err(Error::other_run(what).help("choose another folder, or remove that run's files"));
            }
            listing = Listing::empty(self.purpose);
        }
        let mut earlier = Vec::new();
        for name in names_in(&self.path, self.purpose) {
            if self.is_to_change(&listing, &name, fate(&name))? {
                earlier.push(name);
            }
        }
        Ok((listing, earlier))
    }

    /// Whether a file of the listed run has this name, and is not kept. Refuses an input, or anyone else's file that is
    /// in the way.
    fn is_to_change(&self, listing: &Listing, name: &str, fate: Fate) -> Result<bool> {
        let path = self.join(name);
        if fate == Fate::Kept || fate == Fate::Dropped && !listing.has(&self.path, name) {
            return Ok(false);
        }
        spare_inputs(&path, &self.inputs)?;
        // An empty file, as from `--json > run/result.json`, has nothing to lose.
        if replaced_file(&path).is_none() || path.metadata().is_ok_and(|file| file.len() == 0) {
            return Ok(false);
        }
        if listing.has(&self.path, name) {
            return Ok(true);
        }
        let (path, command) = (path.display(), self.purpose.command());
        let cure = "move it away, or choose another folder";
        let fault = match listing.mentions(name) {
            true if looks_written_by(self.purpose, &self.path, name) => {
                let list = self.join(LIST);
                Fault::new(format!("{path} has changed since `{command}` wrote it, and is in the way"))
                    .help(format!("{cure}; if it is only a copy from another run, remove {}", list.display()))
            }
            _ => Fault::new(format!("{path} was not written by `{command}`, and is in the way")).help(cure),
        };
        Err(Error::Unwritable(fault))
    }
}

//! Makes a set that no store has.

use peristokes_formats::{Fault, Notice};
use peristokes_kernels::{BoxShape, Key};
use peristokes_runtime::Cell;
use peristokes_store::Artifact;

use super::loaded::Loaded;
use super::place::Place;
use super::places::Places;
use crate::error::{Error, Result};
use crate::memory::check_room_to_build;

/// In bytes. Each packing may have a shape of its own, whose set no later run needs and which is quick to build again.
const ROOM_FOR_SHAPES: u64 = 250_000_000;

/// The secret that a server wants for a build.
pub fn token() -> Option<String> {
    std::env::var("PERISTOKES_TOKEN").ok().map(|token| token.trim().to_owned()).filter(|token| !token.is_empty())
}

impl Places<'_> {
    /// The set for `key`, which a store has afterwards.
    pub fn stock(&self, cell: Cell, key: Key) -> Result<Loaded> {
        self.find(&[key]).or_else(|faults| self.build(cell, key, &faults, true))
    }

    /// Builds the set here or, where the first store is a server and there is a token, on that server.
    /// Unless it `must_be_kept`, a set that no store takes still serves this run.
    pub(crate) fn build(&self, cell: Cell, key: Key, faults: &[Error], must_be_kept: bool) -> Result<Loaded> {
        for fault in faults {
            self.warn(format_args!("{fault}; building the set again"));
        }
        if let (Some(Place::Server(server)), Some(token)) = (self.places.first(), token()) {
            (self.notify)(Notice::new(format!("asking {} to build the operator set for {key}", server.url())));
            server.build(&key.into(), &token)?;
            return self.find(&[key]).map_err(|faults| self.missing(cell, key, faults));
        }
        if must_be_kept && self.folders().next().is_none() {
            let fault = Fault::new("a server builds only for those who have its token");
            return Err(Error::BadChoice(fault.help("set PERISTOKES_TOKEN, or add a folder with --store")));
        }
        self.build_here(cell, key, must_be_kept)
    }

    fn build_here(&self, cell: Cell, key: Key, must_be_kept: bool) -> Result<Loaded> {
        check_room_to_build(key)?;
        let (is_kept, fate) = self.fate_of_new_set(cell, key, must_be_kept);
        (self.notify)(Notice::new(format!("building the operator set for {key}; {fate}")));
        let set = peristokes_precompute::build(key).map_err(|error| Error::Build(Fault::new(error)))?;
        let artifact = Artifact::from(&set);
        match is_kept.then(|| self.keep(&artifact)) {
            Some(Ok((hash, first))) => return Ok(Loaded { set: first.unwrap_or(set), hash }),
            Some(Err(error)) if must_be_kept => return Err(error),
            Some(Err(error)) => self.warn(error),
            None => {}
        }
        let hash = artifact.write_to(std::io::sink()).map_err(|error| Error::Build(Fault::new(error)))?;
        Ok(Loaded { set, hash })
    }

    /// Whether it goes into a store, and that in words.
    fn fate_of_new_set(&self, cell: Cell, key: Key, must_be_kept: bool) -> (bool, String) {
        if must_be_kept || key.shape() == BoxShape::CUBE {
            return (true, "it is kept for later runs".to_owned());
        }
        let [taken, room] = [self.bytes_of_shaped_sets(), ROOM_FOR_SHAPES].map(|bytes| bytes / 1_000_000);
        let usage =
            format!("sets for other shapes than cubes take {taken} MB of disk, and runs add to them up to {room} MB");
        match taken < room {
            true => (true, format!("it is kept for later runs ({usage})")),
            false => (false, format!("it is not kept ({usage}). `{}` keeps it", self.precompute_command(cell, key))),
        }
    }

    /// In the first folder, where a run's sets go as a rule.
    fn bytes_of_shaped_sets(&self) -> u64 {
        let folder = self.places.iter().find(|place| place.folder().is_some());
        let entries = folder.and_then(|place| place.entries(|_| {}).ok()).unwrap_or_default();
        entries.iter().filter(|entry| entry.key.shape.is_some()).map(|entry| entry.bytes).sum()
    }
}

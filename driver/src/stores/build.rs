//! Makes a set that no store has.

use peristokes_formats::{Fault, Notice};
use peristokes_kernels::{BoxShape, Key};
use peristokes_runtime::Cell;
use peristokes_store::Artifact;

use super::loaded::Loaded;
use super::place::Place;
use super::places::Places;
use crate::error::{Error, Result};

/// In bytes. Each packing may have a shape of its own, whose set no later run needs and which is quick to build again.
const ROOM_FOR_SHAPES: u64 = 100_000_000;

/// The secret that a server wants for a build.
pub fn token() -> Option<String> {
    std::env::var("PERISTOKES_TOKEN").ok().map(|token| token.trim().to_owned()).filter(|token| !token.is_empty())
}

impl Places<'_> {
    /// Builds the set here or, where the first store is a server and there is a token, on that server.
    /// Unless it `must_be_kept`, a set that no store takes still serves this run.
    pub fn build(&self, cell: Cell, key: Key, faults: &[Error], must_be_kept: bool) -> Result<Loaded> {
        for fault in faults {
            self.warn(format_args!("{fault}; building the set again"));
        }
        if let (Some(Place::Server(server)), Some(token)) = (self.places.first(), token()) {
            (self.notify)(Notice::new(format!("asking {} to build the operator set for {key}", server.url())));
            server.build(&key.into(), &token)?;
            return self.find(key).map_err(|faults| self.missing(cell, key, faults));
        }
        if must_be_kept && self.folders().next().is_none() {
            let fault = Fault::new("a server builds only for those who have its token");
            return Err(Error::BadChoice(fault.help("set PERISTOKES_TOKEN, or add a folder with --store")));
        }
        self.build_here(cell, key, must_be_kept)
    }

    fn build_here(&self, cell: Cell, key: Key, must_be_kept: bool) -> Result<Loaded> {
        let is_kept = must_be_kept || key.shape() == BoxShape::CUBE || self.has_room_for_shapes();
        let fate = match is_kept {
            true => "it is kept for later runs".to_owned(),
            false => format!(
                "it is not kept, since the store has {} MB of sets for other shapes. `{}` keeps it",
                ROOM_FOR_SHAPES / 1_000_000,
                self.precompute_command(cell, key)
            ),
        };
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

    /// Whether the folders have fewer bytes of sets for boxes that are no cubes than a run may add to.
    fn has_room_for_shapes(&self) -> bool {
        let folders = self.places.iter().filter(|place| place.folder().is_some());
        let entries = folders.flat_map(|place| place.entries(|_| {}).unwrap_or_default());
        entries.filter(|entry| entry.key.shape.is_some()).map(|entry| entry.bytes).sum::<u64>() < ROOM_FOR_SHAPES
    }
}

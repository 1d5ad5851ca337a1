//! The stores of a run, searched in order.

use std::fmt::Display;

use peristokes_formats::report::CellReport;
use peristokes_formats::{Fault, Notice};
use peristokes_kernels::{BoxShape, Key, OperatorSet};
use peristokes_runtime::Cell;
use peristokes_store::{Artifact, FolderStore, Hash, HashPrefix, StoreError};

use super::loaded::Loaded;
use super::place::Place;
use crate::error::{Error, Result};

/// The cure for a damaged set.
pub const REPAIR: &str =
    "delete the file, and get the set again with `peristokes precompute`, `store fetch` or `store import`";

#[doc(hidden)]
pub struct Places<'a> {
    pub places: Vec<Place>,
    /// The options that name them, to repeat in a suggested command.
    options: String,
    pub(super) notify: Box<dyn Fn(Notice) + 'a>,
}

impl<'a> Places<'a> {
    pub(super) fn new(places: Vec<Place>, options: String, notify: Box<dyn Fn(Notice) + 'a>) -> Self {
        Self { places, options, notify }
    }

    pub(super) fn warn(&self, text: impl Display) {
        (self.notify)(Notice::warning(text));
    }

    pub fn folders(&self) -> impl Iterator<Item = &FolderStore> {
        self.places.iter().filter_map(Place::folder)
    }

    /// Those of the folders, which no output may replace. One that cannot be listed has none to read either.
    pub fn files(&self) -> Vec<std::path::PathBuf> {
        self.folders().flat_map(FolderStore::files).flatten().collect()
    }

    /// `key` is one of the cell's.
    pub(crate) fn precompute_command(&self, cell: Cell, key: Key) -> String {
        let of_cell = if key.shape() == BoxShape::CUBE { String::new() } else { format!(" {}", option_for(cell)) };
        let (periodicity, order, levels) = (key.periodicity(), key.order(), key.levels());
        self.command(&format!("{periodicity}{of_cell} --order {order} --levels {levels}"))
    }

    /// The same for any `options`, which start with the periodicity.
    pub(crate) fn command(&self, options: &str) -> String {
        format!("peristokes precompute --periodic {options}{}", self.options)
    }

    /// A sound set for the first of the `keys` that has one, or else what was wrong with each one found.
    pub fn find(&self, keys: &[Key]) -> std::result::Result<Loaded, Vec<Error>> {
        let mut faults = Vec::new();
        let mut is_given_up = vec![false; self.places.len()];
        for &key in keys {
            for (place, is_given_up) in self.places.iter().zip(&mut is_given_up).filter(|(_, flag)| !**flag) {
                match self.find_in(place, key) {
                    Ok(None) => {}
                    Ok(Some(loaded)) => {
                        faults.iter().for_each(|fault| self.warn(format_args!("{fault}; using the set in {place}")));
                        return Ok(loaded);
                    }
                    Err(fault) => {
                        // A server that is down would take as long again for each key.
                        *is_given_up = place.folder().is_none();
                        faults.push(fault);
                    }
                }
            }
        }
        Err(faults)
    }

    fn find_in(&self, place: &Place, key: Key) -> Result<Option<Loaded>> {
        match place.get(&key.into()) {
            Ok((hash, artifact)) => self.admit(place, hash, artifact).map(Some),
            Err(StoreError::MissingKey(_)) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    /// The error of a run that found only these `faults`, and may not build.
    pub fn missing(&self, cell: Cell, key: Key, faults: Vec<Error>) -> Error {
        let cure = format!("build it with `{}`", self.precompute_command(cell, key));
        match faults.into_iter().next() {
            Some(first) => first.with_cure(cure),
            None => {
                let fault = Fault::new(format!("no store has the operator set for {key}")).help(cure);
                Error::MissingOperators { key: Box::new(key), fault }
            }
        }
    }

    /// The one hash that starts with `prefix`. Servers are asked only if no folder has one.
    pub fn resolve(&self, prefix: &HashPrefix) -> Result<Hash> {
        let mut fault = None;
        for in_folders in [true, false] {
            let mut found: Vec<Hash> = Vec::new();
            for place in self.places.iter().filter(|place| place.folder().is_some() == in_folders) {
                match place.hashes() {
                    Ok(hashes) => found.extend(hashes.into_iter().filter(|hash| prefix.matches(hash))),
                    Err(error) => fault = Some(error.into()),
                }
            }
            match found.first() {
                Some(&first) if found.iter().all(|&hash| hash == first) => return Ok(first),
                Some(_) => {
                    let fault = Fault::new(format!("several operator sets start with {prefix}"));
                    return Err(Error::BadChoice(fault.help("give more digits of the hash")));
                }
                None => {}
            }
        }
        Err(fault.unwrap_or_else(|| absent(prefix)))
    }

    /// What `take` makes of the first copy of an artifact that is intact and that it accepts.
    pub fn with_artifact<T>(&self, hash: &Hash, take: impl Fn(&Place, Artifact) -> Result<T>) -> Result<T> {
        let mut first_fault = None;
        for place in &self.places {
            let taken = match place.load(hash) {
                Ok(artifact) => take(place, artifact),
                Err(StoreError::MissingHash(_)) => continue,
                Err(error) => Err(error.into()),
            };
            match taken {
                Ok(taken) => {
                    if let Some(fault) = first_fault {
                        self.warn(format_args!("{fault}; using the copy in {place}"));
                    }
                    return Ok(taken);
                }
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
        Err(match first_fault {
            Some(error) if error.fault().cure.is_none() => error.with_cure(REPAIR),
            Some(error) => error,
            None => absent(hash),
        })
    }

    /// What a set is said to be for, without loading it. Servers are asked only if no folder has it.
    pub(crate) fn claimed_key(&self, hash: &Hash) -> Option<Key> {
        let in_folders = self.folders().filter_map(|folder| folder.entry(hash).ok());
        let servers = self.places.iter().filter(|place| place.folder().is_none());
        let on_servers = servers.flat_map(|server| server.entries(|_| {}).unwrap_or_default());
        let entry = in_folders.chain(on_servers).find(|entry| entry.hash == *hash)?;
        Key::try_from(&entry.key).ok()
    }

    pub(crate) fn get_by_hash(&self, hash: &Hash) -> Result<Loaded> {
        self.with_artifact(hash, |place, artifact| self.admit(place, *hash, artifact))
    }

    /// Certifies an artifact, and keeps a copy if it came from a server.
    fn admit(&self, place: &Place, hash: Hash, artifact: Artifact) -> Result<Loaded> {
        if place.folder().is_some() || self.folders().next().is_none() {
            return Loaded::certify(place, hash, artifact);
        }
        let loaded = Loaded::certify(place, hash, artifact.clone())?;
        if let Err(error) = self.keep(&artifact) {
            self.warn(error);
        }
        Ok(loaded)
    }

    /// Publishes a certified artifact in the first writable folder. Returns the hash that its key has
    /// there and, if another process was first, that one's set.
    pub fn keep(&self, artifact: &Artifact) -> Result<(Hash, Option<OperatorSet>)> {
        let mut refusals = Vec::new();
        for folder in self.folders() {
            let mut first = None;
            let accept = |theirs| {
                first = OperatorSet::try_from(theirs).ok();
                first.is_some()
            };
            match folder.put(artifact, accept) {
                Ok(hash) => return Ok((hash, first)),
                Err(error) => refusals.push(format!("; {error}")),
            }
        }
        let fault = Fault::new(format!("no store can keep the operator set{}", refusals.concat()));
        Err(Error::Store(fault.help("add a writable folder with --store")))
    }
}

/// What describes the cell on the command line, with every digit.
pub fn option_for(cell: Cell) -> String {
    let (name, numbers) = CellReport::of(cell).as_option();
    format!("--{name}={}", numbers.iter().map(|number| format!("{number:?}")).collect::<Vec<_>>().join(","))
}

fn absent(name: impl Display) -> Error {
    let fault = Fault::new(format!("no store has the operator set {name}"));
    Error::BadChoice(fault.help("`peristokes store list` shows those there are"))
}

//! The stores of a run, searched in order.

use std::path::PathBuf;

use peristokes_kernels::{Key, OperatorSet};
use peristokes_store::{Artifact, FolderStore, Hash, HashPrefix, StoreError};

use super::{Loaded, Place};
use crate::args::Common;
use crate::failure::{Failure, Result};
use crate::output::log;

pub struct Stores {
    pub places: Vec<Place>,
    /// The options that name them, to repeat in a suggested command.
    options: String,
}

/// The folder for this user's files of the given name.
pub fn cache_folder(name: &str) -> Result<PathBuf> {
    dirs::cache_dir()
        .map(|cache| cache.join(name))
        .ok_or_else(|| Failure::input("this user has no cache folder").help("name a folder instead"))
}

impl Stores {
    pub fn new(common: &Common) -> Result<Self> {
        let mut names = common.store.clone();
        if names.is_empty() {
            let list = std::env::var("PERISTOKES_STORE").unwrap_or_default();
            names.extend(list.split(',').map(str::trim).filter(|name| !name.is_empty()).map(PathBuf::from));
        }
        if names.is_empty() {
            names.push(cache_folder("peristokes")?);
        }
        let options = common.store.iter().map(|name| format!(" --store {}", quoted(&name.to_string_lossy()))).collect();
        Ok(Self { places: names.iter().map(|name| Place::new(name)).collect::<Result<_>>()?, options })
    }

    pub fn folders(&self) -> impl Iterator<Item = &FolderStore> {
        self.places.iter().filter_map(Place::folder)
    }

    pub fn precompute_command(&self, key: Key) -> String {
        format!(
            "peristokes precompute --periodic {} --order {} --levels {}{}",
            key.periodicity(),
            key.order(),
            key.levels(),
            self.options
        )
    }

    /// The first sound set for `key`, or else what was wrong with each one found.
    pub fn find(&self, key: Key) -> std::result::Result<Loaded, Vec<Failure>> {
        let mut faults: Vec<Failure> = Vec::new();
        for place in &self.places {
            match place.get(&key.into()) {
                Err(StoreError::MissingKey(_)) => {}
                found => {
                    match found.map_err(Failure::from).and_then(|(hash, artifact)| self.admit(place, hash, artifact)) {
                        Ok(loaded) => {
                            faults.iter().for_each(|fault| {
                                log::warning(format_args!("{}; using the set in {place}", fault.message))
                            });
                            return Ok(loaded);
                        }
                        Err(fault) => faults.push(fault),
                    }
                }
            }
        }
        Err(faults)
    }

    /// The failure of a run that found only these `faults`, and may not build.
    pub fn missing(&self, key: Key, faults: Vec<Failure>) -> Failure {
        let missing = || Failure::other(format!("no store has the operator set for {key}"));
        faults
            .into_iter()
            .next()
            .unwrap_or_else(missing)
            .help(format!("build it with `{}`", self.precompute_command(key)))
    }

    /// The one hash that starts with `prefix`. Servers are asked only if no folder has one.
    pub fn resolve(&self, prefix: &HashPrefix) -> Result<Hash> {
        let mut fault = None;
        for in_folders in [true, false] {
            let places = self.places.iter().filter(|place| place.folder().is_some() == in_folders);
            let listed =
                places.flat_map(|place| place.hashes().map_err(|error| fault = Some(error.into())).unwrap_or_default());
            let found: Vec<Hash> = listed.filter(|hash| prefix.matches(hash)).collect();
            match found.first() {
                Some(&first) if found.iter().all(|&hash| hash == first) => return Ok(first),
                Some(_) => {
                    return Err(Failure::input(format!("several operator sets start with {prefix}"))
                        .help("give more digits of the hash"));
                }
                None => {}
            }
        }
        Err(fault.unwrap_or_else(|| absent(prefix)))
    }

    /// What `take` makes of the first copy of an artifact that is intact and that it accepts.
    pub fn with_artifact<T>(&self, hash: &Hash, take: impl Fn(&Place, Artifact) -> Result<T>) -> Result<T> {
        let mut fault = None;
        for place in &self.places {
            match place.load(hash) {
                Err(StoreError::MissingHash(_)) => {}
                found => match found.map_err(Failure::from).and_then(|artifact| take(place, artifact)) {
                    Ok(taken) => {
                        fault.inspect(|fault: &Failure| {
                            log::warning(format_args!("{}; using the copy in {place}", fault.message))
                        });
                        return Ok(taken);
                    }
                    Err(failure) => fault = fault.or(Some(failure.or_help(super::REPAIR))),
                },
            }
        }
        Err(fault.unwrap_or_else(|| absent(hash)))
    }

    pub fn get_by_hash(&self, prefix: &HashPrefix) -> Result<Loaded> {
        let hash = self.resolve(prefix)?;
        self.with_artifact(&hash, |place, artifact| self.admit(place, hash, artifact))
    }

    /// Certifies an artifact, and keeps a copy if it came from a server.
    fn admit(&self, place: &Place, hash: Hash, artifact: Artifact) -> Result<Loaded> {
        let copy = (place.folder().is_none() && self.folders().next().is_some()).then(|| artifact.clone());
        let loaded = Loaded::certify(place, hash, artifact)?;
        if let Some(Err(failure)) = copy.map(|copy| self.keep(&copy)) {
            log::warning(failure.message);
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
        Err(Failure::other(format!("no store can keep the operator set{}", refusals.concat()))
            .help("add a writable folder with --store"))
    }
}

fn absent(name: impl std::fmt::Display) -> Failure {
    Failure::input(format!("no store has the operator set {name}"))
        .help("`peristokes store list` shows those there are")
}

/// As a shell would need it.
fn quoted(text: &str) -> String {
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-+:@".contains(c));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

//! Finds the operator set for a run: in the stores, or by building it.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use peristokes_kernels::{Key, OperatorSet, Periodicity};
use peristokes_store::{Artifact, FolderStore, Hash, HashPrefix, StoreError};

use crate::args::{Common, OperatorArgs};
use crate::failure::{Failure, Result};
use crate::output::log;

/// A certified set.
pub struct Loaded {
    pub set: OperatorSet,
    pub hash: Hash,
}

/// The stores, in the order in which they are searched.
pub struct Stores {
    pub folders: Vec<FolderStore>,
    /// The options that name them, to repeat in a suggested command.
    options: String,
}

impl Stores {
    pub fn new(common: &Common) -> Result<Self> {
        let mut places = common.store.clone();
        if places.is_empty() {
            let list = std::env::var("PERISTOKES_STORE").unwrap_or_default();
            places.extend(list.split(',').map(str::trim).filter(|place| !place.is_empty()).map(PathBuf::from));
        }
        if places.is_empty() {
            let cache = dirs::cache_dir()
                .ok_or_else(|| Failure::input("this user has no cache folder").help("pass --store FOLDER"))?;
            places.push(cache.join("peristokes"));
        }
        for place in &places {
            if place.to_string_lossy().contains("://") || place.exists() && !place.is_dir() {
                return Err(
                    Failure::input(format!("the store {} is not a folder", place.display())).help("name a folder")
                );
            }
        }
        let options =
            common.store.iter().map(|place| format!(" --store {}", quoted(&place.to_string_lossy()))).collect();
        Ok(Self { folders: places.into_iter().map(FolderStore::new).collect(), options })
    }

    fn precompute_command(&self, key: Key) -> String {
        format!(
            "peristokes precompute --periodic {} --order {} --levels {}{}",
            key.periodicity(),
            key.order(),
            key.levels(),
            self.options
        )
    }

    /// The first sound set for `key`, or else what was wrong with each one found.
    fn find(&self, key: Key) -> std::result::Result<Loaded, Vec<Failure>> {
        let mut faults = Vec::new();
        for store in &self.folders {
            match store.get_with_hash(&key.into()) {
                Err(StoreError::MissingKey(_)) => {}
                Err(error) => faults.push(Failure::input(error)),
                Ok((hash, artifact)) => match certify(store, hash, artifact) {
                    Ok(loaded) => {
                        faults.iter().for_each(|fault| {
                            log::warning(format_args!("{}; using the next store's copy", fault.message))
                        });
                        return Ok(loaded);
                    }
                    Err(fault) => faults.push(fault),
                },
            }
        }
        Err(faults)
    }

    /// Loads the set for `key` or, if it `may_build`, builds and keeps it.
    pub fn get(&self, key: Key, may_build: bool) -> Result<Loaded> {
        let faults = match self.find(key) {
            Ok(loaded) => return Ok(loaded),
            Err(faults) => faults,
        };
        #[cfg(feature = "precompute")]
        if may_build {
            faults.iter().for_each(|fault| log::warning(format_args!("{}; building the set again", fault.message)));
            return self.build(key);
        }
        #[cfg(not(feature = "precompute"))]
        let _ = may_build;
        let missing = || Failure::other(format!("no store has the operator set for {key}"));
        Err(faults
            .into_iter()
            .next()
            .unwrap_or_else(missing)
            .help(format!("build it with `{}`", self.precompute_command(key))))
    }

    #[cfg(feature = "precompute")]
    fn build(&self, key: Key) -> Result<Loaded> {
        log::notice(format_args!("building the operator set for {key}; it is kept for later runs"));
        let set = peristokes_precompute::build(key).map_err(Failure::other)?;
        let (artifact, mut refusals) = (Artifact::from(&set), Vec::new());
        for store in &self.folders {
            // If another process was first, its set is the one that the key names from now on.
            let mut first = None;
            let accept = |theirs| {
                first = OperatorSet::try_from(theirs).ok();
                first.is_some()
            };
            match store.put(&artifact, accept) {
                Ok(hash) => return Ok(Loaded { set: first.unwrap_or(set), hash }),
                Err(error) => refusals.push(error.to_string()),
            }
        }
        Err(Failure::other(format!("no store can keep the operator set: {}", refusals.join("; ")))
            .help("add a writable folder with --store"))
    }

    /// The one set whose hash starts with `prefix`.
    fn get_by_hash(&self, prefix: &HashPrefix) -> Result<Loaded> {
        let mut found = Vec::new();
        for store in &self.folders {
            found.extend(
                store
                    .hashes()
                    .map_err(Failure::other)?
                    .into_iter()
                    .filter(|hash| prefix.matches(hash))
                    .map(|hash| (store, hash)),
            );
        }
        if found.iter().any(|(_, hash)| *hash != found[0].1) {
            return Err(Failure::input(format!("several operator sets start with {prefix}"))
                .help("give more digits of the hash"));
        }
        let mut fault = Failure::input(format!("no store has the operator set {prefix}"))
            .help("`peristokes store list` shows those there are");
        for (store, hash) in found {
            match store.load(&hash).map_err(Failure::input).and_then(|artifact| certify(store, hash, artifact)) {
                Ok(loaded) => return Ok(loaded),
                Err(failure) => {
                    fault = failure.help("delete that file, and build the set again with `peristokes precompute`")
                }
            }
        }
        Err(fault)
    }
}

fn certify(store: &FolderStore, hash: Hash, artifact: Artifact) -> Result<Loaded> {
    let unusable = |error| Failure::input(format!("{} is unusable: {error}", store.path_of(&hash).display()));
    Ok(Loaded { set: OperatorSet::try_from(artifact).map_err(unusable)?, hash })
}

/// As a shell would need it.
fn quoted(text: &str) -> String {
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-+:@".contains(c));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// Gives a run its sets as the options allow, and keeps the time that this takes.
pub struct Supplier<'a> {
    stores: Stores,
    args: &'a OperatorArgs,
    pub time: Duration,
}

impl<'a> Supplier<'a> {
    pub fn new(args: &'a OperatorArgs, common: &Common) -> Result<Self> {
        Ok(Self { stores: Stores::new(common)?, args, time: Duration::ZERO })
    }

    /// Whether the user chose the order.
    pub fn is_pinned(&self) -> bool {
        self.args.order.is_some() || self.args.hash.is_some()
    }

    /// The set of this order, unless the options name another.
    pub fn get(&mut self, periodicity: Periodicity, order: usize) -> Result<Loaded> {
        let (args, start) = (self.args, Instant::now());
        let loaded = match &args.hash {
            None => self.stores.get(self.key(periodicity, order)?, !args.no_build)?,
            Some(prefix) => self.stores.get_by_hash(prefix)?,
        };
        let key = loaded.set.key();
        if key.periodicity() != periodicity
            || args.order.is_some_and(|m| m != key.order())
            || args.levels.is_some_and(|n| n != key.levels())
        {
            let message =
                format!("the operator set {:.12} is for {key}, which is not what this run asks for", loaded.hash);
            return Err(Failure::input(message)
                .help(format!("name a set for periodicity {periodicity} that agrees with any --order and --levels")));
        }
        self.time += start.elapsed();
        Ok(loaded)
    }

    /// A set of a higher order than the tolerance suggested, if the options allow one.
    pub fn get_better(&mut self, periodicity: Periodicity, order: usize) -> Result<Option<Loaded>> {
        match self.args.no_build {
            _ if self.is_pinned() => Ok(None),
            true => Ok(self.get(periodicity, order).ok()),
            false => self.get(periodicity, order).map(Some),
        }
    }

    /// What to do to get the set that [`Supplier::get_better`] could not.
    pub fn cure_for(&self, periodicity: Periodicity, order: usize) -> String {
        match self.key(periodicity, order) {
            Ok(key) if !self.is_pinned() => {
                format!("build a better operator set with `{}`", self.stores.precompute_command(key))
            }
            _ => format!("use an operator set of order {order}, or let the tolerance choose one"),
        }
    }

    fn key(&self, periodicity: Periodicity, order: usize) -> Result<Key> {
        Key::new(periodicity, self.args.order.unwrap_or(order), self.args.levels.unwrap_or(Key::DEFAULT_LEVELS))
            .map_err(Failure::input)
    }
}

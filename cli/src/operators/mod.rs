//! Finds the operator set for a run, and gives it to every rank.

#[cfg(feature = "precompute")]
pub mod build;
mod place;
mod stores;

use std::ops::RangeInclusive;
use std::path::Path;
use std::time::{Duration, Instant};

use peristokes_kernels::{Key, OperatorSet, Periodicity};
use peristokes_runtime::SolvePlan;
use peristokes_store::{Artifact, Hash};

use crate::args::{Common, OperatorArgs};
use crate::failure::{Failure, Result};
use crate::job::Job;
pub use place::Place;
pub use stores::{Stores, cache_folder};

/// The cure for a damaged set.
pub const REPAIR: &str =
    "delete the file, and get the set again with `peristokes precompute`, `store fetch` or `store import`";

/// A certified set.
pub struct Loaded {
    pub set: OperatorSet,
    pub hash: Hash,
}

impl Loaded {
    pub fn certify(origin: impl std::fmt::Display, hash: Hash, artifact: Artifact) -> Result<Self> {
        let unusable = |error| Failure::input(format!("the operator set {hash} in {origin} is unusable: {error}"));
        Ok(Self { set: OperatorSet::try_from(artifact).map_err(unusable)?, hash })
    }
}

/// Gives a run its sets as the options allow, and keeps the time that this takes.
pub struct Supplier<'a> {
    pub job: &'a Job<'a>,
    stores: Stores,
    args: &'a OperatorArgs,
    pub time: Duration,
}

impl<'a> Supplier<'a> {
    pub fn new(args: &'a OperatorArgs, common: &Common, job: &'a Job) -> Result<Self> {
        Ok(Self { job, stores: job.agree(Stores::new(common))?, args, time: Duration::ZERO })
    }

    /// Whether the user chose the order.
    pub fn is_pinned(&self) -> bool {
        self.args.order.is_some() || self.args.hash.is_some()
    }

    fn may_build(&self) -> bool {
        cfg!(feature = "precompute") && !self.args.no_build
    }

    fn find_or_build(&self, periodicity: Periodicity, orders: &RangeInclusive<usize>) -> Result<Loaded> {
        let key = self.key(periodicity, *orders.end())?;
        self.stores.find(key).or_else(|faults| {
            #[cfg(feature = "precompute")]
            if self.may_build() {
                return self.stores.build(key, &faults, false);
            }
            let mut lower = orders.clone().rev().skip(1).filter(|_| faults.is_empty() && !self.is_pinned());
            let found = lower.find_map(|order| self.stores.find(self.key(periodicity, order).ok()?).ok());
            found.ok_or_else(|| self.stores.missing(key, faults))
        })
    }

    /// The set of the highest of these orders, unless the options name another. A run that may not
    /// build tries its luck with the lower ones.
    pub fn get(&mut self, periodicity: Periodicity, orders: RangeInclusive<usize>) -> Result<Loaded> {
        let (args, start) = (self.args, Instant::now());
        let find = || match &args.hash {
            None => self.find_or_build(periodicity, &orders),
            Some(prefix) => self.stores.get_by_hash(prefix),
        };
        let loaded = broadcast(self.job.on_root(find)?, self.job)?;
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

    /// The set that suits a solve. The tolerance's usual order, which `precompute --tolerance` builds, may do.
    pub fn for_plan(&mut self, plan: &SolvePlan) -> Result<Loaded> {
        let key = plan.key();
        let usual = Key::for_tolerance(key.periodicity(), plan.accuracy().tolerance).unwrap_or(key);
        self.get(key.periodicity(), usual.order().min(key.order())..=key.order())
    }

    /// A set of a higher order than the tolerance suggested, if the options allow one.
    pub fn get_better(&mut self, periodicity: Periodicity, order: usize) -> Result<Option<Loaded>> {
        match !self.may_build() {
            _ if self.is_pinned() => Ok(None),
            true => Ok(self.get(periodicity, order..=order).ok()),
            false => self.get(periodicity, order..=order).map(Some),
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

/// Rank 0's set, on every rank.
fn broadcast(loaded: Option<Loaded>, job: &Job) -> Result<Loaded> {
    let mut bytes = Vec::new();
    let encode = |loaded: &Loaded| {
        Artifact::from(&loaded.set).write_to(&mut bytes).map(|written| format!("{} {written}", loaded.hash))
    };
    let names =
        job.agree(loaded.as_ref().filter(|_| job.comm.size() > 1).map(encode).transpose().map_err(Failure::other))?;
    let (names, bytes) = (job.comm.broadcast(names.unwrap_or_default().into_bytes()), job.comm.broadcast(bytes));
    // The set keeps the name that it has in the store, where its header tells who built it.
    let decode = || -> std::result::Result<Loaded, Box<dyn std::error::Error>> {
        let (hash, written) = std::str::from_utf8(&names)?.split_once(' ').ok_or("it has no name")?;
        let artifact = Artifact::read_from(&bytes[..], Path::new("it"), &written.parse()?)?;
        Ok(Loaded { set: artifact.try_into()?, hash: hash.parse()? })
    };
    job.agree(loaded.map_or_else(decode, Ok).map_err(|error| Failure::other(error).at("the operator set from rank 0")))
}

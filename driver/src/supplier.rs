//! Finds the operator set for a run, and gives it to every rank.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use peristokes_formats::Fault;
use peristokes_kernels::Key;
use peristokes_runtime::{Cell, Problem, SolvePlan};
use peristokes_store::HashPrefix;

use crate::error::{Error, Result};
use crate::memory::Load;
use crate::ranks::Ranks;
use crate::stores::{Loaded, Places, option_for};

/// A user's say in the operator sets. By default they follow from the tolerance, and a missing one is built.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OperatorChoice {
    /// The multipole order, which is then never raised.
    pub order: Option<usize>,
    /// The depth of the image hierarchy.
    pub levels: Option<u32>,
    /// Use exactly the set whose hash starts so.
    pub hash: Option<HashPrefix>,
    /// Fail instead of building a missing set.
    pub no_build: bool,
}

impl OperatorChoice {
    /// Whether the user chose the order.
    pub(crate) fn is_pinned(&self) -> bool {
        self.order.is_some() || self.hash.is_some()
    }

    fn may_build(&self) -> bool {
        cfg!(feature = "precompute") && !self.no_build
    }

    /// The key for `order`, unless the user chose another.
    pub(crate) fn key(&self, cell: Cell, order: usize) -> Result<Key> {
        cell.key(self.order.unwrap_or(order), self.levels.unwrap_or(Key::DEFAULT_LEVELS))
            .map_err(|error| Error::BadChoice(Fault::new(error)))
    }

    /// A set that is named by its hash may be for anything.
    fn check(&self, loaded: &Loaded, cell: Cell) -> Result<()> {
        let key = loaded.set.key();
        if cell.suits(key)
            && self.order.is_none_or(|order| order == key.order())
            && self.levels.is_none_or(|levels| levels == key.levels())
        {
            return Ok(());
        }
        let what = format!("the operator set {:.12} is for {key}, which is not what this run asks for", loaded.hash);
        let wanted = self.key(cell, key.order())?;
        let cure =
            format!("name a set of the periodicity and shape in `{wanted}` that agrees with any --order and --levels");
        Err(Error::BadChoice(Fault::new(what).help(cure)))
    }
}

/// The sets that would do in place of one that has proved too poor. The highest order is the best.
pub struct Wanted {
    pub cell: Cell,
    pub orders: RangeInclusive<usize>,
}

/// Gives a run the sets for its cell as the user's choice allows, and keeps the time that this takes.
pub struct Supplier<'a> {
    places: Places<'a>,
    choice: OperatorChoice,
    ranks: Ranks<'a>,
    cell: Cell,
    load: Load,
    /// The bytes for the load and a set together.
    free_memory: u64,
    /// Whether a better set was passed over for want of them.
    lacks_memory: bool,
    time: Duration,
}

impl<'a> Supplier<'a> {
    pub fn new(
        places: Places<'a>,
        choice: &OperatorChoice,
        ranks: Ranks<'a>,
        cell: Cell,
        load: Load,
        free_memory: u64,
    ) -> Self {
        Self {
            places,
            choice: choice.clone(),
            ranks,
            cell,
            load,
            free_memory,
            lacks_memory: false,
            time: Duration::ZERO,
        }
    }

    pub fn time(&self) -> Duration {
        self.time
    }

    /// The set that suits a solve.
    pub fn for_plan(&mut self, plan: &SolvePlan) -> Result<Loaded> {
        self.for_key(plan.key(), plan.accuracy().tolerance)
    }

    /// The tolerance's usual order, which `precompute --tolerance` builds, may do too.
    fn for_key(&mut self, key: Key, tolerance: f64) -> Result<Loaded> {
        let usual = self.cell.key_for_tolerance(tolerance).unwrap_or(key);
        self.get(usual.order().min(key.order())..=key.order())
    }

    /// A set for each stage of a simulation. One that is named by its hash is the first, and gives the others its order and levels.
    pub fn for_stages(&mut self, stages: &[(Cell, Key)], tolerance: f64) -> Result<Vec<Loaded>> {
        let mut sets: Vec<Loaded> = Vec::new();
        for &(cell, key) in stages {
            if let Some(last) = sets.last().map(|last| last.set.key()) {
                self.free_memory = self.free_memory.saturating_sub(last.bytes_to_keep());
                if self.choice.hash.take().is_some() {
                    (self.choice.order, self.choice.levels) = (Some(last.order()), Some(last.levels()));
                }
            }
            self.cell = cell;
            sets.push(self.for_key(key, tolerance)?);
        }
        Ok(sets)
    }

    /// Puts the `better` set in place of that of the `failed` stage. The other stages are likely to fail as it did, and so
    /// get as many orders above their usual ones.
    pub fn raise_stages(
        &mut self,
        stages: &[(Cell, Key)],
        sets: &mut [Loaded],
        failed: usize,
        better: Loaded,
    ) -> Result<()> {
        let raise = better.set.key().order().saturating_sub(stages[failed].1.order());
        sets[failed] = better;
        for (stage, &(cell, usual)) in stages.iter().enumerate().filter(|&(stage, _)| stage != failed) {
            let orders = sets[stage].set.key().order() + 1..=(usual.order() + raise).min(*Key::ORDERS.end());
            if let Some(better) = self.get_better(Wanted { cell, orders })? {
                sets[stage] = better;
            }
        }
        Ok(())
    }

    /// The command that builds the sets of all `stages` of a problem, up to the time `end`.
    pub fn command_for_stages(&self, problem: &Problem, stages: &[(Cell, Key)], end: f64) -> String {
        let orders = stages.iter().map(|(_, key)| self.choice.order.unwrap_or(key.order()));
        let (lowest, highest) = (orders.clone().min().unwrap_or(0), orders.max().unwrap_or(0));
        let gradient: Vec<String> = problem.velocity_gradient.as_flattened().iter().map(f64::to_string).collect();
        let options = format!("{} --velocity-gradient {} --end {end}", option_for(problem.cell), gradient.join(","));
        let levels = self.choice.levels.unwrap_or(Key::DEFAULT_LEVELS);
        self.places.command(&format!("xyz {options} --order {lowest}..{highest} --levels {levels}"))
    }

    /// The set of the highest of these orders, unless the user chose another. A run that may not build makes do with a
    /// higher order, or else tries its luck with the lower ones.
    pub fn get(&mut self, orders: RangeInclusive<usize>) -> Result<Loaded> {
        let free_now = self.ranks.free_memory()?;
        let start = Instant::now();
        let on_root = self.ranks.on_root(|| match &self.choice.hash {
            Some(prefix) => self.get_by_hash(prefix),
            None => self.find_or_build(orders, free_now),
        })?;
        let loaded = Loaded::broadcast(on_root, self.ranks)?;
        self.choice.check(&loaded, self.cell)?;
        self.time += start.elapsed();
        Ok(loaded)
    }

    /// The same in place of a set that has proved too poor, if the user's choice and the memory allow one.
    pub fn get_better(&mut self, Wanted { cell, orders }: Wanted) -> Result<Option<Loaded>> {
        self.cell = cell;
        if self.choice.is_pinned() || orders.is_empty() {
            return Ok(None);
        }
        self.lacks_memory = !self.has_room_for(self.choice.key(self.cell, *orders.end())?, self.ranks.free_memory()?);
        if self.lacks_memory {
            return Ok(None);
        }
        match self.get(orders) {
            Ok(better) => Ok(Some(better)),
            Err(error) if self.choice.may_build() => Err(error),
            // The answer so far then stands, and its shortfall tells how to get the set.
            Err(_) => Ok(None),
        }
    }

    /// What to do to get the set that [`Supplier::get_better`] could not.
    pub fn cure_for(&self, order: usize) -> String {
        match self.choice.key(self.cell, order) {
            _ if self.lacks_memory => format!("order {order} would not fit in memory; get more, or loosen --tolerance"),
            Ok(key) if !self.choice.is_pinned() => {
                format!("build a better operator set with `{}`", self.places.precompute_command(self.cell, key))
            }
            _ => format!("use an operator set of order {order}, or let the tolerance choose one"),
        }
    }

    /// Any earlier set and its answer are still held while the next is fetched or built, and leave `free_now` bytes.
    fn has_room_for(&self, key: Key, free_now: u64) -> bool {
        let to_get = if self.choice.may_build() { key.bytes_to_build() } else { key.bytes_to_use() };
        to_get <= free_now && self.load.check(key, self.free_memory).is_ok()
    }

    fn get_by_hash(&self, prefix: &HashPrefix) -> Result<Loaded> {
        let hash = self.places.resolve(prefix)?;
        if let Some(key) = self.places.claimed_key(&hash) {
            self.load.check(key, self.free_memory)?;
        }
        self.places.get_by_hash(&hash)
    }

    fn find_or_build(&self, orders: RangeInclusive<usize>, free_now: u64) -> Result<Loaded> {
        let key = self.choice.key(self.cell, *orders.end())?;
        self.load.check(key, self.free_memory)?;
        let mut keys = vec![key];
        keys.extend(self.substitutes(orders).filter(|&other| self.has_room_for(other, free_now)));
        match self.places.find(&keys) {
            Ok(loaded) => Ok(loaded),
            #[cfg(feature = "precompute")]
            Err(faults) if self.choice.may_build() => self.places.build(self.cell, key, &faults, false),
            Err(faults) => Err(self.places.missing(self.cell, key, faults)),
        }
    }

    /// For the highest of the `orders`, the best first. A run that may build takes none, so that its results do not depend
    /// on what the stores happen to hold.
    fn substitutes(&self, orders: RangeInclusive<usize>) -> impl Iterator<Item = Key> {
        let (higher, lower) = (orders.end() + 1..=*Key::ORDERS.end(), orders.rev().skip(1));
        let is_open = !self.choice.may_build() && !self.choice.is_pinned();
        higher.chain(lower).filter(move |_| is_open).filter_map(|order| self.choice.key(self.cell, order).ok())
    }
}

//! Places in users' files, and what messages about them share.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// A line of a file or, in a binary one, a record.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub file: Arc<Path>,
    unit: &'static str,
    /// Counted from 1.
    number: usize,
    /// What stands for all three, where the user has written no file.
    name: Option<Arc<str>>,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => f.write_str(name),
            None => write!(f, "{}, {} {}", self.file.display(), self.unit, self.number),
        }
    }
}

impl Place {
    pub fn line(file: &Arc<Path>, number: usize) -> Self {
        Self { file: Arc::clone(file), unit: "line", number, name: None }
    }

    pub fn record(file: &Arc<Path>, number: usize) -> Self {
        Self { file: Arc::clone(file), unit: "record", number, name: None }
    }

    pub fn frame(file: &Arc<Path>, number: usize) -> Self {
        Self { file: Arc::clone(file), unit: "frame", number, name: None }
    }

    /// Of an array, and so counted from 0.
    pub fn row(array: &Arc<Path>, number: usize) -> Self {
        Self { file: Arc::clone(array), unit: "row", number, name: None }
    }

    pub fn named(file: &Arc<Path>, name: &str) -> Self {
        Self { name: Some(name.into()), ..Self::line(file, 1) }
    }

    pub fn and(&self, other: &Self) -> String {
        match self.file == other.file && self.name.is_none() {
            true => format!("{}, {}s {} and {}", self.file.display(), self.unit, self.number, other.number),
            false => format!("{self} and {other}"),
        }
    }
}

/// A list of places. Most follow the one before, as a packing's lines do, and take no room: each rank of a run holds them all.
#[derive(Clone, Debug, Default)]
pub struct Places {
    /// Where each run starts in the list, and its first place.
    runs: Vec<(usize, Place)>,
    len: usize,
}

impl Places {
    pub fn push(&mut self, place: Place) {
        if self.runs.is_empty() || place != self.get(self.len) {
            self.runs.push((self.len, place));
        }
        self.len += 1;
    }

    pub fn get(&self, index: usize) -> Place {
        let (start, first) = &self.runs[self.runs.partition_point(|(start, _)| *start <= index) - 1];
        Place { number: first.number + index - start, ..first.clone() }
    }

    pub fn without_marked(&self, is_marked: &[bool]) -> Self {
        let mut kept = Self::default();
        (0..self.len).filter(|&index| !is_marked[index]).for_each(|index| kept.push(self.get(index)));
        kept
    }
}

pub fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// Far above any solve that fits on a cluster today.
pub const MOST_BODIES: usize = 1_000_000;

/// An overlap's share of a radius, for people.
pub fn share(depth: f64) -> String {
    if depth >= 1e-3 { format!("{:.1}%", 100.0 * depth) } else { format!("{depth:.1e}") }
}

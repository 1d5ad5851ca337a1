//! Which of a folder's files a run wrote, as `docs/formats.md` lays it out.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use blake3::{Hash, Hasher};

use super::contents::{CHECKPOINT, LOGS, RESULT, looks_written_by, names, names_in};
use crate::case::Purpose;

const TITLE: &str = "written by peristokes ";

/// What a file held at one time.
#[derive(Clone, Copy, PartialEq)]
pub struct Version {
    hash: Hash,
    bytes: u64,
}

impl Version {
    pub fn of(hasher: &Hasher) -> Self {
        Self { hash: hasher.finalize(), bytes: hasher.count() }
    }

    pub fn read(content: impl Read) -> io::Result<Self> {
        Ok(Self::of(Hasher::new().update_reader(content)?))
    }

    /// Of a file's first `bytes`.
    fn of_start(path: &Path, bytes: u64) -> Option<Self> {
        Self::read(File::open(path).ok()?.take(bytes)).ok()
    }

    pub fn line(self, name: &str) -> String {
        format!("{} {} {name}\n", self.hash, self.bytes)
    }
}

pub struct Listing {
    pub command: String,
    /// The oldest first. A version is listed before it is published, so the file may still be an earlier one.
    versions: BTreeMap<String, Vec<Version>>,
}

impl Listing {
    pub fn empty(purpose: Purpose) -> Self {
        Self { command: purpose.command().to_owned(), versions: BTreeMap::new() }
    }

    /// A line that a kill has cut short names no file.
    pub fn parse(text: &str) -> Option<Self> {
        let mut lines = text.lines();
        let mut listing = Self { command: lines.next()?.strip_prefix(TITLE)?.to_owned(), versions: BTreeMap::new() };
        for line in lines {
            if let [hash, bytes, name] = line.split(' ').collect::<Vec<_>>()[..]
                && let (Ok(hash), Ok(bytes)) = (hash.parse(), bytes.parse())
            {
                listing.add(name, Version { hash, bytes });
            }
        }
        Some(listing)
    }

    /// For a folder without a list. A file counts only if it looks right and others show that there was a run.
    pub fn by_looks(folder: &Path, wanted: Purpose) -> Self {
        let recognised =
            |purpose: Purpose| names(purpose).iter().filter(move |name| looks_written_by(purpose, folder, name));
        let has_left_its_mark =
            |&purpose: &Purpose| recognised(purpose).any(|name| [RESULT, CHECKPOINT].contains(name));
        // `--json > run/result.json` empties that file before the run sees it.
        let has_left_several = |&purpose: &Purpose| recognised(purpose).count() > 1;
        let marked = [wanted].into_iter().chain(Purpose::ALL).find(has_left_its_mark);
        let Some(purpose) = marked.or(Some(wanted).filter(has_left_several)) else { return Self::empty(wanted) };

        let mut listing = Self::empty(purpose);
        for name in names_in(folder, purpose).iter().filter(|name| looks_written_by(purpose, folder, name)) {
            if let Some(version) = Version::of_start(&folder.join(name), u64::MAX) {
                listing.add(name, version);
            }
        }
        listing
    }

    pub fn text(&self) -> String {
        let lines = self.versions.iter().flat_map(|(name, all)| all.iter().map(|version| version.line(name)));
        format!("{TITLE}{}\n{}", self.command, lines.collect::<String>())
    }

    pub fn add(&mut self, name: &str, version: Version) {
        self.versions.entry(name.to_owned()).or_default().push(version);
    }

    pub fn retain(&mut self, stays: impl Fn(&str) -> bool) {
        self.versions.retain(|name, _| stays(name));
    }

    /// Whether anything of the run is left.
    pub fn has_any(&self, folder: &Path) -> bool {
        self.versions.keys().any(|name| self.has(folder, name))
    }

    /// Whether the folder's file of this name is as the run wrote it.
    pub fn has(&self, folder: &Path, name: &str) -> bool {
        let path = &folder.join(name);
        let (Some(versions), Ok(file)) = (self.versions.get(name), path.metadata()) else { return false };
        let looks_right = || looks_written_by(Purpose::Simulation, folder, name);
        if name == CHECKPOINT {
            // It changes at every step, too often to be listed.
            looks_right()
        } else if LOGS.contains(&name) {
            // A kill may have left a part of an output beyond what is listed.
            let last = versions.iter().rfind(|version| version.bytes <= file.len());
            looks_right() && last.is_none_or(|&last| Version::of_start(path, last.bytes) == Some(last))
        } else {
            let may_be_listed = file.is_file() && versions.iter().any(|version| version.bytes == file.len());
            may_be_listed && Version::of_start(path, u64::MAX).is_some_and(|found| versions.contains(&found))
        }
    }

    pub fn mentions(&self, name: &str) -> bool {
        self.versions.contains_key(name)
    }
}

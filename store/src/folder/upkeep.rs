//! Pins, checks and garbage collection.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::publish::{DRAFT_PREFIX, Draft};
use super::{FolderStore, OBJECTS, PINS, REFERENCES, present, read_reference};
use crate::{ArtifactKey, Damage, Hash, StoreError};

/// A younger file may belong to a writer that has not finished. A day also covers clocks that disagree.
const GRACE: Duration = Duration::from_secs(24 * 3600);

/// A file that the store can do without.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Garbage {
    /// The file.
    pub path: PathBuf,
    /// Its size.
    pub bytes: u64,
    /// What it is.
    pub kind: GarbageKind,
}

/// The kinds of [`Garbage`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GarbageKind {
    /// What a killed writer left behind.
    Draft,
    /// An artifact that is not pinned.
    Artifact(Hash),
    /// A reference that leads nowhere, or to an artifact that is garbage.
    Reference,
}

fn is_old(path: &Path) -> bool {
    path.metadata()
        .and_then(|metadata| metadata.modified())
        .is_ok_and(|time| time.elapsed().is_ok_and(|age| age > GRACE))
}

fn is_locked(path: &Path) -> bool {
    path.is_file() && File::open(path).is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

fn remove(path: &Path) -> Result<(), StoreError> {
    present(fs::remove_file(path)).map(drop).map_err(StoreError::io(path))
}

impl FolderStore {
    fn pin_path(&self, hash: &Hash) -> PathBuf {
        self.root.join(PINS).join(hash.to_string())
    }

    /// Keeps an artifact from ever being garbage.
    pub fn pin(&self, hash: &Hash) -> Result<(), StoreError> {
        Draft::write(&self.root.join(PINS), |_| Ok(()))?.0.publish(&self.pin_path(hash), || Ok(false))?;
        // The pin comes first, so that a collector either sees it or has taken the file already.
        if self.path_of(hash).exists() { Ok(()) } else { self.unpin(hash).and(Err(StoreError::MissingHash(*hash))) }
    }

    /// Undoes [`FolderStore::pin`].
    pub fn unpin(&self, hash: &Hash) -> Result<(), StoreError> {
        remove(&self.pin_path(hash))
    }

    /// Whether an artifact is pinned. A pin that cannot be looked up counts as there.
    pub fn is_pinned(&self, hash: &Hash) -> bool {
        self.pin_path(hash).try_exists().unwrap_or(true)
    }

    fn references(&self) -> Result<impl Iterator<Item = String>, StoreError> {
        Ok(self.names_in(REFERENCES)?.into_iter().filter(|name| !name.starts_with(DRAFT_PREFIX)))
    }

    /// What is wrong with the references and pins. [`FolderStore::load`] checks the artifacts.
    pub fn check_references(&self) -> Result<Vec<StoreError>, StoreError> {
        let mut faults = Vec::new();
        for (name, key) in self.references()?.filter_map(|name| ArtifactKey::from_name(&name).map(|key| (name, key))) {
            let path = self.root.join(REFERENCES).join(name);
            match self.find(&key) {
                Err(StoreError::MissingKey(_)) if path.exists() => {
                    faults.push(StoreError::damaged(&path, Damage::Dangling))
                }
                Err(fault) if matches!(&fault, StoreError::Damaged { path: at, .. } | StoreError::Io { path: at, .. } if *at == path) => {
                    faults.push(fault)
                }
                _ => {}
            }
        }
        let pinned = self.names_in(PINS)?.into_iter().filter_map(|name| name.parse::<Hash>().ok());
        let lost = pinned.filter(|hash| !self.path_of(hash).exists());
        faults.extend(lost.map(|hash| StoreError::damaged(&self.pin_path(&hash), Damage::Dangling)));
        Ok(faults)
    }

    /// Lists day-old drafts, day-old artifacts that no key or pin names, and references that lead
    /// nowhere. With `all`, the artifacts that keys name are garbage too, unless they are pinned.
    pub fn garbage(&self, all: bool) -> Result<Vec<Garbage>, StoreError> {
        let (mut found, mut named) = (Vec::new(), BTreeSet::new());
        for name in self.references()? {
            let path = self.root.join(REFERENCES).join(name);
            match read_reference(&path) {
                Ok(Some(hash)) => {
                    named.insert(hash);
                    let is_lost = self.path_of(&hash).try_exists().is_ok_and(|exists| !exists);
                    found.extend((is_lost || all && !self.is_pinned(&hash)).then_some((path, GarbageKind::Reference)));
                }
                // Any artifact may be the one that an unreadable reference names.
                Err(error @ StoreError::Io { .. }) => return Err(error),
                _ => {}
            }
        }
        for hash in self.hashes()?.into_iter().filter(|hash| !self.is_pinned(hash)) {
            let is_garbage = if named.contains(&hash) { all } else { is_old(&self.path_of(&hash)) };
            found.extend(is_garbage.then(|| (self.path_of(&hash), GarbageKind::Artifact(hash))));
        }
        for folder in [OBJECTS, REFERENCES, PINS] {
            let drafts = self.names_in(folder)?.into_iter().filter(|name| name.starts_with(DRAFT_PREFIX));
            let paths = drafts.map(|name| self.root.join(folder).join(name));
            found.extend(paths.filter(|path| is_old(path) && !is_locked(path)).map(|path| (path, GarbageKind::Draft)));
        }
        let describe = |(path, kind): (PathBuf, _)| Some(Garbage { bytes: path.metadata().ok()?.len(), path, kind });
        Ok(found.into_iter().filter_map(describe).collect())
    }

    /// Removes one file of [`FolderStore::garbage`], unless it was pinned since. A process that has
    /// loaded an artifact, or is reading it, is not disturbed.
    pub fn discard(&self, garbage: &Garbage) -> Result<(), StoreError> {
        let GarbageKind::Artifact(hash) = garbage.kind else { return remove(&garbage.path) };
        let aside = garbage.path.with_file_name(format!("{DRAFT_PREFIX}{hash}"));
        if self.is_pinned(&hash)
            || present(fs::rename(&garbage.path, &aside)).map_err(StoreError::io(&garbage.path))?.is_none()
        {
            return Ok(());
        }
        if self.is_pinned(&hash) {
            fs::rename(&aside, &garbage.path).map_err(StoreError::io(&aside))
        } else {
            remove(&aside)
        }
    }
}

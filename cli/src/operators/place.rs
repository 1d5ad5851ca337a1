//! One store: a folder or a server.

use std::fmt;
use std::path::Path;
use std::time::Duration;

use peristokes_store::{Artifact, ArtifactKey, Entry, FolderStore, Hash, HttpStore, StoreError};

use crate::failure::{Failure, Result};
use crate::output::log;

/// How long a server may stay silent, unless `PERISTOKES_TIMEOUT` gives other seconds.
const PATIENCE: Duration = Duration::from_secs(10);

pub enum Place {
    Folder(FolderStore),
    Server(HttpStore),
}

type Found<T> = std::result::Result<T, StoreError>;

impl Place {
    pub fn new(name: &Path) -> Result<Self> {
        let cure = "name a folder, or an http:// or https:// address";
        match name.to_str().filter(|name| name.contains("://")) {
            Some(url) => {
                let seconds = std::env::var("PERISTOKES_TIMEOUT").ok().and_then(|text| text.parse().ok());
                let patience = seconds
                    .filter(|seconds| (0.01..=3600.0).contains(seconds))
                    .map_or(PATIENCE, Duration::from_secs_f64);
                HttpStore::new(url, patience).map(Self::Server).map_err(|error| Failure::input(error).help(cure))
            }
            None if name.exists() && !name.is_dir() => {
                Err(Failure::input(format!("the store {} is not a folder", name.display())).help(cure))
            }
            None => Ok(Self::Folder(FolderStore::new(name))),
        }
    }

    pub fn folder(&self) -> Option<&FolderStore> {
        if let Self::Folder(folder) = self { Some(folder) } else { None }
    }

    pub fn get(&self, key: &ArtifactKey) -> Found<(Hash, Artifact)> {
        match self {
            Self::Folder(folder) => folder.get_with_hash(key),
            Self::Server(server) => server.get_with_hash(key),
        }
    }

    pub fn load(&self, hash: &Hash) -> Found<Artifact> {
        match self {
            Self::Folder(folder) => folder.load(hash),
            Self::Server(server) => server.load(hash),
        }
    }

    pub fn hashes(&self) -> Found<Vec<Hash>> {
        match self {
            Self::Folder(folder) => folder.hashes(),
            Self::Server(server) => Ok(server.entries()?.into_iter().map(|entry| entry.hash).collect()),
        }
    }

    /// By key. A file whose header is unreadable gets a warning.
    pub fn entries(&self) -> Found<Vec<Entry>> {
        let mut entries = match self {
            Self::Server(server) => server.entries()?,
            Self::Folder(folder) => {
                let described = |hash| {
                    folder.entry(&hash).map_err(|error| log::warning(format_args!("{error}; it is not listed"))).ok()
                };
                folder.hashes()?.into_iter().filter_map(described).collect()
            }
        };
        entries.sort_by(|a, b| a.key.cmp(&b.key));
        Ok(entries)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Folder(folder) => folder.root().display().fmt(f),
            Self::Server(server) => server.url().fmt(f),
        }
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::NewerFormat { .. } => Self::input(error).help("use a newer peristokes"),
            StoreError::Damaged { .. } | StoreError::MissingHash(_) => Self::input(error),
            _ => Self::other(error),
        }
    }
}

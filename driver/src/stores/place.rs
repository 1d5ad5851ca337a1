//! One store: a folder or a server.

use std::fmt;
use std::path::Path;
use std::time::Duration;

use peristokes_formats::{Fault, Notice};
use peristokes_store::{Artifact, ArtifactKey, Entry, FolderStore, Hash, HttpStore, StoreError};

use crate::error::{Error, Result};

/// How long a server may stay silent, unless `PERISTOKES_TIMEOUT` gives other seconds.
const PATIENCE: Duration = Duration::from_secs(10);

#[doc(hidden)]
pub enum Place {
    Folder(FolderStore),
    Server(HttpStore),
}

type Found<T> = std::result::Result<T, StoreError>;

impl Place {
    pub fn new(name: &Path) -> Result<Self> {
        let refusal = |what: &dyn fmt::Display| {
            Error::BadChoice(Fault::new(what).help("name a folder, or an http:// or https:// address"))
        };
        match name.to_str().filter(|name| name.contains("://")) {
            Some(url) => HttpStore::new(url, patience()?).map(Self::Server).map_err(|error| refusal(&error)),
            None if name.exists() && !name.is_dir() => {
                Err(refusal(&format!("the store {} is not a folder", name.display())))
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
    pub fn entries(&self, notify: impl Fn(Notice)) -> Found<Vec<Entry>> {
        let mut entries = match self {
            Self::Server(server) => server.entries()?,
            Self::Folder(folder) => {
                let described = |hash| {
                    folder
                        .entry(&hash)
                        .map_err(|error| notify(Notice::warning(format_args!("{error}; it is not listed"))))
                        .ok()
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

fn patience() -> Result<Duration> {
    let text = std::env::var_os("PERISTOKES_TIMEOUT").unwrap_or_default();
    match text.to_string_lossy().trim() {
        "" => Ok(PATIENCE),
        text => match text.parse() {
            Ok(seconds @ 0.01..=3600.0) => Ok(Duration::from_secs_f64(seconds)),
            _ => Err(Error::BadChoice(
                Fault::new(format!("PERISTOKES_TIMEOUT is `{text}`")).help("give seconds, from 0.01 to 3600"),
            )),
        },
    }
}

//! What can go wrong in a store.

use std::io;
use std::path::{Path, PathBuf};

use crate::{ArtifactKey, Hash};

/// A failed operation on a store.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// The store has no artifact with this key.
    #[error("the store has no artifact for {0}")]
    MissingKey(ArtifactKey),
    /// The store has no artifact with this hash.
    #[error("the store has no artifact {0}")]
    MissingHash(Hash),
    /// A file is not what its name says.
    #[error("{} is damaged: {damage}", path.display())]
    Damaged {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        damage: Damage,
    },
    /// A later version of this library wrote the file.
    #[error("{} has format version {version}, which is newer than this program can read", path.display())]
    NewerFormat {
        /// The file.
        path: PathBuf,
        /// Its format version.
        version: u32,
    },
    /// A server cannot be reached, or does not answer as a store does.
    #[error("{url}: {reason}")]
    Server {
        /// What was asked for.
        url: String,
        /// What went wrong.
        reason: String,
    },
    /// The operating system refused.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The reason.
        source: io::Error,
    },
}

impl StoreError {
    pub(crate) fn io(path: &Path) -> impl Fn(io::Error) -> Self {
        move |source| Self::Io { path: path.to_owned(), source }
    }

    pub(crate) fn damaged(path: &Path, damage: Damage) -> Self {
        Self::Damaged { path: path.to_owned(), damage }
    }
}

/// What is wrong with a damaged file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Damage {
    /// It does not start as an artifact does.
    #[error("it is not an artifact")]
    NotAnArtifact,
    /// It ends early, or cannot be decompressed or decoded.
    #[error("its content is cut short or garbled")]
    Garbled,
    /// It claims more data than the format allows.
    #[error("it claims to be larger than any artifact")]
    TooLarge,
    /// Its content has another hash than its name.
    #[error("its content does not match its hash")]
    WrongHash,
    /// A reference file holds no hash.
    #[error("it does not hold a hash")]
    NotAReference,
    /// A reference or a pin names an artifact that is not there.
    #[error("the artifact that it names is missing")]
    Dangling,
    /// It is not a whole file of exported artifacts.
    #[error("it is not a whole file from `store export`")]
    NotABundle,
    /// A reference file names an artifact that was built for another key.
    #[error("it refers to the artifact for {0}")]
    WrongKey(ArtifactKey),
}

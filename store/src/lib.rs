//! A content-addressed store of named matrices.
//!
//! An [`Artifact`] is named by the BLAKE3 [`Hash`] of its content, and a small reference file maps
//! its [`ArtifactKey`] to that hash. Files appear atomically and never change. Readers take no lock
//! and need no write access, and every read checks the hash.

mod artifact;
mod error;
mod folder;
mod format;
mod hash;
mod publish;

pub use artifact::{Artifact, ArtifactKey, Matrix};
pub use error::{Damage, StoreError};
pub use folder::{Entry, FolderStore};
pub use hash::{Hash, HashPrefix, InvalidHash};

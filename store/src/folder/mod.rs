//! A store in a folder: `objects/HASH.ops`, `refs/KEY` and `pins/HASH`.

mod publish;
mod upkeep;

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crate::{Artifact, ArtifactKey, Damage, Hash, StoreError, format};
use publish::Draft;
pub use publish::sync_if_supported;
pub use upkeep::{Garbage, GarbageKind};

const OBJECTS: &str = "objects";
const REFERENCES: &str = "refs";
const PINS: &str = "pins";
const EXTENSION: &str = ".ops";

/// Well above a hash and a line ending.
const REFERENCE_LIMIT: u64 = 256;

/// What a listing says of one artifact.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its name.
    pub hash: Hash,
    /// What it was built for.
    pub key: ArtifactKey,
    /// The size of its file.
    pub bytes: u64,
    /// Its file or, on a server, its address.
    pub path: PathBuf,
}

/// A store in a folder, which any number of processes and users may share.
#[derive(Clone, Debug)]
pub struct FolderStore {
    root: PathBuf,
}

impl FolderStore {
    /// The store in `root`. A folder that does not exist is an empty store until something is put in.
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Self { root: root.into() }
    }

    /// The folder.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Where the artifact with this hash is, or would be.
    pub fn path_of(&self, hash: &Hash) -> PathBuf {
        self.root.join(OBJECTS).join(format!("{hash}{EXTENSION}"))
    }

    fn reference_path(&self, key: &ArtifactKey) -> PathBuf {
        self.root.join(REFERENCES).join(key.to_string())
    }

    /// The verified artifact for `key`.
    pub fn get(&self, key: &ArtifactKey) -> Result<Artifact, StoreError> {
        self.get_with_hash(key).map(|(_, artifact)| artifact)
    }

    /// The verified artifact for `key`, and its hash.
    pub fn get_with_hash(&self, key: &ArtifactKey) -> Result<(Hash, Artifact), StoreError> {
        let entry = self.find(key)?;
        match self.load(&entry.hash) {
            Err(StoreError::MissingHash(_)) => Err(StoreError::MissingKey(key.clone())),
            loaded => Ok((entry.hash, loaded?)),
        }
    }

    /// Describes the artifact for `key` from its header, without verifying it.
    pub fn find(&self, key: &ArtifactKey) -> Result<Entry, StoreError> {
        let (path, missing) = (self.reference_path(key), || StoreError::MissingKey(key.clone()));
        let hash = read_reference(&path)?.ok_or_else(missing)?;
        match self.entry(&hash) {
            // If the hash holds, the key inside is the true one, and the reference is at fault.
            Ok(entry) if entry.key != *key => {
                self.load(&hash).and(Err(StoreError::damaged(&path, Damage::WrongKey(entry.key))))
            }
            Err(StoreError::MissingHash(_)) => Err(missing()),
            entry => entry,
        }
    }

    /// The verified artifact with this hash.
    pub fn load(&self, hash: &Hash) -> Result<Artifact, StoreError> {
        let path = self.path_of(hash);
        format::read(open(&path)?.ok_or(StoreError::MissingHash(*hash))?, &path, hash)
    }

    /// Publishes `artifact`, and returns the hash that its key has from now on.
    ///
    /// The first writer wins: if the key already has an intact artifact that `accept` approves, that
    /// one's hash is returned, and it may differ from the hash of `artifact`. Anything else under
    /// the key is replaced. On a file system with neither hard links nor a rename that refuses to
    /// replace, writers that race may each get their own hash, and the key keeps one of these.
    pub fn put(&self, artifact: &Artifact, accept: impl FnOnce(Artifact) -> bool) -> Result<Hash, StoreError> {
        let (object, hash) = Draft::write(&self.root.join(OBJECTS), |file| format::write(artifact, file))?;
        object.publish(&self.path_of(&hash), || Ok(intact(self.load(&hash))?.is_none()))?;

        let mut winner = hash;
        let (reference, ()) = Draft::write(&self.root.join(REFERENCES), |file| writeln!(file, "{hash}"))?;
        reference.publish(&self.reference_path(&artifact.key), || {
            let Some((existing, held)) = intact(self.get_with_hash(&artifact.key))? else { return Ok(true) };
            let stays = existing == hash || accept(held);
            if stays {
                winner = existing;
            }
            Ok(!stays)
        })?;
        Ok(winner)
    }

    /// The hashes of all artifacts, in ascending order.
    pub fn hashes(&self) -> Result<Vec<Hash>, StoreError> {
        Ok(self.names_in(OBJECTS)?.iter().filter_map(|name| name.strip_suffix(EXTENSION)?.parse().ok()).collect())
    }

    /// All that it consists of.
    #[doc(hidden)]
    pub fn files(&self) -> Result<Vec<PathBuf>, StoreError> {
        let mut files = Vec::new();
        for folder in [OBJECTS, REFERENCES, PINS] {
            files.extend(self.names_in(folder)?.iter().map(|name| self.root.join(folder).join(name)));
        }
        Ok(files)
    }

    /// In ascending order.
    fn names_in(&self, folder: &str) -> Result<Vec<String>, StoreError> {
        let folder = self.root.join(folder);
        let files = present(fs::read_dir(&folder)).map_err(StoreError::io(&folder))?.into_iter().flatten();
        let names = files.map(|file| Ok(file?.file_name().to_string_lossy().into_owned()));
        let mut names = names.collect::<io::Result<Vec<String>>>().map_err(StoreError::io(&folder))?;
        names.sort();
        Ok(names)
    }

    /// Describes an artifact from its header, without verifying it.
    pub fn entry(&self, hash: &Hash) -> Result<Entry, StoreError> {
        let path = self.path_of(hash);
        let file = open(&path)?.ok_or(StoreError::MissingHash(*hash))?;
        let bytes = file.metadata().map_err(StoreError::io(&path))?.len();
        Ok(Entry { hash: *hash, key: format::read_key(file, &path)?, bytes, path })
    }
}

fn present<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

fn open(path: &Path) -> Result<Option<File>, StoreError> {
    // Opening a named pipe would wait for ever.
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Err(StoreError::damaged(path, Damage::NotAnArtifact));
    }
    present(File::open(path)).map_err(StoreError::io(path))
}

fn read_reference(path: &Path) -> Result<Option<Hash>, StoreError> {
    let (Some(file), mut text) = (open(path)?, Vec::new()) else { return Ok(None) };
    file.take(REFERENCE_LIMIT).read_to_end(&mut text).map_err(StoreError::io(path))?;
    String::from_utf8_lossy(&text)
        .trim()
        .parse()
        .map(Some)
        .map_err(|_| StoreError::damaged(path, Damage::NotAReference))
}

/// What was read, or `None` if it is missing or damaged and so may be replaced.
fn intact<T>(result: Result<T, StoreError>) -> Result<Option<T>, StoreError> {
    match result {
        Ok(found) => Ok(Some(found)),
        Err(StoreError::Io { path, source }) => Err(StoreError::Io { path, source }),
        Err(_) => Ok(None),
    }
}

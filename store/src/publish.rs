//! Makes files appear whole or not at all, with no lock.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use tempfile::NamedTempFile;

use crate::StoreError;

/// A read-only file under a temporary name, which is removed unless it gets published.
pub struct Draft(NamedTempFile);

impl Draft {
    /// Creates the file in `folder`, has `write` fill it, and flushes it to the disk.
    pub fn write<T>(folder: &Path, write: impl FnOnce(&mut File) -> io::Result<T>) -> Result<(Self, T), StoreError> {
        let attempt = || {
            fs::create_dir_all(folder)?;
            let mut builder = tempfile::Builder::new();
            // The mode is given at creation, so that the umask applies to it.
            #[cfg(unix)]
            builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o444));
            let mut file = builder.prefix("tmp-").tempfile_in(folder)?;
            let result = write(file.as_file_mut())?;
            file.as_file().sync_all()?;
            Ok((Self(file), result))
        };
        attempt().map_err(StoreError::io(folder))
    }

    /// Gives the file its name. If the name is taken, the file there stays unless `is_spoilt`.
    pub fn publish(self, path: &Path, is_spoilt: impl FnOnce() -> Result<bool, StoreError>) -> Result<(), StoreError> {
        let outcome = match self.0.persist_noclobber(path) {
            Err(taken) if taken.error.kind() == io::ErrorKind::AlreadyExists => {
                if !is_spoilt()? {
                    return Ok(());
                }
                taken.file.persist(path)
            }
            outcome => outcome,
        };
        outcome.map_err(|failure| StoreError::io(path)(failure.error))?;
        // Not every file system can sync a folder. After a crash the name is then merely missing.
        if let Some(Ok(folder)) = path.parent().map(File::open) {
            let _ = folder.sync_all();
        }
        Ok(())
    }
}

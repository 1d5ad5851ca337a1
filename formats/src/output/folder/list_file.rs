//! The hidden file that holds a folder's listing. Its lock keeps a second run out, where the file system has locks.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};

use peristokes_store::sync_if_supported;
use same_file::Handle;

use super::contents::LIST;
use super::listing::Listing;
use crate::case::Purpose;
use crate::error::{Error, Result};
use crate::output::file::{Draft, Writer, cannot_write};

pub struct ListFile {
    path: PathBuf,
    /// Locked.
    file: File,
}

impl ListFile {
    /// `None` if the folder has none.
    pub fn lock(folder: &Path, purpose: Purpose) -> Result<Option<Self>> {
        folder.join(LIST).is_file().then(|| Self::lock_or_create(folder, purpose)).transpose()
    }

    pub fn lock_or_create(folder: &Path, purpose: Purpose) -> Result<Self> {
        let path = folder.join(LIST);
        loop {
            let list = Self { file: open(&path).map_err(cannot_write(&path))?, path: path.clone() };
            if matches!(list.file.try_lock(), Err(TryLockError::WouldBlock)) {
                list.wait(folder, purpose)?;
            }
            // The last holder may have put a new list in its place.
            if list.is_current().map_err(cannot_write(&path))? {
                return Ok(list);
            }
        }
    }

    /// A simulation holds its folder for as long as it runs, and other tasks only while they write.
    fn wait(&self, folder: &Path, purpose: Purpose) -> Result<()> {
        let is_simulating = |listing: Listing| listing.command == Purpose::Simulation.command();
        if purpose == Purpose::Simulation || self.read()?.is_some_and(is_simulating) {
            return Err(Error::other_run(format!("another run is writing into {}", folder.display()))
                .help("wait for it, or choose another folder"));
        }
        self.file.lock().map_err(cannot_write(&self.path))
    }

    fn is_current(&self) -> io::Result<bool> {
        Ok(Handle::from_file(self.file.try_clone()?)? == Handle::from_path(&self.path)?)
    }

    /// `None` until a run has listed its files.
    pub fn read(&self) -> Result<Option<Listing>> {
        let (mut file, mut bytes) = (&self.file, Vec::new());
        file.rewind().and_then(|()| file.read_to_end(&mut bytes)).map_err(cannot_write(&self.path))?;
        Ok(Listing::parse(&String::from_utf8_lossy(&bytes)))
    }

    /// A new list, which is locked before anyone can see it.
    pub fn draft(&self, listing: &Listing) -> Result<Draft> {
        let attempt = || {
            let draft = Draft::of(&self.path, Writer::Holder)?;
            let _ = draft.file().try_lock();
            write_through(draft.file(), &listing.text()).map(|()| draft)
        };
        attempt().map_err(cannot_write(&self.path))
    }

    pub fn replace_with(&mut self, draft: Draft) -> Result<()> {
        let file = draft.file().try_clone().map_err(cannot_write(&self.path))?;
        draft.publish().map_err(cannot_write(&self.path))?;
        self.file = file;
        Ok(())
    }

    /// Only after [`ListFile::replace_with`].
    pub fn append(&self, lines: &str) -> Result<()> {
        write_through(&self.file, lines).map_err(cannot_write(&self.path))
    }
}

/// NFS locks only what is open for writing. In a shared folder the list may be another user's, and is only replaced.
fn open(path: &Path) -> io::Result<File> {
    match File::options().read(true).write(true).create(true).truncate(false).open(path) {
        Err(error) if error.kind() == ErrorKind::PermissionDenied && path.exists() => File::open(path),
        opened => opened,
    }
}

fn write_through(mut file: &File, text: &str) -> io::Result<()> {
    file.write_all(text.as_bytes())?;
    sync_if_supported(file)
}

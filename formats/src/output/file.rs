//! Writes files that appear whole or not at all.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::fault::Fault;

const DRAFT_PREFIX: &str = ".peristokes-draft-";

/// Runs `write` through a buffer, and flushes it.
pub fn buffered(out: impl Write, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    write(&mut out)?;
    out.flush()
}

/// Indented, and with a last line ending.
pub fn write_json(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}

/// A device or a pipe, which must be written in place.
fn is_special(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(DRAFT_PREFIX);
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    // The draft's own name would only confuse.
    builder.tempfile_in(folder.unwrap_or(Path::new("."))).map_err(|error| error.kind().into())
}

/// Removes what a killed run was writing. No other run may be using the folder.
pub fn remove_drafts(folder: &Path) {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    entries
        .filter(|entry| entry.file_name().to_string_lossy().starts_with(DRAFT_PREFIX))
        .for_each(|entry| drop(std::fs::remove_file(entry.path())));
}

/// Writes a file that appears whole or not at all.
pub fn write_file(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let attempt = || {
        if is_special(path) {
            return buffered(std::fs::File::create(path)?, write);
        }
        // A link keeps pointing to the file that it names.
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let draft = draft_beside(&path)?;
        buffered(draft.as_file(), write)?;
        draft.as_file().sync_all()?;
        draft.persist(path).map(drop).map_err(|failure| failure.error)
    };
    attempt().map_err(|error| Error::write_failed(format!("cannot write {}: {error}", path.display())))
}

fn unwritable(path: &Path, error: &io::Error) -> Error {
    let fault = Fault::new(format!("cannot write {}: {error}", path.display()));
    Error::Unwritable(fault.help("give --out a place in a writable folder"))
}

/// Finds out before a long run whether its result could be kept.
pub fn check_writable(path: &Path) -> Result<()> {
    match path {
        _ if path.is_dir() => Err(unwritable(path, &io::ErrorKind::IsADirectory.into())),
        _ if is_special(path) => Ok(()),
        _ => draft_beside(path).map(drop).map_err(|error| unwritable(path, &error)),
    }
}

/// The path of a writable file in `folder`, which is created if need be.
pub fn file_in(folder: &Path, name: &str) -> Result<PathBuf> {
    std::fs::create_dir_all(folder).map_err(|error| unwritable(folder, &error))?;
    let path = folder.join(name);
    check_writable(&path).map(|()| path)
}

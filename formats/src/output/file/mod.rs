//! Writes files that appear whole or not at all.

mod access;
mod destination;
mod draft;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use peristokes_store::sync_if_supported;
use serde::Serialize;

use crate::error::{Error, Result};
use crate::fault::Fault;
use destination::Destination;
pub use draft::{Draft, Writer, keep_permissions, remove_drafts};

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

/// Writes a file that appears whole or not at all, or adds to the stream that `path` stands for.
pub fn write_file(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let attempt = || draft_file(path, Writer::Anyone, write)?.map_or(Ok(()), Draft::publish);
    attempt().map_err(cannot_write(path))
}

/// The same up to the last step: the draft is on the disk, but not yet published. A stream has none.
pub fn draft_file(
    path: &Path,
    writer: Writer,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<Option<Draft>> {
    match Destination::of(path)? {
        Destination::Standard(stream) => buffered(stream, write).map(|()| None),
        Destination::Stream => buffered(File::options().append(true).open(path)?, write).map(|()| None),
        Destination::File(path) => {
            let draft = Draft::of(&path, writer)?;
            buffered(draft.file(), write)?;
            sync_if_supported(draft.file())?;
            Ok(Some(draft))
        }
    }
}

/// The file whose place [`write_file`] would take, at the end of any links.
pub fn replaced_file(path: &Path) -> Option<PathBuf> {
    match Destination::of(path) {
        Ok(Destination::File(file)) if file.is_file() => Some(file),
        _ => None,
    }
}

pub fn cannot_write(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::write_failed(format!("cannot write {}: {error}", path.display()))
}

pub fn unwritable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| {
        let fault = Fault::new(format!("cannot write {}: {error}", path.display()));
        Error::Unwritable(fault.help("give --out a place in a writable folder"))
    }
}

/// Finds out before a long run whether its result could be kept.
pub fn check_writable(path: &Path) -> Result<()> {
    let attempt = || match Destination::of(path)? {
        Destination::File(path) => Draft::of(&path, Writer::Anyone).map(drop),
        Destination::Standard(_) | Destination::Stream => Ok(()),
    };
    attempt().map_err(unwritable(path))
}

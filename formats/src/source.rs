//! A file's bytes, unpacked if it is compressed.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use flate2::read::MultiGzDecoder;

use crate::error::{Error, Result};

/// The bytes from which the format is told.
const HEAD_BYTES: u64 = 1 << 16;

/// The error for whatever keeps `path` from being read.
pub fn unreadable(path: &Path) -> impl Fn(io::Error) -> Error + Copy {
    move |error| {
        Error::unreadable(format!("cannot read {}: {error}", path.display()))
            .help("check the file's name and permissions")
    }
}

/// Reads forwards and only once, so the file may be a pipe.
pub struct Source {
    pub path: Arc<Path>,
    /// The first bytes. Reading starts with them.
    pub head: Vec<u8>,
    /// Whether a compressed stream has broken off.
    pub is_cut: bool,
    is_compressed: bool,
    /// What follows the head.
    rest: Box<dyn Read>,
    position: u64,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let (rest, is_compressed) = unpacked(path).map_err(unreadable(path))?;
        let mut source = Self { path: path.into(), head: Vec::new(), is_cut: false, is_compressed, rest, position: 0 };
        source.head = source.take(HEAD_BYTES)?;
        source.position = 0;
        Ok(source)
    }

    /// The next `count` bytes, or as many as are left.
    pub fn take(&mut self, count: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(count.min(HEAD_BYTES) as usize);
        self.copy(count, &mut bytes)?;
        Ok(bytes)
    }

    /// The same from any offset. Going back in a compressed file unpacks it anew.
    pub fn take_at(&mut self, offset: u64, count: u64) -> Result<Vec<u8>> {
        if !self.is_compressed {
            let mut file = File::open(&self.path).map_err(unreadable(&self.path))?;
            file.seek(SeekFrom::Start(offset.max(self.head.len() as u64))).map_err(unreadable(&self.path))?;
            (self.rest, self.position) = (Box::new(file), offset);
        } else if offset < self.position {
            *self = Self::open(&self.path)?;
        }
        self.copy(offset - self.position, &mut io::sink())?;
        self.take(count)
    }

    /// The number of bytes. A compressed file is unpacked to its end for that.
    pub fn length(&mut self) -> Result<u64> {
        if !self.is_compressed {
            return Ok(self.stored_length());
        }
        self.copy(u64::MAX, &mut io::sink())?;
        Ok(self.position)
    }

    /// Zero for a pipe.
    pub fn stored_length(&self) -> u64 {
        self.path.metadata().map_or(0, |metadata| metadata.len())
    }

    /// For a file that is of no use unless it is whole.
    pub fn refuse_if_cut(&self) -> Result<()> {
        if self.is_cut { Err(self.damaged("it ends too early")) } else { Ok(()) }
    }

    fn copy(&mut self, count: u64, out: &mut impl io::Write) -> Result<()> {
        let start = self.position.min(self.head.len() as u64) as usize;
        let rest: &mut dyn Read = if self.is_cut { &mut io::empty() } else { &mut self.rest };
        let mut wanted = self.head[start..].chain(rest).take(count);
        let outcome = io::copy(&mut wanted, out);
        self.position += count - wanted.limit();
        match outcome {
            Ok(_) => {}
            Err(error) if !self.is_compressed => return Err(unreadable(&self.path)(error)),
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => self.is_cut = true,
            Err(error) => return Err(self.damaged(error)),
        }
        Ok(())
    }

    fn damaged(&self, cause: impl std::fmt::Display) -> Error {
        Error::malformed(format!("cannot unpack {}: {cause}", self.path.display())).help("copy or compress it again")
    }
}

/// The content, and whether it was compressed. The first bytes tell, whatever the name.
fn unpacked(path: &Path) -> io::Result<(Box<dyn Read>, bool)> {
    let mut file = File::open(path)?;
    let mut magic = Vec::new();
    Read::by_ref(&mut file).take(4).read_to_end(&mut magic)?;
    let whole = Cursor::new(magic.clone()).chain(file);
    Ok(match magic[..] {
        [0x1f, 0x8b, 0x08, _] => (Box::new(MultiGzDecoder::new(whole)), true),
        // The second is the frame to be skipped with which parallel writers start.
        [0x28, 0xb5, 0x2f, 0xfd] | [0x50, 0x2a, 0x4d, 0x18] => (Box::new(zstd::Decoder::new(whole)?), true),
        _ => (Box::new(whole), false),
    })
}

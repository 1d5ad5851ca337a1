//! The bytes of an artifact, as laid out in `docs/store.md`.

mod header;
mod shuffle;
#[cfg(test)]
mod tests;

use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use crate::{Artifact, ArtifactKey, Damage, Hash, Matrix, StoreError};
use header::{HEADER_LIMIT, Header};
use shuffle::BLOCK_VALUES;

const MAGIC: [u8; 8] = *b"PSTOKES\n";
const VERSION: u32 = 1;

/// Mantissas hardly compress, so higher levels only cost time.
const COMPRESSION_LEVEL: i32 = 1;

/// The part of a file that is not compressed, so that any later format can be told from damage.
fn preamble() -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_le_bytes()].concat()
}

/// Writes `artifact` and returns its hash.
pub fn write(artifact: &Artifact, mut file: impl Write) -> io::Result<Hash> {
    let header = Header::of(artifact).encode().map_err(io::Error::other)?;
    let mut hasher = blake3::Hasher::new();
    hasher.update(&preamble());
    file.write_all(&preamble())?;

    let mut encoder = zstd::Encoder::new(file, COMPRESSION_LEVEL)?;
    let mut put = |bytes: &[u8]| {
        hasher.update(bytes);
        encoder.write_all(bytes)
    };
    put(&(header.len() as u32).to_le_bytes())?;
    put(&header)?;
    for block in artifact.matrices.values().flat_map(|matrix| matrix.values.chunks(BLOCK_VALUES)) {
        put(&shuffle::to_planes(block))?;
    }
    encoder.finish()?;
    Ok(Hash::of(&hasher))
}

/// Reads a whole artifact and checks it against `hash`. `path` only labels errors.
pub fn read(file: impl Read, path: &Path, hash: &Hash) -> Result<Artifact, StoreError> {
    let mut content = Content::open(file, path)?;
    let header = content.header()?;
    let mut artifact = Artifact::new(header.key(), &header.built_by);
    artifact.certificate.extend(header.certificate);
    for (name, rows, columns) in header.matrices {
        let (rows, columns) = (rows as usize, columns as usize);
        // Memory grows with the data that is really there, not with what the header claims.
        let mut values = Vec::new();
        while values.len() < rows * columns {
            let count = BLOCK_VALUES.min(rows * columns - values.len());
            shuffle::extend_from_planes(&mut values, &content.take(8 * count)?);
        }
        artifact.matrices.insert(name, Matrix { rows, columns, values });
    }
    if content.finish()? == *hash { Ok(artifact) } else { Err(StoreError::damaged(path, Damage::WrongHash)) }
}

/// Reads only as far as the key, and so checks nothing else.
pub fn read_key(file: impl Read, path: &Path) -> Result<ArtifactKey, StoreError> {
    Ok(Content::open(file, path)?.header()?.key())
}

/// The uncompressed content of a file, hashed as it is read.
struct Content<'a, R: Read> {
    decoder: zstd::Decoder<'static, BufReader<R>>,
    hasher: blake3::Hasher,
    path: &'a Path,
}

impl<'a, R: Read> Content<'a, R> {
    fn open(mut file: R, path: &'a Path) -> Result<Self, StoreError> {
        let (mut magic, mut version) = ([0; 8], [0; 4]);
        file.read_exact(&mut magic).and_then(|()| file.read_exact(&mut version)).map_err(read_error(path))?;
        match u32::from_le_bytes(version) {
            VERSION if magic == MAGIC => {}
            version if magic == MAGIC && version > VERSION => {
                return Err(StoreError::NewerFormat { path: path.to_owned(), version });
            }
            _ => return Err(StoreError::damaged(path, Damage::NotAnArtifact)),
        }
        let mut hasher = blake3::Hasher::new();
        hasher.update(&preamble());
        Ok(Self { decoder: zstd::Decoder::new(file).map_err(StoreError::io(path))?, hasher, path })
    }

    fn take(&mut self, count: usize) -> Result<Vec<u8>, StoreError> {
        let mut bytes = vec![0; count];
        self.decoder.read_exact(&mut bytes).map_err(read_error(self.path))?;
        self.hasher.update(&bytes);
        Ok(bytes)
    }

    fn header(&mut self) -> Result<Header, StoreError> {
        let length = self.take(4)?.iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
        if length > HEADER_LIMIT {
            return Err(StoreError::damaged(self.path, Damage::TooLarge));
        }
        Header::decode(&self.take(length)?).map_err(|damage| StoreError::damaged(self.path, damage))
    }

    fn finish(mut self) -> Result<Hash, StoreError> {
        match self.decoder.read(&mut [0]).map_err(read_error(self.path))? {
            0 => Ok(Hash::of(&self.hasher)),
            _ => Err(StoreError::damaged(self.path, Damage::Garbled)),
        }
    }
}

/// A failing disk is not a damaged file, and must not get the file replaced.
fn read_error(path: &Path) -> impl Fn(io::Error) -> StoreError {
    move |error| match error.raw_os_error() {
        Some(_) => StoreError::io(path)(error),
        None => StoreError::damaged(path, Damage::Garbled),
    }
}

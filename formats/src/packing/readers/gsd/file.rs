//! GSD's file layer, versions 1 and 2: a header, a list of names, an index, and chunks of numbers.

use std::fmt::Display;
use std::path::Path;

use crate::error::{Error, Result};
use crate::source::Source;

pub const MAGIC: [u8; 8] = 0x65DF_65DF_65DF_65DF_u64.to_le_bytes();

const HEADER_BYTES: usize = 256;
const ENTRY_BYTES: u64 = 32;
/// The list of names is allocated in these, and in version 1 each name takes one.
const SEGMENT_BYTES: u64 = 64;

/// Every name that the index can number, at one segment each.
const MOST_NAME_BYTES: u64 = SEGMENT_BYTES << 16;
/// A million frames of the chunks that are read.
const MOST_CHUNKS: usize = 1 << 22;
/// The centres of the most bodies, in double precision.
const MOST_CHUNK_BYTES: u64 = 24 * crate::place::MOST_BODIES as u64;
const ENTRIES_AT_ONCE: u64 = 1 << 15;

/// An entry of the index.
#[derive(Clone, Copy)]
pub struct Chunk {
    /// From 0.
    pub frame: u64,
    pub rows: u64,
    pub columns: u64,
    location: u64,
    name: u16,
    kind: u8,
}

impl Chunk {
    fn of(entry: &[u8]) -> Self {
        let [frame, rows, location] = [0, 8, 16].map(|start| unsigned(&entry[start..start + 8]));
        let (columns, name) = (unsigned(&entry[24..28]), unsigned(&entry[28..30]) as u16);
        Self { frame, rows, columns, location, name, kind: entry[30] }
    }

    /// The kinds are unsigned and then signed integers of 1 to 8 bytes, floats of 4 and 8, and characters.
    fn value_bytes(&self) -> u64 {
        match self.kind {
            2 | 6 => 2,
            3 | 7 | 9 => 4,
            4 | 8 | 10 => 8,
            _ => 1,
        }
    }

    fn bytes(&self) -> u64 {
        self.rows.saturating_mul(self.columns).saturating_mul(self.value_bytes())
    }
}

pub struct GsdFile {
    source: Source,
    names: Vec<String>,
    /// Those that are wanted.
    chunks: Vec<Chunk>,
    /// How many are whole, and how many are begun.
    pub frames: [usize; 2],
}

impl GsdFile {
    /// Reads the index of a file of `schema`.
    pub fn open(mut source: Source, schema: &str, is_wanted: impl Fn(&str) -> bool) -> Result<Self> {
        let header = source.head.get(..HEADER_BYTES).ok_or_else(|| damaged(&source.path, "its header is cut off"))?;
        let [index, entries, name_list, segments] = [8, 16, 24, 32].map(|start| unsigned(&header[start..start + 8]));
        let (version, own_schema) = (unsigned(&header[46..48]), text(&header[112..176]));
        if version > 2 || own_schema != schema {
            let message = format!("it is GSD {version} of the schema {own_schema:?}, not GSD 1 or 2 of {schema:?}");
            return Err(Error::malformed(message).at(source.path.display()).help("write it with HOOMD-blue or gsd"));
        }
        let length = source.length()?;
        if index.max(name_list) >= length {
            return Err(damaged(&source.path, "its index is cut off"));
        }
        let bytes = source.take_at(name_list, segments.saturating_mul(SEGMENT_BYTES).min(MOST_NAME_BYTES))?;
        let mut file = Self { source, names: names(&bytes, version), chunks: Vec::new(), frames: [0; 2] };
        file.read_index(index, entries, length, is_wanted)?;
        Ok(file)
    }

    fn read_index(&mut self, start: u64, entries: u64, length: u64, is_wanted: impl Fn(&str) -> bool) -> Result<()> {
        let wanted: Vec<bool> = self.names.iter().map(|name| is_wanted(name)).collect();
        let present = entries.min((length - start) / ENTRY_BYTES);
        let (mut begun, mut first_cut, mut is_ended) = (0, u64::MAX, present == entries);
        'index: for first in (0..present).step_by(ENTRIES_AT_ONCE as usize) {
            let count = ENTRIES_AT_ONCE.min(present - first);
            let bytes = self.source.take_at(start + first * ENTRY_BYTES, count * ENTRY_BYTES)?;
            for chunk in bytes.chunks_exact(ENTRY_BYTES as usize).map(Chunk::of) {
                if chunk.location == 0 {
                    is_ended = true;
                    break 'index;
                }
                begun = chunk.frame.saturating_add(1).max(begun);
                if chunk.location.saturating_add(chunk.bytes()) > length {
                    first_cut = first_cut.min(chunk.frame);
                } else if wanted.get(usize::from(chunk.name)) == Some(&true) {
                    self.chunks.push(chunk);
                }
            }
            if self.chunks.len() > MOST_CHUNKS {
                let message = format!("{} has more than the limit of {MOST_CHUNKS} chunks", self.source.path.display());
                return Err(Error::too_large(message).help("write the frame that is wanted to a file of its own"));
            }
        }
        // Where the index breaks off, its last frame may lack chunks.
        let whole = first_cut.min(if is_ended { begun } else { begun.saturating_sub(1) });
        self.frames = [whole, begun].map(|count| usize::try_from(count).unwrap_or(usize::MAX));
        Ok(())
    }

    pub fn path(&self) -> &std::sync::Arc<Path> {
        &self.source.path
    }

    /// The wanted chunks of a frame, with their names.
    pub fn chunks_of(&self, frame: u64) -> impl Iterator<Item = (&str, Chunk)> {
        let own = self.chunks.iter().filter(move |chunk| chunk.frame == frame);
        own.map(|chunk| (self.names[usize::from(chunk.name)].as_str(), *chunk))
    }

    /// Row by row.
    pub fn numbers(&mut self, chunk: Chunk) -> Result<Vec<f64>> {
        let bits = 8 * chunk.value_bytes() as u32;
        let number = |bytes: &[u8]| match (chunk.kind, unsigned(bytes)) {
            (5..=8, value) => ((value << (64 - bits)) as i64 >> (64 - bits)) as f64,
            (9, value) => f64::from(f32::from_bits(value as u32)),
            (10, value) => f64::from_bits(value),
            (_, value) => value as f64,
        };
        Ok(self.bytes(chunk)?.chunks_exact(chunk.value_bytes() as usize).map(number).collect())
    }

    /// One for each row.
    pub fn texts(&mut self, chunk: Chunk) -> Result<Vec<String>> {
        Ok(self.bytes(chunk)?.chunks(chunk.columns.max(1) as usize).take(1 << 16).map(text).collect())
    }

    fn bytes(&mut self, chunk: Chunk) -> Result<Vec<u8>> {
        if !(1..=11).contains(&chunk.kind) || chunk.bytes() > MOST_CHUNK_BYTES {
            return Err(damaged(self.path(), "a chunk is too large, or of no known kind"));
        }
        self.source.take_at(chunk.location, chunk.bytes())
    }
}

pub fn damaged(path: &Path, cause: impl Display) -> Error {
    Error::malformed(format!("{} is damaged: {cause}", path.display())).help("copy or write it again")
}

fn unsigned(little_endian: &[u8]) -> u64 {
    little_endian.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// Up to the first zero.
fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}

fn names(bytes: &[u8], version: u64) -> Vec<String> {
    let names: Box<dyn Iterator<Item = &[u8]>> = match version {
        2 => Box::new(bytes.split(|&byte| byte == 0)),
        _ => Box::new(bytes.chunks(SEGMENT_BYTES as usize)),
    };
    names.map(text).take_while(|name| !name.is_empty()).take(1 << 16).collect()
}

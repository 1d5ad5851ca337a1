//! A text file's characters, whichever way it was saved.

pub mod fields;
pub mod header;
pub mod stream;
pub mod table;

use std::path::Path;

use bytesize::ByteSize;
use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};
use crate::memory::available_memory;
use crate::source::Source;

/// The most bytes of each kind of file: 100,000 bodies, one frame of a million spheres with a hundred columns, and
/// twenty million sources with every column at full precision.
pub const CASE_LIMIT: u64 = 32 << 20;
pub const FRAME_LIMIT: u64 = 2 << 30;
pub const POINTS_LIMIT: u64 = 8 << 30;

/// The bytes from which the encoding is told.
const SAMPLE_BYTES: usize = 4096;

/// Small enough to stay in the cache.
const PIECE_BYTES: u64 = 1 << 16;

/// The whole text, with every line ending turned into `\n`.
pub fn read(path: &Path, limit: u64) -> Result<String> {
    let source = Source::open(path)?;
    let limit = within_memory(limit);
    if source.stored_length() > limit {
        return Err(too_large(path, limit));
    }
    let mut pieces = Pieces::new(source, limit)?;
    let mut text = String::new();
    while let Some(piece) = pieces.next()? {
        if (text.len() + piece.len()) as u64 > limit {
            return Err(too_large(path, limit));
        }
        text.push_str(&piece);
    }
    pieces.source.refuse_if_cut()?;
    Ok(text)
}

/// Text is held up to three times over.
pub fn within_memory(limit: u64) -> u64 {
    available_memory(1).map_or(limit, |bytes| limit.min(bytes / 3))
}

pub fn too_large(path: &Path, limit: u64) -> Error {
    if ![CASE_LIMIT, FRAME_LIMIT, POINTS_LIMIT].contains(&limit) {
        let most = ByteSize(limit);
        return Error::too_large(format!("{} is larger than {most}, a third of the free memory", path.display()))
            .help("split it, or get more memory; if more is free, set PERISTOKES_MEMORY");
    }
    Error::too_large(format!("{} is larger than the limit of {} MiB", path.display(), limit >> 20))
        .help("check that it is the right file, or split it")
}

/// The start of a file, if that is text. The last line may be cut short.
pub fn head(source: &Source) -> Option<String> {
    let decode = |bytes| marked_encoding(source).unwrap_or(UTF_8).decode(bytes).0;
    (!decode(sample(source)).contains('\0')).then(|| with_plain_line_ends(&decode(&source.head)))
}

/// A text of any length, some whole lines at a time.
pub struct Pieces {
    pub source: Source,
    /// If the file marks its encoding.
    decoder: Option<Decoder>,
    /// The start of the next line.
    pending: Vec<u8>,
    longest_line: u64,
}

impl Pieces {
    pub fn new(source: Source, longest_line: u64) -> Result<Self> {
        if head(&source).is_none() {
            return Err(Error::malformed(format!("{} is not a text file", source.path.display()))
                .help("save it as plain text in UTF-8"));
        }
        let decoder = marked_encoding(&source).map(Encoding::new_decoder);
        Ok(Self { source, decoder, pending: Vec::new(), longest_line })
    }

    /// Each line ends in `\n`, unless it is the file's last and has no end there.
    pub fn next(&mut self) -> Result<Option<String>> {
        loop {
            let searched = self.pending.len().saturating_sub(1);
            if !self.fill()? {
                let last = decoded(&std::mem::take(&mut self.pending));
                return Ok(Some(last.trim_end_matches('\u{1a}').to_owned()).filter(|last| !last.is_empty()));
            }
            // A final `\r` may be half of a line's end.
            let unsearched = &self.pending[searched..];
            let settled = unsearched.strip_suffix(b"\r").unwrap_or(unsearched);
            if let Some(end) = settled.iter().rposition(|byte| b"\n\r".contains(byte)) {
                let rest = self.pending.split_off(searched + end + 1);
                return Ok(Some(decoded(&std::mem::replace(&mut self.pending, rest))));
            }
            if self.pending.len() as u64 > self.longest_line {
                let (file, limit) = (self.source.path.display(), self.longest_line >> 20);
                return Err(Error::too_large(format!("a line of {file} is longer than the limit of {limit} MiB"))
                    .help("check that it is the right file"));
            }
        }
    }

    /// Whether there was more to read.
    fn fill(&mut self) -> Result<bool> {
        let bytes = self.source.take(PIECE_BYTES)?;
        match &mut self.decoder {
            Some(decoder) => {
                // No byte decodes to more than three, and a few may be left from the piece before.
                let mut text = String::with_capacity(3 * bytes.len() + 16);
                let _ = decoder.decode_to_string(&bytes, &mut text, false);
                self.pending.extend_from_slice(text.as_bytes());
            }
            None => self.pending.extend_from_slice(&bytes),
        }
        Ok(!bytes.is_empty())
    }
}

/// Numbers and names are ASCII, so a wrong guess at a code page can only garble comments.
fn decoded(bytes: &[u8]) -> String {
    match std::str::from_utf8(bytes) {
        Ok(text) => with_plain_line_ends(text),
        Err(_) => with_plain_line_ends(&WINDOWS_1252.decode_without_bom_handling(bytes).0),
    }
}

fn with_plain_line_ends(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}');
    if memchr::memchr(b'\r', text.as_bytes()).is_some() {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    }
}

fn sample(source: &Source) -> &[u8] {
    &source.head[..source.head.len().min(SAMPLE_BYTES)]
}

/// By a byte-order mark, or by the zero in every other byte of mostly ASCII text in UTF-16.
fn marked_encoding(source: &Source) -> Option<&'static Encoding> {
    let bytes = sample(source);
    let is_zero =
        |first: usize| 4 * bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() > bytes.len();
    match (Encoding::for_bom(bytes), is_zero(0), is_zero(1)) {
        (Some((encoding, _)), ..) => Some(encoding),
        (None, false, true) => Some(UTF_16LE),
        (None, true, false) => Some(UTF_16BE),
        _ => None,
    }
}

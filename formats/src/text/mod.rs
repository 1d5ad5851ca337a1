//! A text file's characters, whichever way it was saved.

pub mod fields;
pub mod table;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};
use crate::memory::available_memory;

/// The most bytes of each kind of file: 100,000 bodies, a thousand frames of 100,000 spheres at a few
/// digits, and twenty million sources with every column at full precision.
pub const CASE_LIMIT: u64 = 32 << 20;
pub const PACKING_LIMIT: u64 = 2 << 30;
pub const POINTS_LIMIT: u64 = 8 << 30;

/// The bytes from which the encoding is told.
const SAMPLE_BYTES: u64 = 4096;

/// The error for whatever keeps `path` from being read.
pub fn unreadable(path: &Path) -> impl Fn(std::io::Error) -> Error + Copy {
    move |error| {
        Error::unreadable(format!("cannot read {}: {error}", path.display()))
            .help("check the file's name and permissions")
    }
}

/// The text, with every line ending turned into `\n`.
pub fn read(path: &Path, limit: u64) -> Result<String> {
    let unreadable = unreadable(path);
    let mut file = File::open(path).map_err(unreadable)?;
    // Decoding takes up to three copies.
    let limit = limit.min(available_memory().map_or(limit, |bytes| bytes / 3));
    let too_large = || {
        Error::too_large(format!("{} is larger than the limit of {} MiB", path.display(), limit >> 20))
            .help("check that it is the right file, or split it")
    };
    if file.metadata().map_err(unreadable)?.len() > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    file.by_ref().take(SAMPLE_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
    let not_text =
        || Error::malformed(format!("{} is not a text file", path.display())).help("save it as plain text in UTF-8");
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(&bytes));
    if marked.unwrap_or(WINDOWS_1252).decode(&bytes).0.contains('\0') {
        return Err(not_text());
    }
    if file.take(limit).read_to_end(&mut bytes).map_err(unreadable)? as u64 == limit {
        return Err(too_large());
    }

    // Numbers and names are ASCII, so a wrong guess at a code page can only garble comments.
    let encoding = marked.unwrap_or_else(|| if std::str::from_utf8(&bytes).is_ok() { UTF_8 } else { WINDOWS_1252 });
    let text = encoding.decode(&bytes).0;
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() })
}

/// Mostly ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let is_zero =
        |first: usize| 4 * bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() > bytes.len();
    match (is_zero(0), is_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

//! One module for each format of packing, and the choice among them.

mod columns;
mod extended_xyz;
mod gsd;
mod lammps_data;
mod lammps_dump;
mod lubachevsky_stillinger;
mod mercury;
mod sph;
mod xyzd;
mod yade;

use std::path::Path;

use super::hints::Hints;
use super::parse::frame::Frame;
use super::parse::trajectory::{self, Framing};
use super::spheres::Spheres;
use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::source::Source;
use crate::text;

/// A format of text.
struct Format {
    /// By the first lines of a file.
    recognises: fn(&Frame) -> bool,
    /// `None` if a file holds one frame.
    framing: Option<Framing>,
    read: fn(&Frame, Hints, &mut Vec<Notice>) -> Result<Spheres>,
}

/// Those with the surest marks come first. Plain columns have none, and are what remains.
const FORMATS: [Format; 7] = [
    lammps_dump::FORMAT,
    lammps_data::FORMAT,
    lubachevsky_stillinger::FORMAT,
    sph::FORMAT,
    extended_xyz::FORMAT,
    mercury::FORMAT,
    yade::FORMAT,
];

/// The spheres as the file gives them, of which there is at least one.
pub fn read(path: &Path, hints: Hints, notices: &mut Vec<Notice>) -> Result<Spheres> {
    hints.check()?;
    let path = &xyzd::file_meant_by(path)?;
    let source = Source::open(path)?;
    let spheres = if gsd::recognises(&source) {
        notices.extend(warning_of_unused_columns(path, hints));
        gsd::read(source, hints, notices)?
    } else if xyzd::recognises(&source) {
        notices.extend(warning_of_unused_columns(path, hints));
        xyzd::read(source, hints, notices)?
    } else {
        read_text(source, hints, notices)?
    };
    spheres.check(path)?;
    Ok(spheres)
}

fn read_text(source: Source, hints: Hints, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let head = Frame::head(&source.path, &text::head(&source).ok_or_else(|| of_no_known_format(&source))?);
    let format = FORMATS.iter().find(|format| (format.recognises)(&head)).unwrap_or(&columns::FORMAT);
    let frame = trajectory::pick(source, format.framing, hints.frame, notices)?;
    (format.read)(&frame, hints, notices)
}

fn of_no_known_format(source: &Source) -> Error {
    if source.stored_length() > text::FRAME_LIMIT {
        return text::too_large(&source.path, text::FRAME_LIMIT);
    }
    Error::malformed(format!("{} is not a text file, nor GSD or .xyzd", source.path.display()))
        .help("write it in one of the formats of docs/formats.md, plain or compressed with gzip or zstd")
}

fn warning_of_unused_columns(path: &Path, hints: Hints) -> Option<Notice> {
    hints.columns.map(|_| Notice::warning(format!("{} is binary, so --columns is not used", path.display())))
}

//! One module for each format of packing, and the choice among them.

mod columns;
mod extended_xyz;
mod gsd;
mod lammps_data;
mod lammps_dump;
mod lubachevsky_stillinger;
mod mercury;
mod sph;
mod vtk;
mod xyzd;
mod yade;

use std::path::Path;

use super::hints::{Hints, of_no_known_format};
use super::parse::frame::Frame;
use super::parse::trajectory::{self, Frames};
use super::spheres::Spheres;
use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::source::Source;
use crate::text;

/// A format of text.
struct Format {
    /// By the first lines of a file.
    recognises: fn(&Frame) -> bool,
    frames: Frames,
    read: fn(&Frame, Hints, &mut Vec<Notice>) -> Result<Spheres>,
}

/// Those with the surest marks come first. Plain columns have none, and so must account for every line.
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
    let mut spheres = if gsd::recognises(&source) {
        notices.extend(warning_of_unused_columns(path, hints));
        gsd::read(source, hints, notices)?
    } else if vtk::recognises(&source) {
        vtk::read(source, hints, notices)?
    } else if xyzd::recognises(&source) {
        notices.extend(warning_of_unused_columns(path, hints));
        xyzd::read(source, hints, notices)?
    } else {
        read_text(source, hints, notices)?
    };
    notices.extend(spheres.drop_centers_of_clumps());
    spheres.check(path)?;
    Ok(spheres)
}

fn read_text(source: Source, hints: Hints, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let head = Frame::head(&source.path, &text::head(&source).ok_or_else(|| refusal_of_binary(&source))?);
    let format = FORMATS.iter().find(|format| (format.recognises)(&head)).unwrap_or(&columns::FORMAT);
    let frame = trajectory::pick(source, format.frames, hints.frame, notices)?;
    (format.read)(&frame, hints, notices)
}

fn refusal_of_binary(source: &Source) -> Error {
    if source.stored_length() > text::FRAME_LIMIT {
        return text::too_large(&source.path, text::FRAME_LIMIT);
    }
    of_no_known_format(&source.path, ", and is not a text file")
}

fn warning_of_unused_columns(path: &Path, hints: Hints) -> Option<Notice> {
    hints.columns.map(|_| Notice::warning(format!("{} is binary, so --columns is not used", path.display())))
}

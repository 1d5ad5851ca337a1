//! `.sph` of event-driven codes: a count, the sides of the cell, and rows `type x y z r`.

use super::{Format, extended_xyz};
use crate::error::Result;
use crate::notice::Notice;
use crate::packing::hints::Hints;
use crate::packing::parse::frame::{Frame, Line};
use crate::packing::parse::layout::Layout;
use crate::packing::parse::trajectory::{Frames, Framing};
use crate::packing::spheres::Spheres;
use crate::packing::stated_cell::StatedCell;
use crate::text::fields::numbers;

pub const FORMAT: Format = Format { recognises, frames: Frames::Marked(Framing { starts, length }), read };

fn recognises(head: &Frame) -> bool {
    let are_sides = |line: Line| numbers(line.text).is_some_and(|it| it.len() == 3 && it.iter().all(|&it| it > 0.0));
    head.line(0).and_then(count).is_some()
        && head.line(1).is_some_and(are_sides)
        && head.line(2).is_some_and(extended_xyz::is_row_with_species)
}

/// Some writers put `&` before it.
fn count(line: Line) -> Option<usize> {
    Line { text: line.text.trim_start_matches('&'), ..line }.count()
}

fn starts(_: &Frame, line: Line) -> bool {
    count(line).is_some()
}

fn length(frame: &Frame) -> Option<usize> {
    count(frame.line(0)?)?.checked_add(2)
}

fn read(frame: &Frame, hints: Hints, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let (header, cell) = (frame.needed(0, "a count")?, frame.needed(1, "its cell")?);
    let first_row = frame.needed(2, "any spheres")?;
    let sides = (frame.numbers(cell)?.try_into())
        .map_err(|_| frame.fault(cell, "the cell must have three sides", "give them on the line after the count"))?;
    // Further columns are the shape or the orientation of other particles, so they are not passed over.
    let names = &["type", "x", "y", "z", "r"][..first_row.words().len().clamp(4, 5)];
    let layout = Layout::new(names, &frame.place(first_row), hints, notices)?;
    let spheres = frame.spheres(header, count(header).unwrap_or(0), 2..frame.len(), &layout)?;
    Ok(Spheres::new(spheres, StatedCell::of_sides(sides, frame.place(cell))))
}

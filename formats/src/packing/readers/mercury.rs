//! MercuryDPM's `.data`: a line with the count, the time and two corners, and rows of centre, velocity and radius.

use super::Format;
use crate::error::Result;
use crate::notice::Notice;
use crate::packing::hints::Hints;
use crate::packing::parse::frame::{Frame, Line};
use crate::packing::parse::layout::Layout;
use crate::packing::parse::trajectory::{Frames, Framing};
use crate::packing::spheres::{Sphere, Spheres, discs};
use crate::packing::stated_cell::StatedCell;
use crate::text::fields::numbers;

pub const FORMAT: Format = Format { recognises, frames: Frames::Marked(Framing { starts, length }), read };

const HEADER_WIDTH: usize = 8;

/// The angles, the spin and the species follow the radius. Some drivers add more.
const ROW_WIDTH: usize = 14;

/// The widths of the header and the rows in two dimensions.
const FLAT_WIDTHS: [usize; 2] = [6, 8];

/// The first frames of a run that inserts its particles are empty. Only the file's name tells many such from a table.
fn recognises(head: &Frame) -> bool {
    let is_row = |line: Line| match numbers(line.text).map_or(0, |row| row.len()) {
        width if head.line(0).is_some_and(is_flat) => width == FLAT_WIDTHS[1],
        width => width >= ROW_WIDTH,
    };
    let is_named = head.file.file_name().is_some_and(|name| name.to_string_lossy().contains(".data"));
    let mut lines = head.lines().skip_while(|&line| count(line) == Some(0));
    match lines.next() {
        Some(header) => count(header).is_some() && lines.next().map_or(is_named, is_row),
        None => is_named && !head.is_empty(),
    }
}

fn is_flat(header: Line) -> bool {
    header.words().len() == FLAT_WIDTHS[0]
}

fn count(line: Line) -> Option<usize> {
    let words = line.words();
    if [HEADER_WIDTH, FLAT_WIDTHS[0]].contains(&words.len()) { words[0].parse().ok() } else { None }
}

fn starts(frame: &Frame, line: Line) -> bool {
    count(line).is_some() && frame.line(0).is_none_or(|header| is_flat(header) == is_flat(line))
}

fn length(frame: &Frame) -> Option<usize> {
    count(frame.line(0)?)?.checked_add(1)
}

fn read(frame: &Frame, hints: Hints, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let header = frame.needed(0, "a header")?;
    if is_flat(header) {
        return Err(discs().at(frame.place(header)));
    }
    let corners = frame.numbers(header)?.split_off(2);
    let sides = [0, 1, 2].map(|axis| corners[3 + axis] - corners[axis]);
    let mut names = vec!["x", "y", "z", "vx", "vy", "vz", "r"];
    names.resize(frame.line(1).map_or(0, |row| row.words().len()).max(ROW_WIDTH), "");
    let layout = Layout::new(&names, &frame.place(header), hints, notices)?;
    let mut spheres = frame.spheres(header, count(header).unwrap_or(0), 1..frame.len(), &layout)?;
    mark_clumps(&mut spheres);
    Ok(Spheres::new(spheres, StatedCell::of_sides(sides, frame.place(header))))
}

/// A clump is a row without a radius, which its spheres follow.
fn mark_clumps(spheres: &mut [Sphere]) {
    let mut clump = None;
    for (row, sphere) in (0..).zip(spheres) {
        if sphere.radius == 0.0 {
            clump = Some(row);
        }
        sphere.clump = sphere.clump.or(clump);
    }
}

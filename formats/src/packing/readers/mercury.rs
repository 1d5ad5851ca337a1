//! MercuryDPM's `.data`: a line with the count, the time and two corners, and rows of centre, velocity and radius.

use super::Format;
use crate::error::Result;
use crate::notice::Notice;
use crate::packing::hints::Hints;
use crate::packing::parse::frame::{Frame, Line};
use crate::packing::parse::layout::Layout;
use crate::packing::parse::trajectory::Framing;
use crate::packing::spheres::Spheres;
use crate::packing::stated_cell::StatedCell;
use crate::text::fields::numbers;

pub const FORMAT: Format = Format { recognises, framing: Some(Framing { starts, length }), read };

const HEADER_WIDTH: usize = 8;

/// The angles, the spin and the species follow the radius. Some drivers add more.
const ROW_WIDTH: usize = 14;

/// The first frames of a run that inserts its particles are empty.
fn recognises(head: &Frame) -> bool {
    let is_row = |line: Line| numbers(line.text).is_some_and(|row| row.len() >= ROW_WIDTH);
    let mut lines = head.lines().skip_while(|&line| numbers(line.text).is_none());
    match lines.next().and_then(count) {
        Some(0) => lines.all(|line| count(line).is_some() || is_row(line)) && head.len() > 1 && is_trajectory(head),
        Some(_) => lines.next().is_some_and(is_row),
        None => false,
    }
}

/// Rows of eight columns that start with ids 0, 1, 2 are not the headers of empty frames.
fn is_trajectory(head: &Frame) -> bool {
    head.lines().zip(head.lines().skip(1)).all(|(line, next)| count(next).is_none() || count(line).unwrap_or(0) == 0)
}

fn count(line: Line) -> Option<usize> {
    let words = line.words();
    if words.len() == HEADER_WIDTH { words[0].parse().ok() } else { None }
}

fn starts(_: &Frame, line: Line) -> bool {
    count(line).is_some()
}

fn length(frame: &Frame) -> Option<usize> {
    count(frame.line(0)?)?.checked_add(1)
}

fn read(frame: &Frame, hints: Hints, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let header = frame.needed(0, "a header")?;
    let corners = frame.numbers(header)?.split_off(2);
    let sides = [0, 1, 2].map(|axis| corners[3 + axis] - corners[axis]);
    let mut names = vec!["x", "y", "z", "vx", "vy", "vz", "r"];
    names.resize(frame.line(1).map_or(0, |row| row.words().len()).max(ROW_WIDTH), "");
    let layout = Layout::new(&names, &frame.place(header), hints, notices)?;
    let spheres = frame.spheres(header, count(header).unwrap_or(0), 1..frame.len(), &layout)?;
    Ok(Spheres::new(spheres, StatedCell::of_sides(sides, frame.place(header))))
}

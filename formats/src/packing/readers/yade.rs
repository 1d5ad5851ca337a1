//! The text exports of YADE, and of Woo, which descends from it.

use super::{Format, columns};
use crate::error::Result;
use crate::notice::Notice;
use crate::packing::hints::Hints;
use crate::packing::parse::frame::{Frame, Line, is_padding};
use crate::packing::parse::trajectory::Frames;
use crate::packing::spheres::Spheres;
use crate::packing::stated_cell::StatedCell;
use crate::text::fields::{number, numbers};

pub const FORMAT: Format = Format { recognises, frames: Frames::Unmarked, read };

const CELL_MARK: &str = "##periodic::";

fn recognises(head: &Frame) -> bool {
    let is_in_no_clump = |line: Line| matches!(numbers(line.text).as_deref(), Some([_, _, _, _, -1.0]));
    marked(head, CELL_MARK).is_some()
        || declared_names(head).is_some()
        || head.line(0).is_some_and(names_its_shape)
        || !head.is_empty() && head.lines().all(is_in_no_clump)
}

/// The first line that starts with `mark`, from there on.
fn marked<'a>(frame: &'a Frame, mark: &str) -> Option<Line<'a>> {
    frame.all_lines().find_map(|line| {
        let (start, text) = line.text.split_at_checked(mark.len())?;
        start.eq_ignore_ascii_case(mark).then(|| Line { text: text.trim_start_matches(is_padding), ..line })
    })
}

/// Of a line such as `#format id_x_y_z_r_matId`.
fn declared_names(frame: &Frame) -> Option<Vec<&str>> {
    let names = marked(frame, "#format")?.text.split(is_padding).next()?;
    names.to_lowercase().contains("x_y_z").then(|| names.split('_').collect())
}

/// As Woo's rows do, after the number of their clump.
fn names_its_shape(row: Line) -> bool {
    matches!(&row.words()[..], [id, shape, _, _, _, _, ..] if number(id).is_some() && shape == "Sphere")
}

fn read(frame: &Frame, hints: Hints, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let mut spheres = columns::read(frame, names(frame).as_deref(), hints, notices)?;
    if let Some(line) = marked(frame, CELL_MARK) {
        let sides = frame
            .numbers(line)?
            .try_into()
            .map_err(|_| frame.fault(line, "three numbers must follow `##PERIODIC::`", "give the sides of the cell"))?;
        spheres.cell = StatedCell::of_sides(sides, frame.place(line));
    }
    Ok(spheres)
}

fn names(frame: &Frame) -> Option<Vec<&str>> {
    let row = frame.lines().next_back()?;
    match (declared_names(frame), row.words().len()) {
        // `attrs` stands for any number of columns.
        (Some(mut names), width) if names.last() == Some(&"attrs") => {
            names.resize(width.max(names.len() - 1), "");
            Some(names)
        }
        (Some(names), _) => Some(names),
        (None, 5) => Some(vec!["x", "y", "z", "r", "clump"]),
        (None, _) => frame.lines().any(names_its_shape).then(|| vec!["clump", "", "x", "y", "z", "r"]),
    }
}

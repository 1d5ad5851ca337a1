//! Extended XYZ: a count, a comment line with the cell and the columns, and a row for each sphere.

use super::Format;
use crate::error::Result;
use crate::notice::Notice;
use crate::packing::hints::Hints;
use crate::packing::parse::frame::{Frame, HEADER_LINES, Line};
use crate::packing::parse::layout::Layout;
use crate::packing::parse::statements::speaks_of_diameters;
use crate::packing::parse::titles::Titles;
use crate::packing::parse::trajectory::{Frames, Framing};
use crate::packing::spheres::Spheres;
use crate::packing::stated_cell::StatedCell;
use crate::place::has_extension;
use crate::text::fields::{number, numbers, words};
use crate::text::header::POSITION;
use crate::text::table::is_header;

pub const FORMAT: Format = Format { recognises, frames: Frames::Marked(Framing { starts, length }), read };

/// Far more than the descriptors of any atom.
const MOST_COLUMNS: usize = 10_000;

fn recognises(head: &Frame) -> bool {
    let declares = |line: Line| attribute(line, "properties").or(attribute(line, "lattice")).is_some();
    let is_declared =
        head.lines().zip(head.lines().skip(1)).any(|(line, next)| line.count().is_some() && declares(next));
    let starts_with_count = head.line(0).and_then(Line::count).is_some();
    let has_species = head.line(2).or(head.line(1)).is_some_and(is_row_with_species) || has_numbered_species(head);
    is_declared || starts_with_count && has_species
}

/// As LAMMPS writes them. Only the comment or the file's name tells such rows from `x y z r`.
fn has_numbered_species(head: &Frame) -> bool {
    let Some(comment) = head.line(1).filter(|line| numbers(line.text).is_none() && !is_header(line.text)) else {
        return false;
    };
    let is_numbered =
        |row: Line| matches!(&row.words()[..], [kind, _, _, _, ..] if kind.parse::<u8>().is_ok_and(|it| it > 0));
    let count = head.line(0).and_then(Line::count).unwrap_or(0);
    (comment.text.starts_with("Atoms. Timestep") || has_extension(&head.file, "xyz"))
        && head.lines().skip(2).take(count).all(is_numbered)
}

/// A name, and at least three numbers.
pub fn is_row_with_species(line: Line) -> bool {
    match &line.words()[..] {
        [first, rest @ ..] => {
            number(first).is_none() && rest.len() >= 3 && rest.iter().all(|word| number(word).is_some())
        }
        [] => false,
    }
}

/// The comment may be a number too.
fn starts(frame: &Frame, line: Line) -> bool {
    line.count().is_some() && frame.line(0).is_none_or(|count| count.number + 1 != line.number)
}

/// The index of the first row. A comment that is empty or starts with `#` is not among the lines that count.
fn first_row(frame: &Frame) -> usize {
    let follows_count = frame.line(0).zip(frame.line(1)).is_some_and(|(count, next)| count.number + 1 == next.number);
    let has_room = frame.line(0).and_then(Line::count).is_some_and(|count| frame.len() - 1 > count);
    let is_row = frame.line(1).is_some_and(|line| is_row_with_species(line) && !line.text.contains('='));
    if is_row && !(follows_count && has_room) { 1 } else { 2 }
}

fn length(frame: &Frame) -> Option<usize> {
    frame.line(0)?.count()?.checked_add(first_row(frame))
}

fn read(frame: &Frame, hints: Hints, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let (header, first) = (frame.needed(0, "a count")?, first_row(frame));
    let (comment, row) = (frame.needed(first - 1, "a comment")?, frame.needed(first, "any spheres")?);
    let names = match attribute(comment, "properties") {
        Some(properties) => column_names(&properties).ok_or_else(|| {
            frame.fault(comment, "`Properties` is not a list of name:type:count", "write it as in pos:R:3:radius:R:1")
        })?,
        None => undeclared_names(frame, comment, row, hints, notices),
    };
    let layout = Layout::new(&names, &frame.place(comment), hints, notices)?;
    let spheres = frame.spheres(header, header.count().unwrap_or(0), first..frame.len(), &layout)?;

    let above_rows = frame.all_lines().take_while(|line| line.number < row.number).take(HEADER_LINES);
    let titles = Titles::new(&frame.file, above_rows.filter(|line| line.number != header.number));
    let cell = match attribute(comment, "lattice") {
        Some(lattice) => titles.with_shear(cell(frame, comment, &lattice)?),
        None => cell_in_free_text(frame, &titles),
    };
    let is_open = attribute(comment, "pbc").map_or(Ok(titles.open_axes()), |pbc| open_axes(frame, comment, &pbc))?;
    Ok(Spheres { is_open, ..Spheres::new(spheres, cell) })
}

/// The value of `key=…` in lower case, with blanks for its quotes, brackets and braces.
fn attribute(line: Line, key: &str) -> Option<String> {
    let tokens = tokens(line.text);
    let entry = tokens.windows(3).find(|three| three[0].trim().eq_ignore_ascii_case(key) && three[1] == "=")?;
    Some(entry[2].trim().to_lowercase())
}

/// Keys, `=` and values. Blanks and `=` count as such only outside quotes, brackets and braces.
fn tokens(line: &str) -> Vec<String> {
    let mut tokens = vec![String::new()];
    let (mut quote, mut depth, mut is_escaped) = (None, 0_usize, false);
    for c in line.chars() {
        let last = tokens.len() - 1;
        let is_outside = quote.is_none() && depth == 0;
        let mut kept = ' ';
        match c {
            _ if std::mem::take(&mut is_escaped) => kept = c,
            '\\' => is_escaped = true,
            _ if quote == Some(c) => quote = None,
            '"' if quote.is_none() => quote = Some(c),
            // Within a word it is an apostrophe.
            '\'' if is_outside && tokens[last].is_empty() => quote = Some(c),
            '[' | '{' if quote.is_none() => depth += 1,
            ']' | '}' if quote.is_none() => depth = depth.saturating_sub(1),
            ',' if depth > 0 => {}
            '=' if is_outside => {
                tokens.extend(["=".to_owned(), String::new()]);
                continue;
            }
            _ if is_outside && (c.is_whitespace() || ",;".contains(c)) => {
                tokens.push(String::new());
                continue;
            }
            _ => kept = c,
        }
        tokens[last].push(kept);
    }
    tokens.retain(|token| !token.is_empty());
    tokens
}

/// One for each column of `name:type:count:…`.
fn column_names(properties: &str) -> Option<Vec<String>> {
    let parts: Vec<&str> = properties.split(':').collect();
    let mut names = Vec::new();
    for property in parts.chunks(3) {
        let width: usize = property.get(2)?.parse().ok().filter(|&width| width <= MOST_COLUMNS - names.len())?;
        match (property[0], width) {
            ("pos" | "position" | "positions", 3) => names.extend(POSITION.map(str::to_owned)),
            // `Z` is the atomic number.
            ("x" | "y" | "z", 1) => names.push(String::new()),
            (name, 1) => names.push(name.to_owned()),
            (name, _) => names.extend((1..=width).map(|component| format!("{name:.40}.{component}"))),
        }
    }
    Some(names)
}

/// Of plain XYZ, where further columns are velocities or forces. A user who gives a radius knows that the fifth column is something else.
fn undeclared_names(frame: &Frame, comment: Line, row: Line, hints: Hints, notices: &mut Vec<Notice>) -> Vec<String> {
    let mut names = vec!["species", "x", "y", "z"];
    if row.words().len() == 5 && !speaks_of_diameters(comment.text) && hints.radius.is_none() && hints.columns.is_none()
    {
        notices.push(Notice::new(format!("{} names no columns; taking the fifth as the radius", frame.file.display())));
        names.push("radius");
    } else {
        names.resize(row.words().len().max(4), "");
    }
    names.into_iter().map(str::to_owned).collect()
}

fn cell(frame: &Frame, comment: Line, lattice: &str) -> Result<StatedCell> {
    let place = frame.place(comment);
    match frame.numbers(Line { text: lattice, ..comment })?[..] {
        // Writers give zeros for a system without a cell.
        ref values if !values.is_empty() && values.iter().all(|&value| value == 0.0) => Ok(StatedCell::Missing),
        [x, y, z] => Ok(StatedCell::of_sides([x, y, z], place)),
        [a, b, c, d, e, f, g, h, i] => Ok(StatedCell::Edges([[a, b, c], [d, e, f], [g, h, i]], place)),
        _ => Err(frame.fault(comment, "`Lattice` must have nine numbers", "give the cell's three vectors")),
    }
}

/// A lone whole number is a step or a time.
fn cell_in_free_text(frame: &Frame, titles: &Titles) -> StatedCell {
    let could_be_cell = |values: &[f64]| values.len() > 1 || values.iter().any(|value| value.fract() != 0.0);
    match (titles.cell(), titles.bare_numbers().find(|(_, values)| could_be_cell(values))) {
        (StatedCell::Missing, Some((number, _))) => StatedCell::Unclear(frame.place(Line { number, text: "" })),
        (cell, _) => cell,
    }
}

fn open_axes(frame: &Frame, comment: Line, pbc: &str) -> Result<[bool; 3]> {
    let is_open = |flag: &str| match flag {
        "t" | "true" | "1" => Some(false),
        "f" | "false" | "0" => Some(true),
        _ => None,
    };
    match words(&pbc.replace(',', " ")).iter().map(|flag| is_open(flag)).collect::<Option<Vec<bool>>>().as_deref() {
        Some(&[all]) => Ok([all; 3]),
        Some(&[x, y, z]) => Ok([x, y, z]),
        _ => Err(frame.fault(comment, "`pbc` must have three flags", "write it as in pbc=\"T T F\"")),
    }
}

//! Columns that nothing names. They are `x y z r`, unless anything in the file speaks against it.

use crate::error::{Error, Result};
use crate::packing::hints::{Hints, NAME_THE_COLUMNS};
use crate::packing::parse::statements::{Statement, speaks_of_diameters, statements};
use crate::packing::readers::xyzd;
use crate::packing::spheres::{Sphere, discs};
use crate::text::fields::{number, words};
use crate::text::header::{Header, column_names};
use crate::text::table::{Table, content, count_numbers};

use crate::packing::parse::titles::MOST_TITLES;

/// A line with one of these, and a word for each column, names the columns.
const USUAL_NAMES: [&str; 9] = ["x", "y", "z", "r", "d", "id", "type", "radius", "diameter"];

/// So many whole numbers in a row are no coincidence, where the other coordinates have fractions.
const FEWEST_WHOLE: usize = 4;

pub fn names(table: &Table, hints: Hints) -> Result<Vec<String>> {
    let width = table.filled_width();
    refuse_unknown_header(table, width)?;
    refuse_talk_of_discs(table)?;
    let has_text = table.body().next().is_some_and(|(_, row)| count_numbers(&table.fields(row)) < width);
    let is_label = |column: usize| {
        table.body().all(|(_, row)| table.fields(row).get(column).is_none_or(|field| number(field).is_none()))
    };
    let message = match width {
        3 | 4 if has_text && table.body().nth(1).is_some() && (0..width).any(is_label) => {
            "a column holds no numbers, and there is no header".to_owned()
        }
        4 if xyzd::has_its_extension(&table.layout_place().file) => {
            "the file's name speaks of diameters, but it is text without a header".to_owned()
        }
        4 if hints.radius.is_some() => "--radius is given, so one of the four columns is not x, y, z or r".to_owned(),
        4 => return refuse_talk_of_diameters(table).map(|()| table.spread(&["x", "y", "z", "r"])),
        3 => return Ok(table.spread(&["x", "y", "z"])),
        _ => format!("there are {width} columns and no header, so their meaning is not clear"),
    };
    Err(table.layout_error(message, NAME_THE_COLUMNS))
}

/// The line above the rows may name them, and yet not as x, y and z with one name for each column.
fn refuse_unknown_header(table: &Table, width: usize) -> Result<()> {
    let Some((line, text)) = table.titles().filter(|(_, text)| !words(text).is_empty()).last() else { return Ok(()) };
    let (live, comment) = content(text);
    let mut fields = words(comment.unwrap_or(live));
    fields.retain(|field| !field.is_empty());
    let names = column_names(&fields);
    let count = |wanted: &[&str]| names.iter().filter(|name| wanted.contains(&name.as_str())).count();

    let is_in_cells = comment.is_none() && live.contains([',', ';', '|', '\t']);
    let fits = names.len() == width && count_numbers(&fields) == 0 && (is_in_cells || count(&USUAL_NAMES) > 0);
    let is_other_header = Header::of(line, comment.unwrap_or(live)).is_some() && count(&["d", "id"]) > 0;
    match count(&["x", "y", "z"]) {
        2 if fits => {
            Err(discs().at(table.place(line)).help(format!("if there is a third coordinate, {NAME_THE_COLUMNS}")))
        }
        _ if fits || is_other_header => {
            Err(Error::malformed("this line seems to name the columns, but not one by one with x, y and z")
                .at(table.place(line))
                .help(NAME_THE_COLUMNS))
        }
        _ => Ok(()),
    }
}

fn refuse_talk_of_diameters(table: &Table) -> Result<()> {
    match table.titles().take(MOST_TITLES).find(|(_, text)| speaks_of_diameters(text)) {
        Some((line, _)) => Err(Error::malformed("this line speaks of diameters, but names no columns x, y and z")
            .at(table.place(line))
            .help("give a header, such as `x y z diameter`, or pass --columns x,y,z,d")),
        None => Ok(()),
    }
}

fn refuse_talk_of_discs(table: &Table) -> Result<()> {
    let is_two =
        |it: &Statement| it.values == [2.0] && ["dim", "dimension", "dimensions"].contains(&it.label().as_str());
    let speaks_of_them = |text: &str| {
        let is_flat = |word: &str| ["2d", "discs", "disks"].iter().any(|flat| flat.eq_ignore_ascii_case(word));
        text.split(|c: char| !c.is_alphanumeric()).any(is_flat) || statements(text).iter().any(is_two)
    };
    match table.titles().take(MOST_TITLES).find(|(_, text)| speaks_of_them(text)) {
        Some((line, _)) => Err(discs().at(table.place(line)).help(format!("if they are spheres, {NAME_THE_COLUMNS}"))),
        None => Ok(()),
    }
}

/// Of rows with so many columns.
pub fn refuse_other_meanings(spheres: &[Sphere], width: usize) -> Result<()> {
    let (message, cure) = match width {
        4 if starts_with_labels(spheres) => (
            "the first column may be x, or the rows' ids or types",
            "pass --columns id,x,y,z with --radius, or --columns x,y,z,r",
        ),
        4 if starts_with_count(spheres) => (
            "this row may be a sphere, or the count of the others and the cell's sides",
            "write `# N Lx Ly Lz` above it, or pass --columns x,y,z,r",
        ),
        3 if starts_with_vectors(spheres) => (
            "the first three rows may be centres, or the cell's vectors",
            "write them on one line after `# vectors =`, or pass --columns x,y,z",
        ),
        _ => return Ok(()),
    };
    Err(Error::malformed(message).at(&spheres[0].place).help(cure))
}

/// A crystal's x may be whole too, but then its last column does not vary as a coordinate does.
fn starts_with_labels(spheres: &[Sphere]) -> bool {
    let mut first: Vec<f64> = spheres.iter().map(|sphere| sphere.center[0]).collect();
    first.sort_by(f64::total_cmp);
    let are_whole = first.iter().all(|x| *x >= 0.0 && x.fract() == 0.0);
    let counts = first[0] <= 1.0 && first.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    let has_fractions = spheres.iter().any(|sphere| sphere.center[1].fract() != 0.0 || sphere.center[2].fract() != 0.0);
    let last_varies = spheres.iter().any(|sphere| sphere.radius != spheres[0].radius);
    let looks_random = has_fractions && last_varies;
    are_whole && (counts && (spheres.len() > 2 || looks_random) || looks_random && spheres.len() >= FEWEST_WHOLE)
}

fn starts_with_count(spheres: &[Sphere]) -> bool {
    let [first, others @ ..] = spheres else { return false };
    first.center[0] == others.len() as f64 && others.len() > 1 && others.iter().all(|it| it.radius < first.radius)
}

/// Codes write them as a triangular matrix.
fn starts_with_vectors(spheres: &[Sphere]) -> bool {
    let [a, b, c, _, ..] = spheres else { return false };
    let [a, b, c] = [a, b, c].map(|sphere| sphere.center);
    let is_triangular = [a[1], a[2], b[2]] == [0.0; 3] || [b[0], c[0], c[1]] == [0.0; 3];
    is_triangular && a[0].min(b[1]).min(c[2]) > 0.0
}

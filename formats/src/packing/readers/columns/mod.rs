//! Text columns `x y z r`, with or without a header, titles, and lines of bounds before the rows.

mod bare;
mod frames;
mod preamble;
mod rows;

use super::Format;
use crate::error::Result;
use crate::notice::Notice;
use crate::packing::hints::{Hints, NAME_THE_COLUMNS};
use crate::packing::parse::frame::Frame;
use crate::packing::parse::layout::Layout;
use crate::packing::parse::trajectory::Frames;
use crate::packing::spheres::{Sphere, Spheres, check_count};
use crate::packing::stated_cell::StatedCell;
use crate::text::table::{Habits, Table};
use rows::Row;

pub const FORMAT: Format = Format {
    recognises: |_| true,
    frames: Frames::Unmarked,
    read: |frame, hints, notices| read(frame, None, hints, notices),
};

/// `usual_names` are those of the file's writer, if that is known, for rows without a header.
pub fn read(frame: &Frame, usual_names: Option<&[&str]>, hints: Hints, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let table = Table::of_any_text(&frame.file, frame.text.clone(), preamble::numeric_titles(frame))?;
    let rows = rows::of(&table);
    if usual_names.is_none() {
        rows::refuse_if_no_table(&table, &rows)?;
    }
    if rows.is_empty() {
        return Ok(Spheres::new(Vec::new(), StatedCell::Missing));
    }
    rows::refuse_other_shapes(&table, &rows)?;
    check_count(&frame.file, rows.len())?;

    let is_bare = table.names().is_none() && usual_names.is_none() && hints.columns.is_none();
    let names = if is_bare { bare::names(&table, hints)? } else { names(&table, usual_names, hints)? };
    let layout = Layout::new(&names, &table.layout_place(), Hints { columns: None, ..hints }, notices)?;
    let mut spheres = spheres(&table, &rows, &layout)?;

    let chosen = frames::choose(&table, &rows, &spheres, &layout.names, hints.frame, notices)?;
    let lines = frames::titles_of(&table, &rows, chosen.clone());
    let spheres = layout.together(spheres.drain(chosen).collect());
    if is_bare {
        bare::refuse_other_meanings(&spheres, table.filled_width())?;
    }
    preamble::described(spheres, &table, &lines, notices)
}

/// The user's, else the header's, else the writer's.
fn names(table: &Table, usual_names: Option<&[&str]>, hints: Hints) -> Result<Vec<String>> {
    let Some(given) = hints.columns else {
        return Ok(table.names().map_or_else(|| table.spread(usual_names.unwrap_or_default()), <[_]>::to_vec));
    };
    let names = table.spread(given);
    if table.names().is_none() && Some(names.len()) != table.width() {
        let message = format!("there are {} columns, but {} are named", table.filled_width(), names.len());
        return Err(table.layout_error(message, NAME_THE_COLUMNS));
    }
    Ok(names)
}

fn spheres(table: &Table, rows: &[Row], layout: &Layout) -> Result<Vec<Sphere>> {
    let mut spheres = Vec::with_capacity(rows.len());
    let lines = rows.iter().map(|row| (row.line.number, row.line.text));
    table.for_each_row_of(lines, &mut Habits::default(), &layout.names, &layout.columns, |line, values| {
        spheres.push(layout.sphere(values, table.place(line))?);
        Ok(())
    })?;
    Ok(spheres)
}

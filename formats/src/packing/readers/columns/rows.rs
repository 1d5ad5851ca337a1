//! Tells a table's rows from the lines between them, and a table from any other text.

use crate::error::Result;
use crate::packing::hints::of_no_known_format;
use crate::packing::parse::frame::Line;
use crate::packing::parse::statements::statements;
use crate::packing::spheres::not_spheres;
use crate::text::table::{Table, content, count_numbers, is_header};

use crate::packing::parse::titles::MOST_TITLES;

/// A line that has one of these before a number opens a frame.
const MOMENTS: [&str; 8] = ["t", "time", "step", "timestep", "frame", "iteration", "snapshot", "strain"];

/// What a row may call a particle that is no sphere: parts of words, and whole ones.
const OTHER_SHAPES: [&str; 8] =
    ["capsule", "ellipsoid", "spheroid", "superquadric", "polyhedr", "cylinder", "facet", "tetra"];
const OTHER_SHAPE_WORDS: [&str; 9] = ["box", "cube", "rod", "disc", "disk", "cone", "torus", "fibre", "fiber"];

pub struct Row<'t> {
    pub line: Line<'t>,
    /// What stands between it and the row above.
    pub above: Break,
    /// Whether it has the first row's width, and numbers.
    is_regular: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Break {
    None,
    /// An empty line, or a comment.
    Space,
    /// A title or the header once more, or a time.
    Heading,
}

/// The words of a line and how many numbers follow them, which each frame's titles have alike.
pub type Form = Vec<(Vec<String>, usize)>;

pub fn form(line: &str) -> Form {
    statements(line).into_iter().map(|statement| (statement.words, statement.values.len())).collect()
}

/// Every line from the first row on that is neither empty, nor a comment, nor a title of a further frame.
pub fn of(table: &Table) -> Vec<Row<'_>> {
    let live_titles = table.titles().filter(|(_, text)| !table.fields(text).is_empty()).take(MOST_TITLES);
    let title_forms: Vec<Form> = live_titles.map(|(_, text)| form(text)).collect();
    let width = table.width();
    let (mut rows, mut above, mut last_title) = (Vec::new(), Break::None, None);
    for (number, text) in table.body() {
        let fields = table.fields(text);
        let is_regular = Some(fields.len()) == width && count_numbers(&fields) >= 2;
        let row = Row { line: Line { number, text }, above, is_regular };
        if fields.is_empty() {
            above = above.max(if is_heading(text) { Break::Heading } else { Break::Space });
        } else if !is_regular && title_forms.contains(&form(text)) {
            (above, last_title) = (Break::Heading, Some(row));
        } else {
            rows.push(row);
            (above, last_title) = (Break::None, None);
        }
    }
    // What no row follows is no title, but a row that is cut off.
    rows.extend(last_title);
    rows
}

fn is_heading(comment: &str) -> bool {
    let is_moment = |word: &String| MOMENTS.contains(&word.as_str());
    is_header(comment)
        || statements(comment).iter().any(|it| !it.values.is_empty() && it.words.last().is_some_and(is_moment))
}

/// Without a header, only rows that are all alike make a table. Naming the columns of any other text cannot help.
pub fn refuse_if_no_table(table: &Table, rows: &[Row]) -> Result<()> {
    let file = &table.layout_place().file;
    // The meshes of PLY and OBJ have rows that are all alike too.
    let is_ply = table.titles().any(|(_, text)| text.trim() == "end_header");
    let starts_with = |row: Option<&Row>, mark| row.is_some_and(|row| row.line.text.starts_with(mark));
    let is_obj = starts_with(rows.first(), "v ") && starts_with(rows.last(), "f ");
    if table.is_prose() || is_ply || is_obj {
        return Err(of_no_known_format(file, ""));
    }
    let Some(Row { line, .. }) = rows.iter().find(|row| !row.is_regular && table.names().is_none()) else {
        return Ok(());
    };
    let (number, text, first) = (line.number, line.text.trim(), rows[0].line.number);
    Err(of_no_known_format(
        file,
        &format!(": it is no table, since line {number}, `{text:.40}`, is unlike line {first}"),
    ))
}

pub fn refuse_other_shapes(table: &Table, rows: &[Row]) -> Result<()> {
    let is_shape =
        |word: &&str| OTHER_SHAPE_WORDS.contains(word) || OTHER_SHAPES.iter().any(|shape| word.contains(shape));
    for Row { line, .. } in rows {
        let text = content(line.text).0.to_ascii_lowercase();
        if let Some(shape) = text.split(|c: char| !c.is_ascii_alphabetic()).filter(|word| word.len() > 2).find(is_shape)
        {
            return Err(not_spheres(format!("of the shape `{shape:.40}`")).at(table.place(line.number)));
        }
    }
    Ok(())
}

//! Text columns `x y z r`, with or without a header, titles, and lines of bounds before the rows.

use peristokes_kernels::internal::vector::{bounds, largest};

use super::{Format, xyzd};
use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::packing::hints::{Hints, NAME_THE_COLUMNS};
use crate::packing::parse::frame::{Frame, Line};
use crate::packing::parse::layout::Layout;
use crate::packing::parse::titles::{Titles, edges_of, measures_named};
use crate::packing::spheres::{Sphere, Spheres, check_count, not_spheres};
use crate::packing::stated_cell::StatedCell;
use crate::place::MOST_BODIES;
use crate::text::fields::{numbers, words};
use crate::text::table::{Table, content, is_header};

pub const FORMAT: Format =
    Format { recognises: |_| true, framing: None, read: |frame, hints, notices| read(frame, None, hints, notices) };

/// What a row may call a particle that is no sphere.
const OTHER_SHAPES: [&str; 8] =
    ["capsule", "ellipsoid", "spheroid", "superquadric", "polyhedr", "cylinder", "facet", "tetra"];

/// No writer puts more titles and comments that matter before its rows, or after them.
const MOST_TITLES: usize = 1000;

/// A count, a time, three vectors and an origin. More are rows, among which one is faulty.
const MOST_NUMERIC_TITLES: usize = 6;

/// `usual_names` are those of the file's writer, for rows without a header.
pub fn read(frame: &Frame, usual_names: Option<&[&str]>, hints: Hints, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let table = Table::new(&frame.file, frame.text.clone(), numeric_titles(frame))?;
    let Some(width) = table.width() else { return Ok(Spheres::new(Vec::new(), StatedCell::Missing)) };
    refuse_other_shapes(&table)?;
    let is_bare = table.names().is_none() && usual_names.is_none() && hints.columns.is_none();
    let names = match (table.names(), usual_names) {
        _ if is_bare => bare_names(&table, width)?,
        (Some(names), _) => names.iter().map(String::as_str).collect(),
        (None, usual) => usual.unwrap_or_default().to_vec(),
    };
    let layout = Layout::new(&names, &table.layout_place(), hints, notices)?;
    if hints.columns.is_some() && layout.names.len() != width && table.names().is_none() {
        let message = format!("there are {width} columns, but {} are named", layout.names.len());
        return Err(table.layout_error(message, NAME_THE_COLUMNS));
    }
    let spheres = rows(&table, &layout)?;
    if is_bare && width == 4 {
        notices.extend(warning_of_ids(&spheres));
    }

    let comments = table.body().filter(|(_, text)| content(text).1.is_some()).take(MOST_TITLES);
    let lines = table.titles().take(MOST_TITLES).chain(comments).map(|(number, text)| Line { number, text });
    let titles = Titles::new(&frame.file, lines);
    notices.extend(warning_of_missing_rows(&titles, spheres.len()));
    let cell = match titles.cell() {
        named @ StatedCell::Edges(..) => named,
        other => bare_cell(&table, &titles, &spheres, notices)?.unwrap_or(other),
    };
    Ok(Spheres { is_open: titles.open_axes(), ..Spheres::new(spheres, cell) })
}

/// The count of lines up to the last one that has only numbers and yet is no row, as bounds are.
fn numeric_titles(frame: &Frame) -> usize {
    let row_width = frame.first_lines().next_back().map(|line| words(content(line.text).0).len());
    let (mut titles, mut pairs, mut above) = (Vec::new(), 0, "");
    for line in frame.all_lines().take(MOST_TITLES).filter(|line| !words(line.text).is_empty()) {
        match numbers(content(line.text).0).map_or(0, |numbers| numbers.len()) {
            0 if is_header(line.text) && line.is_live() => break,
            0 => {}
            // Prose may mention one measure above a row, but hardly three.
            width if measures_named(above, width) >= if Some(width) == row_width { 3 } else { 1 } => {
                titles.push(line.number);
            }
            width if Some(width) == row_width => break,
            // Bounds come as three pairs.
            2 if pairs < 2 => pairs += 1,
            1 | 2 | 3 | 6 | 9 => titles.push(line.number),
            _ => break,
        }
        above = if is_header(line.text) { "" } else { line.text };
    }
    titles.last().copied().filter(|_| titles.len() <= MOST_NUMERIC_TITLES).unwrap_or(0)
}

fn refuse_other_shapes(table: &Table) -> Result<()> {
    for (line, text) in table.body() {
        let row = content(text).0.to_ascii_lowercase();
        let mut names = row.split(|c: char| !c.is_ascii_alphabetic()).filter(|word| word.len() > 4);
        if let Some(shape) = names.find(|word| OTHER_SHAPES.iter().any(|shape| word.contains(shape))) {
            return Err(not_spheres(format!("of the shape `{shape:.40}`")).at(table.place(line)));
        }
    }
    Ok(())
}

/// For columns that nothing names.
fn bare_names(table: &Table, width: usize) -> Result<Vec<&'static str>> {
    let speaks_of_diameters = |title: &str| title.to_lowercase().contains("diam") && !title.contains([':', '=']);
    if let Some((line, _)) = table.titles().last().filter(|(_, title)| speaks_of_diameters(title) && width == 4) {
        return Err(Error::malformed("this line speaks of diameters, but names no columns x, y and z")
            .at(table.place(line))
            .help("make it a header, such as `x y z diameter`, or pass --columns x,y,z,d"));
    }
    let message = match width {
        4 if xyzd::has_its_extension(&table.layout_place().file) => {
            "the file's name speaks of diameters, but it is text without a header".to_owned()
        }
        3 | 4 => return Ok(["x", "y", "z", "r"][..width].to_vec()),
        _ => format!("there are {width} columns and no header, so their meaning is not clear"),
    };
    Err(table.layout_error(message, NAME_THE_COLUMNS))
}

fn rows(table: &Table, layout: &Layout) -> Result<Vec<Sphere>> {
    let (mut spheres, mut count) = (Vec::new(), 0);
    table.for_each_row(&layout.names, &layout.columns, |line, values| {
        count += 1;
        if count <= MOST_BODIES {
            spheres.push(layout.sphere(values, table.place(line))?);
        }
        Ok(())
    })?;
    check_count(&table.layout_place().file, count)?;
    Ok(spheres)
}

/// Such columns stay x y z r, since a row of spheres looks the same. If they are misread, their overlaps tell.
fn warning_of_ids(spheres: &[Sphere]) -> Option<Notice> {
    let first = spheres[0].center[0];
    let counts = spheres.iter().enumerate().all(|(row, sphere)| sphere.center[0] == first + row as f64);
    let text = format!(
        "{}: the first column counts the rows, but is taken as x; if it is an id, pass --columns id,x,y,z and --radius",
        spheres[0].place
    );
    (counts && spheres.len() > 2 && [0.0, 1.0].contains(&first)).then(|| Notice::warning(text))
}

fn warning_of_missing_rows(titles: &Titles, rows: usize) -> Option<Notice> {
    let (&[count], place) = titles.values("numberspheres")? else { return None };
    (count > rows as f64).then(|| Notice::warning(format!("{place} announces {count} spheres, but {rows} follow")))
}

/// The cell of numbers without a name: bounds, or three sides. In a comment they could be anything.
fn bare_cell(
    table: &Table,
    titles: &Titles,
    spheres: &[Sphere],
    notices: &mut Vec<Notice>,
) -> Result<Option<StatedCell>> {
    let mut found = None;
    for (number, values) in titles.bare_numbers() {
        let text = table.titles().take(MOST_TITLES).nth(number - 1).map_or("", |(_, text)| content(text).0);
        let is_live = numbers(text).is_some_and(|numbers| !numbers.is_empty());
        let place = table.place(number);
        match (values, edges_of(values)) {
            (&[count], _) if !is_live || count == spheres.len() as f64 => {}
            (&[_, _, _], edges) if is_live => {
                let edges = edges.filter(|_| could_hold(values, spheres)).ok_or_else(|| {
                    Error::malformed("these three values are neither a whole row nor the sides of the spheres' cell")
                        .at(&place)
                        .help("complete the row, or write `# length =` before the sides")
                })?;
                notices.push(Notice::new(format!("{place}: taking these as the sides of the cell")));
                return Ok(Some(StatedCell::Edges(edges, place)));
            }
            (&[_, _, _, _, _, _], Some(edges)) if is_live => return Ok(Some(StatedCell::Edges(edges, place))),
            _ if is_live || [3, 6, 9].contains(&values.len()) => found = found.or(Some(StatedCell::Unclear(place))),
            _ => {}
        }
    }
    Ok(found)
}

/// Periodic copies reach a radius beyond each face.
fn could_hold(sides: &[f64], spheres: &[Sphere]) -> bool {
    let [low, high] = bounds(spheres.iter().map(|sphere| &sphere.center));
    let radius = largest(spheres.iter().map(|sphere| sphere.radius));
    (0..3).all(|axis| high[axis] - low[axis] <= sides[axis] + 2.0 * radius && sides[axis] > radius)
}

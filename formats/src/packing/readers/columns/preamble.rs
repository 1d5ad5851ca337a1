//! What the lines around a table's rows say: the cell, and the count.

use peristokes_kernels::internal::vector::{bounds, largest};

use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::packing::parse::frame::{Frame, Line};
use crate::packing::parse::titles::{MOST_TITLES, Titles, edges_of, measures_named};
use crate::packing::spheres::{Sphere, Spheres};
use crate::packing::stated_cell::StatedCell;
use crate::place::Place;
use crate::text::fields::{numbers, words};
use crate::text::header::length_unit;
use crate::text::table::{Table, content, is_header};

/// A count, a time, three vectors and an origin. More are rows, among which one is faulty.
const MOST_NUMERIC_TITLES: usize = 6;

/// The count of lines up to the last one that has only numbers and yet is no row, as bounds are.
pub fn numeric_titles(frame: &Frame) -> usize {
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

/// The spheres of one frame, with what its other `lines` say.
pub fn described(spheres: Vec<Sphere>, table: &Table, lines: &[Line], notices: &mut Vec<Notice>) -> Result<Spheres> {
    let titles = Titles::new(&table.layout_place().file, lines.iter().copied());
    let announced = announced(&titles, table, lines, spheres.len())?;
    let cell = match titles.cell() {
        named @ StatedCell::Edges(..) => named,
        other => bare_cell(table, lines, &titles, &spheres, notices)?.map_or(other, |bare| titles.with_shear(bare)),
    };
    let cell = sheared_by_frame(&titles, table).unwrap_or(cell);
    refuse_other_unit(&cell, table, lines)?;
    Ok(Spheres { is_open: titles.open_axes(), announced, ..Spheres::new(spheres, cell) })
}

/// The numbers of each line that has nothing else, and whether that is no comment.
fn bare_numbers<'a>(
    titles: &'a Titles,
    table: &'a Table,
    lines: &'a [Line],
) -> impl Iterator<Item = (&'a [f64], bool, Place)> {
    let is_live = |line: &Line| numbers(content(line.text).0).is_some_and(|numbers| !numbers.is_empty());
    let is_live = move |number: usize| lines.iter().find(|line| line.number == number).is_some_and(is_live);
    titles.bare_numbers().map(move |(number, values)| (values, is_live(number), table.place(number)))
}

/// The count of spheres in a title. Fewer `rows` are refused.
fn announced(titles: &Titles, table: &Table, lines: &[Line], rows: usize) -> Result<Option<(usize, Place)>> {
    let whole = |(values, is_live, place): (&[f64], bool, Place)| match *values {
        [count] if is_live && count >= 1.0 && count.fract() == 0.0 => Some((count as usize, place)),
        _ => None,
    };
    // Of several, the others are the dimension or a step.
    let nearest = bare_numbers(titles, table, lines).filter_map(whole).min_by_key(|(count, _)| count.abs_diff(rows));
    let announced = titles.count().or(nearest);
    match announced.clone().or_else(|| titles.least_count()).filter(|(count, _)| *count > rows) {
        Some((count, place)) => Err(Error::malformed(format!("{count} spheres are announced, but {rows} follow"))
            .at(place)
            .help("copy the file again, whole; if the number is no count, name it, as in `# length =`, or remove it")),
        None => Ok(announced),
    }
}

/// The cell of numbers without a name: bounds, or three sides. In a comment they could be anything.
fn bare_cell(
    table: &Table,
    lines: &[Line],
    titles: &Titles,
    spheres: &[Sphere],
    notices: &mut Vec<Notice>,
) -> Result<Option<StatedCell>> {
    let mut found = None;
    for (values, is_live, place) in bare_numbers(titles, table, lines) {
        let is_in_pairs = lines.iter().any(|line| table.place(line.number) == place && words(line.text).len() == 2);
        let edges = match *values {
            [a, b, c, d, e, f] if is_in_pairs => edges_of(&[b - a, d - c, f - e]),
            _ => edges_of(values),
        };
        match (values, edges) {
            (&[count], _) if !is_live || count.fract() == 0.0 && count <= spheres.len() as f64 => {}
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

/// LF_DEM, which its titles tell, opens each frame with the strain and the offset, and names neither.
fn sheared_by_frame(titles: &Titles, table: &Table) -> Option<StatedCell> {
    titles.values("np").and(titles.values("vf"))?;
    let (line, _) = titles.bare_numbers().find(|(_, values)| values.len() > 3 && values[1] != 0.0)?;
    Some(StatedCell::Sheared(table.place(line)))
}

fn refuse_other_unit(cell: &StatedCell, table: &Table, lines: &[Line]) -> Result<()> {
    let (StatedCell::Edges(_, place), Some(unit)) = (cell, table.unit().and_then(length_unit)) else { return Ok(()) };
    let line = lines.iter().filter(|line| table.place(line.number) == *place);
    let words = line.flat_map(|line| line.text.split(|c: char| !c.is_alphabetic()));
    match words.filter_map(length_unit).find(|other| *other != unit) {
        Some(other) => Err(Error::malformed(format!("the cell is in {other} but the centres are in {unit}"))
            .at(place)
            .help("give all lengths in one unit")),
        None => Ok(()),
    }
}

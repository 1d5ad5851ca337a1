//! Frames that are stacked in one table, and must not be taken for one packing.

use std::collections::HashSet;
use std::ops::Range;

use super::rows::{Break, Form, Row, form};
use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::packing::parse::frame::Line;
use crate::packing::parse::titles::MOST_TITLES;
use crate::packing::parse::trajectory;
use crate::packing::spheres::Sphere;
use crate::text::table::Table;

const TIMES: [&str; 5] = ["time", "step", "timestep", "frame", "iteration"];
const IDS: [&str; 4] = ["id", "index", "tag", "particleid"];

/// People space out a few rows for the eye, and smaller blocks than this are taken for that.
const FEWEST_IN_BLOCK: usize = 3;

/// The rows of each block.
type Blocks = Vec<Range<usize>>;

/// The rows of the frame `wanted`, or else of the last. Blocks that may as well be parts of one packing are refused.
pub fn choose(
    table: &Table,
    rows: &[Row],
    spheres: &[Sphere],
    names: &[String],
    wanted: Option<usize>,
    notices: &mut Vec<Notice>,
) -> Result<Range<usize>> {
    let column = |wanted: &[&str]| {
        let column = names.iter().position(|name| wanted.contains(&name.as_str()))?;
        Some(rows.iter().map(|row| table.fields(row.line.text).get(column).cloned()).collect::<Vec<_>>())
    };
    let marked = (column(&TIMES).and_then(|times| by_change(&times)))
        .or_else(|| blocks(rows.len(), |row| rows[row].above == Break::Heading))
        .or_else(|| by_ids(&column(&IDS)?, rows));
    let unmarked = || {
        let spaced = blocks(rows.len(), |row| rows[row].above == Break::Space);
        let is_suspect = |blocks: &Blocks| blocks[0].len() >= FEWEST_IN_BLOCK && are_alike(blocks, spheres);
        // `t` is a time or a type.
        let all = column(&["t"]).and_then(|values| by_change(&values)).into_iter().chain(spaced);
        all.into_iter().find(|blocks| wanted.is_some_and(|wanted| wanted > 1) || is_suspect(blocks))
    };
    let is_sure = marked.as_ref().is_some_and(|blocks| are_alike(blocks, spheres));
    let blocks = marked.or_else(unmarked).unwrap_or_else(|| std::iter::once(0..rows.len()).collect());
    if blocks.len() > 1 && !is_sure && wanted.is_none() {
        return Err(Error::malformed(format!(
            "the rows come in {} blocks, which may be frames or one packing",
            blocks.len()
        ))
        .at(table.place(rows[blocks[1].start].line.number))
        .help("choose a frame with --frame; for one packing, remove what parts the blocks"));
    }
    let number = trajectory::choose(&table.layout_place().file, [blocks.len(); 2], wanted, notices)?;
    Ok(blocks[number - 1].clone())
}

/// `None` unless there are several.
fn blocks(rows: usize, mut starts: impl FnMut(usize) -> bool) -> Option<Blocks> {
    let mut edges = vec![0];
    edges.extend((1..rows).filter(|&row| starts(row)).chain([rows]));
    (edges.len() > 2).then(|| edges.windows(2).map(|pair| pair[0]..pair[1]).collect())
}

/// A value that every row has to itself is no frame's.
fn by_change(values: &[impl PartialEq]) -> Option<Blocks> {
    blocks(values.len(), |row| values[row] != values[row - 1]).filter(|blocks| blocks.len() < values.len())
}

/// An id that comes again opens a frame, unless it only marks a periodic copy among the rows.
fn by_ids(ids: &[impl Eq + std::hash::Hash], rows: &[Row]) -> Option<Blocks> {
    let mut seen = HashSet::from([&ids[0]]);
    let blocks = blocks(ids.len(), |row| {
        let is_repeat = !seen.insert(&ids[row]);
        if is_repeat {
            seen = HashSet::from([&ids[row]]);
        }
        is_repeat
    })?;
    let are_equal = blocks.iter().all(|block| block.len() == blocks[0].len() && block.len() > 1);
    let are_apart = blocks[1..].iter().all(|block| rows[block.start].above != Break::None);
    (are_equal || are_apart && blocks[0].len() > 1).then_some(blocks)
}

/// Whether each has the same sizes.
fn are_alike(blocks: &Blocks, spheres: &[Sphere]) -> bool {
    let radii = |block: &Range<usize>| {
        let mut radii: Vec<f64> = spheres[block.clone()].iter().map(|sphere| sphere.radius).collect();
        radii.sort_by(f64::total_cmp);
        radii
    };
    let first = radii(&blocks[0]);
    blocks[1..].iter().all(|block| radii(block) == first)
}

/// The lines that describe the frame of the rows `chosen`: its own, and those of the file's start that it does not repeat.
pub fn titles_of<'t>(table: &'t Table, rows: &[Row], chosen: Range<usize>) -> Vec<Line<'t>> {
    let after = chosen.start.checked_sub(1).map_or(0, |row| rows[row].line.number);
    let before = if chosen.end < rows.len() { rows[chosen.end - 1].line.number } else { usize::MAX };
    let is_row = |number: usize| rows.binary_search_by_key(&number, |row| row.line.number).is_ok();
    let is_own = |line: &Line| line.number > after && line.number < before && !line.text.trim().is_empty();
    let line = |(number, text)| Line { number, text };

    let own = table.body().map(line).filter(|line| is_own(line) && !is_row(line.number));
    let own: Vec<Line> = own.take(MOST_TITLES).collect();
    let repeated: Vec<Form> = own.iter().filter(|_| chosen.start > 0).map(|line| form(line.text)).collect();
    let first = table.titles().take(MOST_TITLES).map(line).filter(|line| !repeated.contains(&form(line.text)));
    first.chain(own).collect()
}

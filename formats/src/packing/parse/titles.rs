//! The cell, in the many forms in which titles and comments state it.

use std::path::Path;
use std::sync::Arc;

use peristokes_kernels::internal::vector::Vec3;

use super::frame::Line;
use super::statements::{Statement, statements};
use crate::packing::stated_cell::{StatedCell, along_axes, sides_of};
use crate::place::Place;
use crate::text::table::{Table, content};

/// No writer puts more titles and comments that matter before its rows, or after them.
pub const MOST_TITLES: usize = 1000;

/// A label names the cell if it has one of these, and otherwise only measures.
const NOUNS: [&str; 7] = ["box", "cell", "domain", "system", "cube", "side", "edge"];
/// Where one starts another, the longer comes first.
const MEASURES: [&str; 16] = [
    "lengths",
    "length",
    "sizes",
    "size",
    "dimensions",
    "dimension",
    "vectors",
    "lattice",
    "bounds",
    "periodic",
    "periods",
    "period",
    "simulation",
    "cubic",
    "unit",
    "dims",
];
/// These name the cell by themselves.
const ALONE: [&str; 9] =
    ["l", "length", "lengths", "period", "periods", "dimensions", "vectors", "latticevectors", "bounds"];
/// Numbers that follow any of these may be the cell's.
const SUSPECTS: [&str; 10] =
    ["box", "cell", "domain", "cube", "lattice", "period", "bound", "length", "container", "extent"];
/// So may those under just one of these labels. The last two are L/d and L/a.
const VAGUE: [&str; 7] = ["size", "volume", "height", "width", "depth", "ld", "la"];

/// A number that follows one of these is not the cell's.
const OTHERS: [&str; 9] = ["seed", "step", "time", "n", "phi", "fraction", "porosity", "radius", "diameter"];

/// These give the number of spheres, after any "number of".
const COUNTS: [&str; 8] = ["spheres", "particles", "atoms", "grains", "beads", "balls", "points", "bodies"];

/// These may shear the cell, or mean something else.
const DEFORMATIONS: [&str; 4] = ["strain", "gamma", "offset", "shift"];

/// Beside a lone side, a number with one of these may be another side.
const FURTHER_SIDES: [&str; 7] = ["h", "w", "height", "width", "depth", "breadth", "thickness"];

/// Right after a lone side, these show that it is not the whole of a cube.
const SEQUELS: [&str; 13] =
    ["x", "by", "to", "times", "long", "wide", "high", "deep", "tall", "square", "pi", "diameters", "radii"];

/// What a label names.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Whole,
    Side(usize),
    Low(usize),
    High(usize),
    /// Codes differ in whether it is a length or a ratio, and in the axes that it concerns.
    Tilt,
    /// Lees and Edwards's, of the image above along z, as LF_DEM writes it. It lies along this axis.
    Offset(usize),
}

fn part_named(label: &str) -> Option<Part> {
    let rest = MEASURES.iter().chain(&NOUNS).fold(label.to_owned(), |rest, stem| rest.replace(stem, ""));
    let has_noun = NOUNS.iter().any(|noun| label.contains(noun));
    if ALONE.contains(&label) || rest == "lxlylz" || has_noun && ["", "s", "l", "xyz"].contains(&rest.as_str()) {
        return Some(Part::Whole);
    }
    if let Some(shear) = shear_named(&rest) {
        return Some(shear);
    }
    let axis = ["x", "y", "z"].iter().position(|axis| rest.starts_with(axis) || rest.ends_with(axis) && *axis != "x");
    let axis = axis.or(rest.ends_with('x').then_some(0))?;
    let letter = ["x", "y", "z"][axis];
    match rest.strip_prefix(letter).or(rest.strip_suffix(letter))? {
        "l" => Some(Part::Side(axis)),
        "" if rest != label => Some(Part::Side(axis)),
        "lo" | "low" | "min" => Some(Part::Low(axis)),
        "hi" | "high" | "max" => Some(Part::High(axis)),
        _ => None,
    }
}

fn shear_named(label: &str) -> Option<Part> {
    let is_offset = ["offset", "shift", "disp", "strain"].iter().any(|word| label.contains(word));
    match label {
        "disp" | "dispx" | "sheardisp" | "sheardisplacement" => Some(Part::Offset(0)),
        "dispy" => Some(Part::Offset(1)),
        "xy" | "xz" | "yz" | "xyxzyz" | "delrx" | "leoffset" | "leshift" => Some(Part::Tilt),
        _ if label.contains("leesedwards") || label.starts_with("tilt") => Some(Part::Tilt),
        _ => (label.contains("shear") && is_offset && !label.contains("rate")).then_some(Part::Tilt),
    }
}

/// How many of the cell's measures a line names, if it is a list of `count` names.
pub fn measures_named(line: &str, count: usize) -> usize {
    match &statements(line)[..] {
        [only] if only.values.is_empty() && only.words.len() == count => {
            only.words.iter().filter(|word| is_measure(word)).count()
        }
        _ => 0,
    }
}

/// Such as `Lx` or `box_size`. A word such as "box" may be only part of a name.
fn is_measure(word: &str) -> bool {
    let is_plain = NOUNS.contains(&word) || MEASURES.contains(&word);
    part_named(word).is_some() && !is_plain
}

fn has_measure(statement: &Statement) -> bool {
    statement.words.iter().any(|word| is_measure(word))
}

/// What the lines around a file's rows say.
pub struct Titles {
    file: Arc<Path>,
    /// Each with its line.
    statements: Vec<(usize, Statement)>,
}

impl Titles {
    /// Lines of nothing but numbers belong to the names above them.
    pub fn new<'a>(file: &Arc<Path>, lines: impl Iterator<Item = Line<'a>>) -> Self {
        let mut all: Vec<(usize, Statement)> = Vec::new();
        // The count of numbers in the line before, if it may be continued.
        let mut open_width = None;
        for line in lines {
            let found = statements(line.text);
            match (&found[..], all.last_mut()) {
                ([], _) => continue,
                ([only], Some((_, above))) if only.words.is_empty() && continues(above, open_width, only) => {
                    above.values.extend(&only.values);
                }
                _ => all.extend(found.iter().map(|statement| (line.number, statement.clone()))),
            }
            open_width = match &found[..] {
                [only] if only.words.is_empty() || only.values.is_empty() => Some(only.values.len()),
                _ => None,
            };
        }
        Self { file: Arc::clone(file), statements: all.into_iter().flat_map(one_for_each_name).collect() }
    }

    /// The lines before a table's rows, and the comments among them.
    pub fn of_table(file: &Arc<Path>, table: &Table) -> Self {
        let comments = table.body().filter(|(_, text)| content(text).1.is_some()).take(MOST_TITLES);
        Self::new(file, table.titles().take(MOST_TITLES).chain(comments).map(|(number, text)| Line { number, text }))
    }

    /// The first numbers under `label`, and where.
    pub fn values(&self, label: &str) -> Option<(&[f64], Place)> {
        let (line, found) = self.statements.iter().find(|(_, statement)| statement.label() == label)?;
        Some((&found.values, Place::line(&self.file, *line)))
    }

    /// Numbers that no word names, and their lines.
    pub fn bare_numbers(&self) -> impl Iterator<Item = (usize, &[f64])> {
        let bare = self.statements.iter().filter(|(_, statement)| statement.words.is_empty());
        bare.map(|(line, statement)| (*line, &statement.values[..]))
    }

    /// The number of spheres that a word announces, and where. Two on one line are those of two species.
    pub fn count(&self) -> Option<(usize, Place)> {
        let is_count = |(_, statement): &&(usize, Statement)| {
            let label = statement.label();
            let noun = ["number", "num", "no", "n"].iter().find_map(|start| label.strip_prefix(start));
            let is_named =
                ["n", "np", "count"].contains(&label.as_str()) || noun.is_some_and(|it| COUNTS.contains(&it));
            is_named && matches!(statement.values[..], [count] if count >= 0.0 && count.fract() == 0.0)
        };
        let mut counts = self.statements.iter().filter(is_count);
        let (line, first) = counts.next()?;
        let others: Vec<f64> = counts.filter(|other| other.0 == *line).map(|other| other.1.values[0]).collect();
        let second = if let [second] = others[..] { second } else { 0.0 };
        Some(((first.values[0] + second) as usize, Place::line(&self.file, *line)))
    }

    /// A number of spheres as prose gives it, in `500 spheres` or `spheres: 500`. There may be others besides.
    pub fn least_count(&self) -> Option<(usize, Place)> {
        let counted = |(index, (line, statement)): (usize, &(usize, Statement))| {
            let after =
                self.statements.get(index + 1).filter(|next| next.0 == *line).and_then(|next| next.1.words.first());
            let is_counted = match &statement.words[..] {
                [] => after.is_some_and(|word| COUNTS.contains(&word.as_str())),
                [noun] => COUNTS.contains(&noun.as_str()),
                [noun, count] => count == "count" && COUNTS.contains(&format!("{noun}s").as_str()),
                _ => false,
            };
            match statement.values[..] {
                [count] if is_counted && count.fract() == 0.0 => Some((count as usize, Place::line(&self.file, *line))),
                _ => None,
            }
        };
        self.statements.iter().enumerate().find_map(counted)
    }

    /// The cell that words name. It is unclear if they disagree, or if they only seem to name one.
    pub fn cell(&self) -> StatedCell {
        let cell = self.with_shear(self.cell_before_shear());
        let may_deform = |statement: &Statement| DEFORMATIONS.iter().any(|word| statement.label().ends_with(word));
        match self.not_zero().find(|(_, statement)| may_deform(statement)) {
            Some((line, _)) if is_upright(&cell) => StatedCell::Unclear(Place::line(&self.file, *line)),
            _ => cell,
        }
    }

    /// With the offset that words give it, unless it is tilted already.
    pub fn with_shear(&self, mut cell: StatedCell) -> StatedCell {
        if matches!(cell, StatedCell::Edges(..)) && !is_upright(&cell) {
            return cell;
        }
        for (line, statement) in self.not_zero() {
            match (part_named(&statement.label()), &statement.values[..], &mut cell) {
                (Some(Part::Offset(axis)), &[offset], StatedCell::Edges(edges, _)) => edges[2][axis] = offset,
                (Some(Part::Tilt | Part::Offset(_)), ..) => return StatedCell::Sheared(Place::line(&self.file, *line)),
                _ => {}
            }
        }
        cell
    }

    fn not_zero(&self) -> impl Iterator<Item = &(usize, Statement)> {
        self.statements.iter().filter(|(_, statement)| statement.values.iter().any(|&value| value != 0.0))
    }

    fn cell_before_shear(&self) -> StatedCell {
        let mut sides = Sides::default();
        let mut cells: Vec<([Vec3; 3], usize)> = Vec::new();
        let mut doubt = None;
        for (index, (line, statement)) in self.statements.iter().enumerate().filter(|(_, it)| !is_no_cell(&it.1)) {
            match part_named(&statement.label()) {
                Some(Part::Whole) if self.is_one_of_several_sides(index) => {}
                Some(Part::Whole) => cells.extend(edges_of(&statement.values).map(|edges| (edges, *line))),
                Some(Part::Tilt | Part::Offset(_)) => continue,
                Some(part) => sides.add(part, &statement.values, *line),
                None if is_suspect(statement) => {}
                None => continue,
            }
            doubt = doubt.or(Some(*line));
        }
        cells.extend(sides.edges());
        cells.retain(|(edges, _)| sides.edges().is_some() || sides.allow(edges));
        let place = |line| Place::line(&self.file, line);
        match (cells.first(), cells.iter().find(|other| other.0 != cells[0].0)) {
            (Some(&(edges, line)), None) => StatedCell::Edges(edges, place(line)),
            (_, Some(&(_, line))) => StatedCell::Unclear(place(line)),
            _ => doubt.map_or(StatedCell::Missing, |line| StatedCell::Unclear(place(line))),
        }
    }

    /// Whether this statement's lone number is no cube's side, as in `box 20 x 30` and `L = 20, H = 30`.
    fn is_one_of_several_sides(&self, index: usize) -> bool {
        let (line, statement) = &self.statements[index];
        let [side] = statement.values[..] else { return false };
        let is_further_side = |other: &Statement| {
            let name = NOUNS.iter().fold(other.label(), |rest, noun| rest.replace(noun, ""));
            FURTHER_SIDES.contains(&name.as_str()) && other.values.iter().any(|&value| value != side)
        };
        let mut rest_of_line = self.statements[index + 1..].iter().take_while(|it| it.0 == *line).map(|it| &it.1);
        let goes_on = rest_of_line.next().is_some_and(|next| is_sequel(next, rest_of_line.next(), side));
        goes_on || self.statements.iter().any(|(_, other)| is_further_side(other))
    }

    /// By words such as `pbc T T F` or `boundary p p f`.
    pub fn open_axes(&self) -> [bool; 3] {
        let is_open = |flag: &String| match flag.as_str() {
            "t" | "true" | "p" | "pp" => Some(false),
            "f" | "false" | "ff" | "s" | "ss" => Some(true),
            _ => None,
        };
        let flags = |words: &[String]| match words {
            [name, x, y, z] if ["pbc", "periodic", "boundary"].contains(&name.as_str()) => {
                Some([is_open(x)?, is_open(y)?, is_open(z)?])
            }
            _ => None,
        };
        self.statements.iter().flat_map(|(_, statement)| statement.words.windows(4)).find_map(flags).unwrap_or_default()
    }
}

/// Whether the `next` statement goes on about a `side`, as `mm x 30` and `and 30` do. The one `after` it may say what it counts.
fn is_sequel(next: &Statement, after: Option<&Statement>, side: f64) -> bool {
    let is_repeated = !next.values.is_empty() && next.values.iter().all(|&value| value == side);
    let is_count = after.and_then(Statement::first_word).is_some_and(|word| COUNTS.contains(&word));
    let is_header = next.words.iter().any(|word| word == "y");
    let is_linked = next.first_word().map_or(!next.values.is_empty(), |word| SEQUELS.contains(&word));
    is_linked && !(is_repeated || is_count || is_header)
}

fn is_upright(cell: &StatedCell) -> bool {
    matches!(cell, StatedCell::Edges(edges, _) if sides_of(edges).is_some())
}

/// Whether `numbers` go with the statement above, whose last line had `width` numbers and nothing else.
fn continues(above: &Statement, width: Option<usize>, numbers: &Statement) -> bool {
    match width {
        Some(0) => {
            let is_list =
                above.words.len() == numbers.values.len() && above.words.iter().any(|word| is_near_the_cell(word));
            is_list || part_named(&above.label()).is_some()
        }
        Some(width) => width > 1 && width == numbers.values.len() && above.values.len() < 3 * width,
        None => false,
    }
}

/// Takes `N Lx Ly Lz = 8 1 2 3` apart.
fn one_for_each_name((line, statement): (usize, Statement)) -> Vec<(usize, Statement)> {
    let Statement { words, values } = &statement;
    if words.len() != values.len() || !has_measure(&statement) {
        return vec![(line, statement)];
    }
    let single = |(word, &value): (&String, &f64)| (line, Statement { words: vec![word.clone()], values: vec![value] });
    words.iter().zip(values).map(single).collect()
}

/// Such as a header's names, the dimension of space, or a count of cells.
fn is_no_cell(statement: &Statement) -> bool {
    let has_bounds = statement.words.iter().any(|word| matches!(part_named(word), Some(Part::Low(_))));
    match statement.values[..] {
        // As in `0 1 xlo xhi`, the numbers may stand in front.
        [] => !has_bounds,
        [_] => ["dimensions", "cells", "boxes", "edges"].contains(&statement.label().as_str()),
        _ => false,
    }
}

fn is_suspect(statement: &Statement) -> bool {
    let is_other = |word: &String| OTHERS.contains(&word.as_str());
    let is_of_something_else = statement.values.len() == 1 && statement.words.last().is_some_and(is_other);
    let has_three_sizes = statement.values.len() == 3 && statement.label().contains("size");
    // What stands further from the numbers, as in "a box of spheres made with program 4", is not about them.
    let mut near = statement.words.iter().rev().take(statement.values.len().max(4));
    let is_vague = VAGUE.contains(&statement.label().as_str());
    has_three_sizes || is_vague || !is_of_something_else && near.any(|word| is_near_the_cell(word))
}

fn is_near_the_cell(word: &str) -> bool {
    SUSPECTS.iter().any(|suspect| word.contains(suspect)) || part_named(word).is_some() && shear_named(word).is_none()
}

/// A cube's side, three sides, bounds, or three vectors.
pub fn edges_of(values: &[f64]) -> Option<[Vec3; 3]> {
    let sides = match *values {
        _ if !values.iter().all(|value| value.is_finite()) => return None,
        [side] => [side; 3],
        [x, y, z] | [x, y, z, 90.0, 90.0, 90.0] => [x, y, z],
        [a, b, c, d, e, f] => {
            let by_axis = [b - a, d - c, f - e];
            let by_corner = [d - a, e - b, f - c];
            // Sides and their angles would pass for corners, but for this.
            let is_corner = [a, b, c].iter().all(|&low| low <= 0.0) && are_positive(by_corner);
            match (are_positive(by_axis), is_corner) {
                (true, false) => by_axis,
                (false, true) => by_corner,
                _ => return None,
            }
        }
        _ => return values.as_chunks().0.try_into().ok().filter(|_| values.len() == 9),
    };
    are_positive(sides).then(|| along_axes(sides))
}

fn are_positive(sides: Vec3) -> bool {
    sides.iter().all(|&side| side > 0.0 && side.is_finite())
}

/// A box that is stated axis by axis.
#[derive(Default)]
struct Sides {
    lengths: [Option<f64>; 3],
    lows: [Option<f64>; 3],
    highs: [Option<f64>; 3],
    line: usize,
}

impl Sides {
    fn add(&mut self, part: Part, values: &[f64], line: usize) {
        match (part, values) {
            (Part::Side(axis), &[length]) => self.lengths[axis] = Some(length),
            (Part::Side(axis), &[low, high]) => self.lengths[axis] = Some(high - low),
            (Part::Low(axis), &[low]) => self.lows[axis] = Some(low),
            (Part::High(axis), &[high]) => self.highs[axis] = Some(high),
            _ => {}
        }
        self.line = line;
    }

    fn along(&self, axis: usize) -> Option<f64> {
        self.lengths[axis].or_else(|| Some(self.highs[axis]? - self.lows[axis]?))
    }

    fn edges(&self) -> Option<([Vec3; 3], usize)> {
        Some((edges_of(&[self.along(0)?, self.along(1)?, self.along(2)?])?, self.line))
    }

    /// Whether the sides that are stated are those of these edges.
    fn allow(&self, edges: &[Vec3; 3]) -> bool {
        (0..3).all(|axis| self.along(axis).is_none_or(|side| side == edges[axis][axis]))
    }
}

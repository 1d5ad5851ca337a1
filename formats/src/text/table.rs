//! Columns of numbers in a text file, with or without a header, titles and comments.

use std::borrow::{Borrow, Cow};
use std::path::Path;
use std::sync::Arc;

use super::fields::{Separator, number};
use super::header::Header;
use crate::error::{Error, Result};
use crate::place::Place;

/// The lines from which the separator is told.
pub const SAMPLE_LINES: usize = 200;

pub struct Table {
    file: Arc<Path>,
    text: String,
    separator: Separator,
    header: Option<Header>,
    /// The number of lines before the first row.
    preamble: usize,
    /// The columns that no row has a value in, as spreadsheets leave them.
    empty_columns: Vec<usize>,
}

/// What the rows so far have had, and later ones must agree with.
#[derive(Default)]
pub struct Habits {
    /// The first line with a decimal point, and the first with a comma.
    decimal_marks: [Option<usize>; 2],
    width: Option<usize>,
}

/// `#N/A` and its like, in any language, look like comments but stand for values. A word in capitals
/// that ends in one of their marks is taken for one, as is a cell too narrow for its number.
fn starts_with_spreadsheet_error(line: &str) -> bool {
    let (word, rest) = line.trim_start().split_at(line.trim_start().find([',', ';', '\t', ' ', '|']).unwrap_or(0));
    let is_marked = word.ends_with(['!', '?'])
        || ["#N/A", "#NV", "#N/D", "#N/B"].contains(&word)
        || word.len() > 3 && word.bytes().all(|byte| byte == b'#');
    word.starts_with('#')
        && is_marked
        && !word.contains(char::is_lowercase)
        && rest
            .trim_start_matches([',', ';', '\t', ' ', '|', '-'])
            .starts_with(|c: char| c.is_ascii_digit() || c == '#')
        && rest.contains(|c: char| c.is_ascii_digit())
}

/// The part of a line before any comment, and the comment if it takes the whole line.
pub fn content(line: &str) -> (&str, Option<&str>) {
    let is_plain = line.starts_with(|c: char| c.is_ascii_digit() || c == '-') && !line.contains('#');
    if is_plain || starts_with_spreadsheet_error(line) {
        return (line, None);
    }
    match ["#", "%", "!", "//"].iter().find_map(|mark| line.trim_start().strip_prefix(mark)) {
        Some(comment) => ("", Some(comment.trim_start_matches(['#', '%']))),
        None => {
            let mark = line.find(" #").or(line.find("\t#")).filter(|&at| !starts_with_spreadsheet_error(&line[at..]));
            (&line[..mark.unwrap_or(line.len())], None)
        }
    }
}

pub fn is_header(line: &str) -> bool {
    let (live, comment) = content(line);
    Header::of(1, comment.unwrap_or(live)).is_some()
}

impl Table {
    /// The first `titles` lines are no rows, whatever they hold.
    pub fn new(path: &Path, text: String, titles: usize) -> Result<Self> {
        let table = Self::of_any_text(path, text, titles)?;
        if table.is_prose() {
            return Err(Error::malformed(format!("{} has no rows of numbers", path.display()))
                .help("give each point a line of its own"));
        }
        Ok(table)
    }

    /// The same for a text that may be no table at all.
    pub fn of_any_text(path: &Path, text: String, titles: usize) -> Result<Self> {
        let sample = || text.lines().map(|line| content(line).0).filter(|it| !it.trim().is_empty()).take(SAMPLE_LINES);
        let score = |separator: &Separator| sample().map(|line| count_numbers(&separator.split(line))).sum::<usize>();
        let separator = Separator::ALL.into_iter().rev().max_by_key(score).unwrap_or(Separator::Blanks);
        let (preamble, header) = preamble_and_header(&text, separator, titles);
        let mut table = Self { file: path.into(), text, separator, header, preamble, empty_columns: Vec::new() };
        table.empty_columns = table.find_empty_columns();
        table.fit_header();
        table.check_units()?;
        Ok(table)
    }

    /// Whether it has text, but neither a header nor a row.
    pub fn is_prose(&self) -> bool {
        self.header.is_none() && self.width().is_none() && self.titles().any(|(_, line)| !self.fields(line).is_empty())
    }

    fn find_empty_columns(&self) -> Vec<usize> {
        let mut empty: Vec<usize> = (0..self.width().unwrap_or(0)).collect();
        for (_, line) in self.body() {
            let fields = self.fields(line);
            empty.retain(|&column| fields.get(column).is_none_or(|field| field.is_empty()));
            if empty.is_empty() {
                break;
            }
        }
        empty
    }

    /// A comment that mentions x, y and z is a header only if it fits the rows.
    fn fit_header(&mut self) {
        let (Some(width), Some(header)) = (self.width(), &mut self.header) else { return };
        let is_comment = self.text.lines().nth(header.line - 1).is_some_and(|line| content(line).1.is_some());
        if !is_comment || header.names.len() == width {
            return;
        }
        if header.names.len() + self.empty_columns.len() == width {
            self.empty_columns.iter().for_each(|&column| header.insert_empty(column));
        } else {
            self.header = None;
        }
    }

    fn check_units(&self) -> Result<()> {
        let mut lengths = self.header.iter().flat_map(Header::lengths);
        let Some((first, unit)) = lengths.next() else { return Ok(()) };
        match lengths.find(|other| other.1 != unit) {
            Some((second, other)) => Err(self.layout_error(
                format!("{first} is in {unit} but {second} is in {other}"),
                "give all lengths in one unit",
            )),
            None => Ok(()),
        }
    }

    /// That of the lengths, if the header gives one.
    pub fn unit(&self) -> Option<&str> {
        self.header.as_ref()?.lengths().next().map(|(_, unit)| unit)
    }

    pub fn place(&self, line: usize) -> Place {
        Place::line(&self.file, line)
    }

    fn error(&self, line: usize, message: String, cure: &str) -> Error {
        Error::malformed(message).at(self.place(line)).help(cure)
    }

    /// An error in the header, or in the first row if there is none.
    pub fn layout_error(&self, message: String, cure: &str) -> Error {
        Error::malformed(message).at(self.layout_place()).help(cure)
    }

    pub fn layout_place(&self) -> Place {
        self.place(self.header.as_ref().map_or(self.preamble + 1, |header| header.line))
    }

    pub fn names(&self) -> Option<&[String]> {
        self.header.as_ref().map(|header| &header.names[..])
    }

    /// The lines before the first row, with their numbers.
    pub fn titles(&self) -> impl Iterator<Item = (usize, &str)> {
        (1..).zip(self.text.lines()).take(self.preamble)
    }

    /// The lines from the first row on, with their numbers.
    pub fn body(&self) -> impl Iterator<Item = (usize, &str)> {
        (1..).zip(self.text.lines()).skip(self.preamble)
    }

    /// The number of values in the first row, if there is one.
    pub fn width(&self) -> Option<usize> {
        self.body().next().map(|(_, line)| self.fields(line).len())
    }

    /// The same without the empty columns.
    pub fn filled_width(&self) -> usize {
        self.width().unwrap_or(0) - self.empty_columns.len()
    }

    /// A name for every column, if `names` are those of the columns that are not empty. Others stay as they are.
    pub fn spread(&self, names: &[impl AsRef<str>]) -> Vec<String> {
        let mut names: Vec<String> = names.iter().map(|name| name.as_ref().to_owned()).collect();
        if names.len() == self.filled_width() {
            self.empty_columns.iter().for_each(|&column| names.insert(column, String::new()));
        }
        names
    }

    /// Of a line, up to any comment.
    pub fn fields<'t>(&self, line: &'t str) -> Vec<Cow<'t, str>> {
        self.separator.split(content(line).0)
    }

    /// The columns with these names, if the header has any of them.
    pub fn columns(&self, group: &[&str]) -> Result<Option<Vec<usize>>> {
        let names = self.names().unwrap_or_default();
        if let Some(twice) = group.iter().find(|&wanted| names.iter().filter(|&name| name == wanted).count() > 1) {
            return Err(self.layout_error(format!("there are two columns named {twice}"), "remove or rename one"));
        }
        let found: Vec<Option<usize>> =
            group.iter().map(|wanted| names.iter().position(|name| name == wanted)).collect();
        match found.iter().position(Option::is_none) {
            Some(missing) if found.iter().any(Option::is_some) => Err(self.layout_error(
                format!("the column {} is missing", group[missing]),
                &format!("give all of {}", group.join(", ")),
            )),
            _ => Ok(found.into_iter().collect()),
        }
    }

    /// Calls `row` with the number of each of its file's `lines`, and the numbers in `columns`. `names` are those of all columns.
    pub fn for_each_row_of<'t>(
        &self,
        lines: impl Iterator<Item = (usize, &'t str)>,
        Habits { decimal_marks, width: usual_width }: &mut Habits,
        names: &[impl Borrow<str>],
        columns: &[usize],
        mut row: impl FnMut(usize, &[f64]) -> Result<()>,
    ) -> Result<()> {
        let width = names.len();
        let needed = if self.header.is_some() { columns.iter().max().map_or(0, |last| last + 1) } else { width };
        let (mut values, mut plain) = (vec![0.0; columns.len()], Vec::new());
        for (line, text) in lines {
            // Once the rows have shown their habits, a full one of plain numbers cannot break them.
            let is_settled = decimal_marks[0].is_some() && usual_width.is_none_or(|usual| usual == width);
            if is_settled && self.separator.read_plain(text, &mut plain) && plain.len() == width {
                values.iter_mut().zip(columns).for_each(|(value, &column)| *value = plain[column]);
                row(line, &values)?;
                continue;
            }
            let fields = self.fields(text);
            if fields.is_empty() {
                continue;
            }
            // Between blanks, a missing value would shift the others unseen.
            let is_ragged =
                self.separator == Separator::Blanks && *usual_width.get_or_insert(fields.len()) != fields.len();
            if !(needed..=width).contains(&fields.len()) || is_ragged {
                let cure = if self.header.is_some() {
                    "give a value for each column of the header".to_owned()
                } else {
                    format!("give {}, or name the columns in a header", names.join(" "))
                };
                return Err(self.error(
                    line,
                    format!("there are {} values where {width} are expected", fields.len()),
                    &cure,
                ));
            }
            for (value, field) in values.iter_mut().zip(columns.iter().map(|&column| &fields[column])) {
                let not_a_number = || {
                    self.error(
                        line,
                        format!("`{field:.40}` is not a finite number"),
                        "correct the value, or remove the line",
                    )
                };
                *value = number(field).filter(|value| value.is_finite()).ok_or_else(not_a_number)?;
                for (seen, mark) in decimal_marks.iter_mut().zip([b'.', b',']) {
                    *seen = seen.or_else(|| field.as_bytes().contains(&mark).then_some(line));
                }
            }
            if let [Some(point), Some(comma)] = decimal_marks {
                let message =
                    format!("line {point} has a decimal point and line {comma} a comma, so one may separate thousands");
                return Err(self.error(line, message, "use one decimal mark, and no separators of thousands"));
            }
            row(line, &values)?;
        }
        Ok(())
    }
}

pub fn count_numbers(fields: &[Cow<str>]) -> usize {
    fields.iter().filter(|field| number(field).is_some()).count()
}

/// The number of lines before the first row, and the header among them.
fn preamble_and_header(text: &str, separator: Separator, titles: usize) -> (usize, Option<Header>) {
    let (mut preamble, mut header, mut header_is_live) = (0, None::<Header>, false);
    for (index, line) in text.lines().enumerate() {
        let (live, comment) = content(line);
        let fields = separator.split(comment.unwrap_or(live));
        let is_of_units = header.as_mut().is_some_and(|header| header.take_units(&fields));
        // A row with a faulty number must not pass for a title.
        let is_labelled = live.contains([':', '=']) && live.trim_start().starts_with(char::is_alphabetic);
        let filled = fields.iter().filter(|field| !field.is_empty()).count();
        let is_row = header_is_live || !is_labelled && count_numbers(&fields) >= filled.div_ceil(2).max(2);
        if comment.is_none() && filled > 0 && is_row && !is_of_units && index >= titles {
            break;
        }
        preamble = index + 1;
        if let Some(found) = Header::of(index + 1, comment.unwrap_or(live)).filter(|_| !header_is_live) {
            (header, header_is_live) = (Some(found), comment.is_none());
        }
    }
    (preamble, header)
}

//! The text of one frame. A file without frames is one.

use std::borrow::Cow;
use std::fmt::Display;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::layout::Layout;
use crate::error::{Error, Result};
use crate::packing::spheres::{Sphere, check_count};
use crate::place::Place;
use crate::text::fields::{number, words};

/// The lines that a frame's header may take, and from which a format is told.
pub const HEADER_LINES: usize = 40;

#[derive(Clone, Copy)]
pub struct Line<'a> {
    /// In the file, from 1.
    pub number: usize,
    pub text: &'a str,
}

impl<'a> Line<'a> {
    pub fn words(self) -> Vec<Cow<'a, str>> {
        words(self.text)
    }

    /// The whole number that is all of the line.
    pub fn count(self) -> Option<usize> {
        self.text.trim_matches(is_padding).parse().ok()
    }

    /// Whether it is neither empty nor a comment.
    pub fn is_live(self) -> bool {
        !self.text.starts_with('#') && !self.text.chars().all(is_padding)
    }

    /// The line before and after the first `mark`.
    pub fn split_at_comment(self, mark: char) -> (Self, &'a str) {
        let (text, comment) = self.text.split_once(mark).unwrap_or((self.text, ""));
        (Self { text, ..self }, comment.trim_matches(is_padding))
    }
}

/// What spreadsheets put around values.
pub fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | ';' | '|' | '"')
}

pub struct Frame {
    pub file: Arc<Path>,
    /// All lines, comments included.
    pub text: String,
    /// The number of the first of them.
    pub start: usize,
    /// The number of each line that counts, and where it lies in the text.
    live: Vec<(usize, Range<usize>)>,
}

impl Frame {
    pub fn new(file: &Arc<Path>, start: usize) -> Self {
        Self { file: Arc::clone(file), text: String::new(), start, live: Vec::new() }
    }

    /// The first lines of a file.
    pub fn head(file: &Arc<Path>, text: &str) -> Self {
        let mut head = Self::new(file, 1);
        for (number, text) in (1..).zip(text.split_inclusive('\n')) {
            if head.len() < HEADER_LINES {
                head.push(number, text, Line { number, text: text.trim() }.is_live());
            }
        }
        head
    }

    /// `text` has the line's end, if there is one.
    pub fn push(&mut self, number: usize, text: &str, counts: bool) {
        if counts {
            self.live.push((number, self.text.len()..self.text.len() + text.len()));
        }
        self.text.push_str(text);
    }

    /// Takes off the last line that counts.
    pub fn pop(&mut self) {
        if let Some((_, range)) = self.live.pop() {
            self.text.truncate(range.start);
        }
    }

    /// Whether the last line that counts has no end.
    pub fn ends_within_a_line(&self) -> bool {
        self.live.last().is_some_and(|(_, range)| !self.text[range.clone()].ends_with('\n'))
    }

    /// The number of lines that count.
    pub fn len(&self) -> usize {
        self.live.len()
    }

    pub fn is_empty(&self) -> bool {
        self.live.is_empty()
    }

    pub fn lines(&self) -> impl DoubleEndedIterator<Item = Line<'_>> + ExactSizeIterator {
        self.live.iter().map(|entry| self.line_at(entry))
    }

    /// As many as a header may take.
    pub fn first_lines(&self) -> impl DoubleEndedIterator<Item = Line<'_>> + ExactSizeIterator {
        self.live[..self.len().min(HEADER_LINES)].iter().map(|entry| self.line_at(entry))
    }

    pub fn line(&self, index: usize) -> Option<Line<'_>> {
        self.live.get(index).map(|entry| self.line_at(entry))
    }

    fn line_at(&self, (number, range): &(usize, Range<usize>)) -> Line<'_> {
        Line { number: *number, text: self.text[range.clone()].trim() }
    }

    /// Comments and empty lines too.
    pub fn all_lines(&self) -> impl Iterator<Item = Line<'_>> {
        (self.start..).zip(self.text.lines()).map(|(number, text)| Line { number, text: text.trim() })
    }

    /// A line that the format requires.
    pub fn needed(&self, index: usize, what: &str) -> Result<Line<'_>> {
        self.line(index).ok_or_else(|| self.ends_without(what))
    }

    pub fn ends_without(&self, what: &str) -> Error {
        let last = self.lines().next_back().unwrap_or(Line { number: self.start, text: "" });
        self.fault(last, format!("the frame ends without {what}"), "write the file again, whole")
    }

    pub fn place(&self, line: Line) -> Place {
        Place::line(&self.file, line.number)
    }

    pub fn fault(&self, line: Line, message: impl Display, cure: &str) -> Error {
        Error::malformed(message).at(self.place(line)).help(cure)
    }

    pub fn number(&self, line: Line, field: &str) -> Result<f64> {
        number(field)
            .filter(|value| value.is_finite())
            .ok_or_else(|| self.fault(line, format!("`{field:.40}` is not a finite number"), "correct the value"))
    }

    pub fn numbers(&self, line: Line) -> Result<Vec<f64>> {
        line.words().iter().map(|field| self.number(line, field)).collect()
    }

    /// The spheres in the lines `rows`, of which the line `header` has announced `count`.
    pub fn spheres(&self, header: Line, count: usize, rows: Range<usize>, layout: &Layout) -> Result<Vec<Sphere>> {
        check_count(&self.file, count)?;
        if rows.len() != count {
            let message = format!("{count} spheres are announced, but {} follow", rows.len());
            return Err(self.fault(header, message, "write the file again, whole"));
        }
        let spheres = rows.filter_map(|index| self.line(index)).map(|line| self.sphere(line, layout));
        Ok(layout.together(spheres.collect::<Result<_>>()?))
    }

    fn sphere(&self, line: Line, layout: &Layout) -> Result<Sphere> {
        let fields = line.split_at_comment('#').0.words();
        if fields.len() != layout.names.len() {
            let message = format!("there are {} values where {} are expected", fields.len(), layout.names.len());
            return Err(self.fault(line, message, "give a value for each column, or name them all with --columns"));
        }
        let values = layout.columns.iter().map(|&column| self.number(line, &fields[column]));
        layout.sphere(&values.collect::<Result<Vec<f64>>>()?, self.place(line))
    }
}

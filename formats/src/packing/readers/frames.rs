//! What formats share whose frames each declare their count, cell and columns.

use std::path::Path;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::packing::spheres::{SIZES, Sphere, check_count};
use crate::place::Place;
use crate::text::fields::{Separator, number};

/// A line's number, and its text.
pub type Line<'a> = (usize, &'a str);

/// The lines that are neither empty nor comments.
pub fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.starts_with('#') && !words(line).is_empty())
}

/// The lines from which a format is told.
pub fn first_lines(text: &str) -> Vec<Line<'_>> {
    lines(text).take(20).collect()
}

/// The fields of a line, by the separator that gives the most numbers.
pub fn words(line: &str) -> Vec<String> {
    let splits = Separator::ALL.map(|separator| separator.split(line));
    let best = splits.into_iter().rev().max_by_key(|fields| {
        (
            fields.iter().filter(|field| number(field).is_some()).count(),
            if fields.is_empty() { usize::MAX } else { fields.len() },
        )
    });
    best.unwrap_or_default().into_iter().map(|field| field.to_lowercase()).collect()
}

pub fn count(line: &Line) -> Option<usize> {
    if let [only] = &words(line.1)[..] { only.parse().ok() } else { None }
}

pub struct File(Arc<Path>);

impl File {
    pub fn new(path: &Path) -> Self {
        Self(path.into())
    }

    pub fn place(&self, line: &Line) -> Place {
        Place { file: Arc::clone(&self.0), line: line.0 }
    }

    pub fn fault(&self, line: &Line, message: impl std::fmt::Display, cure: &str) -> Error {
        Error::malformed(message).at(self.place(line)).help(cure)
    }

    pub fn note_frames(&self, frames: usize, notices: &mut Vec<Notice>) {
        if frames > 1 {
            notices.push(Notice::new(format!("{} has {frames} frames; using the last", self.0.display())));
        }
    }

    pub fn numbers(&self, line: &Line, fields: &[String]) -> Result<Vec<f64>> {
        let read = |field: &String| {
            number(field)
                .filter(|value| value.is_finite())
                .ok_or_else(|| self.fault(line, format!("`{field:.40}` is not a finite number"), "correct the value"))
        };
        fields.iter().map(read).collect()
    }

    /// The spheres in `rows`, whose columns `header` has named.
    pub fn spheres(
        &self,
        header: &Line,
        names: &[String],
        position: [usize; 3],
        rows: &[Line],
        expected: usize,
    ) -> Result<Vec<Sphere>> {
        check_count(&self.0, expected)?;
        let size =
            SIZES.into_iter().find_map(|(size, factor)| Some((names.iter().position(|name| name == size)?, factor)));
        let (size, factor) = size.ok_or_else(|| {
            self.fault(
                header,
                "no column gives the spheres' size",
                "write the file with a column `radius` or `diameter`",
            )
        })?;
        if rows.len() != expected {
            return Err(self.fault(
                header,
                format!("{expected} spheres are announced, but {} follow", rows.len()),
                "write the file again, whole",
            ));
        }
        let sphere = |line: &Line| {
            let fields = words(line.1);
            if fields.len() != names.len() {
                return Err(self.fault(
                    line,
                    format!("there are {} values where {} are expected", fields.len(), names.len()),
                    "give a value for each column",
                ));
            }
            let row = self
                .numbers(line, &[position[0], position[1], position[2], size].map(|column| fields[column].clone()))?;
            Ok(Sphere { center: [row[0], row[1], row[2]], radius: factor * row[3], place: self.place(line) })
        };
        rows.iter().map(sphere).collect()
    }
}

//! The case file, and where in it each part of the problem came from.

mod schema;
mod tables;

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use peristokes_runtime::{Accuracy, Body, Cell, Error, Obstacle, Problem};
use toml::Spanned;

use super::points::read_points;
use super::{Place, packing, text};
use crate::args::DEFAULT_TOLERANCE;
use crate::failure::{Failure, Result};
use crate::job::Job;
use schema::CaseFile;

pub struct Case {
    pub problem: Problem,
    pub accuracy: Accuracy,
    bodies: Vec<Place>,
    wall: Place,
    flow: Place,
    viscosity: Place,
}

/// Finds the lines of a file's byte offsets.
struct Lines {
    file: Arc<Path>,
    ends: Vec<usize>,
}

impl Lines {
    fn place(&self, span: &Range<usize>) -> Place {
        Place { file: Arc::clone(&self.file), line: self.ends.partition_point(|&end| end < span.start) + 1 }
    }

    /// Converts a table, and names its line in any error.
    fn convert<T, U>(&self, table: &Spanned<T>, convert: impl FnOnce(&T) -> Result<U>) -> Result<U> {
        convert(table.get_ref()).map_err(|failure| failure.at(self.place(&table.span())))
    }

    /// Reads a file that the case names. A missing one is the case file's fault.
    fn follow<T, U>(&self, table: &Spanned<T>, name: &Path, read: fn(&Path) -> Result<U>) -> Result<U> {
        let path = self.file.parent().unwrap_or(Path::new("")).join(name);
        let blame = |failure: Failure| {
            failure.at(self.place(&table.span())).help("correct the name; it is relative to the case file")
        };
        read(&path).map_err(|failure| if path.exists() { failure } else { blame(failure) })
    }
}

impl Case {
    /// Every rank reads the files itself. `tolerance` overrides the case's.
    pub fn read_on_all(path: &Path, tolerance: Option<f64>, job: &Job) -> Result<Self> {
        let mut case = job.agree(Self::read(path))?;
        case.accuracy.tolerance = tolerance.unwrap_or(case.accuracy.tolerance);
        if job.comm.size() > 1 && job.comm.all_gather(&[case.fingerprint()]).windows(2).any(|pair| pair[0] != pair[1]) {
            return Err(Failure::input(format!("{} is not the same on every rank", path.display()))
                .help("keep the case and its files on a file system that all nodes share"));
        }
        case.accuracy.memory_limit = job.memory().unwrap_or(case.accuracy.memory_limit);
        Ok(case)
    }

    fn fingerprint(&self) -> [u8; 32] {
        blake3::hash(format!("{:?} {:?}", self.problem, self.accuracy).as_bytes()).into()
    }

    fn read(path: &Path) -> Result<Self> {
        let text = text::read(path)?;
        let lines = Lines { file: path.into(), ends: text.match_indices('\n').map(|(end, _)| end).collect() };
        let file: CaseFile = toml::from_str(&text).map_err(|error| syntax_failure(&error, &lines))?;

        let periodicity = lines.convert(&file.cell.get_ref().periodic, |name| {
            name.parse().map_err(|error| Failure::input(error).help("name the directions in which the cell repeats"))
        })?;
        let mut problem = Problem::new(
            lines.convert(&file.cell, |cell| Ok(Cell::new(periodicity, cell.length.map_or(1.0, |l| l.0))?))?,
        );
        problem.viscosity = file.viscosity.as_ref().map_or(problem.viscosity, |viscosity| viscosity.get_ref().0);
        problem.wall = file.wall.as_ref().map(|wall| lines.convert(wall, tables::wall)).transpose()?;
        problem.flow = file.flow.as_ref().map(|flow| lines.convert(flow, tables::flow)).transpose()?.flatten();
        let accuracy = file.accuracy.as_ref().map(|accuracy| lines.convert(accuracy, tables::accuracy)).transpose()?;

        let mut bodies = Vec::new();
        for body in &file.body {
            problem.bodies.push(lines.convert(body, tables::body)?);
            bodies.push(lines.place(&body.span()));
        }
        for table in &file.packing {
            for sphere in lines.follow(table, &table.get_ref().file, packing::read)? {
                let body = Body::sphere(sphere.center, sphere.radius);
                problem.bodies.push(lines.convert(table, |table| tables::moving(body, &table.motion_keys()))?);
                bodies.push(sphere.place);
            }
        }
        if let Some(probes) = &file.probes {
            problem.probes.extend(probes.points.iter().map(|point| point.0));
            problem.probes.extend(
                probes
                    .file
                    .as_ref()
                    .map(|name| lines.follow(name, name.get_ref(), read_points))
                    .transpose()?
                    .into_iter()
                    .flatten(),
            );
        }

        let place = |span: Option<Range<usize>>| lines.place(&span.unwrap_or(file.cell.span()));
        Ok(Self {
            problem,
            accuracy: accuracy.unwrap_or(Accuracy::new(DEFAULT_TOLERANCE)),
            bodies,
            wall: place(file.wall.as_ref().map(Spanned::span)),
            flow: place(file.flow.as_ref().map(Spanned::span)),
            viscosity: place(file.viscosity.as_ref().map(Spanned::span)),
        })
    }

    /// The library's error, with the lines that it concerns.
    pub fn explain(&self, error: Error) -> Failure {
        match error {
            Error::Body { index, error } => {
                Failure::from(*error).at(format_args!("{} (body {})", self.bodies[index], index + 1))
            }
            Error::Wall(error) => Failure::from(*error).at(format_args!("{} (the wall)", self.wall)),
            Error::Flow(error) => Failure::from(*error).at(format_args!("{} (the flow)", self.flow)),
            Error::OutOfRange { .. } => Failure::from(error).at(&self.viscosity),
            Error::Overlap { body, other, depth } => self.explain_overlap(body, other, depth),
            error => Failure::from(error).at(self.flow.file.display()),
        }
    }

    fn explain_overlap(&self, body: usize, other: Obstacle, depth: f64) -> Failure {
        let (place, number) = (&self.bodies[body], body + 1);
        let percent = if depth >= 1e-3 { format!("{:.1}%", 100.0 * depth) } else { format!("{depth:.1e}") };
        let Obstacle::Body(second) = other else {
            let cure = if other == Obstacle::Wall {
                "move it into the fluid, or make it smaller"
            } else {
                "make it smaller, or the cell longer"
            };
            return Failure::input(format!("body {number} overlaps {other} by {percent} of its radius"))
                .at(place)
                .help(cure);
        };
        let places = match &self.bodies[second] {
            theirs if theirs.file == place.file => {
                format!("{}, lines {} and {}", place.file.display(), place.line, theirs.line)
            }
            theirs => format!("{place} and {theirs}"),
        };
        let message = format!("bodies {number} and {} overlap by {percent} of the smaller radius", second + 1);
        Failure::input(message).at(places).help("move them apart or make them smaller; their periodic images count too")
    }
}

fn syntax_failure(error: &toml::de::Error, lines: &Lines) -> Failure {
    let message =
        error.message().trim().replace("unknown field", "unknown key").replace("missing field", "missing key");
    let failure = match message.replace("unknown variant", "unknown value").split_once(", expected ") {
        Some((fault, choices)) => Failure::input(fault)
            .help(format!("expected {}", choices.replace("f64", "a number").replace("usize", "a whole number"))),
        None => Failure::input(&message).help("correct it as docs/case-file.md describes"),
    };
    failure.at(lines.place(&error.span().unwrap_or_default()))
}

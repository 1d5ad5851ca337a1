//! The case file, and where in it each part of the problem came from.

mod identity;
mod overlaps;
mod schema;
pub mod tables;

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use peristokes_runtime::{
    Accuracy, Body, Cell, Error, Gap, Motion, Obstacle, Periodicity, Problem, Repulsion, Shape, Slip, SolvePlan,
    Stepping,
};
use toml::Spanned;

use super::packing::{Packing, Tidying, has_extension};
use super::points::read_points;
use super::{MOST_BODIES, Place, share, text};
use crate::args::{DEFAULT_TOLERANCE, PERMEABILITY_TOLERANCE, PackingArgs};
use crate::failure::{Failure, Result};
use crate::job::Job;
use crate::output::log;
use identity::Identity;
use schema::{CaseFile, PackingTable};

pub struct Case {
    pub problem: Problem,
    pub accuracy: Accuracy,
    pub grid: Option<[usize; 3]>,
    pub schedule: Option<Schedule>,
    pub stepping: Stepping,
    pub identity: Identity,
    has_overlaps: bool,
    bodies: Vec<Place>,
    wall: Place,
    flow: Place,
    viscosity: Place,
}

/// What a file is read for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Flow,
    /// Every body is held, and the file's flow, viscosity and probes play no part.
    Permeability,
}

impl Purpose {
    /// What a file describes by itself.
    pub fn of(path: &Path) -> Self {
        if is_case_file(path) { Self::Flow } else { Self::Permeability }
    }

    fn default_tolerance(self) -> f64 {
        match self {
            Self::Flow => DEFAULT_TOLERANCE,
            Self::Permeability => PERMEABILITY_TOLERANCE,
        }
    }

    fn adapt(self, body: Body) -> Body {
        match self {
            Self::Flow => body,
            Self::Permeability => body.with_motion(Motion::HELD).with_slip(Slip::None),
        }
    }
}

fn is_case_file(path: &Path) -> bool {
    has_extension(path, "toml")
}

/// When a simulation ends, and how often it writes.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub end: f64,
    pub interval: Option<f64>,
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
        job.agree(Self::read(path, Purpose::Flow, false))?.shared(tolerance, job)
    }

    /// The same for a case file or a packing, as its name tells.
    pub fn of_file(args: &PackingArgs, purpose: Purpose, tolerance: Option<f64>, job: &Job) -> Result<Self> {
        let read = match is_case_file(&args.file) {
            true if args.length.or(args.shrink).is_some() => {
                Err(Failure::input("--length and --shrink are for packings")
                    .help("set `length` and `shrink` in the case file"))
            }
            true => Self::read(&args.file, purpose, args.allow_overlaps),
            false => Self::of_packing(args),
        };
        job.agree(read)?.shared(tolerance, job)
    }

    /// Held spheres in an `xyz` cell.
    fn of_packing(args: &PackingArgs) -> Result<Self> {
        let (mut packing, mut identity) = (Packing::read(&args.file)?, Identity::default());
        let mut problem = Problem::new(Cell::new(Periodicity::Xyz, packing.period(args.length)?)?);
        let tidying = Tidying {
            shrink: args.shrink.unwrap_or(1.0),
            allows_overlaps: args.allow_overlaps,
            how_to_allow: "pass --allow-overlaps",
            motion: Motion::HELD,
            slip: Slip::None,
        };
        packing.tidy(problem.cell, &tidying)?;
        identity.add_packing(&packing);
        problem.bodies.extend(packing.spheres.iter().map(|sphere| Body::sphere(sphere.center, sphere.radius)));
        let place = packing.spheres[0].place.clone();
        let mut case = Self {
            problem,
            accuracy: Accuracy::new(PERMEABILITY_TOLERANCE),
            grid: None,
            schedule: None,
            stepping: Stepping::default(),
            identity,
            has_overlaps: false,
            bodies: packing.spheres.into_iter().map(|sphere| sphere.place).collect(),
            wall: place.clone(),
            flow: place.clone(),
            viscosity: place,
        };
        case.review_overlaps()?;
        Ok(case)
    }

    fn shared(mut self, tolerance: Option<f64>, job: &Job) -> Result<Self> {
        self.accuracy.tolerance = tolerance.unwrap_or(self.accuracy.tolerance);
        let end = self.schedule.map_or(0.0, |schedule| schedule.end);
        let own = [&self.identity.hash()[..], &end.to_le_bytes(), &self.accuracy.tolerance.to_le_bytes()].concat();
        if job.comm.all_gather(&own).iter().any(|other| *other != own) {
            return Err(Failure::input(format!("{} is not the same on every rank", self.flow.file.display()))
                .help("keep the case and its files on a file system that all nodes share"));
        }
        self.accuracy.memory_limit = job.memory().unwrap_or(self.accuracy.memory_limit);
        Ok(self)
    }

    pub fn plan<'a>(&'a self, job: &'a Job) -> Result<SolvePlan<'a>> {
        SolvePlan::distributed(&self.problem, self.accuracy, job.comm).map_err(|error| self.explain(error))
    }

    /// Who is on either side of a gap.
    pub fn sides(&self, gap: &Gap) -> String {
        match gap.other {
            Obstacle::Body(other) => format!(
                "bodies {} and {} ({})",
                gap.body + 1,
                other + 1,
                self.bodies[gap.body].and(&self.bodies[other])
            ),
            other => format!("body {} ({}) and {other}", gap.body + 1, self.bodies[gap.body]),
        }
    }

    fn read(path: &Path, purpose: Purpose, allows_overlaps: bool) -> Result<Self> {
        let (text, mut identity) = (text::read(path, text::CASE_LIMIT)?, Identity::default());
        identity.add_text(&text);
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
        let tolerance = purpose.default_tolerance();
        let accuracy = match &file.accuracy {
            Some(table) => lines.convert(table, |table| tables::accuracy(table, tolerance))?,
            None => Accuracy::new(tolerance),
        };

        let mut bodies = Vec::new();
        for body in &file.body {
            problem.bodies.push(purpose.adapt(lines.convert(body, tables::body)?));
            bodies.push(lines.place(&body.span()));
        }
        for table in &file.packing {
            let mut packing = lines.follow(table, &table.get_ref().file, Packing::read)?;
            identity.add_packing(&packing);
            warn_of_another_cell(&packing, problem.cell, &lines.place(&table.span()))?;
            let pattern = purpose.adapt(lines.convert(table, sphere_of)?);
            let tidying = Tidying {
                shrink: lines.convert(table, tables::shrink)?,
                allows_overlaps: allows_overlaps || table.get_ref().allow_overlaps == Some(true),
                how_to_allow: "set allow_overlaps = true in [[packing]]",
                motion: pattern.motion,
                slip: pattern.slip.clone(),
            };
            packing.tidy(problem.cell, &tidying)?;
            if bodies.len() + packing.spheres.len() > MOST_BODIES {
                return Err(Failure::input(format!("there are more bodies than the limit of {MOST_BODIES}"))
                    .at(lines.place(&table.span()))
                    .help("take a smaller sample"));
            }
            for sphere in packing.spheres {
                let mut body = pattern.clone();
                (body.center, body.shape) = (sphere.center, Shape::Sphere { radius: sphere.radius });
                problem.bodies.push(body);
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

        identity.add_numbers(problem.probes.as_flattened());
        let grid = file
            .output
            .as_ref()
            .map(|output| lines.convert(output, |output| output.grid.as_deref().map(tables::grid).transpose()));
        let schedule = file.time.as_ref().map(|time| lines.convert(time, tables::schedule)).transpose()?;
        let mut stepping = Stepping::default();
        if let Some(time) = &file.time {
            stepping.contact_gap = time.get_ref().contact_gap.map_or(stepping.contact_gap, |gap| gap.0);
            lines.convert(time, |_| Ok(stepping.check(&problem)?))?;
        }
        if let Some(table) = &file.repulsion {
            stepping.repulsion =
                Some(Repulsion { range: table.get_ref().range.0, strength: table.get_ref().strength.0 });
            lines.convert(table, |_| Ok(stepping.check(&problem)?))?;
        }
        let place = |span: Option<Range<usize>>| lines.place(&span.unwrap_or(file.cell.span()));
        if purpose == Purpose::Permeability {
            (problem.flow, problem.viscosity, problem.probes) = (None, 1.0, Vec::new());
        }
        let mut case = Self {
            problem,
            accuracy,
            grid: grid.transpose()?.flatten(),
            schedule,
            stepping,
            identity,
            has_overlaps: false,
            bodies,
            wall: place(file.wall.as_ref().map(Spanned::span)),
            flow: place(file.flow.as_ref().map(Spanned::span)),
            viscosity: place(file.viscosity.as_ref().map(Spanned::span)),
        };
        case.review_overlaps()?;
        Ok(case)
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
        let percent = share(depth);
        match other {
            Obstacle::Body(second) => {
                let message = format!("bodies {number} and {} overlap by {percent} of the smaller radius", second + 1);
                Failure::input(message).at(place.and(&self.bodies[second])).help(
                    "move them apart or make them smaller; their periodic images count too. Only spheres with one \
                     prescribed velocity, and no spin or slip, may overlap",
                )
            }
            _ => {
                let cure = match other {
                    Obstacle::Wall => {
                        "move it into the fluid, or make it smaller. Only a held sphere without slip may cut the \
                         wall, and none may lie wholly beyond it"
                    }
                    _ => "make it smaller, or the cell longer. Only a prescribed sphere without spin or slip may do so",
                };
                Failure::input(format!("body {number} overlaps {other} by {percent} of its radius"))
                    .at(place)
                    .help(cure)
            }
        }
    }
}

/// A sphere with the axis, motion and slip that all of a packing have.
fn sphere_of(table: &PackingTable) -> Result<Body> {
    tables::moving(Body::sphere([0.0; 3], 1.0), &table.motion_keys())
}

fn warn_of_another_cell(packing: &Packing, cell: Cell, table: &Place) -> Result<()> {
    let length = cell.length();
    let differs = |own: &f64| cell.periodicity() != Periodicity::None && (own / length - 1.0).abs() > 1e-6;
    if let Some(own) = packing.length()?.filter(differs) {
        log::warning(format_args!("{table}: the packing is for a cell of length {own}, but this one's is {length}"));
    }
    Ok(())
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

//! Reads a case file, table by table.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use peristokes_runtime::{Accuracy, Body, Cell, ExtraFields, Periodicity, Problem, Repulsion, Shape, Stepping, Wall};
use toml::Spanned;

use super::cell::Clues;
use super::identity::Identity;
use super::migration::Shrunk;
use super::purpose::Purpose;
use super::schedule::Schedule;
use super::schema::{CaseFile, Names, PackingTable, ProbesTable};
use super::tables;
use super::unused::OptionalParts;
use crate::error::{Error, Result};
use crate::located::{Located, Origins};
use crate::notice::Notice;
use crate::packing::{Hints, ReadOptions, Spheres, Tidying, in_words, read_spheres, shrink_factor};
use crate::place::{MOST_BODIES, Place, Places};
use crate::points::read_points;

/// All that a case file says.
pub struct Contents {
    pub located: Located,
    pub accuracy: Accuracy,
    pub grid: Option<[usize; 3]>,
    pub schedule: Option<Schedule>,
    pub stepping: Stepping,
    pub identity: Identity,
    pub shrunk: Vec<Shrunk>,
    pub optional_parts: OptionalParts,
    /// All that were read beside the case file.
    pub files: Vec<PathBuf>,
}

pub fn parse(lines: Lines, purpose: Purpose, options: &ReadOptions, notices: &mut Vec<Notice>) -> Result<Contents> {
    let file: CaseFile = toml::from_str(lines.text).map_err(|error| syntax_error(&error, &lines))?;
    let mut identity = Identity::default();
    identity.add_text(lines.text);

    let packings = read_packings(&file, &lines, notices)?;
    let files = named_files(&file, &lines, &packings);
    let bodies = file.body.iter().map(|table| lines.convert(table, tables::body)).collect::<Result<Vec<_>>>()?;
    let (wall, probes) = (lines.convert_any(&file.wall, tables::wall)?, probes(&file, &lines)?);
    let clues = Clues { packings: &packings, bodies: &bodies, wall: wall.as_ref(), probes: &probes };
    let cell = cell(&file, &lines, &clues, &mut identity, notices)?;
    let mut problem = without_bodies(&file, &lines, cell, wall)?;
    let mut origins = origins(&file, &lines);
    let tolerance = purpose.default_tolerance();
    let accuracy = lines.convert_any(&file.accuracy, |table| tables::accuracy(table, tolerance))?;

    problem.bodies.reserve_exact(file.body.len() + packings.iter().map(|packing| packing.spheres.len()).sum::<usize>());
    for (table, body) in file.body.iter().zip(bodies) {
        problem.bodies.push(purpose.adapt(body));
        origins.bodies.push(lines.place(table.span()));
    }
    let mut shrunk = Vec::new();
    for (table, mut packing) in file.packing.iter().zip(packings) {
        let place = lines.place(table.span());
        identity.add_spheres(&packing);
        notices.extend(warning_of_another_cell(&packing, cell, &place));
        let pattern = purpose.adapt(lines.convert(table, sphere_of)?);
        let tidying = lines.convert(table, |table| tidying(table, &pattern, options.allow_overlaps))?;
        packing.scale_radii(tidying.shrink);
        shrunk.push(Shrunk { first: problem.bodies.len(), factors: packing.tidy(cell, &tidying, notices)? });
        if let Some(reason) = sign_of_bed(&file, &packing, cell) {
            judge_bed(reason, &file, purpose, &place, notices)?;
        }
        add_spheres(&mut problem, &mut origins, packing, &pattern);
    }
    problem.probes = probes;
    problem.probe_fields = probes_table(&file).map_or(ExtraFields::NONE, fields_of_probes);
    identity.add_numbers(problem.probes.as_flattened());

    let schedule = lines.convert_any(&file.time, tables::schedule)?;
    let stepping = stepping(&file, &lines, &problem)?;
    let grid = lines.convert_any(&file.output, tables::output_grid)?.flatten();
    let problem = purpose.adapt_flow(problem);
    let located = Located::reviewed(problem, origins, notices)?;
    let mut accuracy = accuracy.unwrap_or(Accuracy::new(tolerance));
    accuracy.fields_may_fall_short = !probes_table(&file).is_some_and(insists_on_fields);
    let optional_parts = OptionalParts::of(&file, options, cell, |span| lines.place(span));
    Ok(Contents { located, accuracy, grid, schedule, stepping, identity, shrunk, optional_parts, files })
}

/// A case's text, which finds the lines of its byte offsets.
pub struct Lines<'a> {
    pub file: Arc<Path>,
    text: &'a str,
    /// What messages call each line of a text that a program wrote.
    names: &'a [String],
    ends: Vec<usize>,
}

impl<'a> Lines<'a> {
    pub fn new(path: &Path, text: &'a str, names: &'a [String]) -> Self {
        Self { file: path.into(), text, names, ends: text.match_indices('\n').map(|(end, _)| end).collect() }
    }

    fn place(&self, span: Range<usize>) -> Place {
        let index = self.ends.partition_point(|&end| end < span.start);
        self.names.get(index).map_or_else(|| Place::line(&self.file, index + 1), |name| Place::named(&self.file, name))
    }

    /// Converts a table, and names its line in any error.
    fn convert<T, U>(&self, table: &Spanned<T>, convert: impl FnOnce(&T) -> Result<U>) -> Result<U> {
        convert(table.get_ref()).map_err(|error| error.at(self.place(table.span())))
    }

    /// The same for a table that may be left out.
    fn convert_any<T, U>(
        &self,
        table: &Option<Spanned<T>>,
        convert: impl FnOnce(&T) -> Result<U>,
    ) -> Result<Option<U>> {
        table.as_ref().map(|table| self.convert(table, convert)).transpose()
    }

    fn path_of(&self, name: &Path) -> PathBuf {
        self.file.parent().unwrap_or(Path::new("")).join(name)
    }

    /// Reads a file that the case names. A missing one is the case file's fault.
    fn follow<T, U>(&self, table: &Spanned<T>, name: &Path, read: impl FnOnce(&Path) -> Result<U>) -> Result<U> {
        let path = self.path_of(name);
        let blame =
            |error: Error| error.at(self.place(table.span())).help("correct the name; it is relative to the case file");
        read(&path).map_err(|error| if path.exists() { error } else { blame(error) })
    }
}

fn read_packings(file: &CaseFile, lines: &Lines, notices: &mut Vec<Notice>) -> Result<Vec<Spheres>> {
    let (mut packings, mut bodies) = (Vec::new(), file.body.len());
    let takes_whole_cell = file.cell.get_ref().is_xyz_without_size();
    for table in &file.packing {
        let PackingTable { file, columns, radius, frame, .. } = table.get_ref();
        let columns = columns.as_ref().map(Names::to_vec);
        let hints = Hints { columns: columns.as_deref(), radius: radius.map(|radius| radius.0), frame: *frame };
        lines.convert(table, |_| hints.check())?;
        let packing = lines.follow(table, file, |path| read_spheres(path, hints, notices))?;
        if takes_whole_cell {
            packing.refuse_discs(packing.cell.edges(), "give the size in [cell]")?;
        }
        bodies += packing.spheres.len();
        if bodies > MOST_BODIES {
            return Err(Error::too_large(format!("there are more bodies than the limit of {MOST_BODIES}"))
                .at(lines.place(table.span()))
                .help("take a smaller sample"));
        }
        packings.push(packing);
    }
    Ok(packings)
}

/// With the size in `[cell]`, or else by the `clues`.
fn cell(
    file: &CaseFile,
    lines: &Lines,
    clues: &Clues,
    identity: &mut Identity,
    notices: &mut Vec<Notice>,
) -> Result<Cell> {
    let periodicity = lines.convert(&file.cell.get_ref().periodic, |name| tables::periodicity(name))?;
    match lines.convert(&file.cell, |table| tables::cell(table, periodicity))? {
        Some(cell) => Ok(cell),
        None => clues.cell(periodicity, &lines.place(file.cell.span()), identity, notices),
    }
}

/// The fluid, the wall and what drives the flow.
fn without_bodies(file: &CaseFile, lines: &Lines, cell: Cell, wall: Option<Wall>) -> Result<Problem> {
    let mut problem = Problem::new(cell);
    if let Some(viscosity) = &file.viscosity {
        problem.viscosity = viscosity.get_ref().0;
    }
    problem.wall = wall;
    problem.wall_velocities =
        file.wall.as_ref().map(|wall| tables::wall_velocities(wall.get_ref())).unwrap_or_default();
    problem.flow = lines.convert_any(&file.flow, tables::flow)?.flatten();
    problem.velocity_gradient = lines.convert_any(&file.flow, tables::velocity_gradient)?.unwrap_or_default();
    Ok(problem)
}

/// A part that is left out is put down to `[cell]`.
fn origins(file: &CaseFile, lines: &Lines) -> Origins {
    let place = |span: Option<Range<usize>>| lines.place(span.unwrap_or(file.cell.span()));
    Origins {
        bodies: Places::default(),
        wall: place(file.wall.as_ref().map(Spanned::span)),
        flow: place(file.flow.as_ref().map(Spanned::span)),
        viscosity: place(file.viscosity.as_ref().map(Spanned::span)),
    }
}

/// A sphere with the axis, motion and slip that all of a packing have.
fn sphere_of(table: &PackingTable) -> Result<Body> {
    tables::moving(Body::sphere([0.0; 3], 1.0), &table.motion_keys())
}

fn tidying(table: &PackingTable, pattern: &Body, allows_overlaps: bool) -> Result<Tidying> {
    Ok(Tidying {
        shrink: shrink_factor(table.shrink.map(|shrink| shrink.0))?,
        allows_overlaps: allows_overlaps || table.allow_overlaps == Some(true),
        how_to_allow: "set allow_overlaps = true in [[packing]]",
        how_to_shrink: "in [[packing]], set shrink =",
        motion: pattern.motion,
        slip: pattern.slip.clone(),
    })
}

fn add_spheres(problem: &mut Problem, origins: &mut Origins, packing: Spheres, pattern: &Body) {
    for sphere in packing.spheres {
        let mut body = pattern.clone();
        body.center = sphere.center;
        body.shape = Shape::Sphere { radius: sphere.radius };
        problem.bodies.push(body);
        origins.bodies.push(sphere.place);
    }
}

/// A packing's cell matters only along the periodic axes.
fn warning_of_another_cell(packing: &Spheres, cell: Cell, table: &Place) -> Option<Notice> {
    let (own, size) = (packing.cell.other_than(cell)?, in_words(cell.vectors()));
    Some(Notice::warning(format!("{table}: the packing is for a cell of {own}, but this is {size}")))
}

/// Why a packing does not repeat as the cell does. Its looks count only where no other body may fill its empty space.
fn sign_of_bed(file: &CaseFile, packing: &Spheres, cell: Cell) -> Option<String> {
    let marked = packing.openness(cell.periodicity().axes()).map(|open| format!("{open}, but this cell is"));
    let is_alone = cell.periodicity() == Periodicity::Xyz && file.body.is_empty() && file.packing.len() == 1;
    marked.or_else(|| is_alone.then(|| packing.sign_of_vessel(cell))?)
}

/// A bed's permeability or viscosity would be that of its empty space. A case that gives its cell's size means that cell.
fn judge_bed(
    reason: String,
    file: &CaseFile,
    purpose: Purpose,
    table: &Place,
    notices: &mut Vec<Notice>,
) -> Result<()> {
    if matches!(purpose, Purpose::Permeability | Purpose::Viscosity) && file.cell.get_ref().is_xyz_without_size() {
        let cure = "give the size in [cell] to repeat the cell as it is; or, for the permeability of an inner region, \
                    name the packing's own file and pass --bed (bed=True)";
        return Err(Error::invalid(reason).at(table).help(cure));
    }
    notices.push(Notice::warning(format!("{table}: {reason}")));
    Ok(())
}

fn named_files(file: &CaseFile, lines: &Lines, packings: &[Spheres]) -> Vec<PathBuf> {
    let of_probes = probes_table(file).and_then(|table| table.file.as_ref()).map(|name| lines.path_of(name.get_ref()));
    packings.iter().flat_map(Spheres::files).chain(of_probes).collect()
}

fn probes_table(file: &CaseFile) -> Option<&ProbesTable> {
    file.probes.as_ref().map(Spanned::get_ref)
}

fn probes(file: &CaseFile, lines: &Lines) -> Result<Vec<[f64; 3]>> {
    let Some(table) = probes_table(file) else { return Ok(Vec::new()) };
    let mut points: Vec<[f64; 3]> = table.points.iter().map(|point| point.0).collect();
    if let Some(name) = &table.file {
        points.extend(lines.follow(name, name.get_ref(), |path| read_points(path))?);
    }
    Ok(points)
}

fn fields_of_probes(table: &ProbesTable) -> ExtraFields {
    ExtraFields { pressure: table.pressure.unwrap_or(true), gradient: table.velocity_gradient.unwrap_or(true) }
}

/// A case that does not ask for them must neither fail nor take far longer for their sake.
fn insists_on_fields(table: &ProbesTable) -> bool {
    [table.pressure, table.velocity_gradient].contains(&Some(true))
}

/// It is checked after each table, so that an error names the one at fault.
fn stepping(file: &CaseFile, lines: &Lines, problem: &Problem) -> Result<Stepping> {
    let mut stepping = Stepping::default();
    lines.convert_any(&file.time, |table| {
        stepping.contact_gap = table.contact_gap.map(|gap| gap.0);
        stepping.check(problem.cell).map_err(Error::refused)
    })?;
    lines.convert_any(&file.repulsion, |table| {
        stepping.repulsion = Some(Repulsion { range: table.range.0, strength: table.strength.0 });
        stepping.check(problem.cell).map_err(Error::refused)
    })?;
    Ok(stepping)
}

fn syntax_error(error: &toml::de::Error, lines: &Lines) -> Error {
    let message =
        error.message().trim().replace("unknown field", "unknown key").replace("missing field", "missing key");
    let malformed = match message.replace("unknown variant", "unknown value").split_once(", expected ") {
        Some((fault, choices)) => Error::malformed(fault)
            .help(format!("expected {}", choices.replace("f64", "a number").replace("usize", "a whole number"))),
        None => Error::malformed(&message).help("correct it as docs/case-file.md describes"),
    };
    malformed.at(lines.place(error.span().unwrap_or_default()))
}

//! The parts of a case file that only some tasks use, and the notices for those that play no part.

use std::ops::Range;

use peristokes_runtime::{Cell, Periodicity};
use toml::Spanned;

use super::purpose::Purpose;
use super::schema::{BodyShape, CaseFile, MotionKeys, MotionKind};
use crate::notice::Notice;
use crate::packing::ReadOptions;
use crate::place::Place;

/// The tasks that use a part.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Users {
    Only(&'static [Purpose]),
    /// Any that writes a velocity grid.
    OfGrid,
    /// None, under this condition.
    None(&'static str),
}

const FLOWS: Users = Users::Only(&[Purpose::Flow, Purpose::Simulation]);
const SIMULATIONS: Users = Users::Only(&[Purpose::Simulation]);

/// A key or a table, as it is written, and who uses it.
type Kind = (&'static str, Users);

#[derive(Clone, Debug)]
struct Part {
    kind: Kind,
    /// Where it first stands.
    place: Option<Place>,
    /// In how many further tables.
    repeats: usize,
}

#[derive(Clone, Debug, Default)]
pub struct OptionalParts(Vec<Part>);

impl OptionalParts {
    pub fn of(file: &CaseFile, options: &ReadOptions, cell: Cell, place: impl Fn(Range<usize>) -> Place) -> Self {
        let mut given: Vec<_> = of_scene(file, cell).chain(of_requests(file)).collect();
        for (keys, is_sphere, span) in bodies(file) {
            given.extend(of_body(&keys, is_sphere).map(|kind| (kind, span.clone())));
        }
        given.sort_by_key(|(_, span)| span.start);

        let mut parts: Vec<Part> = Vec::new();
        for (kind, span) in given {
            match parts.iter_mut().find(|part| part.kind == kind) {
                Some(part) => part.repeats += 1,
                None => parts.push(Part { kind, place: Some(place(span)), repeats: 0 }),
            }
        }
        parts.extend(of_options(file, options).map(|kind| Part { kind, place: None, repeats: 0 }));
        Self(parts)
    }

    /// For a grid that is set beside the file, and overrides the file's.
    pub fn set_grid(&mut self) {
        self.0.retain(|part| part.kind.1 != Users::OfGrid);
        self.0.push(Part { kind: ("the grid", Users::OfGrid), place: None, repeats: 0 });
    }

    /// `may_write` tells whether the task has a folder, or may get one.
    pub fn notices(&self, purpose: Purpose, may_write: bool) -> Vec<Notice> {
        self.0.iter().filter_map(|part| part.notice(purpose, may_write)).collect()
    }
}

impl Part {
    fn notice(&self, purpose: Purpose, may_write: bool) -> Option<Notice> {
        let (name, users) = self.kind;
        let has_grid = matches!(purpose, Purpose::Flow | Purpose::Permeability);
        let when = match users {
            Users::Only(purposes) if purposes.contains(&purpose) => return None,
            Users::OfGrid if has_grid && may_write => return None,
            Users::OfGrid if has_grid => "without --out".to_owned(),
            Users::Only(_) | Users::OfGrid => format!("in `{}`", purpose.command()),
            Users::None(condition) => condition.to_owned(),
        };
        let place = match (&self.place, self.repeats) {
            (None, _) => String::new(),
            (Some(place), 0) => format!("{place}: "),
            (Some(place), repeats) => format!("{place}, and {repeats} more: "),
        };
        Some(Notice::new(format!("{place}{name} plays no part {when}")))
    }
}

/// The table's span if it is there and `has` the part.
fn found<T>(table: Option<&Spanned<T>>, kind: Kind, has: impl Fn(&T) -> bool) -> Option<(Kind, Range<usize>)> {
    table.filter(|table| has(table.get_ref())).map(|table| (kind, table.span()))
}

/// The cell, the fluid and what drives it.
fn of_scene(file: &CaseFile, cell: Cell) -> impl Iterator<Item = (Kind, Range<usize>)> {
    let is_free_space = cell.periodicity() == Periodicity::None;
    let of_fluid = Users::Only(&[Purpose::Flow, Purpose::Simulation, Purpose::Mobility]);
    let has_free_body = bodies(file).any(|(keys, ..)| keys.motion == Some(MotionKind::Free));
    let of_repulsion = if has_free_body { SIMULATIONS } else { Users::None("without a free body") };
    let parts = [
        found(Some(&file.cell), ("`length`", Users::None("in free space")), |table| {
            is_free_space && table.length.is_some()
        }),
        found(file.viscosity.as_ref(), ("`viscosity`", of_fluid), |_| true),
        found(file.flow.as_ref(), ("[flow]", FLOWS), |_| true),
        found(file.wall.as_ref(), ("`lower_velocity`", FLOWS), |wall| wall.lower_velocity.is_some()),
        found(file.wall.as_ref(), ("`upper_velocity`", FLOWS), |wall| wall.upper_velocity.is_some()),
        found(file.repulsion.as_ref(), ("[repulsion]", of_repulsion), |_| true),
    ];
    parts.into_iter().flatten()
}

/// What is to be computed, and how.
fn of_requests(file: &CaseFile) -> impl Iterator<Item = (Kind, Range<usize>)> {
    let probes = file.probes.as_ref().map(Spanned::get_ref);
    let has_points = probes.is_some_and(|probes| !probes.points.is_empty() || probes.file.is_some());
    let of_probes =
        if has_points { Users::Only(&[Purpose::Flow]) } else { Users::None("without `points` or a `file`") };
    let has_bodies = bodies(file).next().is_some();
    let resolution = ("the resolution in `panels` and `fourier`", Users::None("without bodies"));
    let parts = [
        found(file.probes.as_ref(), ("[probes]", of_probes), |_| true),
        found(file.output.as_ref(), ("[output]", Users::OfGrid), |_| true),
        found(file.time.as_ref(), ("[time]", SIMULATIONS), |_| true),
        found(file.accuracy.as_ref(), resolution, |accuracy| !has_bodies && accuracy.panels.is_some()),
    ];
    parts.into_iter().flatten()
}

/// Those that a case file does not refuse.
fn of_options(file: &CaseFile, options: &ReadOptions) -> impl Iterator<Item = Kind> {
    let parts = [
        (options.allow_overlaps && file.packing.is_empty(), ("--allow-overlaps", Users::None("without a [[packing]]"))),
        (options.bed == Some(false), ("--no-bed", Users::None("in a case, whose [cell] tells what repeats"))),
    ];
    parts.into_iter().filter_map(|(is_given, kind)| is_given.then_some(kind))
}

/// Of each `[[body]]` and `[[packing]]`: its motion, whether it is of spheres, and its span.
fn bodies(file: &CaseFile) -> impl Iterator<Item = (MotionKeys, bool, Range<usize>)> {
    let single = file.body.iter().map(|table| {
        let body = table.get_ref();
        (body.motion_keys(), matches!(body.shape, BodyShape::Sphere), table.span())
    });
    single.chain(file.packing.iter().map(|table| (table.get_ref().motion_keys(), true, table.span())))
}

fn of_body(keys: &MotionKeys, is_sphere: bool) -> impl Iterator<Item = Kind> {
    let holding = Users::Only(&[Purpose::Flow, Purpose::Simulation, Purpose::Permeability]);
    let freeing = Users::Only(&[Purpose::Flow, Purpose::Simulation, Purpose::Viscosity, Purpose::Mobility]);
    // A simulation tells how the axis turns, even where the flow does not depend on it.
    let of_axis = if keys.slip.is_some() { FLOWS } else { SIMULATIONS };
    let parts = [
        (keys.motion == Some(MotionKind::Prescribed), ("`motion = \"prescribed\"`", holding)),
        (keys.motion == Some(MotionKind::Free), ("`motion = \"free\"`", freeing)),
        (keys.prescribed[0].is_some(), ("`velocity`", FLOWS)),
        (keys.prescribed[1].is_some(), ("`angular_velocity`", FLOWS)),
        (keys.free[0].is_some(), ("`force`", FLOWS)),
        (keys.free[1].is_some(), ("`torque`", FLOWS)),
        (keys.slip.is_some(), ("`slip`", FLOWS)),
        (is_sphere && keys.axis.is_some(), ("a sphere's `axis`", of_axis)),
    ];
    parts.into_iter().filter_map(|(is_given, kind)| is_given.then_some(kind))
}

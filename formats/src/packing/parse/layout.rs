//! What the named columns of a row say about its sphere. Each column is used, checked, or told of.

use peristokes_kernels::internal::vector::largest;

use super::roles::{Naming, Role, roles};
use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::packing::hints::{GIVE_A_RADIUS, Hints, NAME_THE_COLUMNS};
use crate::packing::spheres::{Sphere, discs, not_spheres};
use crate::place::Place;
use crate::text::header::{POSITION, column_names};

/// Axes that differ by less than this share are those of a sphere, printed to a few digits.
const ROUND: f64 = 1e-4;

/// A radius and a diameter that are each printed to four digits agree to this share.
const PRINTED_SIZES: f64 = 1e-3;

/// Of the columns that a message lists.
const MOST_LISTED: usize = 16;

pub struct Layout {
    /// Of all columns.
    pub names: Vec<String>,
    /// Those that are read: the centre, and then the ones that `roles` explains.
    pub columns: Vec<usize>,
    /// If a column gives the size, it comes first.
    roles: Vec<Role>,
    /// For rows without a size.
    radius: Option<f64>,
}

impl Layout {
    /// The user's names win over those that the file gives at `header`.
    pub fn new(names: &[impl AsRef<str>], header: &Place, hints: Hints, notices: &mut Vec<Notice>) -> Result<Self> {
        let names = hints.columns.map_or_else(|| column_names(names), column_names);
        let all_roles = roles(&names);
        let center = center(&names).map_err(|error| error.at(header))?;
        let size = size_column(&names, &all_roles).map_err(|error| error.at(header))?;

        let has_full_name = size.is_some_and(|size| matches!(all_roles[size], Role::Size(_, Naming::Full)));
        let is_overruled =
            |column: &usize| has_full_name && matches!(all_roles[*column], Role::Size(_, Naming::Letter));
        let is_unused = |column: &usize| all_roles[*column] == Role::Other || is_overruled(column);
        let is_further =
            |column: &usize| Some(*column) != size && all_roles[*column] != Role::Label && !is_unused(column);
        let read: Vec<usize> = size.into_iter().chain((0..names.len()).filter(is_further)).collect();
        let unused: Vec<usize> = (0..names.len()).filter(is_unused).collect();

        let roles = read.iter().map(|&column| all_roles[column]).collect();
        let layout = Self { names, columns: [center, read].concat(), roles, radius: hints.radius };
        match size {
            Some(_) => notices.extend(warning_of_unused_radius(header, hints)),
            None if hints.radius.is_none() && !layout.has_measures() => return Err(layout.no_size().at(header)),
            None => {}
        }
        notices.extend(layout.notice_of_unused(&unused, header));
        Ok(layout)
    }

    /// `values` are those of `columns`.
    pub fn sphere(&self, values: &[f64], place: Place) -> Result<Sphere> {
        let (center, further) = ([values[0], values[1], values[2]], &values[3..]);
        let radius = self.size_factor().map(|factor| factor * further[0]).or(self.radius);
        self.refuse_other_shapes(further, radius).map_err(|error| error.at(&place))?;
        let radius = radius.ok_or_else(|| self.no_size().at(&place))?;
        self.refuse_other_sizes(further, radius).map_err(|error| error.at(&place))?;
        let is_clump =
            |(role, id): &(&Role, &f64)| matches!((role, **id), (Role::Clump, 0.0..) | (Role::Molecule, 1.0..));
        let clump = self.roles.iter().zip(further).find(is_clump).map(|(_, &id)| id as u64);
        Ok(Sphere { center, radius, clump, place })
    }

    /// All rows of a frame. A molecule that holds every one of them is only a default.
    pub fn together(&self, mut spheres: Vec<Sphere>) -> Vec<Sphere> {
        let is_one = spheres.windows(2).all(|pair| pair[0].clump == pair[1].clump);
        if is_one && self.roles.contains(&Role::Molecule) && !self.roles.contains(&Role::Clump) {
            spheres.iter_mut().for_each(|sphere| sphere.clump = None);
        }
        spheres
    }

    fn size_factor(&self) -> Option<f64> {
        match self.roles.first() {
            Some(&Role::Size(factor, Naming::Full | Naming::Letter)) => Some(factor),
            _ => None,
        }
    }

    /// Whether any column tells a size or a shape.
    fn has_measures(&self) -> bool {
        self.roles.iter().any(|role| matches!(role, Role::Size(..) | Role::Axis | Role::Shape(..)))
    }

    /// Of the column with this index in `roles`.
    fn name(&self, index: usize) -> &str {
        &self.names[self.columns[3 + index]]
    }

    fn refuse_other_shapes(&self, values: &[f64], radius: Option<f64>) -> Result<()> {
        let with_role = |wanted: fn(&Role) -> bool| (0..values.len()).filter(move |&index| wanted(&self.roles[index]));
        let axes: Vec<f64> = with_role(|role| *role == Role::Axis).map(|index| values[index]).collect();
        let other_shape = |(role, value): (&Role, &f64)| match *role {
            Role::Shape(shapes, round) if (value - round).abs() > ROUND * round => Some(shapes),
            _ => None,
        };
        let has_exponents = self.roles.iter().any(|role| matches!(role, Role::Shape("superquadrics", _)));
        let shapes = match self.roles.iter().zip(values).find_map(other_shape) {
            Some(shapes) => shapes,
            None if are_of_a_sphere(&axes, radius) => return Ok(()),
            None if has_exponents => "superquadrics",
            None => "ellipsoids",
        };
        let names =
            listed(with_role(|role| matches!(role, Role::Axis | Role::Shape(..))).map(|index| self.name(index)));
        Err(not_spheres(format!("{shapes}, by the columns {names}")).help(
            "give such shapes as [[body]] in a case file; if those columns mean something else, rename them with --columns",
        ))
    }

    fn refuse_other_sizes(&self, values: &[f64], radius: f64) -> Result<()> {
        let disagrees = |&index: &usize| matches!(self.roles[index], Role::Size(factor, _) if !are_one_size(radius, factor * values[index]));
        let Some(other) = (0..values.len()).find(disagrees) else { return Ok(()) };
        let source = if self.size_factor().is_some() { self.name(0) } else { "--radius" };
        let (name, value) = (self.name(other), values[other]);
        Err(Error::malformed(format!("the sizes disagree: {source} gives a radius of {radius}, but {name} is {value}"))
            .help(format!("keep the name of only the right one: {NAME_THE_COLUMNS}")))
    }

    /// One radius for all is no cure where columns tell sizes.
    fn no_size(&self) -> Error {
        let names = listed(self.names.iter().map(String::as_str));
        let cure = "name one of them radius or diameter, in the file or with --columns";
        Error::malformed(format!("no column gives the spheres' size, of {names}")).help(if self.has_measures() {
            cure.to_owned()
        } else {
            format!("{cure}; or {GIVE_A_RADIUS}")
        })
    }

    fn notice_of_unused(&self, unused: &[usize], header: &Place) -> Option<Notice> {
        let (file, names) = (header.file.display(), unused.iter().map(|&column| self.names[column].as_str()));
        let has_letter = names.clone().any(|name| ["r", "d"].contains(&name)) && self.size_factor().is_some();
        let size = if has_letter { format!("the size is the column {}; ", self.name(0)) } else { String::new() };
        (!unused.is_empty()).then(|| Notice::new(format!("{file}: {size}the columns {} play no part", listed(names))))
    }
}

fn only_column(names: &[String], name: &str) -> Result<Option<usize>> {
    let mut found = (0..names.len()).filter(|&column| names[column] == name);
    match (found.next(), found.next()) {
        (_, Some(_)) => Err(two_columns(name)),
        (first, None) => Ok(first),
    }
}

fn two_columns(name: &str) -> Error {
    Error::malformed(format!("there are two columns named {name}")).help(NAME_THE_COLUMNS)
}

fn center(names: &[String]) -> Result<Vec<usize>> {
    let mut columns = Vec::new();
    for axis in POSITION {
        columns.extend(only_column(names, axis)?);
    }
    match columns.len() {
        3 => Ok(columns),
        2 => {
            Err(discs().help(format!("only two columns are named x, y or z; if there is a third, {NAME_THE_COLUMNS}")))
        }
        _ => Err(Error::malformed("no columns give the centres' x, y and z").help(NAME_THE_COLUMNS)),
    }
}

/// The one with the surest name.
fn size_column(names: &[String], roles: &[Role]) -> Result<Option<usize>> {
    let naming = |column: usize| match roles[column] {
        Role::Size(_, naming) if naming != Naming::Qualified => Some((naming, column)),
        _ => None,
    };
    let Some((_, best)) = (0..names.len()).filter_map(naming).min() else { return Ok(None) };
    match (best + 1..names.len()).any(|other| names[other] == names[best] && roles[other] == roles[best]) {
        true => Err(two_columns(&names[best])),
        false => Ok(Some(best)),
    }
}

fn listed<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let mut names: Vec<String> = names.filter(|name| !name.is_empty()).map(|name| format!("{name:.40}")).collect();
    if names.len() > MOST_LISTED {
        names.splice(MOST_LISTED.., ["…".to_owned()]);
    }
    names.join(", ")
}

pub fn are_one_size(radius: f64, other: f64) -> bool {
    (radius - other).abs() <= PRINTED_SIZES * radius.abs()
}

/// Codes give whole axes or halves, and zeros for a particle that has only a radius.
fn are_of_a_sphere(axes: &[f64], radius: Option<f64>) -> bool {
    let are_all = |length: f64| largest(axes.iter().map(|axis| axis - length)) <= ROUND * length.abs();
    match radius {
        Some(radius) => are_all(0.0) || are_all(radius) || are_all(2.0 * radius),
        None => are_all(largest(axes.iter().copied())),
    }
}

/// For a file that gives the sizes at `place`.
pub fn warning_of_unused_radius(place: &Place, hints: Hints) -> Option<Notice> {
    let text = format!("{} gives the spheres' sizes, so --radius is not used", place.file.display());
    hints.radius.map(|_| Notice::warning(text))
}

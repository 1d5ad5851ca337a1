//! What the named columns of a row say about its sphere.

use peristokes_kernels::internal::vector::largest;

use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::packing::hints::{GIVE_A_RADIUS, Hints, NAME_THE_COLUMNS};
use crate::packing::spheres::{Sphere, not_spheres};
use crate::place::Place;
use crate::points::POSITION;
use crate::text::table::column_name;

/// The names of a sphere's size, in the order of preference. LAMMPS puts `c_` before a compute and `v_` before a
/// variable.
const RADII: [&str; 7] = ["r", "radius", "radii", "rad", "particleradius", "cradius", "vradius"];
const DIAMETERS: [&str; 6] = ["d", "diameter", "diam", "particlediameter", "cdiameter", "vdiameter"];

/// Three columns with one of these in their names are a particle's axes.
const AXES: [&str; 3] = ["shape", "semi", "halfax"];

/// Axes that differ by less than this share are those of a sphere, printed to a few digits.
const ROUND: f64 = 1e-4;

enum Size {
    /// The radius for a value of 1 in the fourth of the columns.
    Column(f64),
    Given(f64),
    /// Left to the axes, which may tell that this is no sphere.
    Missing,
}

pub struct Layout {
    /// Of all columns.
    pub names: Vec<String>,
    /// Those that are read: the centre, any size, and then the ones that `roles` explains.
    pub columns: Vec<usize>,
    size: Size,
    roles: Vec<Role>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Axis,
    /// An exponent of a superquadric, with the value that a sphere has.
    Exponent(f64),
    Clump,
}

impl Layout {
    /// The user's names win over those that the file gives at `header`.
    pub fn new(names: &[impl AsRef<str>], header: &Place, hints: Hints, notices: &mut Vec<Notice>) -> Result<Self> {
        let names: Vec<String> = match hints.columns {
            Some(given) => given.iter().map(|name| column_name(name)).collect(),
            None => names.iter().map(|name| column_name(name.as_ref())).collect(),
        };
        let mut layout = Self { names, columns: Vec::new(), size: Size::Missing, roles: Vec::new() };
        layout.find_center().and_then(|()| layout.find_size(hints)).map_err(|error| error.at(header))?;
        layout.find_roles();
        match layout.size {
            Size::Column(_) => notices.extend(warning_of_unused_radius(header, hints)),
            Size::Missing if !layout.roles.contains(&Role::Axis) => return Err(no_size().at(header)),
            _ => {}
        }
        Ok(layout)
    }

    /// `values` are those of `columns`.
    pub fn sphere(&self, values: &[f64], place: Place) -> Result<Sphere> {
        let further = &values[values.len() - self.roles.len()..];
        let with_roles = || self.roles.iter().zip(further);
        let radius = match self.size {
            Size::Column(factor) => Some(factor * values[3]),
            Size::Given(radius) => Some(radius),
            Size::Missing => None,
        };
        let axes: Vec<f64> = with_roles().filter(|(role, _)| **role == Role::Axis).map(|(_, &axis)| axis).collect();
        let is_blocky = with_roles().any(|(role, value)| matches!(role, Role::Exponent(round) if round != value));
        if is_blocky || !are_of_a_sphere(&axes, radius) {
            return Err(not_spheres(self.other_shapes()).at(place));
        }
        let radius = radius.ok_or_else(|| no_size().at(&place))?;
        let clump = with_roles().find(|(role, id)| **role == Role::Clump && **id >= 0.0).map(|(_, &id)| id as u64);
        Ok(Sphere { center: [values[0], values[1], values[2]], radius, clump, place })
    }

    fn column(&self, name: &str) -> Result<Option<usize>> {
        let mut found = (0..self.names.len()).filter(|&column| self.names[column] == name);
        match (found.next(), found.next()) {
            (_, Some(_)) => Err(Error::malformed(format!("there are two columns named {name}")).help(NAME_THE_COLUMNS)),
            (first, None) => Ok(first),
        }
    }

    fn find_center(&mut self) -> Result<()> {
        for name in POSITION {
            let missing = || Error::malformed(format!("no column gives the centres' {name}")).help(NAME_THE_COLUMNS);
            self.columns.push(self.column(name)?.ok_or_else(missing)?);
        }
        Ok(())
    }

    fn find_size(&mut self, hints: Hints) -> Result<()> {
        self.size = hints.radius.map_or(Size::Missing, Size::Given);
        let sizes = RADII.map(|name| (name, 1.0)).into_iter().chain(DIAMETERS.map(|name| (name, 0.5)));
        for (name, factor) in sizes {
            if let Some(column) = self.column(name)? {
                self.columns.push(column);
                self.size = Size::Column(factor);
                break;
            }
        }
        Ok(())
    }

    fn find_roles(&mut self) {
        let has_size = matches!(self.size, Size::Column(_));
        let is_axis = |name: &str| {
            AXES.iter().any(|part| name.contains(part))
                || !has_size && ["a", "b", "c", "rx", "ry", "rz"].contains(&name)
        };
        let has_axes = self.names.iter().filter(|name| is_axis(name)).count() >= 3;
        for (column, name) in self.names.iter().enumerate() {
            let role = match name.as_str() {
                name if has_axes && is_axis(name) => Role::Axis,
                name if name.starts_with("block") && name.ends_with(['1', '2']) => Role::Exponent(2.0),
                name if name.starts_with("superquadricroundness") => Role::Exponent(1.0),
                "clump" | "clumpid" | "idmultisphere" => Role::Clump,
                _ => continue,
            };
            self.columns.push(column);
            self.roles.push(role);
        }
    }

    fn other_shapes(&self) -> String {
        let further = &self.columns[self.columns.len() - self.roles.len()..];
        let shaping = further.iter().zip(&self.roles).filter(|(_, role)| **role != Role::Clump);
        let names: Vec<&str> = shaping.map(|(&column, _)| self.names[column].as_str()).take(5).collect();
        let has_exponents = self.roles.iter().any(|role| matches!(role, Role::Exponent(_)));
        format!("{}, by the columns {}", if has_exponents { "superquadrics" } else { "ellipsoids" }, names.join(", "))
    }
}

/// Codes give whole axes or halves, and zeros for a particle that has only a radius.
fn are_of_a_sphere(axes: &[f64], radius: Option<f64>) -> bool {
    let are_all = |length: f64| largest(axes.iter().map(|axis| axis - length)) <= ROUND * length;
    match radius {
        Some(radius) => are_all(0.0) || are_all(radius) || are_all(2.0 * radius),
        None => are_all(largest(axes.iter().copied())),
    }
}

fn no_size() -> Error {
    Error::malformed("no column gives the spheres' size")
        .help(format!("name one radius or diameter, in the file or with --columns; or {GIVE_A_RADIUS}"))
}

/// For a file that gives the sizes at `place`.
pub fn warning_of_unused_radius(place: &Place, hints: Hints) -> Option<Notice> {
    let text = format!("{} gives the spheres' sizes, so --radius is not used", place.file.display());
    hints.radius.map(|_| Notice::warning(text))
}

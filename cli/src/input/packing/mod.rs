//! Files of spheres, in the formats that other programs write.

mod binary;
mod columns;
mod frames;
mod overlaps;
mod tidy;

use std::path::{Path, PathBuf};

use peristokes_kernels::internal::vector::{Vec3, largest};

use super::fields::number;
use super::{MOST_BODIES, Place, text};
use crate::failure::{Failure, Result};
pub use overlaps::{is_nested, partner};
pub use tidy::Tidying;

/// The names of a sphere's size, each with the radius for a value of 1.
const SIZES: [(&str, f64); 7] =
    [("r", 1.0), ("radius", 1.0), ("radii", 1.0), ("rad", 1.0), ("d", 0.5), ("diameter", 0.5), ("diam", 0.5)];

/// Sides that differ by less than this are equal but for their printing.
const CUBIC: f64 = 1e-6;

#[derive(Clone)]
pub struct Sphere {
    pub center: Vec3,
    pub radius: f64,
    pub place: Place,
}

pub struct Packing {
    pub spheres: Vec<Sphere>,
    /// The sides of the cell, if the file gives them, and where.
    pub cell: Option<(Vec3, Place)>,
}

pub fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

impl Packing {
    /// A folder stands for the one `.xyzd` file in it.
    pub fn read(path: &Path) -> Result<Self> {
        let inside = path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let binaries: Vec<PathBuf> = inside.filter(|path| has_extension(path, "xyzd")).collect();
        let path = if let [only] = &binaries[..] { only } else { path };
        let packing = if has_extension(path, "xyzd") {
            binary::read(path)?
        } else {
            let text = text::read(path, text::PACKING_LIMIT)?;
            frames::read(path, &text).unwrap_or_else(|| columns::read(path, text))?
        };
        check_count(path, packing.spheres.len())?;
        let is_sound =
            |sphere: &&Sphere| sphere.radius > 0.0 && sphere.radius.is_normal() && largest(sphere.center).is_finite();
        match packing.spheres.iter().find(|sphere| !is_sound(sphere)) {
            None => Ok(packing),
            Some(Sphere { center, radius, place }) => Err(Failure::input(format!(
                "the radius must be positive and the centre finite, but they are {radius:?} and {center:?}"
            ))
            .at(place)
            .help("correct the sphere, or remove it")),
        }
    }

    /// The period that the file gives.
    pub fn length(&self) -> Result<Option<f64>> {
        let Some(([x, y, z], place)) = &self.cell else { return Ok(None) };
        if *x > 0.0 && x.is_normal() && largest([y / x - 1.0, z / x - 1.0]) <= CUBIC {
            return Ok(Some(*x));
        }
        Err(not_cubic(&format!("is {x} × {y} × {z}"), place))
    }
}

fn not_cubic(fault: &str, place: &Place) -> Failure {
    Failure::input(format!(
        "the cell {fault}, and must be cubic: the periodising operator is built for one period in all directions"
    ))
    .at(place)
    .help("make the packing in a cubic cell")
}

fn check_count(path: &Path, count: usize) -> Result<()> {
    match count {
        0 => Err(Failure::input(format!("{} holds no spheres", path.display()))
            .help("give a line `x y z r` for each sphere")),
        1..=MOST_BODIES => Ok(()),
        _ => Err(Failure::input(format!("{} holds {count} spheres, and the limit is {MOST_BODIES}", path.display()))
            .help("take a smaller sample")),
    }
}

/// A line such as `Domain Length (x,y,z): 1, 1, 1`: the letters of its label in lower case, and the
/// numbers that follow.
fn labelled(line: &str) -> Option<(String, Vec<f64>)> {
    let (label, rest) = line.split_once([':', '='])?;
    let label =
        label.split(['(', '[']).next()?.chars().filter(char::is_ascii_alphabetic).collect::<String>().to_lowercase();
    let words = rest.split(|c: char| c.is_whitespace() || ";x×\"[]()".contains(c)).map(|word| word.trim_matches(','));
    let parts = words.flat_map(|word| if number(word).is_some() { vec![word] } else { word.split(',').collect() });
    Some((label, parts.filter(|part| !part.is_empty()).map_while(number).collect()))
}

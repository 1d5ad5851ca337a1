//! Files of spheres.

use std::path::Path;

use peristokes_kernels::internal::vector::Vec3;

use super::Place;
use super::points::POSITION;
use super::table::Table;
use crate::failure::{Failure, Result};

/// The names of a sphere's size, each with the radius for a value of 1.
const SIZES: [(&str, f64); 6] =
    [("r", 1.0), ("radius", 1.0), ("rad", 1.0), ("d", 0.5), ("diameter", 0.5), ("diam", 0.5)];

pub struct Sphere {
    pub center: Vec3,
    pub radius: f64,
    pub place: Place,
}

pub fn read(path: &Path) -> Result<Vec<Sphere>> {
    let table = Table::read(path)?;
    let (mut columns, mut factor) = (vec![0, 1, 2, 3], 1.0);
    if let Some(position) = table.columns(&POSITION)? {
        let size = SIZES.into_iter().find_map(|(name, factor)| Some((table.columns(&[name]).transpose()?, factor)));
        let no_size = || {
            table.layout_failure("no column gives the spheres' size".to_owned(), "name one r, radius, d or diameter")
        };
        let (column, size_factor) = size.ok_or_else(no_size)?;
        (columns, factor) = ([position, column?].concat(), size_factor);
    }
    let mut spheres = Vec::new();
    table.for_each_row(&columns, "x y z r", |line, row| {
        spheres.push(Sphere { center: [row[0], row[1], row[2]], radius: factor * row[3], place: table.place(line) });
    })?;
    if spheres.is_empty() {
        return Err(Failure::input(format!("{} holds no spheres", path.display()))
            .help("give a line `x y z r` for each sphere"));
    }
    Ok(spheres)
}

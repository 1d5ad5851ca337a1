//! Text columns `x y z r`, with or without a header and title lines.

use std::path::Path;

use super::labels::labelled;
use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::packing::spheres::{SIZES, Sphere, Spheres};
use crate::points::POSITION;
use crate::text::table::Table;

/// The labels under which a title line gives the cell.
const CELL_LABELS: &str =
    "l length period box boxlength boxsize cell celllength cellsize domain domainlength domainsize dimensions";

pub fn read(path: &Path, text: String, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let table = Table::new(path, text)?;
    let (mut columns, mut factor) = (vec![0, 1, 2, 3], 1.0);
    if let Some(position) = table.columns(&POSITION)? {
        let size = SIZES.into_iter().find_map(|(name, factor)| Some((table.columns(&[name]).transpose()?, factor)));
        let no_size =
            || table.layout_error("no column gives the spheres' size".to_owned(), "name one r, radius, d or diameter");
        let (column, size_factor) = size.ok_or_else(no_size)?;
        (columns, factor) = ([position, column?].concat(), size_factor);
    } else if let Some((line, _)) =
        table.titles().last().filter(|(_, title)| title.to_lowercase().contains("diam") && labelled(title).is_none())
    {
        let error = Error::malformed("this line speaks of diameters, but names no columns x, y and z");
        return Err(error.at(table.place(line)).help("make it a header, such as `x y z diameter` or `x y z radius`"));
    }
    let mut packing = Spheres { spheres: Vec::new(), cell: None };
    table.for_each_row(&columns, "x y z r", |line, row| {
        packing.spheres.push(Sphere {
            center: [row[0], row[1], row[2]],
            radius: factor * row[3],
            place: table.place(line),
        });
    })?;

    for (place, (label, values)) in
        table.titles().filter_map(|(line, title)| Some((table.place(line), labelled(title)?)))
    {
        match (CELL_LABELS.split(' ').any(|known| known == label), &values[..]) {
            (true, &[side]) => packing.cell = Some(([side; 3], place)),
            (true, &[x, y, z]) => packing.cell = Some(([x, y, z], place)),
            (false, &[count]) if label == "numberofspheres" && count > packing.spheres.len() as f64 => {
                notices.push(Notice::warning(format!(
                    "{place} announces {count} spheres, but {} follow",
                    packing.spheres.len()
                )));
            }
            _ => {}
        }
    }
    Ok(packing)
}

//! VTK's legacy files, which `vtkio` parses.

use vtkio::model::{Attribute, Attributes, DataSet, IOBuffer, Piece as Stored};

use super::{Array, LAST_THIN_CELL, Piece, damaged, find, not_points};
use crate::error::Result;

/// The names that VTK 9 and meshio give to types, and the older ones that `vtkio` knows.
const TYPES: [(&str, &str); 7] = [
    ("vtktypeint64", "long"),
    ("vtktypeuint64", "unsigned_long"),
    ("vtktypeint32", "int"),
    ("vtktypeuint32", "unsigned_int"),
    ("vtktypeuint8", "unsigned_char"),
    ("signed_char", "char"),
    ("unsigned_short", "short"),
];

pub fn recognises(start: &[u8]) -> bool {
    let first_line = start.trim_ascii_start().split(|&byte| byte == b'\n').next().unwrap_or_default();
    find(first_line, "# vtk DataFile").is_some()
}

pub fn pieces(bytes: &[u8]) -> Result<Vec<Piece>> {
    let plain = in_plain_form(bytes)?;
    let (rest, file) =
        vtkio::parser::parse_be(&plain).map_err(|_| damaged("an array is cut off, or of no known type"))?;
    if !rest.is_empty() {
        let line = rest.split(|&byte| byte == b'\n').next().unwrap_or_default();
        return Err(damaged(format!(
            "`{:.40}` is not understood",
            String::from_utf8_lossy(line).escape_debug().to_string()
        )));
    }
    let (points, has_areas, Attributes { point, .. }) = match file.data {
        DataSet::PolyData { mut pieces, .. } => match pieces.pop() {
            Some(Stored::Inline(piece)) => {
                let has_areas = [piece.polys, piece.strips].iter().flatten().any(|cells| cells.num_verts() > 0);
                (piece.points, has_areas, piece.data)
            }
            _ => return Ok(Vec::new()),
        },
        DataSet::UnstructuredGrid { mut pieces, .. } => match pieces.pop() {
            Some(Stored::Inline(piece)) => {
                (piece.points, piece.cells.types.iter().any(|&kind| kind as u8 > LAST_THIN_CELL), piece.data)
            }
            _ => return Ok(Vec::new()),
        },
        _ => return Err(not_points("a grid")),
    };
    if has_areas {
        return Err(not_points("a mesh"));
    }
    Ok(vec![Piece::new(numbers(&points), point.into_iter().flat_map(arrays).collect())?])
}

fn numbers(buffer: &IOBuffer) -> Vec<f64> {
    buffer.cast_into().unwrap_or_default()
}

fn arrays(attribute: Attribute) -> Vec<Array> {
    let array = |name, components, data| Array { name, components, values: numbers(&data) };
    match attribute {
        Attribute::DataArray(it) if it.elem == vtkio::model::ElementType::LookupTable => Vec::new(),
        Attribute::DataArray(it) => vec![array(it.name, it.elem.num_comp() as usize, it.data)],
        Attribute::Field { data_array, .. } => {
            data_array.into_iter().map(|it| array(it.name, it.elem as usize, it.data)).collect()
        }
    }
}

/// `vtkio` takes no empty title, no time before the points, no unstructured grid without cells, and only the older types.
fn in_plain_form(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut lines = bytes.trim_ascii_start().split_inclusive(|&byte| byte == b'\n').skip(2);
    let mut header = lines.by_ref().filter(|line| !line.trim_ascii().is_empty());
    let (Some(encoding), Some(kind)) = (header.next(), header.next()) else { return Err(damaged("it ends too early")) };
    if find(kind, "POLYDATA").or(find(kind, "UNSTRUCTURED_GRID")).is_none() {
        return Err(not_points("a grid"));
    }
    let kind = if find(bytes, "CELL_TYPES").is_some() { "UNSTRUCTURED_GRID" } else { "POLYDATA" };
    let mut plain =
        [b"# vtk DataFile Version 2.0\npoints\n", encoding, format!("DATASET {kind}\n").as_bytes()].concat();
    let starts_with = |line: &[u8], word: &str| find(line.trim_ascii_start(), word) == Some(0);
    let mut is_point_data = false;
    for line in lines.skip_while(|line| !starts_with(line, "POINTS ")) {
        is_point_data |= starts_with(line, "POINT_DATA") || starts_with(line, "CELL_DATA");
        let renamed = |(new, old): &(&str, &str)| {
            let start = find(line, &format!(" {new}")).filter(|_| is_point_data)? + 1;
            Some([&line[..start], old.as_bytes(), &line[start + new.len()..]].concat())
        };
        plain.extend(TYPES.iter().find_map(renamed).as_deref().unwrap_or(line));
    }
    Ok(plain)
}

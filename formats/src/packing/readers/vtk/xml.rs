//! VTK's XML files. `vtkio` reads no raw appended data, which is ParaView's default, and panics on damaged arrays.

use roxmltree::{Document, Node};

use super::xml_arrays::Encoding;
use super::{Array, Contents, LAST_THIN_CELL, Piece, damaged, find, not_points};
use crate::error::{Error, Result};

pub fn recognises(start: &[u8]) -> bool {
    start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start).trim_ascii_start().starts_with(b"<")
        && find(start, "<VTKFile").is_some()
}

pub fn contents(bytes: &[u8]) -> Result<Contents> {
    let (markup, appended) = markup_and_appended(bytes);
    let document = Document::parse(markup.trim_start_matches('\u{feff}').trim_start()).map_err(damaged)?;
    let root = document.root_element();
    let stored = root.descendants().filter(|node| node.has_tag_name("Piece"));
    match root.attribute("type").unwrap_or_default() {
        "PolyData" | "UnstructuredGrid" => {
            let encoding = Encoding::of(root, appended)?;
            stored.map(|node| piece(node, &encoding)).collect::<Result<_>>().map(Contents::Pieces)
        }
        "PPolyData" | "PUnstructuredGrid" => {
            Ok(Contents::Files(stored.filter_map(|node| node.attribute("Source")).map(str::to_owned).collect()))
        }
        "Collection" | "vtkMultiBlockDataSet" => {
            Err(Error::invalid("it only lists other files").help("name the one that holds the spheres"))
        }
        kind => Err(not_points(format!("data of the type `{kind:.40}`"))),
    }
}

/// Raw bytes are no XML, so they are taken out. They follow an underscore.
fn markup_and_appended(bytes: &[u8]) -> (String, &[u8]) {
    let underscore = find(bytes, "<AppendedData").and_then(|tag| Some(tag + find(&bytes[tag..], "_")?));
    match underscore {
        Some(at) => (format!("{}</AppendedData></VTKFile>", String::from_utf8_lossy(&bytes[..at])), &bytes[at + 1..]),
        None => (String::from_utf8_lossy(bytes).into_owned(), &[]),
    }
}

fn piece(node: Node, encoding: &Encoding) -> Result<Piece> {
    let count = |name: &str| node.attribute(name).map_or(Ok(0), |it| it.trim().parse::<usize>().map_err(damaged));
    let arrays_in = |name: &'static str| {
        let parents = node.children().filter(move |child| child.has_tag_name(name));
        parents.flat_map(|parent| parent.children()).filter(|child| child.has_tag_name("DataArray"))
    };
    let (points, cells) = (count("NumberOfPoints")?, count("NumberOfCells")?);
    if points == 0 {
        return Piece::new(Vec::new(), Vec::new());
    }
    let kinds = arrays_in("Cells").find(|array| array.attribute("Name") == Some("types") && cells > 0);
    let kinds = kinds.map_or(Ok(Vec::new()), |array| encoding.numbers(array, cells))?;
    let has_areas = kinds.iter().any(|&kind| kind > f64::from(LAST_THIN_CELL));
    if has_areas || count("NumberOfPolys")? > 0 || count("NumberOfStrips")? > 0 {
        return Err(not_points("a mesh"));
    }

    let coordinates = arrays_in("Points").next().ok_or_else(|| damaged("a piece has no points"))?;
    let array = |node: Node| {
        let components = node.attribute("NumberOfComponents").map_or(Ok(1), |it| it.trim().parse().map_err(damaged))?;
        let values = encoding.numbers(node, points.saturating_mul(components))?;
        Ok(Array { name: node.attribute("Name").unwrap_or_default().to_owned(), components, values })
    };
    let is_numeric = |node: &Node| !matches!(node.attribute("type"), Some("String" | "Bit"));
    let others = arrays_in("PointData").filter(is_numeric).map(array).collect::<Result<_>>()?;
    Piece::new(encoding.numbers(coordinates, points.saturating_mul(3))?, others)
}

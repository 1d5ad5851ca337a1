//! Points with radii in VTK's legacy and XML files, as DEM codes and ParaView write them. They state no cell.

mod legacy;
mod xml;
mod xml_arrays;

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::packing::hints::{Hints, NAME_THE_COLUMNS};
use crate::packing::parse::layout::Layout;
use crate::packing::parse::trajectory;
use crate::packing::spheres::{Sphere, Spheres, check_count};
use crate::packing::stated_cell::StatedCell;
use crate::place::Place;
use crate::source::Source;
use crate::text::header::{POSITION, column_names};
use crate::text::{self, FRAME_LIMIT};

/// Within these, a file has said what it is.
const MARK_BYTES: usize = 4096;

enum Contents {
    Pieces(Vec<Piece>),
    /// Those with the pieces of a parallel file.
    Files(Vec<String>),
}

/// The points of one piece of a file.
struct Piece {
    /// The coordinates come first.
    arrays: Vec<Array>,
}

struct Array {
    name: String,
    components: usize,
    /// Point by point.
    values: Vec<f64>,
}

pub fn recognises(source: &Source) -> bool {
    let start = &source.head[..source.head.len().min(MARK_BYTES)];
    legacy::recognises(start) || xml::recognises(start)
}

pub fn read(source: Source, hints: Hints, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let path = &source.path.clone();
    trajectory::choose(path, [1, 1], hints.frame, notices)?;
    let bytes = whole(source)?;
    let is_legacy = legacy::recognises(&bytes);
    let contents = if is_legacy { legacy::pieces(&bytes).map(Contents::Pieces) } else { xml::contents(&bytes) };
    let (mut pieces, companions) = match contents.map_err(|error| error.at(path.display()))? {
        Contents::Pieces(pieces) => (pieces, Vec::new()),
        Contents::Files(names) => {
            let files: Vec<PathBuf> = names.iter().map(|name| path.with_file_name(name)).collect();
            (pieces_in(&files)?, files)
        }
    };
    pieces.retain(|piece| piece.points() > 0);
    check_count(path, pieces.iter().map(Piece::points).sum())?;

    let spheres = spheres(&pieces, path, hints, notices)?;
    Ok(Spheres { companions, ..Spheres::new(spheres, StatedCell::Missing) })
}

fn pieces_in(files: &[PathBuf]) -> Result<Vec<Piece>> {
    let mut all = Vec::new();
    for file in files {
        match xml::contents(&whole(Source::open(file)?)?).map_err(|error| error.at(file.display()))? {
            Contents::Pieces(pieces) => all.extend(pieces),
            Contents::Files(_) => return Err(damaged("a piece names further pieces").at(file.display())),
        }
        check_count(file, all.iter().map(Piece::points).sum::<usize>().max(1))?;
    }
    Ok(all)
}

fn spheres(pieces: &[Piece], path: &Arc<Path>, hints: Hints, notices: &mut Vec<Notice>) -> Result<Vec<Sphere>> {
    let names = pieces[0].names();
    if pieces.iter().any(|piece| piece.names() != names) {
        return Err(damaged("its pieces have different arrays").at(path.display()));
    }
    if let Some(given) = hints.columns.filter(|given| given.len() != names.len()) {
        let message =
            format!("there are the {} columns {}, but {} are named", names.len(), names.join(","), given.len());
        return Err(Error::malformed(message).at(path.display()).help(NAME_THE_COLUMNS));
    }
    let layout = Layout::new(&names, &Place::named(path, &path.display().to_string()), hints, notices)?;
    let mut spheres = Vec::new();
    for piece in pieces {
        let all = piece.columns();
        let read: Vec<(&Array, usize)> = layout.columns.iter().map(|&column| all[column]).collect();
        for point in 0..piece.points() {
            let values = read.iter().map(|(array, component)| array.values[point * array.components + component]);
            spheres.push(layout.sphere(&values.collect::<Vec<_>>(), Place::record(path, spheres.len() + 1))?);
        }
    }
    Ok(layout.together(spheres))
}

fn whole(mut source: Source) -> Result<Vec<u8>> {
    let limit = text::within_memory(FRAME_LIMIT);
    let bytes = source.take(limit + 1)?;
    source.refuse_if_cut()?;
    if bytes.len() as u64 > limit { Err(text::too_large(&source.path, limit)) } else { Ok(bytes) }
}

impl Piece {
    /// Each array must have a tuple for each point.
    fn new(coordinates: Vec<f64>, others: Vec<Array>) -> Result<Self> {
        let points = coordinates.len() / 3;
        let arrays: Vec<Array> =
            [Array { name: String::new(), components: 3, values: coordinates }].into_iter().chain(others).collect();
        match arrays.iter().find(|array| array.components.checked_mul(points) != Some(array.values.len())) {
            Some(array) => Err(damaged(format!("the array `{:.40}` does not suit {points} points", array.name))),
            None => Ok(Self { arrays }),
        }
    }

    fn points(&self) -> usize {
        self.arrays[0].values.len() / 3
    }

    /// Each component of each array.
    fn columns(&self) -> Vec<(&Array, usize)> {
        self.arrays.iter().flat_map(|array| (0..array.components).map(move |component| (array, component))).collect()
    }

    /// One for each column. Arrays that repeat the coordinates get none.
    fn names(&self) -> Vec<String> {
        let name = |(array, component): (&Array, usize)| match array.components {
            1 => array.name.clone(),
            _ => format!("{}.{}", array.name, component + 1),
        };
        let written: Vec<String> = self.columns().into_iter().skip(3).map(name).collect();
        let is_coordinate = |name: &String| column_names(&[name]).iter().any(|name| POSITION.contains(&name.as_str()));
        let others = written.into_iter().map(|name| if is_coordinate(&name) { String::new() } else { name });
        POSITION.map(str::to_owned).into_iter().chain(others).collect()
    }
}

fn damaged(cause: impl Display) -> Error {
    Error::malformed(format!("it cannot be read as VTK: {cause}"))
        .help("copy it again, or save it with ParaView as .vtp")
}

/// Glyphs have a radius at each of their corners.
fn not_points(what: impl Display) -> Error {
    Error::invalid(format!("it holds {what}, and not the spheres' centres"))
        .help("save the particles as points with an array `radius`, in polygonal data or an unstructured grid")
}

/// VTK numbers its vertices and lines up to this. The higher kinds of cell have an area.
const LAST_THIN_CELL: u8 = 4;

fn find(bytes: &[u8], wanted: &str) -> Option<usize> {
    bytes.windows(wanted.len()).position(|window| window.eq_ignore_ascii_case(wanted.as_bytes()))
}

//! Dumps of LAMMPS, LIGGGHTS and OVITO.

use peristokes_kernels::internal::vector::{Vec3, add_scaled};

use super::Format;
use crate::error::Result;
use crate::notice::Notice;
use crate::packing::hints::Hints;
use crate::packing::parse::frame::{Frame, Line, is_padding};
use crate::packing::parse::layout::Layout;
use crate::packing::parse::trajectory::{Frames, Framing};
use crate::packing::spheres::{Sphere, Spheres};
use crate::packing::stated_cell::{StatedCell, sides_of};
use crate::text::header::POSITION;

pub const FORMAT: Format = Format { recognises, frames: Frames::Marked(Framing { starts, length }), read };

/// What follows an axis in a column's name, in the order of preference: unwrapped, scaled by the box, or both.
const STYLES: [&str; 4] = ["", "u", "s", "su"];

fn recognises(head: &Frame) -> bool {
    head.lines().any(|line| item(line).is_some())
}

/// The words after `ITEM:`.
fn item(line: Line<'_>) -> Option<impl Iterator<Item = &str>> {
    let (mark, rest) = line.text.trim_start_matches('"').split_at_checked(5)?;
    mark.eq_ignore_ascii_case("item:").then(|| rest.split(is_padding).filter(|word| !word.is_empty()))
}

/// The index of the header's last item that starts with `name`.
fn find(frame: &Frame, name: &str) -> Option<usize> {
    let is_named = |line| item(line).and_then(|mut words| words.next()).is_some_and(|it| it.eq_ignore_ascii_case(name));
    frame.first_lines().rposition(is_named)
}

/// `UNITS` and `TIME` may stand before `TIMESTEP`, so any item after the rows opens a frame.
fn starts(frame: &Frame, line: Line) -> bool {
    item(line).is_some() && (frame.is_empty() || find(frame, "atoms").is_some())
}

fn count(frame: &Frame) -> Option<usize> {
    frame.line(find(frame, "number")? + 1)?.count()
}

fn length(frame: &Frame) -> Option<usize> {
    count(frame)?.checked_add(find(frame, "atoms")? + 1)
}

fn read(frame: &Frame, hints: Hints, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let count = count(frame).ok_or_else(|| frame.ends_without("`ITEM: NUMBER OF ATOMS` and a count"))?;
    let bounds = find(frame, "box").ok_or_else(|| frame.ends_without("`ITEM: BOX BOUNDS`"))?;
    let atoms = find(frame, "atoms").ok_or_else(|| frame.ends_without("`ITEM: ATOMS`"))?;
    let header = frame.needed(atoms, "`ITEM: ATOMS`")?;
    let cell = DumpBox::read(frame, bounds)?;

    let mut names = hints.columns.map_or_else(|| lower_case_words(header).split_off(1), <[String]>::to_vec);
    let is_scaled = name_centers(&mut names);
    if is_scaled.contains(&true) && is_scaled.contains(&false) && sides_of(&cell.edges).is_none() {
        return Err(frame.fault(header, "the box is tilted, and only some coordinates are scaled", "dump x y z"));
    }
    let layout = Layout::new(&names, &frame.place(header), Hints { columns: None, ..hints }, notices)?;
    let mut spheres = frame.spheres(header, count, atoms + 1..frame.len(), &layout)?;
    spheres.iter_mut().for_each(|sphere| cell.unscale(sphere, is_scaled));
    let place = frame.place(frame.needed(bounds, "`ITEM: BOX BOUNDS`")?);
    Ok(Spheres { is_open: cell.is_open, ..Spheres::new(spheres, StatedCell::Edges(cell.edges, place)) })
}

fn lower_case_words(line: Line) -> Vec<String> {
    item(line).into_iter().flatten().map(str::to_lowercase).collect()
}

/// Renames the best column of each coordinate to x, y or z, and tells whether it is scaled.
fn name_centers(names: &mut [String]) -> [bool; 3] {
    POSITION.map(|axis| {
        let column = |style: &str| names.iter().position(|name| name.strip_prefix(axis) == Some(style));
        let Some((column, style)) = STYLES.into_iter().find_map(|style| Some((column(style)?, style))) else {
            return false;
        };
        names[column] = axis.to_owned();
        style.contains('s')
    })
}

struct DumpBox {
    origin: Vec3,
    edges: [Vec3; 3],
    is_open: [bool; 3],
}

impl DumpBox {
    /// `index` is that of the item's line.
    fn read(frame: &Frame, index: usize) -> Result<Self> {
        let header = frame.needed(index, "`ITEM: BOX BOUNDS`")?;
        let words = lower_case_words(header);
        let lines = frame.lines().skip(index + 1).take_while(|&line| item(line).is_none()).take(4);
        let rows = lines.map(|line| frame.numbers(line)).collect::<Result<Vec<_>>>()?;
        let is_general = words.iter().any(|word| word == "abc");
        let widths = if is_general { 4..=4 } else { 2..=3 };
        if rows.len() != 3 || rows.iter().any(|row| !widths.contains(&row.len())) {
            let wanted =
                if is_general { "an edge and a coordinate of the origin" } else { "a lower and an upper bound" };
            return Err(frame.fault(header, format!("three lines of {wanted} must follow"), "write the file again"));
        }
        let (origin, edges) = if is_general { general(&rows) } else { restricted(&rows) };

        // Each face is periodic, fixed, or shrink-wrapped with or without a minimum.
        let flags = words.iter().filter(|word| word.len() <= 2 && word.chars().all(|face| "pfsm".contains(face)));
        let mut is_open = [false; 3];
        is_open.iter_mut().zip(flags).for_each(|(is_open, flag)| *is_open = flag.contains(['f', 's', 'm']));
        Ok(Self { origin, edges, is_open })
    }

    fn unscale(&self, sphere: &mut Sphere, is_scaled: [bool; 3]) {
        let written = sphere.center;
        sphere.center = [0, 1, 2].map(|axis| if is_scaled[axis] { self.origin[axis] } else { written[axis] });
        for axis in (0..3).filter(|&axis| is_scaled[axis]) {
            sphere.center = add_scaled(sphere.center, written[axis], self.edges[axis]);
        }
    }
}

/// Each row is an edge and a coordinate of the origin.
fn general(rows: &[Vec<f64>]) -> (Vec3, [Vec3; 3]) {
    ([0, 1, 2].map(|axis| rows[axis][3]), [0, 1, 2].map(|edge| [0, 1, 2].map(|axis| rows[edge][axis])))
}

/// The bounds are those of the upright box around the tilted one. The tilts xy, xz and yz follow them.
fn restricted(rows: &[Vec<f64>]) -> (Vec3, [Vec3; 3]) {
    let [xy, xz, yz] = [0, 1, 2].map(|row| rows[row].get(2).copied().unwrap_or(0.0));
    let below = [xy.min(0.0) + xz.min(0.0), yz.min(0.0), 0.0];
    let above = [xy.max(0.0) + xz.max(0.0), yz.max(0.0), 0.0];
    let origin = [0, 1, 2].map(|axis| rows[axis][0] - below[axis]);
    let [x, y, z] = [0, 1, 2].map(|axis| rows[axis][1] - above[axis] - origin[axis]);
    (origin, [[x, 0.0, 0.0], [xy, y, 0.0], [xz, yz, z]])
}

//! Data files of LAMMPS and LIGGGHTS: a header of numbers and their keywords, and then named sections.

use std::borrow::Cow;

use peristokes_kernels::internal::vector::Vec3;

use super::Format;
use crate::error::Result;
use crate::notice::Notice;
use crate::packing::hints::{Hints, NAME_THE_COLUMNS};
use crate::packing::parse::frame::{Frame, Line};
use crate::packing::parse::layout::Layout;
use crate::packing::parse::trajectory::Frames;
use crate::packing::spheres::{Spheres, not_spheres};
use crate::packing::stated_cell::StatedCell;
use crate::text::fields::number;

pub const FORMAT: Format = Format { recognises, frames: Frames::One, read };

/// The columns of each style of atom. Three image flags may follow, which only choose among a sphere's copies.
const STYLES: [(&str, &str); 10] = [
    ("sphere", "id type d density x y z"),
    ("granular", "id type d density x y z"),
    ("bpm/sphere", "id molecule type d density x y z"),
    ("atomic", "id type x y z"),
    ("charge", "id type q x y z"),
    ("dipole", "id type q x y z mux muy muz"),
    ("bond", "id molecule type x y z"),
    ("angle", "id molecule type x y z"),
    ("molecular", "id molecule type x y z"),
    ("full", "id molecule type q x y z"),
];

/// Styles of other shapes, and what the header calls their particles.
const OTHER_SHAPES: [(&str, &str); 5] = [
    ("ellipsoid", "ellipsoids"),
    ("superquadric", "superquadrics"),
    ("line", "lines"),
    ("tri", "triangles"),
    ("body", "bodies"),
];

fn recognises(head: &Frame) -> bool {
    entry(head, "atoms").is_some() && (entry(head, "xlo xhi").is_some() || entry(head, "avec").is_some())
}

/// The numbers before `keyword` in the header, and their line. The first line is a title.
fn entry<'a>(frame: &'a Frame, keyword: &str) -> Option<(Vec<f64>, Line<'a>)> {
    let header = frame.first_lines().map(|line| line.split_at_comment('#').0);
    header.rev().find_map(|line| {
        let words = line.words();
        let values: Vec<f64> = words.iter().map_while(|word| number(word)).collect();
        (!values.is_empty() && words[values.len()..].join(" ").eq_ignore_ascii_case(keyword)).then_some((values, line))
    })
}

fn values<const N: usize>(frame: &Frame, keyword: &str) -> Result<Option<[f64; N]>> {
    let Some((values, line)) = entry(frame, keyword) else { return Ok(None) };
    let fault = |_| frame.fault(line, format!("`{keyword}` takes {N} numbers"), "correct the line");
    values.try_into().map(Some).map_err(fault)
}

/// Whether a line opens the section `name`.
fn is_section(line: Line, name: &str) -> bool {
    is_any_section(line)
        && matches!(&line.split_at_comment('#').0.words()[..], [only] if only.eq_ignore_ascii_case(name))
}

fn is_any_section(line: Line) -> bool {
    line.text.trim_start_matches('"').starts_with(char::is_alphabetic)
}

fn read(frame: &Frame, hints: Hints, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let (count, count_line) = entry(frame, "atoms").ok_or_else(|| frame.ends_without("a count of atoms"))?;
    let section = frame.lines().rposition(|line| is_section(line, "atoms"));
    let section = section.ok_or_else(|| frame.ends_without("a section `Atoms`"))?;
    let header = frame.needed(section, "`Atoms`")?;
    let rows = frame.lines().skip(section + 1).take_while(|&line| !is_any_section(line));
    let rows: Vec<Line> = rows.map(|row| row.split_at_comment('#').0).collect();

    let style = header.split_at_comment('#').1.to_lowercase();
    refuse_other_shapes(frame, header, &style)?;
    let names = match hints.columns {
        Some(_) => Vec::new(),
        None => names(frame, header, &style, &rows, hints)?,
    };
    let layout = Layout::new(&names, &frame.place(header), hints, notices)?;
    let spheres = frame.spheres(count_line, count[0] as usize, section + 1..section + 1 + rows.len(), &layout)?;
    let cell_line = entry(frame, "avec").or(entry(frame, "xlo xhi")).map_or(count_line, |(_, line)| line);
    Ok(Spheres::new(spheres, StatedCell::Edges(edges(frame)?, frame.place(cell_line))))
}

fn refuse_other_shapes(frame: &Frame, header: Line, style: &str) -> Result<()> {
    for (other, shapes) in OTHER_SHAPES {
        let is_counted = entry(frame, shapes).is_some_and(|(count, _)| count[0] > 0.0);
        if is_counted || style.split_whitespace().any(|word| word == other) {
            return Err(not_spheres(shapes).at(frame.place(header)));
        }
    }
    Ok(())
}

fn names(frame: &Frame, header: Line, style: &str, rows: &[Line], hints: Hints) -> Result<Vec<&'static str>> {
    let width = rows.first().ok_or_else(|| frame.ends_without("any spheres"))?.words().len();
    let style = match (style.split_whitespace().next(), width) {
        (Some(style), _) => style.trim_end_matches("/kk"),
        (None, 7 | 10) => sphere_or_full(frame, header, rows, hints)?,
        (None, 5 | 8) if rows.iter().all(|row| are_whole(row.words().get(5..).unwrap_or_default())) => "atomic",
        (None, _) => "",
    };
    let known = STYLES.iter().find(|known| known.0 == style).map(|known| known.1.split(' ').collect::<Vec<_>>());
    match known {
        Some(names) if width == names.len() => Ok(names),
        Some(names) if width == names.len() + 3 => Ok([names, vec!["ix", "iy", "iz"]].concat()),
        _ => Err(frame.fault(header, format!("the meaning of these {width} columns is not clear"), NAME_THE_COLUMNS)),
    }
}

fn are_whole(words: &[Cow<str>]) -> bool {
    words.iter().all(|word| word.parse::<i64>().is_ok())
}

/// Both have seven columns. Where a sphere has its diameter and a positive density, the other has a type and a charge.
fn sphere_or_full(frame: &Frame, header: Line, rows: &[Line], hints: Hints) -> Result<&'static str> {
    let types = entry(frame, "atom types").map_or(f64::INFINITY, |(count, _)| count[0]);
    let is_type = |word: &str| word.parse::<u32>().is_ok_and(|kind| (1.0..=types).contains(&f64::from(kind)));
    let is_density = |word: &str| number(word).is_some_and(|density| density > 0.0);
    let all_are = |column: usize, is_such: &dyn Fn(&str) -> bool| {
        rows.iter().all(|row| row.words().get(column).is_none_or(|word| is_such(word)))
    };
    // Spheres have their own masses.
    let fits_sphere = all_are(3, &is_density) && !frame.lines().any(|line| is_section(line, "masses"));
    match (fits_sphere, all_are(2, &is_type)) {
        (true, false) => Ok("sphere"),
        (true, true) if hints.radius.is_none() => Err(frame.fault(
            header,
            "no style is named, and the third column may be a sphere's diameter or, in the style `full`, a type",
            "write `Atoms # sphere`, or pass --columns id,type,d,density,x,y,z; for the style `full`, pass --radius",
        )),
        (_, true) => Ok("full"),
        (false, false) => Ok(""),
    }
}

fn edges(frame: &Frame) -> Result<[Vec3; 3]> {
    let missing = |keyword: &str| frame.ends_without(&format!("a line `{keyword}`"));
    if entry(frame, "avec").is_some() {
        let edge = |keyword| values(frame, keyword)?.ok_or_else(|| missing(keyword));
        return Ok([edge("avec")?, edge("bvec")?, edge("cvec")?]);
    }
    let side = |keyword| values(frame, keyword)?.map(|[low, high]| high - low).ok_or_else(|| missing(keyword));
    let [xy, xz, yz] = values(frame, "xy xz yz")?.unwrap_or_default();
    Ok([[side("xlo xhi")?, 0.0, 0.0], [xy, side("ylo yhi")?, 0.0], [xz, yz, side("zlo zhi")?]])
}

//! The output of Donev's and Skoge's Lubachevsky–Stillinger codes, and of Torquato and Jiao's.
//!
//! The header has the dimension, the counts of spheres and of species, each species' count, each species' diameter,
//! the cell's vectors, and `T` or `F` for each periodic or walled axis. Where each row ends in its own diameter, the
//! header has none. That of equal spheres may leave out the species and the flags.

use peristokes_kernels::internal::vector::Vec3;

use super::Format;
use crate::error::Result;
use crate::notice::Notice;
use crate::packing::hints::Hints;
use crate::packing::parse::frame::{Frame, Line};
use crate::packing::parse::layout::{Layout, warning_of_unused_radius};
use crate::packing::parse::trajectory::Frames;
use crate::packing::spheres::{Spheres, discs, not_spheres};
use crate::packing::stated_cell::StatedCell;
use crate::text::fields::{number, numbers};

pub const FORMAT: Format = Format { recognises, frames: Frames::One, read };

fn recognises(head: &Frame) -> bool {
    flags(head).is_some()
}

/// With their indices, from the dimension on.
fn header_lines(frame: &Frame) -> impl Iterator<Item = (usize, Line<'_>)> {
    let lines = frame.first_lines().map(|line| line.split_at_comment('!').0).enumerate();
    lines.skip_while(|(_, line)| dimension(*line).is_none())
}

/// Words may follow it, as in `3 HS mono`.
fn dimension(line: Line) -> Option<usize> {
    let words = line.words();
    let (first, rest) = words.split_first()?;
    let is_of_hard_spheres = rest.first().is_none_or(|kind| kind.eq_ignore_ascii_case("hs"));
    first.parse().ok().filter(|_| is_of_hard_spheres && rest.iter().all(|word| number(word).is_none()))
}

/// The index of the header's last line, and whether each axis is open.
fn flags(frame: &Frame) -> Option<(usize, Vec<bool>)> {
    let is_open = |flag: &str| ["t", "f"].iter().position(|it| it.eq_ignore_ascii_case(flag)).map(|index| index == 1);
    let written = header_lines(frame).skip(4).find_map(|(index, line)| {
        let flags: Vec<bool> = line.words().iter().map(|flag| is_open(flag)).collect::<Option<_>>()?;
        (flags.len() > 1).then_some((index, flags))
    });
    written.or_else(|| flags_left_out(frame))
}

/// A count and a diameter follow the dimension, and then a line for each vector and at least one for a centre.
fn flags_left_out(frame: &Frame) -> Option<(usize, Vec<bool>)> {
    let mut lines = header_lines(frame);
    let (first, axes) = lines.next().and_then(|(index, line)| Some((index, dimension(line)?)))?;
    if !(2..=8).contains(&axes) {
        return None;
    }
    let widths = lines.map(|(_, line)| numbers(line.text).map_or(0, |numbers| numbers.len())).take(axes + 3);
    let wanted = [1, 1].into_iter().chain(std::iter::repeat_n(axes, axes + 1));
    widths.eq(wanted).then(|| (first + 2 + axes, vec![false; axes]))
}

struct Header {
    count: usize,
    /// The count and the diameter of each, if the rows have no diameters.
    species: Vec<(usize, f64)>,
    edges: [Vec3; 3],
}

fn read(frame: &Frame, hints: Hints, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let (last, flags) = flags(frame).ok_or_else(|| frame.ends_without("`T T T`"))?;
    let (first_line, first_row) = (frame.needed(0, "a header")?, frame.needed(last + 1, "any spheres")?);
    let place = frame.place(first_line);
    let is_open = flags.try_into().map_err(|flags: Vec<bool>| match flags.len() {
        2 => discs().at(&place),
        axes => not_spheres(format!("balls in {axes} dimensions")).at(&place),
    })?;
    let mut values = Vec::new();
    for (_, line) in header_lines(frame).skip(1).take_while(|(index, _)| *index <= last) {
        if line.words().iter().any(|word| number(word).is_some()) {
            values.extend(frame.numbers(line)?);
        }
    }
    let header = header(&values).ok_or_else(|| {
        let message =
            "the header does not give the species' counts, one diameter for each, and nine numbers for the cell";
        frame.fault(first_line, message, "write it as PackLSD does for spheres; ellipsoids are not read")
    })?;

    let is_sized_by_species = !header.species.is_empty() && first_row.words().len() == 3;
    let layout = match is_sized_by_species {
        true => Layout::new(&["x", "y", "z"], &place, Hints { radius: Some(1.0), ..hints }, notices)?,
        false => Layout::new(&["x", "y", "z", "d"], &place, hints, notices)?,
    };
    let mut spheres = frame.spheres(first_line, header.count, last + 1..frame.len(), &layout)?;
    if is_sized_by_species {
        notices.extend(warning_of_unused_radius(&place, hints));
        let diameters = header.species.iter().flat_map(|&(count, diameter)| std::iter::repeat_n(diameter, count));
        spheres.iter_mut().zip(diameters).for_each(|(sphere, diameter)| sphere.radius = diameter / 2.0);
    }
    Ok(Spheres { is_open, ..Spheres::new(spheres, StatedCell::Edges(header.edges, place)) })
}

/// From the numbers after the dimension.
fn header(values: &[f64]) -> Option<Header> {
    let (count, rest) = values.split_first()?;
    let (rest, edges) = rest.split_last_chunk::<9>()?;
    let (counts, diameters) = match rest {
        [_] => (&values[..1], rest),
        [species, rest @ ..] => rest.split_at_checked(*species as usize)?,
        [] => return None,
    };
    let is_whole = |count: &f64| *count >= 0.0 && count.fract() == 0.0;
    let is_consistent = counts.iter().all(is_whole) && counts.iter().sum::<f64>() == *count;
    (is_consistent && [0, counts.len()].contains(&diameters.len())).then_some(Header {
        count: *count as usize,
        species: counts.iter().zip(diameters).map(|(&count, &diameter)| (count as usize, diameter)).collect(),
        edges: edges.as_chunks().0.try_into().ok()?,
    })
}

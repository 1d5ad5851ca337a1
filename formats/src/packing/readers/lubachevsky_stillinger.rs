//! The output of Donev's and Skoge's Lubachevsky–Stillinger codes.
//!
//! The header has the dimension, the counts of spheres and of species, each species' count, each species' diameter,
//! the cell's vectors, and `T` or `F` for each periodic or walled axis. Where each row ends in its own diameter, the
//! header has none.

use peristokes_kernels::internal::vector::Vec3;

use super::Format;
use crate::error::Result;
use crate::notice::Notice;
use crate::packing::hints::Hints;
use crate::packing::parse::frame::{Frame, Line};
use crate::packing::parse::layout::{Layout, warning_of_unused_radius};
use crate::packing::spheres::{Spheres, not_spheres};
use crate::packing::stated_cell::StatedCell;

pub const FORMAT: Format = Format { recognises, framing: None, read };

fn recognises(head: &Frame) -> bool {
    header_lines(head).next().is_some_and(|(_, line)| line.count().is_some()) && flags(head).is_some()
}

/// With their indices, from the first that has a number.
fn header_lines(frame: &Frame) -> impl Iterator<Item = (usize, Line<'_>)> {
    let lines = frame.first_lines().map(|line| line.split_at_comment('!').0).enumerate();
    lines.skip_while(|(_, line)| line.count().is_none())
}

/// The index of the header's last line, and whether each axis is open.
fn flags(frame: &Frame) -> Option<(usize, Vec<bool>)> {
    let is_open = |flag: &str| ["t", "f"].iter().position(|it| it.eq_ignore_ascii_case(flag)).map(|index| index == 1);
    header_lines(frame).skip(4).find_map(|(index, line)| {
        let flags: Vec<bool> = line.words().iter().map(|flag| is_open(flag)).collect::<Option<_>>()?;
        (flags.len() > 1).then_some((index, flags))
    })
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
    let is_open = flags
        .try_into()
        .map_err(|flags: Vec<bool>| not_spheres(format!("discs or balls in {} dimensions", flags.len())).at(&place))?;
    let mut values = Vec::new();
    for (_, line) in header_lines(frame).take_while(|(index, _)| *index < last) {
        values.extend(frame.numbers(line)?);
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

fn header(values: &[f64]) -> Option<Header> {
    let ([3.0, count, species], rest) = values.split_first_chunk()? else { return None };
    let (rest, edges) = rest.split_last_chunk::<9>()?;
    let (counts, diameters) = rest.split_at_checked(*species as usize)?;
    let is_whole = |count: &f64| *count >= 0.0 && count.fract() == 0.0;
    let is_consistent = counts.iter().all(is_whole) && counts.iter().sum::<f64>() == *count;
    (is_consistent && [0, counts.len()].contains(&diameters.len())).then_some(Header {
        count: *count as usize,
        species: counts.iter().zip(diameters).map(|(&count, &diameter)| (count as usize, diameter)).collect(),
        edges: edges.as_chunks().0.try_into().ok()?,
    })
}

//! The sources that a rank holds. Their strengths go first to their owners, and later to the ranks that sum them as ghosts.

use std::ops::Range;

use bytemuck::Pod;
use peristokes_kernels::internal::{DIPOLE_KINDS, Kernel, Sources};

use super::essential::Numbering;
use crate::comm::{Comm, Route};
use crate::fmm::frame::Frame;
use crate::fmm::lists::Lists;
use crate::fmm::tree::Point;
use crate::ranges::consecutive;
use crate::vector::Vec3;

/// A column of strengths, in whatever form a rank gives them.
pub trait Given<K: Kernel> {
    /// Those of the sources that this rank owns, by [`HeldSources::fetch`]. All ranks call this together.
    fn in_tree(&self, sources: &HeldSources) -> TreeStrengths<K>;
}

/// One column, in the tree's order and the frame's units. A kind that no rank gives is `None`.
pub struct TreeStrengths<K: Kernel> {
    pub monopoles: Option<Vec<K::Value>>,
    pub dipoles: [Option<Vec<Vec3>>; DIPOLE_KINDS],
}

/// A rank's own sources and the ghosts that it sums directly, in the order of the boxes.
pub struct HeldSources<'a> {
    pub comm: Comm<'a>,
    pub positions: Vec<Vec3>,
    pub own: Range<usize>,
    /// To its own, from where their strengths are given.
    given: Route<'a>,
    /// To the ghosts, from their owners.
    ghosts: Route<'a>,
    zoom: f64,
    coincidence: f64,
}

impl<'a> HeldSources<'a> {
    /// Fetches the ghosts beside this rank's own `points`, and renumbers the lists' sources to their places here.
    pub fn new(frame: &Frame, points: Vec<Point>, lists: &mut Lists, numbering: &Numbering, comm: Comm<'a>) -> Self {
        let mut own = numbering.runs[comm.rank()].clone();
        let mut runs: Vec<Range<usize>> =
            lists.source_ranges().map(|range| range.clone()).chain([own.clone()]).collect();
        runs.sort_unstable_by_key(|run| run.start);
        runs.dedup_by(|next, kept| {
            let joins = next.start <= kept.end;
            kept.end = if joins { kept.end.max(next.end) } else { kept.end };
            joins
        });
        let places = consecutive(0, runs.iter().map(Range::len));
        for range in lists.source_ranges().chain([&mut own]) {
            let run = runs.partition_point(|run| run.start <= range.start) - 1;
            let start = places[run].start + range.start - runs[run].start;
            *range = start..start + range.len();
        }

        let held = runs.into_iter().flatten().enumerate().filter(|(place, _)| !own.contains(place));
        let ghosts = Route::new(comm, held.map(|(_, source)| numbering.owner(source)));
        let given = Route::new(comm, points.iter().map(|point| point.home));
        let mut positions = points.iter().map(|point| point.position).collect();
        surround(&mut positions, 1, &own, &ghosts);
        Self { comm, positions, own, given, ghosts, zoom: frame.zoom, coincidence: frame.coincidence }
    }

    /// One `given` value for each of this rank's own sources. Its unit has a length to this `power`.
    pub fn fetch<T: Pod>(&self, given: &[T], power: i32) -> Vec<T> {
        let mut numbers = self.given.pull(bytemuck::cast_slice(given), size_of::<T>() / size_of::<f64>());
        let factor = self.zoom.powi(power);
        numbers.iter_mut().for_each(|number| *number *= factor);
        bytemuck::cast_vec(numbers)
    }

    /// Adds the ghosts' strengths, which are several times as many. Only the last steps need them, so they come after M2L and the
    /// near step have given back their memory.
    pub fn add_ghosts<K: Kernel>(&self, strengths: &mut TreeStrengths<K>) {
        strengths.monopoles.iter_mut().for_each(|own| surround(own, 1, &self.own, &self.ghosts));
        for (kind, &vectors) in strengths.dipoles.iter_mut().zip(K::DIPOLES) {
            kind.iter_mut().for_each(|own| surround(own, vectors, &self.own, &self.ghosts));
        }
    }

    /// This rank's own, with `strengths` that have no ghosts yet.
    pub fn own<'b, K: Kernel>(&'b self, strengths: &'b TreeStrengths<K>) -> Sources<'b, K> {
        Sources { positions: &self.positions[self.own.clone()], ..self.held(strengths) }
    }

    /// All of them, with `strengths` that have their ghosts.
    pub fn held<'b, K: Kernel>(&'b self, strengths: &'b TreeStrengths<K>) -> Sources<'b, K> {
        Sources {
            dipoles: strengths.dipoles.each_ref().map(|kind| kind.as_deref().unwrap_or_default()),
            cutoff: self.coincidence,
            ..Sources::monopoles(&self.positions, strengths.monopoles.as_deref().unwrap_or_default())
        }
    }
}

/// Puts the values of the `ghosts` around a rank's `own`. There are so many for `each` source. All ranks call this together.
fn surround<T: Pod>(values: &mut Vec<T>, each: usize, own: &Range<usize>, ghosts: &Route) {
    let ghosts = ghosts.pull(bytemuck::cast_slice(values), each * size_of::<T>() / size_of::<f64>());
    let (before, after) = bytemuck::cast_slice(&ghosts).split_at(each * own.start);
    values.reserve_exact(before.len() + after.len());
    values.splice(..0, before.iter().copied());
    values.extend_from_slice(after);
}

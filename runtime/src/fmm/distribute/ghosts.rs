//! What a rank fetches from the others in each evaluation: strengths, and outgoing expansions.

use std::ops::Range;

use bytemuck::Pod;

use super::essential::{Numbering, finder};
use super::part::Part;
use crate::comm::{Comm, Meanwhile, Mirror, Route};
use crate::fmm::families::Families;
use crate::fmm::tree::{FAMILY, ROOT, Tree};
use crate::simd::Real;
use crate::vector::Vec3;

/// A rank's own sources and the ghosts that it sums directly, in the order of the boxes.
pub struct HeldSources<'a> {
    pub positions: Vec<Vec3>,
    pub own: Range<usize>,
    /// To its own, from where their strengths are given.
    pub given: Route<'a>,
    /// To the ghosts, from their owners.
    ghosts: Route<'a>,
}

impl<'a> HeldSources<'a> {
    /// Fetches the ghosts, and renumbers the lists' sources to their places here.
    pub fn new(Part { tree, lists, numbering }: &mut Part, comm: Comm<'a>) -> Self {
        let mut own = numbering.run(comm.rank());
        let mut runs: Vec<Range<usize>> =
            lists.source_ranges().map(|range| range.clone()).chain([own.clone()]).collect();
        runs.sort_unstable_by_key(|run| run.start);
        runs.dedup_by(|next, kept| {
            let joins = next.start <= kept.end;
            kept.end = if joins { kept.end.max(next.end) } else { kept.end };
            joins
        });
        let places: Vec<usize> =
            runs.iter().scan(0, |place, run| Some(std::mem::replace(place, *place + run.len()))).collect();
        for range in lists.source_ranges().chain([&mut own]) {
            let run = runs.partition_point(|run| run.start <= range.start) - 1;
            let start = places[run] + range.start - runs[run].start;
            *range = start..start + range.len();
        }

        let held = runs.into_iter().flatten().enumerate().filter(|(place, _)| !own.contains(place));
        let ghosts = Route::new(comm, held.map(|(_, source)| numbering.owner(source)));
        let sources = std::mem::take(&mut tree.sources);
        let given = Route::new(comm, sources.iter().map(|point| point.home));
        let mut held = Self { positions: Vec::new(), own, given, ghosts };
        let positions: Vec<Vec3> = sources.iter().map(|point| point.position).collect();
        held.positions = held.with_ghosts(positions, 1);
        held
    }

    /// From so many values for `each` of this rank's own to as many for each that it holds. All ranks call this together.
    pub fn with_ghosts<T: Pod>(&self, mut values: Vec<T>, each: usize) -> Vec<T> {
        let ghosts = self.ghosts.pull(bytemuck::cast_slice(&values), each * size_of::<T>() / size_of::<f64>());
        let (before, after) = bytemuck::cast_slice(&ghosts).split_at(each * self.own.start);
        values.reserve_exact(before.len() + after.len());
        values.splice(..0, before.iter().copied());
        values.extend_from_slice(after);
        values
    }
}

/// The root and its children, whose expansions all ranks of a periodic sum use. These are their places among the senders too.
const COMMON: [usize; FAMILY + 1] = [ROOT, 8, 9, 10, 11, 12, 13, 14, 15];

/// Completes the expansions that a rank computed from its own sources. A box's owner is the rank
/// with its first source.
pub struct GhostExpansions<'a> {
    comm: Comm<'a>,
    /// These are added up by all ranks together, since an owner would have to send them to each.
    common: &'static [usize],
    /// The places among the senders of the boxes to which this rank adds a part without owning them.
    shared: (Vec<usize>, Route<'a>),
    /// The boxes that it uses without owning them.
    used: Mirror<'a>,
}

impl<'a> GhostExpansions<'a> {
    pub fn new(
        tree: &Tree,
        numbering: &Numbering,
        senders: &Families,
        used: &[usize],
        is_periodic: bool,
        comm: Comm<'a>,
    ) -> Self {
        let common: &[usize] = if is_periodic && comm.size() > 1 { &COMMON } else { &[] };
        let (owner, find) = (|node: usize| numbering.owner(tree.nodes[node].all_sources.start).rank, finder(tree));
        let is_foreign = |node: &usize| owner(*node) != comm.rank() && !common.contains(node);
        let key = |node: usize| tree.nodes[node].key();

        let with_sources = (0..tree.nodes.len()).filter(|&node| !tree.nodes[node].sources.is_empty());
        let shared: Vec<usize> = with_sources.filter(is_foreign).collect();
        let homes = shared.iter().map(|&node| (owner(node), key(node)));
        let to_owners = Route::by_key(comm, homes, |key| senders.place_of_box(find(key)));
        let shared = shared.into_iter().map(|node| senders.place_of_box(node)).collect();

        let copies = used.iter().copied().filter(is_foreign).map(|node| (node, owner(node)));
        Self { comm, common, shared: (shared, to_owners), used: Mirror::new(comm, copies, key, &find) }
    }

    /// Adds the other ranks' parts to the boxes that this one owns. `values` has `width` numbers for each of the senders' boxes.
    pub fn add_up(&self, mut values: Vec<f64>, width: usize) -> Vec<f64> {
        let (places, to_owners) = &self.shared;
        let parts: Vec<f64> = places.iter().flat_map(|place| &values[place * width..][..width]).copied().collect();
        to_owners.push(&parts, &mut values, width);
        self.add_up_common(&mut values, width);
        values
    }

    /// Fills in the boxes that others own, while the work is done `meanwhile`. Each column has `width` numbers for every box.
    pub fn fetch<R: Real>(&self, columns: &mut [&mut [R]], width: usize, meanwhile: Meanwhile) {
        self.used.update(columns, width, meanwhile);
    }

    /// A rank without points has the root alone.
    fn add_up_common(&self, values: &mut [f64], width: usize) {
        let present = &self.common[..self.common.partition_point(|node| node * width < values.len())];
        let mut sums: Vec<f64> = present.iter().flat_map(|node| &values[node * width..][..width]).copied().collect();
        sums.resize(self.common.len() * width, 0.0);
        self.comm.sum(&mut sums);
        for (node, sum) in present.iter().zip(sums.chunks(width)) {
            values[node * width..][..width].copy_from_slice(sum);
        }
    }
}

//! The locally essential tree: a rank's own boxes, and the outline of those next to its targets.

use std::ops::Range;

use peristokes_kernels::Periodicity;

use super::top::Top;
use crate::comm::{Address, Comm, Route};
use crate::fmm::frame::Frame;
use crate::fmm::tree::{FAMILY, Node, ROOT, Tree};
use crate::ranges::consecutive;
use crate::vector::{Vec3, add_scaled};

/// The sources of all ranks, numbered in the order of the boxes. Each rank owns a run of them.
pub struct Numbering {
    pub runs: Vec<Range<usize>>,
}

impl Numbering {
    pub fn new(own: &Tree, comm: Comm) -> Self {
        Self { runs: consecutive(0, comm.each([own.sources.len() as f64]).iter().map(|&[count]| count as usize)) }
    }

    pub fn owner(&self, source: usize) -> Address {
        let rank = self.runs.partition_point(|run| run.end <= source);
        Address { rank, index: source - self.runs[rank].start }
    }
}

/// Grows the tree again, level by level, and asks the owners of others' boxes what is in them.
pub fn tree(frame: &Frame, top: &Top, own: &Tree, numbering: &Numbering, comm: Comm) -> Tree {
    // The sources in each child of each box. A leaf is told by its children holding none.
    let count = |family: usize, child: usize| own.nodes[FAMILY * family + child].sources.len() as f64;
    let in_children =
        |node: &Node| std::array::from_fn(|child| node.children.map_or(0.0, |family| count(family, child)));
    let (outline, places): (Vec<[f64; FAMILY]>, _) = (own.nodes.iter().map(in_children).collect(), own.index());

    let mut tree = Tree::seed(frame, [own.sources.clone(), own.targets.clone()]);
    tree.nodes[ROOT].all_sources = 0..numbering.runs[comm.size() - 1].end;
    let mut level = ROOT..ROOT + 1;
    while comm.any(!level.is_empty()) {
        let (mut parents, mut unknown, mut homes) = (Vec::new(), Vec::new(), Vec::new());
        let is_needed =
            |node: &Node| node.has_points() || !node.all_sources.is_empty() && is_next_to_targets(frame, own, node);
        for (index, node) in level.clone().zip(&tree.nodes[level]).filter(|(_, node)| is_needed(node)) {
            if let Some(counts) = top.children_of(node) {
                parents.push((index, counts));
            } else if node.has_points() {
                let place = places[&node.key()];
                parents.extend(own.nodes[place].children.map(|_| (index, outline[place])));
            } else {
                unknown.push(index);
                homes.push((numbering.owner(node.all_sources.start).rank, node.key()));
            }
        }
        let answers = Route::by_key(comm, homes.into_iter(), |key| places[&key]).pull(outline.as_flattened(), FAMILY);
        let answered = unknown.into_iter().zip(answers.as_chunks().0.iter().copied());
        parents.extend(answered.filter(|(_, counts)| *counts != [0.0; FAMILY]));
        parents.sort_unstable_by_key(|parent| parent.0);

        level = tree.deepen(frame, &parents.iter().map(|parent| parent.0).collect::<Vec<_>>());
        for ((parent, counts), first) in parents.into_iter().zip(level.clone().step_by(FAMILY)) {
            let ranges = consecutive(tree.nodes[parent].all_sources.start, counts.map(|count| count as usize));
            tree.nodes[first..].iter_mut().zip(ranges).for_each(|(child, range)| child.all_sources = range);
        }
    }
    tree
}

/// Whether a box touches one of the same size, or a larger leaf, that has targets in `own`.
fn is_next_to_targets(frame: &Frame, own: &Tree, node: &Node) -> bool {
    let has_targets_at = |center: Vec3| {
        let center = frame.wrap(center);
        let mut holder = &own.nodes[ROOT];
        let is_inside = (0..3).all(|axis| (center[axis] - holder.center[axis]).abs() < holder.side / 2.0);
        while let Some(family) = holder.children.filter(|_| holder.side > node.side) {
            let child: usize = (0..3).map(|axis| usize::from(center[axis] > holder.center[axis]) << axis).sum();
            holder = &own.nodes[FAMILY * family + child];
        }
        is_inside && !holder.targets.is_empty()
    };
    node.side > 1.0
        || Periodicity::Xyz.offsets(1).any(|d| has_targets_at(add_scaled(node.center, node.side, d.map(f64::from))))
}

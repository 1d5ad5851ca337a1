//! The locally essential tree: a rank's own boxes, and the outline of those next to its targets.

use std::collections::HashMap;
use std::ops::Range;

use peristokes_kernels::Periodicity;

use super::top::Top;
use crate::comm::{Address, Comm, Route};
use crate::fmm::frame::Frame;
use crate::fmm::tree::{FAMILY, Node, NodeKey, ROOT, Tree};
use crate::ranges::consecutive;
use crate::vector::{Vec3, add_scaled};

/// The sources of all ranks, numbered in the order of the boxes. Each rank owns a run of them.
pub struct Numbering {
    /// Each rank's first, and then the total.
    starts: Vec<usize>,
}

impl Numbering {
    pub fn new(own: &Tree, comm: Comm) -> Self {
        let mut starts = vec![0];
        for [count] in comm.each([own.sources.len() as f64]) {
            starts.push(starts[starts.len() - 1] + count as usize);
        }
        Self { starts }
    }

    pub fn run(&self, rank: usize) -> Range<usize> {
        self.starts[rank]..self.starts[rank + 1]
    }

    pub fn owner(&self, source: usize) -> Address {
        let rank = self.starts.partition_point(|&start| start <= source) - 1;
        Address { rank, index: source - self.starts[rank] }
    }
}

/// Finds boxes that another rank names, which this one owns and so must have.
pub fn finder(tree: &Tree) -> impl Fn(NodeKey) -> usize + use<> {
    let nodes: HashMap<NodeKey, usize> =
        tree.nodes.iter().enumerate().map(|(index, node)| (node.key(), index)).collect();
    move |key| nodes[&key]
}

/// Grows the tree again, level by level, and asks the owners of others' boxes what is in them.
pub fn tree(frame: &Frame, top: &Top, own: &Tree, comm: Comm) -> (Tree, Numbering) {
    let (numbering, find) = (Numbering::new(own, comm), finder(own));
    let children_of = |node: &Node| {
        node.children.map(|family| -> [usize; FAMILY] {
            std::array::from_fn(|child| own.nodes[FAMILY * family + child].sources.len())
        })
    };
    // A leaf is told by its children holding no sources.
    let outline: Vec<f64> =
        own.nodes.iter().flat_map(|node| children_of(node).unwrap_or_default().map(|count| count as f64)).collect();

    let mut tree = Tree::seed(frame, own.sources.clone(), own.targets.clone());
    tree.nodes[ROOT].all_sources = 0..numbering.run(comm.size() - 1).end;
    let mut level = ROOT..ROOT + 1;
    while comm.any(!level.is_empty()) {
        let (mut parents, mut unknown) = (Vec::new(), Vec::new());
        for (index, node) in level.clone().zip(&tree.nodes[level]) {
            let is_own = node.sources.len() + node.targets.len() > 0;
            if is_own || !node.all_sources.is_empty() && is_next_to_targets(frame, own, node) {
                match top.children_of(node) {
                    None if is_own => {
                        parents.extend(children_of(&own.nodes[find(node.key())]).map(|counts| (index, counts)))
                    }
                    None => unknown.push(index),
                    Some(counts) => parents.push((index, counts)),
                }
            }
        }
        let homes = unknown
            .iter()
            .map(|&index| &tree.nodes[index])
            .map(|node| (numbering.owner(node.all_sources.start).rank, node.key()));
        let answers = Route::by_key(comm, homes, &find).pull(&outline, FAMILY);
        let answered =
            unknown.into_iter().zip(answers.as_chunks::<FAMILY>().0).filter(|(_, counts)| **counts != [0.0; FAMILY]);
        parents.extend(answered.map(|(index, counts)| (index, counts.map(|count| count as usize))));
        parents.sort_unstable();

        level = tree.deepen(frame, &parents.iter().map(|parent| parent.0).collect::<Vec<_>>());
        for ((parent, counts), first) in parents.into_iter().zip(level.clone().step_by(FAMILY)) {
            for (child, range) in (first..).zip(consecutive(tree.nodes[parent].all_sources.start, counts)) {
                tree.nodes[child].all_sources = range;
            }
        }
    }
    (tree, numbering)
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

//! Which boxes act on which, and how. Neighbours are followed across the periodic faces.

use std::ops::Range;

use peristokes_kernels::Periodicity;

use super::frame::Frame;
use super::tree::{FAMILY, Node, ROOT, ROOTS_CHILDREN, Tree};
use crate::vector::{Vec3, ZERO, add, add_scaled, sub};

/// A box of sources, moved by whole periods.
#[derive(Clone, Copy, Debug)]
pub struct Image {
    pub node: usize,
    pub shift: Vec3,
}

/// A family whose parent touches the target family's parent.
#[derive(Clone, Copy, Debug)]
pub struct Neighbor {
    pub family: usize,
    /// From the target's parent to the source's.
    pub direction: [i32; 3],
}

#[derive(Clone, Debug, Default)]
pub struct NodeLists {
    /// Sources summed directly at a leaf's targets, with their shift (the U list).
    pub direct: Vec<(Range<usize>, Vec3)>,
    /// Smaller boxes whose outgoing expansion is evaluated at a leaf's targets (the W list).
    pub expansions: Vec<Image>,
    /// Larger leaves whose sources enter the box's incoming expansion (the X list).
    pub far_leaves: Vec<(Range<usize>, Vec3)>,
}

pub struct Lists {
    pub nodes: Vec<NodeLists>,
    /// For each family, those whose children reach its own by M2L (the V lists).
    pub neighbors: Vec<Vec<Neighbor>>,
}

/// The sources that a box's incoming expansion does not hold.
#[derive(Default)]
struct Surroundings {
    /// Touching boxes of the same size, the box itself among them.
    peers: Vec<Image>,
    larger_leaves: Vec<Image>,
}

impl Lists {
    /// An expansion stands in for a box's points only where they are more than `few`.
    pub fn new(frame: &Frame, tree: &Tree, few: usize) -> Self {
        let lists = Self {
            nodes: vec![NodeLists::default(); tree.nodes.len()],
            neighbors: vec![Vec::new(); tree.families.len()],
        };
        let mut builder = Builder { tree, few, lists };
        let image = |offset: [i32; 3]| Image { node: ROOT, shift: offset.map(|d| f64::from(d) * frame.root_side) };
        let peers = Periodicity::ALL[frame.axes].offsets(1).map(image).collect();
        if !tree.targets.is_empty() {
            builder.visit(ROOT, &Surroundings { peers, larger_leaves: Vec::new() });
        }
        builder.lists
    }

    /// The neighbours that each take an M2L product. Those of the root's children are all their own images, and take one together.
    pub fn products(&self, family: usize) -> &[Neighbor] {
        match &self.neighbors[family][..] {
            [_, ..] if family == ROOTS_CHILDREN => &[Neighbor { family: ROOTS_CHILDREN, direction: [0; 3] }],
            neighbors => neighbors,
        }
    }

    /// The sources that are used one by one.
    pub fn source_ranges(&mut self) -> impl Iterator<Item = &mut Range<usize>> {
        self.nodes
            .iter_mut()
            .flat_map(|lists| lists.direct.iter_mut().chain(&mut lists.far_leaves))
            .map(|entry| &mut entry.0)
    }

    /// The boxes with sources whose outgoing expansions are used, each once.
    pub fn expanded_boxes(&self, tree: &Tree, is_periodic: bool) -> Vec<usize> {
        let mut used = vec![false; tree.nodes.len()];
        used[ROOT] = is_periodic;
        self.neighbors.iter().flatten().for_each(|neighbor| used[FAMILY * neighbor.family..][..FAMILY].fill(true));
        self.nodes.iter().flat_map(|lists| &lists.expansions).for_each(|image| used[image.node] = true);
        (0..used.len()).filter(|&node| used[node] && !tree.nodes[node].all_sources.is_empty()).collect()
    }
}

struct Builder<'a> {
    tree: &'a Tree,
    few: usize,
    lists: Lists,
}

impl Builder<'_> {
    fn visit(&mut self, target: usize, surroundings: &Surroundings) {
        let node = &self.tree.nodes[target];
        let Some(family) = node.children else {
            for &image in surroundings.peers.iter().chain(&surroundings.larger_leaves) {
                self.reach_leaf(target, image);
            }
            return merge_ranges(&mut self.lists.nodes[target].direct);
        };

        let (mut candidates, mut leaves) = (Vec::new(), surroundings.larger_leaves.clone());
        for &peer in &surroundings.peers {
            let Some(peer_family) = self.tree.nodes[peer.node].children else {
                leaves.push(peer);
                continue;
            };
            candidates.extend(self.children_with_sources(peer));
            let direction = sub(self.center(peer), node.center).map(|distance| (distance / node.side) as i32);
            if direction != [0; 3] {
                self.lists.neighbors[family].push(Neighbor { family: peer_family, direction });
            }
        }
        for child in
            (FAMILY * family..FAMILY * (family + 1)).filter(|&child| !self.tree.nodes[child].targets.is_empty())
        {
            let node = &self.tree.nodes[child];
            let peers = candidates.iter().copied().filter(|&image| self.touches(node, image)).collect();
            let (larger_leaves, far_leaves): (Vec<Image>, _) =
                leaves.iter().partition(|&&leaf| node.targets.len() <= self.few || self.touches(node, leaf));
            let sources = |leaf: Image| (self.tree.nodes[leaf.node].all_sources.clone(), leaf.shift);
            self.lists.nodes[child].far_leaves = far_leaves.into_iter().map(sources).collect();
            self.visit(child, &Surroundings { peers, larger_leaves });
        }
    }

    fn reach_leaf(&mut self, target: usize, image: Image) {
        let source = &self.tree.nodes[image.node];
        let is_smaller = source.side < self.tree.nodes[target].side;
        if is_smaller && source.all_sources.len() > self.few && !self.touches(&self.tree.nodes[target], image) {
            self.lists.nodes[target].expansions.push(image);
        } else if source.children.is_some() && source.all_sources.len() > self.few {
            for child in self.children_with_sources(image) {
                self.reach_leaf(target, child);
            }
        } else if !source.all_sources.is_empty() {
            self.lists.nodes[target].direct.push((source.all_sources.clone(), image.shift));
        }
    }

    fn children_with_sources(&self, parent: Image) -> Vec<Image> {
        let nodes = &self.tree.nodes;
        let first = FAMILY * nodes[parent.node].children.unwrap_or_default();
        let image = |(child, node): (usize, usize)| Image {
            node,
            shift: add(parent.shift, sub(nodes[child].center, nodes[node].center)),
        };
        let children = (first..).zip(self.tree.children(parent.node)).map(image);
        children.filter(|child| !nodes[child.node].all_sources.is_empty()).collect()
    }

    fn center(&self, image: Image) -> Vec3 {
        add(self.tree.nodes[image.node].center, image.shift)
    }

    fn touches(&self, node: &Node, image: Image) -> bool {
        let source = &self.tree.nodes[image.node];
        // Any gap is at least the smaller side, so half of that absorbs rounding.
        let reach = (node.side + source.side + node.side.min(source.side)) / 2.0;
        add_scaled(self.center(image), -1.0, node.center).iter().all(|distance| distance.abs() < reach)
    }
}

/// Joins sources that lie next to each other in memory, for longer inner loops.
fn merge_ranges(direct: &mut Vec<(Range<usize>, Vec3)>) {
    direct.sort_by_key(|(range, shift)| (*shift != ZERO, shift.map(|periods| periods as i32), range.start));
    direct.dedup_by(|next, kept| {
        let joins = kept.1 == next.1 && kept.0.end == next.0.start;
        if joins {
            kept.0.end = next.0.end;
        }
        joins
    });
}

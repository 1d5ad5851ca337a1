//! The adaptive octree.
//!
//! Boxes come in families of eight, empty ones included, so box `8 f + s` is child `s` of family
//! `f`. Families are numbered level by level. Family 0 holds the root alone.

use std::ops::Range;

use peristokes_kernels::internal::{PARITIES, parity_sign};
use rayon::prelude::*;

use super::frame::{Frame, bounds};
use crate::vector::{Vec3, largest, sub};

pub const FAMILY: usize = PARITIES;
pub const ROOT: usize = 0;

/// A box narrower than this, relative to its coordinates, is a few hundred rounding errors wide.
const SMALLEST_SIDE: f64 = 1e-13;

/// Points in the order of the boxes.
pub struct SortedPoints {
    pub positions: Vec<Vec3>,
    /// Each one's index as given.
    pub original: Vec<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Node {
    /// In the frame's units.
    pub center: Vec3,
    /// In the frame's units.
    pub side: f64,
    pub sources: Range<usize>,
    pub targets: Range<usize>,
    /// The family of its children.
    pub children: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub struct Family {
    pub parent: usize,
    /// The axes along which the parent spans several periods, as bits. Upper children along them
    /// are images of the lower ones, and have no points of their own.
    pub repeated: usize,
}

pub struct Tree {
    pub nodes: Vec<Node>,
    pub families: Vec<Family>,
    /// The families of each level.
    pub levels: Vec<Range<usize>>,
    pub sources: SortedPoints,
    pub targets: SortedPoints,
}

impl Tree {
    pub fn new(frame: &Frame, sources: &[Vec3], targets: &[Vec3], capacity: usize) -> Self {
        let place = |points: &[Vec3]| SortedPoints {
            positions: points.par_iter().with_min_len(4096).map(|&point| frame.place(point)).collect(),
            original: (0..points.len()).collect(),
        };
        let mut tree = Self {
            nodes: vec![Node::default(); FAMILY],
            families: vec![Family { parent: ROOT, repeated: 0 }],
            levels: Vec::new(),
            sources: place(sources),
            targets: place(targets),
        };
        let (center, side) = (frame.root_center, frame.root_side);
        tree.nodes[ROOT] = Node { center, side, sources: 0..sources.len(), targets: 0..targets.len(), children: None };

        let mut level = 0..1;
        while !level.is_empty() {
            for node in FAMILY * level.start..FAMILY * level.end {
                if tree.should_split(&tree.nodes[node], capacity) {
                    tree.split(frame, node);
                }
            }
            let next = level.end..tree.families.len();
            tree.levels.push(std::mem::replace(&mut level, next));
        }
        tree
    }

    /// The box that holds the points of a family's child, which is the child unless it is an image.
    pub fn child(&self, family: usize, index: usize) -> usize {
        FAMILY * family + (index & !self.families[family].repeated)
    }

    fn should_split(&self, node: &Node, capacity: usize) -> bool {
        let count = node.sources.len().max(node.targets.len());
        if node.side > 1.0 {
            return count > 0;
        }
        count > capacity && node.side > SMALLEST_SIDE * largest(node.center).max(1e-3) && {
            let sources = &self.sources.positions[node.sources.clone()];
            let (low, high) = bounds(sources.iter().chain(&self.targets.positions[node.targets.clone()]));
            sub(high, low) != [0.0; 3]
        }
    }

    fn split(&mut self, frame: &Frame, parent: usize) {
        let Node { center, side, sources, targets, .. } = self.nodes[parent].clone();
        let repeated = if side > 1.0 { (1 << frame.cell.periodicity().axes()) - 1 } else { 0 };
        let middle = center.map(|c| c * frame.unit);
        let child_of = |point: Vec3| (0..3).map(|a| usize::from(point[a] >= middle[a]) << a).sum::<usize>() & !repeated;
        let (sources, targets) =
            (self.sources.distribute(sources, child_of), self.targets.distribute(targets, child_of));

        self.nodes[parent].children = Some(self.families.len());
        self.families.push(Family { parent, repeated });
        self.nodes.extend(sources.into_iter().zip(targets).enumerate().map(|(child, (sources, targets))| Node {
            center: std::array::from_fn(|axis| center[axis] - parity_sign(1 << axis, child) * side / 4.0),
            side: side / 2.0,
            sources,
            targets,
            children: None,
        }));
    }
}

impl SortedPoints {
    /// Sorts the points in `range` by child, and returns each child's range.
    fn distribute(&mut self, range: Range<usize>, child_of: impl Fn(Vec3) -> usize) -> [Range<usize>; FAMILY] {
        let points: Vec<_> =
            range.clone().map(|i| (child_of(self.positions[i]), self.positions[i], self.original[i])).collect();
        let mut counts = [0; FAMILY];
        points.iter().for_each(|point| counts[point.0] += 1);
        let mut ranges: [Range<usize>; FAMILY] = std::array::from_fn(|child| {
            let start = range.start + counts[..child].iter().sum::<usize>();
            start..start
        });
        for (child, position, original) in points {
            let slot = &mut ranges[child].end;
            (self.positions[*slot], self.original[*slot]) = (position, original);
            *slot += 1;
        }
        ranges
    }
}

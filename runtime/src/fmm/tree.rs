//! The adaptive octree.
//!
//! Boxes come in families of eight, empty ones included, so box `8 f + s` is child `s` of family
//! `f`. Families are numbered level by level. Family 0 holds the root alone.

use std::collections::HashMap;
use std::ops::Range;

use peristokes_kernels::internal::{PARITIES, parity_sign};

use super::frame::Frame;
use crate::comm::Address;
use crate::ranges::consecutive;
use crate::vector::{Vec3, add_scaled, components, largest, sub};

pub const FAMILY: usize = PARITIES;
pub const ROOT: usize = 0;

/// The family that the first split makes.
pub const ROOTS_CHILDREN: usize = 1;

/// Relative to a box's coordinates, which must stay exact.
const SMALLEST_SIDE: f64 = 1e-15;

/// A point in the frame, and where its strength or value is kept.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub position: Vec3,
    pub home: Address,
}

/// Names a box on every rank.
pub type NodeKey = [u64; 4];

#[derive(Clone, Debug, Default)]
pub struct Node {
    /// In the frame's edges.
    pub center: Vec3,
    /// In the frame's edges.
    pub side: f64,
    /// This rank's sources.
    pub sources: Range<usize>,
    /// This rank's targets.
    pub targets: Range<usize>,
    /// All ranks' sources, numbered through the ranks in the order of the boxes.
    pub all_sources: Range<usize>,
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
    /// In the order of the boxes.
    pub sources: Vec<Point>,
    pub targets: Vec<Point>,
}

/// The boxes of some families.
pub fn boxes_of(families: &Range<usize>) -> Range<usize> {
    FAMILY * families.start..FAMILY * families.end
}

impl Node {
    pub fn key(&self) -> NodeKey {
        [self.center[0], self.center[1], self.center[2], self.side].map(f64::to_bits)
    }

    pub fn has_points(&self) -> bool {
        self.sources.len() + self.targets.len() > 0
    }

    /// The share of its sources that this rank has.
    pub fn own_share(&self) -> f64 {
        self.sources.len() as f64 / self.all_sources.len().max(1) as f64
    }

    /// Whether this box should be split if it held `count` sources or targets. Points that count as one must stay neighbours.
    pub fn overflows(&self, frame: &Frame, count: usize, capacity: usize) -> bool {
        let smallest = || (SMALLEST_SIDE * self.largest_coordinate(frame)).max(1e-16).max(4.0 * frame.coincidence);
        count > 0 && self.side > 1.0 || count > capacity && self.side > smallest()
    }

    /// At a periodic face, that of its image counts too.
    fn largest_coordinate(&self, frame: &Frame) -> f64 {
        let from_middle = |axis: usize| (self.center[axis] - frame.block_center[axis]).abs();
        let faces = (0..frame.axes).filter(|&axis| from_middle(axis) + self.side > frame.periods[axis] / 2.0);
        largest(faces.map(|axis| frame.periods[axis]).chain(self.center))
    }
}

impl Tree {
    /// The root alone.
    pub fn seed(frame: &Frame, [sources, targets]: [Vec<Point>; 2]) -> Self {
        let mut nodes = vec![Node::default(); FAMILY];
        let (center, side, all) = (frame.root_center, frame.root_side, 0..sources.len());
        nodes[ROOT] =
            Node { center, side, sources: all.clone(), targets: 0..targets.len(), all_sources: all, children: None };
        let levels = std::iter::once(0..1).collect();
        Self { nodes, families: vec![Family { parent: ROOT, repeated: 0 }], levels, sources, targets }
    }

    /// The boxes of the deepest level.
    pub fn frontier(&self) -> Range<usize> {
        boxes_of(&self.levels[self.levels.len() - 1])
    }

    /// Splits these boxes of the frontier, and returns the new boxes.
    pub fn deepen(&mut self, frame: &Frame, parents: &[usize]) -> Range<usize> {
        let first = self.families.len();
        parents.iter().for_each(|&parent| self.split(frame, parent));
        self.levels.extend((!parents.is_empty()).then_some(first..self.families.len()));
        FAMILY * first..self.nodes.len()
    }

    /// Splits the boxes that hold too many points, and those that `must_split`.
    pub fn grow(mut self, frame: &Frame, capacity: usize, must_split: impl Fn(&Node) -> bool) -> Self {
        loop {
            let splits = |node: &Node| must_split(node) || self.is_crowded(frame, node, capacity);
            let parents: Vec<usize> = self.frontier().filter(|&node| splits(&self.nodes[node])).collect();
            if self.deepen(frame, &parents).is_empty() {
                break;
            }
        }
        // The smallest boxes may stay crowded. One sum serves all equal targets in a row.
        for leaf in self.nodes.iter().filter(|node| node.children.is_none() && node.targets.len() > capacity) {
            let targets = &mut self.targets[leaf.targets.clone()];
            line_up(targets);
            let places = targets.chunk_by(|a, b| a.position == b.position).count();
            if places.min(leaf.sources.len()) > capacity && frame.coincidence > 0.0 {
                merge(targets, frame.coincidence);
            }
        }
        self
    }

    /// The leaves, in the order of their points.
    pub fn leaves(&self) -> Vec<usize> {
        let (mut leaves, mut pending) = (Vec::new(), vec![ROOT]);
        while let Some(node) = pending.pop() {
            match self.nodes[node].children {
                Some(family) => pending.extend((FAMILY * family..FAMILY * (family + 1)).rev()),
                None => leaves.push(node),
            }
        }
        leaves
    }

    /// Finds the boxes that another rank names.
    pub fn index(&self) -> HashMap<NodeKey, usize> {
        self.nodes.iter().enumerate().map(|(index, node)| (node.key(), index)).collect()
    }

    /// For each of a box's children, the box that holds its points. That is the child unless it is an image.
    pub fn children(&self, parent: usize) -> impl Iterator<Item = usize> {
        let holders = move |family: usize| {
            (0..FAMILY).map(move |child| FAMILY * family + (child & !self.families[family].repeated))
        };
        self.nodes[parent].children.into_iter().flat_map(holders)
    }

    /// Gives the boxes of a family that are images of others their `values`, of which each has equally many.
    pub fn copy_to_images<T: Copy>(&self, family: usize, values: &mut [T]) {
        let (width, repeated) = (values.len() / FAMILY, self.families[family].repeated);
        for image in (0..FAMILY).filter(|index| index & repeated != 0) {
            let original = image & !repeated;
            values.copy_within(original * width..(original + 1) * width, image * width);
        }
    }

    /// No splitting separates points that coincide.
    fn is_crowded(&self, frame: &Frame, node: &Node, capacity: usize) -> bool {
        let mut points = self.sources[node.sources.clone()].iter().chain(&self.targets[node.targets.clone()]);
        let first = points.next().map(|point| point.position);
        node.overflows(frame, node.sources.len().max(node.targets.len()), capacity)
            && (node.side > 1.0 || points.any(|point| Some(point.position) != first))
    }

    fn split(&mut self, frame: &Frame, parent: usize) {
        let Node { center, side, sources, targets, .. } = self.nodes[parent].clone();
        let (repeated, from_center) = (frame.repeated(side), frame.view_from(center));
        let child_of = |point: Vec3| {
            let [x, y, z] = components(frame.duals, from_center(point)).map(|side| usize::from(side >= 0.0));
            (x | y << 1 | z << 2) & !repeated
        };
        let (sources, targets) =
            (distribute(&mut self.sources, sources, child_of), distribute(&mut self.targets, targets, child_of));

        self.nodes[parent].children = Some(self.families.len());
        self.families.push(Family { parent, repeated });
        self.nodes.extend(sources.into_iter().zip(targets).enumerate().map(|(child, (sources, targets))| Node {
            center: std::array::from_fn(|axis| center[axis] - parity_sign(1 << axis, child) * side / 4.0),
            side: side / 2.0,
            all_sources: sources.clone(),
            sources,
            targets,
            children: None,
        }));
    }
}

fn line_up(points: &mut [Point]) {
    points.sort_unstable_by_key(|point| point.position.map(f64::to_bits));
}

/// Moves the points to a grid, each by under half of the distance within which two count as one.
fn merge(points: &mut [Point], coincidence: f64) {
    let (origin, spacing) = (points[0].position, coincidence / 2.0);
    for Point { position, .. } in points.iter_mut() {
        *position = add_scaled(origin, spacing, sub(*position, origin).map(|offset| (offset / spacing).round()));
    }
    line_up(points);
}

/// Sorts the points in `range` by child, and returns each child's range.
fn distribute(points: &mut [Point], range: Range<usize>, child_of: impl Fn(Vec3) -> usize) -> Vec<Range<usize>> {
    let given = points[range.clone()].to_vec();
    let children: Vec<u8> = given.iter().map(|point| child_of(point.position) as u8).collect();
    let mut counts = [0; FAMILY];
    children.iter().for_each(|&child| counts[usize::from(child)] += 1);
    let ranges = consecutive(range.start, counts);
    let mut next: [usize; FAMILY] = std::array::from_fn(|child| ranges[child].start);
    for (point, child) in given.into_iter().zip(children) {
        points[next[usize::from(child)]] = point;
        next[usize::from(child)] += 1;
    }
    ranges
}

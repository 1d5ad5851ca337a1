//! Deals the tree out to the ranks.
//!
//! Every rank knows the coarse [`Top`] of the tree. Its leaves go to the ranks in runs along the
//! Morton curve. A rank grows its own on down, and adds the others' boxes that its targets need,
//! which gives its *locally essential tree*.

mod essential;
mod ghosts;
mod top;

use peristokes_kernels::internal::Operators;

use super::frame::Frame;
use super::lists::Lists;
use super::tree::{FAMILY, Point, Tree};
use crate::comm::Comm;
pub use essential::Numbering;
pub use ghosts::{GhostExpansions, HeldSources};
use top::Top;

/// The cost of M2L between two families, over the cube of the order, and of a family's transforms
/// and other translations, over its fourth power. Both are in direct pairs, from profiles at order 10.
const PAIRS_PER_LINK: f64 = 270.0;
const PAIRS_PER_FAMILY: f64 = 530.0;

/// One rank's part of the FMM.
pub struct Part {
    pub tree: Tree,
    pub lists: Lists,
    pub numbering: Numbering,
}

impl Part {
    /// `points` are this rank's sources and targets as given, which may lie anywhere.
    pub fn new(frame: &Frame, operators: &Operators, points: [Vec<Point>; 2], capacity: usize, comm: Comm) -> Self {
        let [sources, targets] = points;
        let given = Tree::seed(frame, sources, targets);
        let with_lists = |(tree, numbering): (Tree, Numbering)| {
            let few = operators.bases.inner.surface.points().len().min(capacity);
            Self { lists: Lists::new(frame, &tree, few), tree, numbering }
        };
        if comm.size() == 1 {
            let tree = given.grow(frame, capacity, |_| false);
            let numbering = Numbering::new(&tree, comm);
            return with_lists((tree, numbering));
        }
        let top = Top::new(frame, given, capacity, comm);
        let deal = |weights: &[f64]| {
            let own = top.deal(frame, weights, comm).grow(frame, capacity, |node| top.must_split(node));
            with_lists(essential::tree(frame, &top, &own, comm))
        };
        // The work of a piece is only known once its lists are, so the first deal goes by points.
        let trial = deal(&top.points_by_piece());
        deal(&top.sum_by_piece(&trial.tree, &work(&trial.tree, &trial.lists, operators), comm))
    }
}

/// Each box's cost to this rank, in direct pairs.
pub fn work(tree: &Tree, lists: &Lists, operators: &Operators) -> Vec<f64> {
    let (order, proxies) = (operators.key.order() as f64, operators.bases.outer.surface.points().len());
    let cost = |(index, node): (usize, &super::tree::Node)| {
        let (own, links) = (&lists.nodes[index], lists.neighbors[index / FAMILY].len());
        let count = |ranges: &[(std::ops::Range<usize>, _)]| ranges.iter().map(|entry| entry.0.len()).sum::<usize>();
        let at_leaf = node.targets.len() * (count(&own.direct) + proxies * (1 + own.expansions.len()))
            + node.sources.len() * proxies;
        let pairs = proxies * count(&own.far_leaves) + if node.children.is_none() { at_leaf } else { 0 };
        let family = order.powi(3) * (PAIRS_PER_LINK * links as f64 + PAIRS_PER_FAMILY * order * f64::from(links > 0));
        pairs as f64 + family / FAMILY as f64
    };
    tree.nodes.iter().enumerate().map(cost).collect()
}

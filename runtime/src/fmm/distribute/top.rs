//! The top of the tree, whose outline every rank knows. Its leaves are the *pieces* that are dealt out.

use std::collections::HashMap;

use super::work::{Price, Work};
use crate::comm::{Address, Comm};
use crate::fmm::frame::Frame;
use crate::fmm::tree::{FAMILY, Node, NodeKey, Point, ROOT, Tree};

/// No piece has more than a rank's points over this, which bounds the imbalance.
const PIECES_PER_RANK: usize = 32;

pub struct Top {
    /// With this rank's points as given.
    tree: Tree,
    /// Each box's sources and targets on all ranks.
    counts: Vec<[f64; 2]>,
    pieces: Vec<usize>,
    nodes: HashMap<NodeKey, usize>,
}

impl Top {
    pub fn new(frame: &Frame, mut tree: Tree, capacity: usize, comm: Comm) -> Self {
        let (mut counts, mut level) = (Vec::new(), tree.frontier());
        while !level.is_empty() {
            let own = |node: &Node| [node.sources.len() as f64, node.targets.len() as f64];
            counts.extend(tree.nodes[level.clone()].iter().map(own));
            comm.sum(counts[level.clone()].as_flattened_mut());
            let count = |node: usize| counts[node][0].max(counts[node][1]) as usize;
            let limit = capacity.max(count(0) / (PIECES_PER_RANK * comm.size()));
            let parents: Vec<_> = level.filter(|&node| tree.nodes[node].overflows(frame, count(node), limit)).collect();
            level = tree.deepen(frame, &parents);
        }
        Self { pieces: tree.leaves(), nodes: tree.index(), tree, counts }
    }

    /// All ranks' sources in each child, if the top goes on below this box.
    pub fn children_of(&self, node: &Node) -> Option<[f64; FAMILY]> {
        let family = self.tree.nodes[*self.nodes.get(&node.key())?].children?;
        Some(std::array::from_fn(|child| self.counts[FAMILY * family + child][0]))
    }

    /// Whether a box with some of this rank's points lies above the pieces.
    pub fn must_split(&self, node: &Node) -> bool {
        node.has_points() && self.children_of(node).is_some()
    }

    pub fn points_by_piece(&self) -> Vec<f64> {
        self.pieces.iter().map(|&piece| self.counts[piece].iter().sum()).collect()
    }

    /// Of each piece, from every rank's `work` in its `tree`.
    pub fn prices(&self, tree: &Tree, work: &Work, comm: Comm) -> Vec<Price> {
        let costs = self.costs(tree, work, comm);
        let price = |&piece: &usize| {
            let (mut node, mut is_new, mut as_first, mut as_next) = (piece, true, costs[piece], costs[piece]);
            while node != ROOT {
                // The piece before lies in the same box, unless this one is its first.
                is_new &= node % FAMILY == 0;
                node = self.tree.families[node / FAMILY].parent;
                as_first += costs[node];
                as_next += if is_new { costs[node] } else { 0.0 };
            }
            Price { as_first, as_next }
        };
        self.pieces.iter().map(price).collect()
    }

    /// For a piece, the cost of all within it. For a box above them, what each rank that enters it pays.
    fn costs(&self, tree: &Tree, work: &Work, comm: Comm) -> Vec<f64> {
        let on_entering = |node: usize| {
            work.of_boxes[node] + tree.nodes[node].children.map_or(0.0, |family| work.of_families[family])
        };
        let mut within: Vec<f64> = (0..tree.nodes.len()).map(on_entering).collect();
        for (index, family) in tree.families.iter().enumerate().skip(1).rev() {
            within[family.parent] += within[FAMILY * index..][..FAMILY].iter().sum::<f64>();
        }
        let mut sums = vec![[0.0; 2]; self.counts.len()];
        for (own, node) in tree.nodes.iter().enumerate().filter(|(_, node)| node.has_points()) {
            if let Some(&index) = self.nodes.get(&node.key()) {
                sums[index] =
                    [if self.tree.nodes[index].children.is_some() { on_entering(own) } else { within[own] }, 1.0];
            }
        }
        comm.sum(sums.as_flattened_mut());
        sums.into_iter().map(|[total, ranks]| total / ranks.max(1.0)).collect()
    }

    /// Sends each piece's points to its rank, and returns a root with those that came here.
    pub fn deal(&self, frame: &Frame, ranks: &[usize], comm: Comm) -> Tree {
        let (mut sources, mut targets) = (vec![Vec::new(); comm.size()], vec![Vec::new(); comm.size()]);
        for (&piece, &rank) in self.pieces.iter().zip(ranks) {
            let node = &self.tree.nodes[piece];
            sources[rank].extend(self.tree.sources[node.sources.clone()].iter().map(to_record));
            targets[rank].extend(self.tree.targets[node.targets.clone()].iter().map(to_record));
        }
        let exchange = |records| comm.all_to_all(records).iter().flatten().map(from_record).collect();
        Tree::seed(frame, [sources, targets].map(exchange))
    }
}

fn to_record(&Point { position: [x, y, z], home }: &Point) -> [f64; 5] {
    [x, y, z, home.rank as f64, home.index as f64]
}

fn from_record(&[x, y, z, rank, index]: &[f64; 5]) -> Point {
    Point { position: [x, y, z], home: Address { rank: rank as usize, index: index as usize } }
}

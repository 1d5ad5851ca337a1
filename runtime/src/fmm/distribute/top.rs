//! The top of the tree, whose outline every rank knows. Its leaves are the *pieces* that are dealt out.

use std::collections::HashMap;

use crate::comm::{Address, Comm, split_by_weight};
use crate::fmm::frame::Frame;
use crate::fmm::tree::{FAMILY, Node, NodeKey, Point, Tree};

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
            counts.extend(
                tree.nodes[level.clone()].iter().map(|node| [node.sources.len() as f64, node.targets.len() as f64]),
            );
            comm.sum(counts[level.clone()].as_flattened_mut());
            let count = |node: usize| counts[node][0].max(counts[node][1]) as usize;
            let limit = capacity.max(count(0) / (PIECES_PER_RANK * comm.size()));
            let parents: Vec<usize> = level.filter(|&node| tree.nodes[node].overflows(count(node), limit)).collect();
            level = tree.deepen(frame, &parents);
        }
        let nodes = tree.nodes.iter().enumerate().map(|(index, node)| (node.key(), index)).collect();
        Self { pieces: tree.leaves(), tree, counts, nodes }
    }

    /// All ranks' sources in each child, if the top goes on below this box.
    pub fn children_of(&self, node: &Node) -> Option<[usize; FAMILY]> {
        let family = self.tree.nodes[*self.nodes.get(&node.key())?].children?;
        Some(std::array::from_fn(|child| self.counts[FAMILY * family + child][0] as usize))
    }

    /// Whether a box with some of this rank's points lies above the pieces.
    pub fn must_split(&self, node: &Node) -> bool {
        node.sources.len() + node.targets.len() > 0 && self.children_of(node).is_some()
    }

    pub fn points_by_piece(&self) -> Vec<f64> {
        self.pieces.iter().map(|&piece| self.counts[piece].iter().sum()).collect()
    }

    /// Adds up a value of each box of every rank's `tree`, within each piece.
    pub fn sum_by_piece(&self, tree: &Tree, values: &[f64], comm: Comm) -> Vec<f64> {
        let (mut below, mut sums) = (values.to_vec(), vec![0.0; self.counts.len()]);
        for (index, family) in tree.families.iter().enumerate().skip(1).rev() {
            below[family.parent] += below[FAMILY * index..][..FAMILY].iter().sum::<f64>();
        }
        for (node, below) in
            tree.nodes.iter().zip(below).filter(|(node, _)| node.sources.len() + node.targets.len() > 0)
        {
            self.nodes.get(&node.key()).inspect(|&&index| sums[index] = below);
        }
        comm.sum(&mut sums);
        self.pieces.iter().map(|&piece| sums[piece]).collect()
    }

    /// Sends each piece's points to its rank, and returns a root with those that came here.
    pub fn deal(&self, frame: &Frame, weights: &[f64], comm: Comm) -> Tree {
        let (mut sources, mut targets) = (vec![Vec::new(); comm.size()], vec![Vec::new(); comm.size()]);
        for (&piece, rank) in self.pieces.iter().zip(split_by_weight(weights, comm.size())) {
            let node = &self.tree.nodes[piece];
            sources[rank].extend(self.tree.sources[node.sources.clone()].iter().map(to_record));
            targets[rank].extend(self.tree.targets[node.targets.clone()].iter().map(to_record));
        }
        let [sources, targets] =
            [sources, targets].map(|records| comm.all_to_all(records).iter().flatten().map(from_record).collect());
        Tree::seed(frame, sources, targets)
    }
}

pub fn to_record(&Point { position: [x, y, z], home }: &Point) -> [f64; 5] {
    [x, y, z, home.rank as f64, home.index as f64]
}

pub fn from_record(&[x, y, z, rank, index]: &[f64; 5]) -> Point {
    Point { position: [x, y, z], home: Address { rank: rank as usize, index: index as usize } }
}

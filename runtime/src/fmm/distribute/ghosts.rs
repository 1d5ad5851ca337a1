//! The outgoing expansions that a rank gets from the others in each evaluation.

use super::essential::Numbering;
use crate::comm::{Comm, Mirror, Route};
use crate::fmm::tree::{FAMILY, ROOT, Tree};

/// The root and its children, whose expansions all ranks of a periodic sum use.
const COMMON: [usize; FAMILY + 1] = [ROOT, 8, 9, 10, 11, 12, 13, 14, 15];

/// Completes the expansions that a rank computed from its own sources. A box's owner is the rank
/// with its first source.
pub struct GhostExpansions<'a> {
    comm: Comm<'a>,
    /// These are added up by all ranks together, since an owner would have to send them to each.
    common: &'static [usize],
    /// The boxes to which this rank adds a part without owning them.
    foreign: Vec<usize>,
    /// Those that it owns, and to which others add.
    owned: Vec<usize>,
    /// From the former to the latter.
    to_owners: Route<'a>,
    /// The boxes that it uses without owning them.
    pub used: Mirror<'a>,
}

impl<'a> GhostExpansions<'a> {
    pub fn new(tree: &Tree, numbering: &Numbering, used: &[usize], is_periodic: bool, comm: Comm<'a>) -> Self {
        let common: &[usize] = if is_periodic && comm.size() > 1 { &COMMON } else { &[] };
        let (owner, index) = (|node: usize| numbering.owner(tree.nodes[node].all_sources.start).rank, tree.index());
        let is_foreign = |node: &usize| owner(*node) != comm.rank() && !common.contains(node);
        let key = |node: usize| tree.nodes[node].key();

        let is_shared =
            |node: &usize| (1..tree.nodes[*node].all_sources.len()).contains(&tree.nodes[*node].sources.len());
        let shared = (0..tree.nodes.len()).filter(|node| is_shared(node) && !common.contains(node));
        let (foreign, owned): (Vec<usize>, Vec<usize>) = shared.partition(is_foreign);
        let homes = foreign.iter().map(|&node| (owner(node), key(node)));
        let to_owners = Route::by_key(comm, homes, |key| owned.partition_point(|&node| node < index[&key]));

        let copies = used.iter().copied().filter(is_foreign).map(|node| (node, owner(node)));
        Self { comm, common, foreign, owned, to_owners, used: Mirror::new(comm, copies, key, |key| index[&key]) }
    }

    /// Adds the other ranks' parts to the `boxes` that this one owns. Each has `width` numbers, or none for zeros.
    pub fn add_up(&self, boxes: &mut [Vec<f64>], width: usize) {
        // A rank without points has the root alone, and so lacks the other common boxes.
        let numbers = |node: usize| boxes.get(node).filter(|own| !own.is_empty()).cloned().unwrap_or(vec![0.0; width]);
        let gather = |nodes: &[usize]| -> Vec<f64> { nodes.iter().copied().flat_map(numbers).collect() };
        let (mut owned, mut common) = (gather(&self.owned), gather(self.common));
        self.to_owners.push(&gather(&self.foreign), &mut owned, width);
        self.comm.sum(&mut common);
        for (&node, sums) in self.owned.iter().chain(self.common).zip([owned, common].concat().chunks(width)) {
            boxes.get_mut(node).into_iter().for_each(|own| *own = sums.to_vec());
        }
    }
}

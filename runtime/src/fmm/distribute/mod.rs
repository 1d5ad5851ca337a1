//! Deals the tree out to the ranks.
//!
//! Every rank knows the coarse [`top`] of the tree. Its leaves go to the ranks in runs along the
//! Morton curve. A rank grows its own on down, and adds the others' boxes that its targets need,
//! which gives its *locally essential tree*.

mod essential;
mod ghosts;
mod sources;
mod top;
mod work;

use peristokes_kernels::internal::{Kernel, Operators};

use super::frame::Frame;
use super::lists::Lists;
use super::tree::Tree;
use crate::comm::{Comm, split_by_weight};
use essential::Numbering;
pub use ghosts::GhostExpansions;
pub use sources::{Given, HeldSources, TreeStrengths};
use top::Top;
pub use work::Work;

/// One rank's part of the FMM. `given` is a root with the points that this rank gave, which may lie anywhere.
pub fn own_part<K: Kernel>(
    frame: &Frame,
    operators: &Operators<K>,
    given: Tree,
    capacity: usize,
    comm: Comm,
) -> (Tree, Lists, Numbering) {
    let with_lists = |numbering: Numbering, tree: Tree| {
        let lists = Lists::new(frame, &tree, operators.bases.inner.surface.points().len().min(capacity));
        (tree, lists, numbering)
    };
    if comm.size() == 1 {
        return with_lists(Numbering::new(&given, comm), given.grow(frame, capacity, |_| false));
    }
    let top = Top::new(frame, given, capacity, comm);
    let deal = |ranks: &[usize]| {
        let own = top.deal(frame, ranks, comm).grow(frame, capacity, |node| top.must_split(node));
        let numbering = Numbering::new(&own, comm);
        let tree = essential::tree(frame, &top, &own, &numbering, comm);
        with_lists(numbering, tree)
    };
    // The work of a piece is only known once its lists are, so the first deal goes by points.
    let prices = {
        let (tree, lists, _) = deal(&split_by_weight(&top.points_by_piece(), comm.size()));
        top.prices(&tree, &Work::new(&tree, &lists, operators), comm)
    };
    deal(&work::split(&prices, comm.size()))
}

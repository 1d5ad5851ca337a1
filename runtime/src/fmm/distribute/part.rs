//! One rank's tree and lists.

use peristokes_kernels::internal::{Kernel, Operators};

use super::essential::{self, Numbering};
use super::top::Top;
use super::work::{self, Work};
use crate::comm::{Comm, split_by_weight};
use crate::fmm::frame::Frame;
use crate::fmm::lists::Lists;
use crate::fmm::tree::{Point, Tree};

/// One rank's part of the FMM.
pub struct Part {
    pub tree: Tree,
    pub lists: Lists,
    pub numbering: Numbering,
}

impl Part {
    /// `points` are this rank's sources and targets as given, which may lie anywhere.
    pub fn new<K: Kernel>(
        frame: &Frame,
        operators: &Operators<K>,
        points: [Vec<Point>; 2],
        capacity: usize,
        comm: Comm,
    ) -> Self {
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
        let deal = |ranks: &[usize]| {
            let own = top.deal(frame, ranks, comm).grow(frame, capacity, |node| top.must_split(node));
            with_lists(essential::tree(frame, &top, &own, comm))
        };
        // The work of a piece is only known once its lists are, so the first deal goes by points.
        let trial = deal(&split_by_weight(&top.points_by_piece(), comm.size()));
        let prices = top.prices(&trial.tree, &Work::new(&trial.tree, &trial.lists, operators), comm);
        drop(trial);
        deal(&work::split(&prices, comm.size()))
    }
}

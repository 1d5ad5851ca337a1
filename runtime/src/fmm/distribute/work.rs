//! What each box costs, and the runs of pieces that leave the busiest rank the least.

use std::ops::Range;

use peristokes_kernels::internal::{Kernel, Operators};

use crate::fmm::lists::{Lists, NodeLists};
use crate::fmm::tree::{Node, Tree};

/// The cost of M2L between two families, over the cube of the order, and of a family's transforms
/// and other translations, over its fourth power. Both are in direct pairs, from profiles at order 10.
const PAIRS_PER_LINK: f64 = 270.0;
const PAIRS_PER_FAMILY: f64 = 530.0;

/// Each halves the doubt about the least work that the busiest rank can have.
const BISECTIONS: usize = 24;

/// One rank's costs, in direct pairs.
pub struct Work {
    pub of_boxes: Vec<f64>,
    /// A rank pays for a whole family, however few of its boxes it has.
    pub of_families: Vec<f64>,
}

impl Work {
    pub fn new<K: Kernel>(tree: &Tree, lists: &Lists, operators: &Operators<K>) -> Self {
        let (order, proxies) = (operators.key.order() as f64, operators.bases.outer.surface.points().len());
        let count = |ranges: &[(Range<usize>, _)]| ranges.iter().map(|entry| entry.0.len()).sum::<usize>();
        let of_box = |(node, own): (&Node, &NodeLists)| {
            let at_leaf = node.targets.len() * (count(&own.direct) + proxies * (1 + own.expansions.len()))
                + node.sources.len() * proxies;
            (proxies * count(&own.far_leaves) + if node.children.is_none() { at_leaf } else { 0 }) as f64
        };
        let of_family = |family: usize| {
            let links = lists.products(family).len();
            order.powi(3) * (PAIRS_PER_LINK * links as f64 + PAIRS_PER_FAMILY * order * f64::from(links > 0))
        };
        Self {
            of_boxes: tree.nodes.iter().zip(&lists.nodes).map(of_box).collect(),
            of_families: (0..tree.families.len()).map(of_family).collect(),
        }
    }

    pub fn total(&self) -> f64 {
        self.of_boxes.iter().chain(&self.of_families).sum()
    }
}

/// A piece's cost, with that of the families above it.
#[derive(Clone, Copy)]
pub struct Price {
    pub as_first: f64,
    /// To a rank that has the piece before, and so some of those families.
    pub as_next: f64,
}

/// The rank of each piece in a row.
pub fn split(prices: &[Price], ranks: usize) -> Vec<usize> {
    let (mut too_little, mut enough) = (0.0, prices.iter().map(|price| price.as_first).sum::<f64>());
    for _ in 0..BISECTIONS {
        let limit = (too_little + enough) / 2.0;
        if filled_to(limit, prices).last() < Some(ranks) { enough = limit } else { too_little = limit }
    }
    filled_to(enough, prices).map(|rank| rank.min(ranks - 1)).collect()
}

/// Each rank in turn takes pieces up to the `limit`, and at least one.
fn filled_to(limit: f64, prices: &[Price]) -> impl Iterator<Item = usize> {
    prices.iter().scan((0, 0.0), move |(rank, load), price| {
        if *load > 0.0 && *load + price.as_next > limit {
            (*rank, *load) = (*rank + 1, 0.0);
        }
        *load += if *load > 0.0 { price.as_next } else { price.as_first };
        Some(*rank)
    })
}

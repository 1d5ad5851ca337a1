//! Targets that lie very far from all sources.
//!
//! One tree cannot hold lengths of all sizes: its boxes are at least 1e-16 of the root, and the pair loop takes points within
//! 1e-18 of the root for the same one. So in free space such targets get a tree of their own, which may hand on further ones.

use super::frame::bounds_of_all_ranks;
use crate::comm::Comm;
use crate::geometry::Cell;
use crate::vector::*;

/// A tree's targets lie within this many times the extent of the sources, or the distance of the nearest target.
const WIDEST_RANGE: f64 = (1 << 24) as f64;

/// The indices of this rank's targets for each tree, from the nearest on. All ranks get equally many groups.
pub fn by_distance(cell: Cell, [sources, targets]: [&[Vec3]; 2], comm: Comm) -> Vec<Vec<usize>> {
    let mut rest: Vec<usize> = (0..targets.len()).collect();
    if cell.is_periodic(0) {
        return vec![rest];
    }
    let ([low, high], mut groups) = (bounds_of_all_ranks(sources, &[], comm), Vec::new());
    let distance = |&target: &usize| largest(sub(targets[target], low));
    while groups.is_empty() || comm.any(!rest.is_empty()) {
        let nearest = rest.iter().map(distance).filter(|&distance| distance > 0.0).fold(f64::INFINITY, f64::min);
        let nearest = comm.each([nearest]).into_iter().fold(f64::INFINITY, |least, [own]| least.min(own));
        let reach = WIDEST_RANGE * largest(sub(high, low)).max(nearest);
        groups.push(rest.extract_if(.., |target| distance(target) <= reach).collect());
    }
    groups
}

//! Sources from many places in their lists, side by side for one long loop.

use std::ops::Range;

use super::{DIPOLE_KINDS, Kernel, Sources};
use crate::vector::{Vec3, ZERO, add};

/// Copies of the monopoles and dipoles in some columns of [`Sources`].
pub struct Gathered<K: Kernel> {
    positions: Vec<Vec3>,
    monopoles: Vec<Vec<K::Value>>,
    dipoles: Vec<[Vec<Vec3>; DIPOLE_KINDS]>,
    cutoff: f64,
}

impl<K: Kernel> Gathered<K> {
    /// Those in these `ranges` of one or more `columns`, moved by a `shift`.
    pub fn new<'a>(
        columns: &[Sources<K>],
        ranges: impl Iterator<Item = &'a Range<usize>> + Clone,
        shift: Vec3,
    ) -> Self {
        fn joined<'b, K: Kernel, T: Copy + 'b>(
            parts: &[Sources<'b, K>],
            list: impl Fn(&Sources<'b, K>) -> &'b [T],
        ) -> Vec<T> {
            parts.iter().map(list).collect::<Vec<_>>().concat()
        }
        let parts: Vec<Vec<_>> =
            columns.iter().map(|all| ranges.clone().map(|range| all.slice(range.clone())).collect()).collect();
        let mut positions = joined(&parts[0], |part| part.positions);
        if shift != ZERO {
            positions.iter_mut().for_each(|position| *position = add(*position, shift));
        }
        Self {
            positions,
            monopoles: parts.iter().map(|parts| joined(parts, |part| part.monopoles)).collect(),
            dipoles: parts
                .iter()
                .map(|parts| std::array::from_fn(|kind| joined(parts, |part| part.dipoles[kind])))
                .collect(),
            cutoff: columns[0].cutoff,
        }
    }

    /// As the sums take them.
    pub fn columns(&self) -> Vec<Sources<'_, K>> {
        let column = |index: usize| Sources {
            dipoles: self.dipoles[index].each_ref().map(Vec::as_slice),
            cutoff: self.cutoff,
            ..Sources::monopoles(&self.positions, &self.monopoles[index])
        };
        (0..self.monopoles.len()).map(column).collect()
    }
}

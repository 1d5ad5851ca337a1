//! Several sums over the same points go through the FMM together, each as a *column*.

use std::ops::Range;

use peristokes_kernels::internal::{Kernel, Sources};

use crate::vector::Vec3;

/// Adds each column's field at some targets, or a derivative of it, whose values are `T`.
pub type DirectSum<K, T> = fn(&[Sources<K>], &[Vec3], &mut [&mut [T]]);

/// The sources in `range`, of every column.
pub fn sliced<'a, K: Kernel>(columns: &[Sources<'a, K>], range: &Range<usize>) -> Vec<Sources<'a, K>> {
    columns.iter().map(|column| column.slice(range.clone())).collect()
}

/// Columns as an evaluation writes them.
pub fn as_slices<T>(columns: &mut [Vec<T>]) -> Vec<&mut [T]> {
    columns.iter_mut().map(Vec::as_mut_slice).collect()
}

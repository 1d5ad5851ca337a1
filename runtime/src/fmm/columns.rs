//! Several sums over the same points go through the FMM together, each as a *column*.

use std::ops::Range;

use peristokes_kernels::internal::{Kernel, Sources};

/// The sources in `range`, of every column.
pub fn sliced<'a, K: Kernel>(columns: &[Sources<'a, K>], range: &Range<usize>) -> Vec<Sources<'a, K>> {
    columns.iter().map(|column| column.slice(range.clone())).collect()
}

/// Columns as an evaluation writes them.
pub fn as_slices<T>(columns: &mut [Vec<T>]) -> Vec<&mut [T]> {
    columns.iter_mut().map(Vec::as_mut_slice).collect()
}

/// From the parts of each column to the columns of each part.
pub fn by_part<T>(columns: impl IntoIterator<Item: IntoIterator<Item = T>>) -> Vec<Vec<T>> {
    let mut parts: Vec<Vec<T>> = Vec::new();
    for (index, part) in columns.into_iter().flat_map(|column| column.into_iter().enumerate()) {
        parts.resize_with(parts.len().max(index + 1), Vec::new);
        parts[index].push(part);
    }
    parts
}

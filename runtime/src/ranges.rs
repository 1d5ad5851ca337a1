//! Parts of a long list.

use std::ops::Range;

/// Ranges of these lengths, one after the other from `start` on.
pub fn consecutive(start: usize, lengths: impl IntoIterator<Item = usize>) -> Vec<Range<usize>> {
    let mut end = start;
    let next = |length: usize| {
        end += length;
        end - length..end
    };
    lengths.into_iter().map(next).collect()
}

/// From the parts of each list to the lists of each part.
pub fn by_part<T>(lists: impl IntoIterator<Item: IntoIterator<Item = T>>) -> Vec<Vec<T>> {
    let mut parts: Vec<Vec<T>> = Vec::new();
    for (index, part) in lists.into_iter().flat_map(|list| list.into_iter().enumerate()) {
        parts.resize_with(parts.len().max(index + 1), Vec::new);
        parts[index].push(part);
    }
    parts
}

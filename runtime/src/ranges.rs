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

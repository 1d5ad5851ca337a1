//! What the pair loop's steps work on.

use crate::simd::Lanes;

/// One harmonic of a batch of pairs: its three kinds, for each of `C` densities.
pub type Entry<L, const C: usize> = [[<L as Lanes>::Vector; 3]; C];

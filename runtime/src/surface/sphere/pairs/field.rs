//! The harmonics of a batch of pairs, with one pair in each lane: how they get into the lanes, and out of them.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use crate::simd::Lanes;
use crate::surface::sphere::harmonics::count;
use crate::vector::{Vec3, ZERO};

/// Those of the widest vector, in single precision.
pub const MOST_LANES: usize = 16;

/// One harmonic of a batch of pairs: its three kinds, for each of `C` densities.
pub type Entry<L, const C: usize> = [[<L as Lanes>::Vector; 3]; C];

/// Only as many rows count as there are lanes.
type Square<L> = [<L as Lanes>::Vector; MOST_LANES];

/// The entries that [`gather`] may write up to a degree.
#[inline(always)]
pub fn with_last_block<L: Lanes, const C: usize>(degree: usize) -> usize {
    count(degree) + L::COUNT.div_ceil(3 * C)
}

/// Zeros, since lanes that are not in use must hold finite numbers.
#[inline(always)]
pub fn aligned_entries<L: Lanes, const C: usize>(scratch: &mut Vec<L::Real>, entries: usize) -> &mut [Entry<L, C>] {
    let length = entries * 3 * C * L::COUNT;
    scratch.clear();
    scratch.resize(length + L::COUNT, L::Real::zeroed());
    let start = scratch.as_ptr().addr().wrapping_neg() % size_of::<L::Vector>() / size_of::<L::Real>();
    cast_slice_mut::<_, L::Vector>(&mut scratch[start..][..length]).as_chunks_mut().0.as_chunks_mut().0
}

/// Puts each source's density, up to `degree`, into its lane. That is a transposition, which goes by square blocks.
#[inline(always)]
pub fn gather<'a, L: Lanes, const C: usize>(
    densities: impl Iterator<Item = &'a [L::Real]>,
    degree: usize,
    field: &mut [Entry<L, C>],
) {
    let zeros = [L::Vector::zeroed()];
    let mut rows: [&[L::Vector]; MOST_LANES] = [&zeros; MOST_LANES];
    rows.iter_mut().zip(densities).for_each(|(row, density)| *row = cast_slice(density));
    let blocks = field.as_flattened_mut().as_flattened_mut().chunks_exact_mut(L::COUNT);
    for (index, block) in blocks.take((3 * C * count(degree)).div_ceil(L::COUNT)).enumerate() {
        let mut square = [L::Vector::zeroed(); MOST_LANES];
        for lane in 0..L::COUNT {
            square[lane] = rows[lane][index.min(rows[lane].len() - 1)];
        }
        transpose::<L>(square, block);
    }
}

/// Each perfect shuffle of the rows moves one bit of the column into the row. Written out, so that the square stays in
/// registers.
#[inline(always)]
fn transpose<L: Lanes>(square: Square<L>, rows: &mut [L::Vector]) {
    #[cfg(target_arch = "x86_64")]
    if let (8, 32, Some(simd)) = (L::COUNT, size_of::<L::Vector>(), pulp::x86::V3::try_new()) {
        return transpose_with_avx(simd, cast_slice(&square[..8]), cast_slice_mut(rows));
    }
    let transposed = shuffled::<L, 16>(shuffled::<L, 8>(shuffled::<L, 4>(shuffled::<L, 2>(square))));
    rows.copy_from_slice(&transposed[..L::COUNT]);
}

/// AVX has no perfect shuffle of eight lanes, and the compiler would move one number at a time.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn transpose_with_avx(simd: pulp::x86::V3, square: &[[f32; 8]], rows: &mut [[f32; 8]]) {
    use bytemuck::cast;

    // Shuffles of numbers and then of pairs transpose each quarter of the square. Then two quarters change places.
    let (avx, mut quarters) = (simd.avx, [[cast([0.0_f32; 8]); 4]; 2]);
    for (quarters, square) in quarters.iter_mut().zip(square.chunks_exact(4)) {
        let [a, b, c, d] = [cast(square[0]), cast(square[1]), cast(square[2]), cast(square[3])];
        let low = [cast(avx._mm256_unpacklo_ps(a, b)), cast(avx._mm256_unpacklo_ps(c, d))];
        let high = [cast(avx._mm256_unpackhi_ps(a, b)), cast(avx._mm256_unpackhi_ps(c, d))];
        for (half, [first, second]) in [low, high].into_iter().enumerate() {
            quarters[2 * half] = avx._mm256_unpacklo_pd(first, second);
            quarters[2 * half + 1] = avx._mm256_unpackhi_pd(first, second);
        }
    }
    for row in 0..4 {
        rows[row] = cast(avx._mm256_permute2f128_pd::<0x20>(quarters[0][row], quarters[1][row]));
        rows[row + 4] = cast(avx._mm256_permute2f128_pd::<0x31>(quarters[0][row], quarters[1][row]));
    }
}

/// Does nothing to fewer than `LEAST` lanes.
#[inline(always)]
fn shuffled<L: Lanes, const LEAST: usize>(square: Square<L>) -> Square<L> {
    if L::COUNT < LEAST {
        return square;
    }
    let [a, b] = [rows_of_shuffle::<L>(&square, 0), rows_of_shuffle::<L>(&square, 1)];
    let [c, d] = [rows_of_shuffle::<L>(&square, 2), rows_of_shuffle::<L>(&square, 3)];
    [a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3], c[0], c[1], c[2], c[3], d[0], d[1], d[2], d[3]]
}

#[inline(always)]
fn rows_of_shuffle<L: Lanes>(square: &Square<L>, quarter: usize) -> [L::Vector; 4] {
    let (row, half) = (2 * quarter, L::COUNT / 2);
    let [a, b] = L::interleaved([square[row], square[row + half]]);
    let [c, d] = L::interleaved([square[row + 1], square[row + 1 + half]]);
    [a, b, c, d]
}

/// The sums over the lanes, times `factor`.
#[inline(always)]
pub fn totals<L: Lanes, const C: usize>(lanes: L, entries: &[Entry<L, C>], factor: f64) -> Vec<[Vec3; C]> {
    let mut totals = vec![[ZERO; C]; entries.len()];
    let blocks = entries.as_flattened().as_flattened().chunks(L::COUNT);
    for (block, totals) in blocks.zip(totals.as_flattened_mut().as_flattened_mut().chunks_mut(L::COUNT)) {
        let mut square = [L::Vector::zeroed(); MOST_LANES];
        square[..block.len()].copy_from_slice(block);
        let mut sum = [L::Vector::zeroed()];
        let mut rows = square;
        transpose::<L>(square, &mut rows[..L::COUNT]);
        for &lane in &rows[..L::COUNT] {
            sum[0] = lanes.add(sum[0], lane);
        }
        totals.iter_mut().zip(cast_slice::<_, L::Real>(&sum)).for_each(|(total, &sum)| *total = factor * sum.into());
    }
    totals
}

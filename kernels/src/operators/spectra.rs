//! M2L as a convolution on the inner surface's grid, kept as its discrete Fourier transform.
//!
//! For a target box at an integer offset d from the source box, grid spacing h and order m,
//!
//! K(d; k) = Σₙ S(d + n h) exp(−2πi k·n/(2m − 1)), with every coordinate of n and k in 1 − m..m.
//!
//! The cube's symmetries leave 16 offsets, and the real kernel leaves half of the frequencies.

use faer::{Mat, c64};

/// The well-separated offsets with descending, non-negative coordinates.
#[rustfmt::skip]
pub const CANONICAL_OFFSETS: [[i32; 3]; 16] = [
    [2, 0, 0], [2, 1, 0], [2, 1, 1], [2, 2, 0], [2, 2, 1], [2, 2, 2], [3, 0, 0], [3, 1, 0],
    [3, 1, 1], [3, 2, 0], [3, 2, 1], [3, 2, 2], [3, 3, 0], [3, 3, 1], [3, 3, 2], [3, 3, 3],
];

/// The order in which the entries of a symmetric 3 × 3 tensor are listed.
pub const SYMMETRIC_ENTRIES: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)];

fn symmetric_index(i: usize, j: usize) -> usize {
    if i == j { i } else { 6 - i - j }
}

/// The spectra of all M2L operators.
#[derive(Clone, Debug)]
pub struct M2lSpectra {
    order: usize,
    /// A column for each canonical offset. From the slowest index to the fastest, its rows run over
    /// kz ≥ 0, kx, ky, the tensor's entries, and the real and imaginary part.
    values: Mat<f64>,
}

impl M2lSpectra {
    /// Wraps values in the layout of [`M2lSpectra::frequencies`].
    pub fn new(order: usize, values: Mat<f64>) -> Self {
        Self { order, values }
    }

    /// The frequencies that are kept, in their order.
    pub fn frequencies(order: usize) -> impl Iterator<Item = [i32; 3]> {
        let m = order as i32;
        (0..m).flat_map(move |z| (1 - m..m).flat_map(move |x| (1 - m..m).map(move |y| [x, y, z])))
    }

    /// The values, as given to [`M2lSpectra::new`].
    pub fn values(&self) -> &Mat<f64> {
        &self.values
    }

    pub(super) fn has_order(&self, order: usize) -> bool {
        self.order == order && self.values.shape() == (12 * order * (2 * order - 1).pow(2), CANONICAL_OFFSETS.len())
    }

    /// K(d; ·) for an offset with coordinates in −3..=3, or `None` if the boxes touch.
    pub fn at_offset(&self, offset: [i32; 3]) -> Option<impl Fn([i32; 3]) -> [c64; 6]> {
        let mut axes = [0, 1, 2];
        axes.sort_by_key(|&axis| -offset[axis].abs());
        let column = CANONICAL_OFFSETS.iter().position(|&canonical| canonical == axes.map(|a| offset[a].abs()))?;
        let values = self.values.col_as_slice(column).as_chunks::<12>().0;
        let sign = offset.map(|d| if d < 0 { -1 } else { 1 });
        let mut place = [0; 3];
        for (position, &axis) in axes.iter().enumerate() {
            place[axis] = position;
        }
        let entries =
            SYMMETRIC_ENTRIES.map(|(i, j)| (symmetric_index(place[i], place[j]), f64::from(sign[i] * sign[j])));
        let (last, width) = (self.order as i32 - 1, 2 * self.order as i32 - 1);
        Some(move |frequency: [i32; 3]| {
            let k = axes.map(|axis| sign[axis] * frequency[axis]);
            let flip = if k[2] < 0 { -1 } else { 1 };
            let stored = &values[((flip * k[2] * width + flip * k[0] + last) * width + flip * k[1] + last) as usize];
            entries.map(|(e, sign)| c64::new(sign * stored[2 * e], sign * f64::from(flip) * stored[2 * e + 1]))
        })
    }
}

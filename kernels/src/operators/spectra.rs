//! M2L as a convolution on the inner surface's grid, kept as its discrete Fourier transform.
//!
//! For a target box at an integer offset d from the source box, grid spacing h and order m,
//!
//! K(d; k) = Σₙ G(d + n h) exp(−2πi k·n/(2m − 1)), with every coordinate of n and k in 1 − m..m.
//!
//! Both d and n h count edges of the box. The real kernel leaves half of the frequencies, and a cube's symmetries leave
//! 16 offsets.

use std::marker::PhantomData;

use faer::{Mat, c64};

use super::Operators;
use crate::fourier::{fft_3d, forward_fft};
use crate::kernel::{Kernel, Tensor, Value};
use crate::key::KeyOf;
use crate::numbers::Numbers;
use crate::proxy::{ProxySurface, parity_sign};
use crate::shape::BoxShape;
use crate::vector::{Vec3, add_scaled};

/// The well-separated offsets with descending, non-negative coordinates.
#[rustfmt::skip]
pub const CUBE_OFFSETS: [[i32; 3]; 16] = [
    [2, 0, 0], [2, 1, 0], [2, 1, 1], [2, 2, 0], [2, 2, 1], [2, 2, 2], [3, 0, 0], [3, 1, 0],
    [3, 1, 1], [3, 2, 0], [3, 2, 1], [3, 2, 2], [3, 3, 0], [3, 3, 1], [3, 3, 2], [3, 3, 3],
];

/// The frequencies that are kept, in their order.
pub fn frequencies(order: usize) -> impl Iterator<Item = [i32; 3]> {
    let m = order as i32;
    (0..m).flat_map(move |z| (1 - m..m).flat_map(move |x| (1 - m..m).map(move |y| [x, y, z])))
}

/// The differences between points of a grid with `order` points along an edge, in the order of a
/// discrete Fourier transform: zero, the positive ones, then the negative ones.
#[derive(Clone, Copy)]
pub struct Differences {
    period: i32,
}

impl Differences {
    /// For the inner surface of this order.
    pub fn new(order: usize) -> Self {
        Self { period: 2 * order as i32 - 1 }
    }

    /// In steps of the grid.
    pub fn all(self) -> Vec<Vec3> {
        let n = self.period;
        let signed = |i: i32| f64::from(if 2 * i < n { i } else { i - n });
        (0..n.pow(3)).map(|i| [i / (n * n), i / n % n, i % n].map(signed)).collect()
    }

    /// The place of a difference, or of a frequency, among all.
    pub fn index(self, difference: [i32; 3]) -> usize {
        difference.iter().fold(0, |index, &d| index * self.period + if d < 0 { d + self.period } else { d }) as usize
    }
}

impl<K: Kernel> Operators<K> {
    /// Σ K(d; ·) over one or more well-separated offsets with coordinates in −3..=3. Each of the kept frequencies has its
    /// real and its imaginary part.
    ///
    /// The offsets count the edges of `boxes`, which may differ a little from the key's shape. The grid keeps that.
    pub fn m2l_spectrum(&self, boxes: &BoxShape, offsets: &[[i32; 3]]) -> Vec<[Tensor<K>; 2]> {
        let Some(stored) = self.m2l.as_ref().filter(|_| *boxes == BoxShape::CUBE) else {
            return transform(self.key, &self.bases.inner.surface, boxes, offsets);
        };
        let frequencies = || frequencies(self.key.order());
        let mut terms = offsets.iter().filter_map(|&offset| stored.at_offset(offset));
        let mut sums = Vec::with_capacity(stored.values.nrows() / M2lSpectra::<K>::NUMBERS);
        if let Some(at) = terms.next() {
            frequencies().for_each(|frequency| sums.push(at(frequency)));
        }
        for at in terms {
            for (sum, [re, im]) in sums.iter_mut().zip(frequencies().map(at)) {
                *sum = [sum[0].plus(1.0, &re), sum[1].plus(1.0, &im)];
            }
        }
        sums
    }
}

/// Σ K(d; ·) from its definition. The entries are real, so two share a complex transform.
fn transform<K: Kernel>(
    key: KeyOf<K>,
    inner: &ProxySurface<K::Value>,
    boxes: &BoxShape,
    offsets: &[[i32; 3]],
) -> Vec<[Tensor<K>; 2]> {
    let (grid, shape, half) = (Differences::new(key.order()), key.shape(), Tensor::<K>::COUNT.div_ceil(2));
    let differences: Vec<Vec3> = grid.all().into_iter().map(|steps| shape.place(steps)).collect();
    let mut pairs = vec![vec![c64::ZERO; differences.len()]; half];
    for offset in offsets.iter().map(|offset| boxes.place(offset.map(f64::from))) {
        for (index, &difference) in differences.iter().enumerate() {
            let tensor = K::tensor(add_scaled(offset, inner.spacing(), difference));
            for pair in 0..half {
                pairs[pair][index] += c64::new(tensor[pair], tensor.as_ref().get(half + pair).copied().unwrap_or(0.0));
            }
        }
    }
    let fft = forward_fft(2 * key.order() - 1);
    let pairs: Vec<_> = pairs.into_iter().map(|values| fft_3d([&*fft; 3], values)).collect();
    let separate = |k: [i32; 3]| {
        let (here, opposite) = (grid.index(k), grid.index(k.map(|k| -k)));
        let mut parts = [Tensor::<K>::ZERO; 2];
        for entry in 0..Tensor::<K>::COUNT {
            let (value, conjugate) = (pairs[entry % half][here], pairs[entry % half][opposite].conj());
            let z = if entry < half { (value + conjugate) * 0.5 } else { (value - conjugate) * c64::new(0.0, -0.5) };
            (parts[0][entry], parts[1][entry]) = (z.re, z.im);
        }
        parts
    };
    frequencies(key.order()).map(separate).collect()
}

/// The spectra of all M2L operators of a cube.
#[derive(Clone, Debug)]
pub struct M2lSpectra<K> {
    kernel: PhantomData<K>,
    order: usize,
    /// A column for each of the [`CUBE_OFFSETS`]. From the slowest index to the fastest, its rows run over
    /// kz ≥ 0, kx, ky, the tensor's entries, and the real and imaginary part.
    values: Mat<f64>,
}

impl<K: Kernel> M2lSpectra<K> {
    /// At one frequency.
    pub(crate) const NUMBERS: usize = 2 * Tensor::<K>::COUNT;

    /// Computes the spectra for a key with cubic boxes.
    pub fn compute(key: KeyOf<K>, inner: &ProxySurface<K::Value>) -> Self {
        let columns = CUBE_OFFSETS.map(|offset| transform(key, inner, &BoxShape::CUBE, &[offset]));
        let number = |row: usize, column: usize| columns[column][row / Self::NUMBERS][row % 2][row % Self::NUMBERS / 2];
        Self::new(key.order(), Mat::from_fn(Self::NUMBERS * columns[0].len(), columns.len(), number))
    }

    /// Wraps values in the stored layout.
    pub fn new(order: usize, values: Mat<f64>) -> Self {
        Self { kernel: PhantomData, order, values }
    }

    /// The values, as given to [`M2lSpectra::new`].
    pub fn values(&self) -> &Mat<f64> {
        &self.values
    }

    pub(super) fn has_order(&self, order: usize) -> bool {
        let rows = Self::NUMBERS * order * (2 * order - 1).pow(2);
        self.order == order && self.values.shape() == (rows, CUBE_OFFSETS.len())
    }

    /// K(d; ·) for an offset with coordinates in −3..=3, or `None` if the boxes touch.
    fn at_offset(&self, offset: [i32; 3]) -> Option<impl Fn([i32; 3]) -> [Tensor<K>; 2]> {
        let mut axes = [0, 1, 2];
        axes.sort_by_key(|&axis| -offset[axis].abs());
        let column = CUBE_OFFSETS.iter().position(|&canonical| canonical == axes.map(|a| offset[a].abs()))?;
        let values = self.values.col_as_slice(column).as_chunks::<2>().0;
        let sign = offset.map(|d| if d < 0 { -1 } else { 1 });
        let entries = stored_entries::<K::Value>(axes, (0..3).map(|axis| usize::from(offset[axis] < 0) << axis).sum());
        let (last, width, count) = (self.order as i32 - 1, 2 * self.order as i32 - 1, Tensor::<K>::COUNT);
        Some(move |frequency: [i32; 3]| {
            let k = axes.map(|axis| sign[axis] * frequency[axis]);
            let flip = if k[2] < 0 { -1 } else { 1 };
            let place = ((flip * k[2] * width + flip * k[0] + last) * width + flip * k[1] + last) as usize;
            let (stored, mut parts) = (&values[place * count..][..count], [Tensor::<K>::ZERO; 2]);
            for (entry, &(from, sign)) in entries[..count].iter().enumerate() {
                let [re, im] = stored[from];
                (parts[0][entry], parts[1][entry]) = (sign * re, sign * f64::from(flip) * im);
            }
            parts
        })
    }
}

/// What each entry of a tensor becomes, and with which sign, once space is reflected by `mirror` and has its `axes`
/// in this order.
fn stored_entries<V: Value>(axes: [usize; 3], mirror: usize) -> Vec<(usize, f64)> {
    let place = |component: usize| {
        let parity: usize = (0..3).map(|position| (V::PARITIES[component] >> axes[position] & 1) << position).sum();
        V::PARITIES.iter().take_while(|&&other| other != parity).count()
    };
    let sign = |i: usize, j: usize| parity_sign(V::PARITIES[i] ^ V::PARITIES[j], mirror);
    V::ENTRIES.iter().map(|&(i, j)| (V::entry(place(i), place(j)), sign(i, j))).collect()
}

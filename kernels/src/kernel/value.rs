//! What a field has at a point, and how that behaves when space is turned or reflected.

use crate::numbers::Numbers;
use crate::vector::{Vec3, components};

/// The value of a field, which is also the strength of one of its monopoles.
pub trait Value: Numbers {
    /// A symmetric matrix that takes a strength to a value, as its [`Value::ENTRIES`].
    type Tensor: Numbers;
    /// Each component for the eight children of a box.
    type OfFamily: Numbers;

    /// The row and the column of each entry of a tensor. The diagonal comes first.
    const ENTRIES: &[(usize, usize)];
    /// For each component, the axes whose reflection changes its sign, as bits.
    const PARITIES: &[usize];

    /// The same value, seen along these orthonormal axes.
    fn along(self, axes: [Vec3; 3]) -> Self;

    /// The product of a tensor with this strength.
    #[inline(always)]
    fn under(self, tensor: &Self::Tensor) -> Self {
        let mut value = Self::from_fn(|i| tensor[i] * self[i]);
        for (entry, &(i, j)) in Self::ENTRIES.iter().enumerate().skip(Self::COUNT) {
            value[i] += tensor[entry] * self[j];
            value[j] += tensor[entry] * self[i];
        }
        value
    }

    /// Where a tensor has the entry of this row and column.
    #[inline(always)]
    fn entry(row: usize, column: usize) -> usize {
        Self::ENTRIES.iter().take_while(|&&entry| entry != (row.min(column), row.max(column))).count()
    }
}

/// A vector.
impl Value for [f64; 3] {
    type Tensor = [f64; 6];
    type OfFamily = [f64; 24];

    const ENTRIES: &[(usize, usize)] = &[(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)];
    const PARITIES: &[usize] = &[0b001, 0b010, 0b100];

    #[inline]
    fn along(self, axes: [Vec3; 3]) -> Self {
        components(axes, self)
    }
}

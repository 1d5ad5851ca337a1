//! Short arrays whose length depends on the kernel.

use std::fmt::Debug;
use std::ops::IndexMut;

use bytemuck::Pod;

/// An array of numbers.
pub trait Numbers:
    Pod + Debug + PartialEq + Send + Sync + IndexMut<usize, Output = f64> + AsRef<[f64]> + AsMut<[f64]>
{
    /// Its length.
    const COUNT: usize;
    /// All zeros.
    const ZERO: Self;

    /// From each index to its number.
    fn from_fn(number: impl FnMut(usize) -> f64) -> Self;

    /// 1 at this index, and 0 elsewhere.
    fn unit(index: usize) -> Self {
        Self::from_fn(|i| f64::from(i == index))
    }

    /// `factor · self`.
    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        Self::from_fn(|i| factor * self[i])
    }

    /// `self + factor · other`.
    #[inline(always)]
    fn plus(mut self, factor: f64, other: &Self) -> Self {
        for (sum, term) in self.as_mut().iter_mut().zip(other.as_ref()) {
            *sum += factor * term;
        }
        self
    }

    /// The inner product.
    fn dot(self, other: Self) -> f64 {
        (0..Self::COUNT).map(|i| self[i] * other[i]).sum()
    }

    /// The sum of `terms`.
    fn total(terms: impl IntoIterator<Item = Self>) -> Self {
        terms.into_iter().fold(Self::ZERO, |sum, term| sum.plus(1.0, &term))
    }
}

impl<const N: usize> Numbers for [f64; N]
where
    Self: Pod,
{
    const COUNT: usize = N;
    const ZERO: Self = [0.0; N];

    #[inline(always)]
    fn from_fn(number: impl FnMut(usize) -> f64) -> Self {
        std::array::from_fn(number)
    }
}

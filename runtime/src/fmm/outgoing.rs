//! The outgoing expansions of all the boxes that a rank knows.

use std::borrow::Cow;
use std::ops::Range;

use peristokes_kernels::internal::{Kernel, binary_unit};

use super::distribute::TreeStrengths;
use super::tree::FAMILY;
use crate::vector::largest;

/// One column's outgoing expansion of every box: monopoles on its inner surface, and its flux at its centre.
pub struct Outgoing<K: Kernel> {
    pub strengths: TreeStrengths<K>,
    pub rank: usize,
    pub coefficients: Coefficients,
    pub fluxes: Vec<f64>,
    /// The [mean source](super::mean_source) that each box gave up.
    pub mean: K::Value,
}

pub enum Coefficients {
    Double(Vec<f64>),
    /// Each box's come after the exponent of their unit.
    Single(Vec<f32>),
}

impl<K: Kernel> Outgoing<K> {
    pub fn node(&self, node: usize) -> Cow<'_, [f64]> {
        self.of_boxes(node..node + 1)
    }

    pub fn family(&self, family: usize) -> Cow<'_, [f64]> {
        self.of_boxes(FAMILY * family..FAMILY * (family + 1))
    }

    fn of_boxes(&self, Range { start, end }: Range<usize>) -> Cow<'_, [f64]> {
        match &self.coefficients {
            Coefficients::Double(all) => Cow::Borrowed(&all[start * self.rank..end * self.rank]),
            Coefficients::Single(all) => {
                Cow::Owned(widened(&all[start * (self.rank + 1)..end * (self.rank + 1)], self.rank))
            }
        }
    }
}

/// Expansions of `rank` coefficients, as [`Coefficients::Single`] has them.
pub fn rounded(expansions: &[f64], rank: usize) -> Vec<f32> {
    let mut all = Vec::with_capacity(expansions.len() / rank * (rank + 1));
    for expansion in expansions.chunks(rank) {
        let unit = binary_unit(largest(expansion.iter().copied()));
        all.push(unit.log2() as f32);
        all.extend(expansion.iter().map(|coefficient| (coefficient / unit) as f32));
    }
    all
}

/// The inverse of [`rounded`].
fn widened(expansions: &[f32], rank: usize) -> Vec<f64> {
    let mut all = Vec::with_capacity(expansions.len());
    for expansion in expansions.chunks(rank + 1) {
        let unit = f64::from(expansion[0]).exp2();
        all.extend(expansion[1..].iter().map(|&coefficient| unit * f64::from(coefficient)));
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_keeps_seven_digits_of_each_expansion_at_any_size() {
        let sizes = [1e-300, 0.0, 3.0, 1e300];
        let expansions = sizes.map(|size| [0.7 * size, -size, 1e-5 * size]).concat();
        let back = widened(&rounded(&expansions, 3), 3);
        assert_eq!(back.len(), expansions.len());
        for (got, want) in back.iter().zip(&expansions) {
            assert!((got - want).abs() <= 6e-8 * want.abs(), "{got} for {want}");
        }
    }
}

//! Several sums over the same points go through the FMM together, each as a *column*.

use peristokes_kernels::internal::{Rounding, Sources};

use crate::vector::Vec3;

/// `Kernel::add_fields`, or the same for a derivative, whose values are `T`.
pub type DirectSum<K, T> = fn(&[Sources<K>], &[Vec3], &mut [&mut [T]], Rounding) -> f64;

/// Columns as an evaluation writes them.
pub fn as_slices<T>(columns: &mut [Vec<T>]) -> Vec<&mut [T]> {
    columns.iter_mut().map(Vec::as_mut_slice).collect()
}

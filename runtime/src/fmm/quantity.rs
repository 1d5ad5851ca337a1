//! What the leaves can evaluate at their targets: the kernel's field, or a derivative of it.

use bytemuck::Pod;
use peristokes_kernels::internal::{Kernel, Sources};

use crate::vector::Vec3;

pub trait Quantity<K: Kernel> {
    /// At one target.
    type Value: Pod + Send + Sync;

    /// What takes a value from a box of side 1 to one of this width with the same field.
    fn per_width(width: f64) -> f64 {
        1.0 / width
    }

    /// Adds the direct sum of each column of sources.
    fn add(columns: &[Sources<K>], targets: &[Vec3], values: &mut [&mut [Self::Value]]);

    /// The same for monopoles alone, where single precision will do.
    fn add_roughly(columns: &[Sources<K>], targets: &[Vec3], values: &mut [&mut [Self::Value]]) {
        Self::add(columns, targets, values);
    }
}

/// The kernel's own field.
pub struct Potential;

impl<K: Kernel> Quantity<K> for Potential {
    type Value = K::Value;

    fn per_width(_: f64) -> f64 {
        1.0
    }

    fn add(columns: &[Sources<K>], targets: &[Vec3], values: &mut [&mut [K::Value]]) {
        K::add_fields(columns, targets, values);
    }

    fn add_roughly(columns: &[Sources<K>], targets: &[Vec3], values: &mut [&mut [K::Value]]) {
        K::add_fields_roughly(columns, targets, values);
    }
}

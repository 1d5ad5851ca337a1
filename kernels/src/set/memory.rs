//! The memory that an operator set takes.

use crate::kernel::Kernel;
use crate::key::KeyOf;
use crate::proxy::Symmetry;

/// Over [`KeyOf::size`]. Each bounds the process's peak, less the program, for Stokes sets of orders 6 to 18.
const BYTES_TO_USE: u64 = 50_000;
const BYTES_TO_BUILD: u64 = 78_000;

#[doc(hidden)]
impl<K: Kernel> KeyOf<K> {
    /// The peak in loading the set and making its tables.
    pub fn bytes_to_use(self) -> u64 {
        BYTES_TO_USE * self.size()
    }

    /// Of a set that is loaded, but has no tables.
    pub fn bytes_to_keep(self) -> u64 {
        self.bytes_to_use() / 2
    }

    /// The peak in building and publishing it.
    pub fn bytes_to_build(self) -> u64 {
        BYTES_TO_BUILD * self.size()
    }

    /// The spectra grow with the cube of the order. Boxes with fewer mirrors have that many times as many.
    fn size(self) -> u64 {
        (self.order().pow(3) * Symmetry::of(&self.shape()).corners.len()) as u64
    }
}

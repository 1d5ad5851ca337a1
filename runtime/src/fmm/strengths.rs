//! Brings the sources' strengths to the ranks that need them: first to their owners, and later to the ranks that sum them as ghosts.

use bytemuck::Pod;
use peristokes_kernels::internal::{DIPOLE_KINDS, Kernel, Sources};

use super::plan::Fmm;
use crate::vector::Vec3;

/// A column of strengths, in whatever form a rank gives them.
pub trait Given<K: Kernel> {
    /// Those of the sources that this rank owns, by [`Fmm::fetch`]. All ranks call this together.
    fn in_tree(&self, fmm: &Fmm<K>) -> TreeStrengths<K>;
}

/// One column, in the tree's order and the frame's units. A kind that no rank gives is `None`.
pub struct TreeStrengths<K: Kernel> {
    pub monopoles: Option<Vec<K::Value>>,
    pub dipoles: [Option<Vec<Vec3>>; DIPOLE_KINDS],
}

impl<K: Kernel> Fmm<'_, K> {
    /// One `given` value for each of this rank's own sources. Its unit has a length to this `power`.
    pub(super) fn fetch<T: Pod>(&self, given: &[T], power: i32) -> Vec<T> {
        let mut numbers = self.sources.given.pull(bytemuck::cast_slice(given), size_of::<T>() / size_of::<f64>());
        let factor = self.frame.zoom.powi(power);
        numbers.iter_mut().for_each(|number| *number *= factor);
        bytemuck::cast_vec(numbers)
    }

    /// Adds those of the ghosts, which are several times as many. Only the last steps need them, so they come after M2L and the
    /// near step have given back their memory.
    pub(super) fn held_strengths(&self, mut own: TreeStrengths<K>) -> TreeStrengths<K> {
        own.monopoles = own.monopoles.map(|own| self.sources.with_ghosts(own, 1));
        for (kind, &vectors) in own.dipoles.iter_mut().zip(K::DIPOLES) {
            *kind = kind.take().map(|own| self.sources.with_ghosts(own, vectors));
        }
        own
    }

    pub(super) fn point_sources<'b>(&self, positions: &'b [Vec3], strengths: &'b TreeStrengths<K>) -> Sources<'b, K> {
        Sources {
            dipoles: strengths.dipoles.each_ref().map(|kind| kind.as_deref().unwrap_or_default()),
            cutoff: self.frame.coincidence,
            ..Sources::monopoles(positions, strengths.monopoles.as_deref().unwrap_or_default())
        }
    }
}

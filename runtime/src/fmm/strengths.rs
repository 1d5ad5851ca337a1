//! Brings the sources' strengths to the ranks that need them: first to their owners, and later to the ranks that sum them as ghosts.

use bytemuck::Pod;
use peristokes_kernels::internal::PointSources;

use super::{Fmm, Strengths};
use crate::vector::{Vec3, ZERO, add_to};

/// One column, in the tree's order and the frame's units. A kind that no rank gives is `None`.
pub struct TreeStrengths {
    stokeslets: Option<Vec<Vec3>>,
    stresslets: Option<Vec<[Vec3; 2]>>,
    rotlets: Option<Vec<Vec3>>,
}

impl Fmm<'_> {
    /// Of this rank's own sources, from wherever they were given.
    pub(super) fn own_strengths(&self, given: &Strengths) -> TreeStrengths {
        let &Strengths { stokeslets, stresslets, halves: [q, n], rotlets } = given;
        let lengths = [stokeslets.len(), stresslets.len(), q.len(), rotlets.len()];
        let [has_stokeslets, has_stresslets, has_halves, has_rotlets] =
            self.comm.total(lengths.map(|length| length as f64)).map(|count| count > 0.0);
        let zoom = self.frame.zoom;
        let mut stresslets = has_stresslets.then(|| self.fetch(stresslets, zoom));
        if has_halves {
            let halves = self.fetch(q, zoom).into_iter().zip(self.fetch(n, zoom));
            let sums = stresslets.get_or_insert_with(|| vec![[ZERO; 2]; halves.len()]);
            sums.iter_mut().zip(halves).for_each(|(sum, (q, n))| add_to(sum, &[q, n]));
        }
        TreeStrengths {
            stokeslets: has_stokeslets.then(|| self.fetch(stokeslets, zoom)),
            stresslets,
            rotlets: has_rotlets.then(|| self.fetch(rotlets, zoom * zoom)),
        }
    }

    /// Adds those of the ghosts, which are several times as many. Only the last steps need them, so they come after M2L and the
    /// near step have given back their memory.
    pub(super) fn held_strengths(&self, own: TreeStrengths) -> TreeStrengths {
        TreeStrengths {
            stokeslets: own.stokeslets.map(|own| self.sources.with_ghosts(own)),
            stresslets: own.stresslets.map(|own| self.sources.with_ghosts(own)),
            rotlets: own.rotlets.map(|own| self.sources.with_ghosts(own)),
        }
    }

    pub(super) fn point_sources<'b>(&self, positions: &'b [Vec3], strengths: &'b TreeStrengths) -> PointSources<'b> {
        PointSources {
            positions,
            stokeslets: strengths.stokeslets.as_deref().unwrap_or_default(),
            stresslets: strengths.stresslets.as_deref().unwrap_or_default(),
            rotlets: strengths.rotlets.as_deref().unwrap_or_default(),
            fluxes: &[],
            cutoff: self.frame.coincidence,
        }
    }

    fn fetch<T: Pod>(&self, given: &[T], factor: f64) -> Vec<T> {
        let mut numbers = self.sources.given.pull(bytemuck::cast_slice(given), size_of::<T>() / size_of::<f64>());
        numbers.iter_mut().for_each(|number| *number *= factor);
        bytemuck::cast_vec(numbers)
    }
}

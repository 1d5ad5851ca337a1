//! Kernel matrices between two proxy surfaces, in the bases of definite mirror parity.

use faer::Mat;
use peristokes_kernels::internal::{PARITIES, ProxySurface, Value};
use rayon::prelude::*;

/// A matrix whose rows and columns are both folded.
pub struct FoldedMatrix<'a, V> {
    targets: &'a ProxySurface<V>,
    sources: &'a ProxySurface<V>,
    /// Column by column.
    values: Vec<f64>,
}

impl<'a, V: Value> FoldedMatrix<'a, V> {
    /// `kernel` gives the tensor between a target and a source, from their indices.
    pub fn new(
        targets: &'a ProxySurface<V>,
        sources: &'a ProxySurface<V>,
        kernel: impl Fn(usize, usize) -> V::Tensor + Sync,
    ) -> Self {
        Self::from_images(&Vec::from_iter(0..PARITIES), targets, sources, kernel)
    }

    /// For a kernel that commutes with the box's mirrors, to whose diagonal blocks every image of a source
    /// adds the same. Only those blocks are right.
    pub fn symmetric(
        targets: &'a ProxySurface<V>,
        sources: &'a ProxySurface<V>,
        kernel: impl Fn(usize, usize) -> V::Tensor + Sync,
    ) -> Self {
        Self::from_images(&sources.symmetry().corners, targets, sources, kernel)
    }

    fn from_images(
        mirrors: &[usize],
        targets: &'a ProxySurface<V>,
        sources: &'a ProxySurface<V>,
        kernel: impl Fn(usize, usize) -> V::Tensor + Sync,
    ) -> Self {
        let (rows, columns) = (targets.values(), sources.values());
        let mut values = vec![0.0; rows * columns];
        // The sources of one mirror orbit make up their folded columns among themselves, so the
        // unfolded matrix never exists as a whole.
        let mut columns: Vec<Option<&mut [f64]>> = values.chunks_mut(rows).map(Some).collect();
        let orbits: Vec<Vec<_>> = sources
            .basis_by_orbit()
            .map(|orbit| orbit.into_iter().filter_map(|vector| Some((columns[vector.slot].take()?, vector))).collect())
            .collect();
        orbits.into_par_iter().for_each(|mut orbit| {
            let Some(images) = orbit.first().map(|(_, vector)| vector.points) else { return };
            let (mut field, mut folded) = (vec![V::ZERO; targets.points().len()], vec![0.0; rows]);
            // A fresh page that is read before it is written interrupts every other thread.
            orbit.iter_mut().for_each(|(column, _)| column.fill(0.0));
            for &mirror in mirrors {
                let tensors: Vec<_> = (0..field.len()).map(|target| kernel(target, images[mirror])).collect();
                for component in 0..V::COUNT {
                    for row in 0..V::COUNT {
                        let entry = V::entry(row, component);
                        field.iter_mut().zip(&tensors).for_each(|(value, tensor)| value[row] = tensor[entry]);
                    }
                    targets.fold(&field, &mut folded);
                    for (column, vector) in orbit.iter_mut().filter(|(_, vector)| vector.component == component) {
                        let weight = vector.weights[mirror] * (PARITIES / mirrors.len()) as f64;
                        column.iter_mut().zip(&folded).for_each(|(sum, value)| *sum += weight * value);
                    }
                }
            }
        });
        Self { targets, sources, values }
    }

    /// The part that takes sources of one block to targets of another.
    pub fn block(&self, target_block: usize, source_block: usize) -> Mat<f64> {
        peristokes_kernels::internal::as_columns(&self.values, self.targets.values())
            .get(self.targets.block(target_block), self.sources.block(source_block))
            .to_owned()
    }
}

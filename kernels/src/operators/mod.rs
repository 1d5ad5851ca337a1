//! The matrices of the FMM and of P, and how they act on expansions.

mod spectra;
mod translate;

use faer::Mat;

use crate::error::OperatorError;
use crate::kernel::Kernel;
use crate::key::{KeyOf, Periodicity};
use crate::numbers::Numbers;
use crate::proxy::{Bases, Symmetry};

pub use spectra::{CUBE_OFFSETS, Differences, M2lSpectra, frequencies};

/// The matrices of an operator set, for boxes of side 1.
///
/// An outgoing expansion is a vector of coefficients and a flux at the centre.
#[derive(Clone, Debug)]
pub struct Operators<K: Kernel> {
    /// What they were built for.
    pub key: KeyOf<K>,
    /// The bases of outgoing and incoming coefficients.
    pub bases: Bases<K>,
    /// M2M from the child in each of the [`Symmetry::corners`], side by side; the last column of each takes its flux.
    /// Mirrors give the other children, and the transpose is L2L.
    pub m2m: Mat<f64>,
    /// M2L in Fourier space, for cubic boxes. Those of other shapes have up to ten times as many spectra, which take no
    /// longer to compute than to load.
    pub m2l: Option<M2lSpectra<K>>,
    /// Columns: the outgoing coefficients of a unit monopole of each component, spread evenly over the box.
    pub uniform_source: Mat<f64>,
    /// P for each block; the first has an extra column for the flux. Empty in free space.
    pub periodizer: Vec<Mat<f64>>,
}

impl<K: Kernel> Operators<K> {
    /// That of the boxes.
    pub fn symmetry(&self) -> &Symmetry {
        self.bases.inner.surface.symmetry()
    }

    pub(crate) fn check_shapes(&self) -> Result<(), OperatorError> {
        let expect = |name: &str, holds: bool| holds.then_some(()).ok_or_else(|| OperatorError::Shape(name.to_owned()));
        let Bases { inner, outer } = &self.bases;
        for block in 0..self.symmetry().blocks() {
            let rank = inner.basis[block].ncols();
            let inner_rows = inner.surface.block(block).len();
            expect("inner", inner.basis[block].nrows() == inner_rows && (1..=inner_rows).contains(&rank))?;
            expect("outer", outer.basis[block].shape() == (outer.surface.block(block).len(), rank))?;
            if self.key.periodicity() != Periodicity::None {
                let shape = self.periodizer.get(block).map(Mat::shape);
                expect("periodizer", shape == Some((rank, rank + usize::from(block == 0))))?;
            }
        }
        expect("m2m", self.m2m.shape() == (inner.rank(), self.symmetry().corners.len() * (inner.rank() + 1)))?;
        expect("m2l", self.m2l.as_ref().is_none_or(|m2l| m2l.has_order(self.key.order())))?;
        expect("uniform_force", self.uniform_source.shape() == (inner.rank(), K::Value::COUNT))
    }
}

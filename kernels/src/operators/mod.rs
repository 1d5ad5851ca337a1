//! The matrices of the FMM and of P, and how they act on expansions.

mod spectra;
mod translate;

use faer::Mat;

use crate::error::OperatorError;
use crate::key::{Key, Periodicity};
use crate::proxy::{Bases, PARITIES};

pub use spectra::{CANONICAL_OFFSETS, M2lSpectra, SYMMETRIC_ENTRIES};

/// The matrices of an operator set, for boxes of side 1.
///
/// An outgoing expansion is a vector of coefficients and the flux of a point source at the centre.
#[derive(Clone, Debug)]
pub struct Operators {
    /// What they were built for.
    pub key: Key,
    /// The bases of outgoing and incoming coefficients.
    pub bases: Bases,
    /// M2M from the child in the lowest corner; the last column takes its flux. Mirrors give the
    /// other children, and the transpose is L2L.
    pub m2m: Mat<f64>,
    /// M2L, in Fourier space.
    pub m2l: M2lSpectra,
    /// Columns: the outgoing coefficients of a unit force along each axis, spread evenly over the box.
    pub uniform_force: Mat<f64>,
    /// P for each parity; the first has an extra column for the flux. Empty in free space.
    pub periodizer: Vec<Mat<f64>>,
}

impl Operators {
    pub(crate) fn check_shapes(&self) -> Result<(), OperatorError> {
        let expect = |name: &str, holds: bool| holds.then_some(()).ok_or_else(|| OperatorError::Shape(name.to_owned()));
        let Bases { inner, outer } = &self.bases;
        for parity in 0..PARITIES {
            let rank = inner.basis[parity].ncols();
            let inner_rows = inner.surface.block(parity).len();
            expect("inner", inner.basis[parity].nrows() == inner_rows && (1..=inner_rows).contains(&rank))?;
            expect("outer", outer.basis[parity].shape() == (outer.surface.block(parity).len(), rank))?;
            if self.key.periodicity() != Periodicity::None {
                let shape = self.periodizer.get(parity).map(Mat::shape);
                expect("periodizer", shape == Some((rank, rank + usize::from(parity == 0))))?;
            }
        }
        expect("m2m", self.m2m.shape() == (inner.rank(), inner.rank() + 1))?;
        expect("m2l", self.m2l.has_order(self.key.order()))?;
        expect("uniform_force", self.uniform_force.shape() == (inner.rank(), 3))
    }
}

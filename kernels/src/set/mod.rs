//! The operator set: its matrices, and the checks that stand between them and their use.

#[cfg(feature = "store")]
mod artifact;
mod spectra;
mod translate;

use faer::Mat;

use crate::certificate::Certificate;
use crate::key::{Key, KeyError, Periodicity};
use crate::proxy::{Bases, PARITIES};

pub use spectra::{CANONICAL_OFFSETS, M2lSpectra, SYMMETRIC_ENTRIES};

/// Why some matrices are not a usable operator set.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum OperatorError {
    /// The key names no operator set.
    #[error(transparent)]
    Key(#[from] KeyError),
    /// The set was made for another kernel, or by a recipe that this version does not know.
    #[error("it holds `{kernel}` operators of recipe {recipe}, which this version cannot use")]
    Recipe {
        /// The kernel that the set names.
        kernel: String,
        /// The recipe that the set names.
        recipe: u32,
    },
    /// A matrix is missing or has the wrong shape.
    #[error("its matrix `{0}` is missing or has the wrong shape")]
    Shape(String),
    /// The set gives wrong answers.
    #[error("it fails its certificate: the error of {part} is {error:.1e}, and the limit is {limit:.1e}")]
    Certificate {
        /// Which operators are wrong.
        part: &'static str,
        /// The measured relative error.
        error: f64,
        /// The largest error allowed for this key.
        limit: f64,
    },
}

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
    fn check_shapes(&self) -> Result<(), OperatorError> {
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

    /// Measures the matrices' error, and makes them an operator set if it is within the key's limit.
    pub fn certify(self) -> Result<OperatorSet, OperatorError> {
        self.check_shapes()?;
        let certificate = Certificate::measure(&self)?;
        Ok(OperatorSet { operators: self, certificate })
    }
}

/// M2M, M2L, L2L and the periodising operator P for one [`Key`].
///
/// A value of this type has passed its [`Certificate`] in this process.
#[derive(Clone, Debug)]
pub struct OperatorSet {
    operators: Operators,
    certificate: Certificate,
}

impl OperatorSet {
    /// What the set was built for.
    pub fn key(&self) -> Key {
        self.operators.key
    }

    /// The errors measured when the set was built or loaded.
    pub fn certificate(&self) -> Certificate {
        self.certificate
    }

    /// The matrices themselves.
    #[doc(hidden)]
    pub fn operators(&self) -> &Operators {
        &self.operators
    }
}

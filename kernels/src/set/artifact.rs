//! An operator set as the store's named matrices.

use faer::{Mat, MatRef};
use peristokes_store::{Artifact, ArtifactKey, Matrix};

use super::OperatorSet;
use crate::error::OperatorError;
use crate::key::{Key, Periodicity};
use crate::operators::{M2lSpectra, Operators};
use crate::proxy::{Bases, PARITIES, ProxySurface, SurfaceBasis};

const KERNEL: &str = "stokes";

/// Changes whenever the meaning of the numbers does.
const RECIPE: u32 = 1;

impl From<Key> for ArtifactKey {
    fn from(key: Key) -> Self {
        Self::new(KERNEL, key.periodicity().name(), key.order() as u32, key.levels(), RECIPE)
    }
}

impl TryFrom<&ArtifactKey> for Key {
    type Error = OperatorError;

    fn try_from(key: &ArtifactKey) -> Result<Self, OperatorError> {
        if key.kernel != KERNEL || key.recipe != RECIPE {
            return Err(OperatorError::Recipe { kernel: key.kernel.clone(), recipe: key.recipe });
        }
        Ok(Self::new(key.periodicity.parse()?, key.order as usize, key.levels)?)
    }
}

impl From<&OperatorSet> for Artifact {
    fn from(set: &OperatorSet) -> Self {
        let Operators { key, bases, m2m, m2l, uniform_force, periodizer } = &set.operators;
        let mut artifact = Self::new((*key).into(), concat!("peristokes ", env!("CARGO_PKG_VERSION")));
        let mut insert = |name: String, matrix: &Mat<f64>| {
            artifact.matrices.insert(name, Matrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)]));
        };
        for (name, blocks) in [("inner", &bases.inner.basis), ("outer", &bases.outer.basis), ("periodizer", periodizer)]
        {
            for (parity, block) in blocks.iter().enumerate() {
                insert(format!("{name}.{parity}"), block);
            }
        }
        for (name, matrix) in [("m2m", m2m), ("m2l", m2l.values()), ("uniform_force", uniform_force)] {
            insert(name.to_owned(), matrix);
        }
        artifact.certificate.insert("tree".to_owned(), set.certificate.tree_error);
        artifact.certificate.extend(set.certificate.periodic_error.map(|error| ("periodic".to_owned(), error)));
        artifact
    }
}

impl TryFrom<Artifact> for OperatorSet {
    type Error = OperatorError;

    /// Measures the certificate anew: the figures recorded in the artifact are not trusted.
    fn try_from(mut artifact: Artifact) -> Result<Self, OperatorError> {
        let key = Key::try_from(&artifact.key)?;
        let mut take = |name: &str| -> Result<Mat<f64>, OperatorError> {
            let matrix = artifact.matrices.remove(name).ok_or_else(|| OperatorError::Shape(name.to_owned()))?;
            Ok(MatRef::from_column_major_slice(matrix.values(), matrix.rows(), matrix.columns()).to_owned())
        };
        let (m2m, m2l, uniform_force) = (take("m2m")?, take("m2l")?, take("uniform_force")?);
        let mut blocks =
            |name: &str| (0..PARITIES).map(|parity| take(&format!("{name}.{parity}"))).collect::<Result<_, _>>();
        let bases = Bases {
            inner: SurfaceBasis { surface: ProxySurface::inner(key.order()), basis: blocks("inner")? },
            outer: SurfaceBasis { surface: ProxySurface::outer(key.order()), basis: blocks("outer")? },
        };
        let periodizer = if key.periodicity() == Periodicity::None { Vec::new() } else { blocks("periodizer")? };
        Operators { key, bases, m2m, m2l: M2lSpectra::new(key.order(), m2l), uniform_force, periodizer }.certify()
    }
}

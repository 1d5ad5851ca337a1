//! An operator set as the store's named matrices.

use faer::{Mat, MatRef};
use peristokes_store::{Artifact, ArtifactKey, Matrix};

use super::OperatorSetOf;
use crate::error::OperatorError;
use crate::kernel::Kernel;
use crate::key::{KeyError, KeyOf, Periodicity};
use crate::operators::{M2lSpectra, Operators};
use crate::proxy::{Bases, ProxySurface, SurfaceBasis, Symmetry};
use crate::shape::BoxShape;

/// Changes whenever the meaning of the numbers does.
const RECIPE: u32 = 1;

impl<K: Kernel> From<KeyOf<K>> for ArtifactKey {
    fn from(key: KeyOf<K>) -> Self {
        let mut named = Self::new(K::NAME, key.periodicity().name(), key.order() as u32, key.levels(), RECIPE);
        named.shape = (key.shape() != BoxShape::CUBE).then(|| key.shape().to_string());
        named
    }
}

impl<K: Kernel> TryFrom<&ArtifactKey> for KeyOf<K> {
    type Error = OperatorError;

    fn try_from(key: &ArtifactKey) -> Result<Self, OperatorError> {
        if key.kernel != K::NAME || key.recipe != RECIPE {
            return Err(OperatorError::Recipe { kernel: key.kernel.clone(), recipe: key.recipe });
        }
        let for_cubes = Self::new(key.periodicity.parse()?, key.order as usize, key.levels)?;
        let Some(shape) = &key.shape else { return Ok(for_cubes) };
        // Each key has one name.
        let shaped = for_cubes.with_shape(shape.parse()?);
        if ArtifactKey::from(shaped) == *key { Ok(shaped) } else { Err(KeyError::Shape(shape.clone()).into()) }
    }
}

impl<K: Kernel> From<&OperatorSetOf<K>> for Artifact {
    fn from(set: &OperatorSetOf<K>) -> Self {
        let Operators { key, bases, m2m, m2l, uniform_source, periodizer } = &*set.operators;
        let mut artifact = Self::new((*key).into(), concat!("peristokes ", env!("CARGO_PKG_VERSION")));
        let mut insert = |name: String, matrix: &Mat<f64>| {
            artifact.matrices.insert(name, Matrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)]));
        };
        for (name, blocks) in [("inner", &bases.inner.basis), ("outer", &bases.outer.basis), ("periodizer", periodizer)]
        {
            for (index, block) in blocks.iter().enumerate() {
                insert(format!("{name}.{index}"), block);
            }
        }
        let spectra = m2l.as_ref().map(|m2l| ("m2l", m2l.values()));
        for (name, matrix) in [("m2m", m2m), ("uniform_force", uniform_source)].into_iter().chain(spectra) {
            insert(name.to_owned(), matrix);
        }
        artifact.certificate.insert("tree".to_owned(), set.certificate.tree_error);
        artifact.certificate.extend(set.certificate.periodic_error.map(|error| ("periodic".to_owned(), error)));
        artifact
    }
}

impl<K: Kernel> TryFrom<Artifact> for OperatorSetOf<K> {
    type Error = OperatorError;

    /// Measures the certificate anew: the figures recorded in the artifact are not trusted.
    fn try_from(mut artifact: Artifact) -> Result<Self, OperatorError> {
        let key = KeyOf::try_from(&artifact.key)?;
        let mut take = |name: &str| -> Result<Mat<f64>, OperatorError> {
            let matrix = artifact.matrices.remove(name).ok_or_else(|| OperatorError::Shape(name.to_owned()))?;
            Ok(MatRef::from_column_major_slice(matrix.values(), matrix.rows(), matrix.columns()).to_owned())
        };
        let (order, shape) = (key.order(), &key.shape());
        let (m2m, uniform_source) = (take("m2m")?, take("uniform_force")?);
        let m2l = if *shape == BoxShape::CUBE { Some(M2lSpectra::new(order, take("m2l")?)) } else { None };
        let count = Symmetry::of(shape).blocks();
        let mut blocks =
            |name: &str| (0..count).map(|index| take(&format!("{name}.{index}"))).collect::<Result<_, _>>();
        let bases = Bases {
            inner: SurfaceBasis { surface: ProxySurface::inner(order, shape), basis: blocks("inner")? },
            outer: SurfaceBasis { surface: ProxySurface::outer(order, shape), basis: blocks("outer")? },
        };
        let periodizer = if key.periodicity() == Periodicity::None { Vec::new() } else { blocks("periodizer")? };
        Operators { key, bases, m2m, m2l, uniform_source, periodizer }.certify()
    }
}

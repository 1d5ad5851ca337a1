//! The operator set: matrices that have passed their checks.

#[cfg(feature = "store")]
mod artifact;
mod memory;

use std::sync::Arc;

use crate::certificate::Certificate;
use crate::error::OperatorError;
use crate::kernel::Kernel;
use crate::key::KeyOf;
use crate::operators::Operators;

impl<K: Kernel> Operators<K> {
    /// Measures the matrices' error, and makes them an operator set if it is within the key's limit.
    pub fn certify(self) -> Result<OperatorSetOf<K>, OperatorError> {
        self.check_shapes()?;
        let certificate = Certificate::measure(&self)?;
        Ok(OperatorSetOf { operators: Arc::new(self), certificate })
    }
}

/// M2M, M2L, L2L and the periodising operator P for one [key](KeyOf).
///
/// A value of this type has passed its [`Certificate`] in this process. Its clones share the matrices.
#[derive(Clone, Debug)]
pub struct OperatorSetOf<K: Kernel> {
    operators: Arc<Operators<K>>,
    certificate: Certificate,
}

impl<K: Kernel> OperatorSetOf<K> {
    /// What the set was built for.
    pub fn key(&self) -> KeyOf<K> {
        self.operators.key
    }

    /// The errors measured when the set was built or loaded.
    pub fn certificate(&self) -> Certificate {
        self.certificate
    }

    /// The matrices themselves.
    #[doc(hidden)]
    pub fn operators(&self) -> &Arc<Operators<K>> {
        &self.operators
    }
}

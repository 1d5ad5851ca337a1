//! The operator set: matrices that have passed their checks.

#[cfg(feature = "store")]
mod artifact;

use std::sync::Arc;

use crate::certificate::Certificate;
use crate::error::OperatorError;
use crate::key::Key;
use crate::operators::Operators;

impl Operators {
    /// Measures the matrices' error, and makes them an operator set if it is within the key's limit.
    pub fn certify(self) -> Result<OperatorSet, OperatorError> {
        self.check_shapes()?;
        let certificate = Certificate::measure(&self)?;
        Ok(OperatorSet { operators: Arc::new(self), certificate })
    }
}

/// M2M, M2L, L2L and the periodising operator P for one [`Key`].
///
/// A value of this type has passed its [`Certificate`] in this process. Its clones share the matrices.
#[derive(Clone, Debug)]
pub struct OperatorSet {
    operators: Arc<Operators>,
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
    pub fn operators(&self) -> &Arc<Operators> {
        &self.operators
    }
}

//! An operator set with its name in the stores.

use std::fmt::Display;

use peristokes_formats::Fault;
use peristokes_formats::report::OperatorsReport;
use peristokes_kernels::OperatorSet;
use peristokes_store::{Artifact, Hash};

use crate::error::{Error, Result};

/// A certified set.
#[doc(hidden)]
pub struct Loaded {
    pub set: OperatorSet,
    pub hash: Hash,
}

impl Loaded {
    pub fn certify(origin: impl Display, hash: Hash, artifact: Artifact) -> Result<Self> {
        let unusable = |error| Fault::new(format!("the operator set {hash} in {origin} is unusable: {error}"));
        let set = OperatorSet::try_from(artifact).map_err(|error| Error::UnsoundOperators(unusable(error)))?;
        Ok(Self { set, hash })
    }

    pub fn report(&self) -> OperatorsReport {
        OperatorsReport::new(self.hash.to_string(), self.set.key())
    }
}

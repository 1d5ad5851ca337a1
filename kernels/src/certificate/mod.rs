//! The check that a set's matrices are the right ones. A hash shows only that they are intact.

mod periodic;
mod sample;
mod tree;

use crate::error::OperatorError;
use crate::kernel::Kernel;
use crate::key::Periodicity;
use crate::operators::Operators;

/// How far above its key's nominal accuracy a set may measure. Sound sets measure up to five times
/// that figure, since a jump between faces adds two errors; the rest allows for other CPUs' rounding.
const MARGIN: f64 = 20.0;

/// An operator set's measured relative errors, on a few seeded sources of every kind.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Certificate {
    /// M2M, M2L and L2L against direct sums.
    pub tree_error: f64,
    /// P against extrapolated direct sums or, in `xyz`, against periodicity and the zero mean.
    pub periodic_error: Option<f64>,
}

impl Certificate {
    pub(crate) fn measure<K: Kernel>(operators: &Operators<K>) -> Result<Self, OperatorError> {
        let within = |part, error: f64, limit: f64| {
            if error <= limit { Ok(error) } else { Err(OperatorError::Certificate { part, error, limit }) }
        };
        let key = operators.key;
        let tree_error = within("the tree operators", tree::error(operators), MARGIN * key.order_accuracy())?;
        let periodic_error = (key.periodicity() != Periodicity::None)
            .then(|| within("the periodising operator", periodic::error(operators), MARGIN * key.accuracy()))
            .transpose()?;
        Ok(Self { tree_error, periodic_error })
    }
}

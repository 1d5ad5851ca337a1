//! Why an operator set is refused.

use crate::key::KeyError;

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

//! What a result came from.

use serde::Serialize;

use crate::case::Case;
use crate::inputs::InputReport;

/// The program, the input and the tolerance that gave a result.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Provenance {
    /// Of peristokes.
    pub version: &'static str,
    /// `None` for a problem or arrays that a program made.
    pub input: Option<InputReport>,
    /// As it was asked for, or by default. `None` for a sum that was given its order or levels instead.
    pub tolerance: Option<f64>,
}

impl Provenance {
    pub(super) fn without_input(tolerance: Option<f64>) -> Self {
        Self { version: env!("CARGO_PKG_VERSION"), input: None, tolerance }
    }

    pub(super) fn of(case: &Case) -> Self {
        let input = case.inputs.as_ref().map(|inputs| inputs.report.clone());
        Self { input, ..Self::without_input(Some(case.accuracy.tolerance)) }
    }
}

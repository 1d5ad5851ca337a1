//! The cell of a result.

use std::fmt;

use peristokes_runtime::Cell;
use serde::Serialize;

/// The periodic cell, as the user gave it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CellReport {
    /// The period, if all are equal and along the axes.
    pub length: Option<f64>,
    /// One edge for each periodic axis.
    pub vectors: Vec<[f64; 3]>,
}

impl CellReport {
    #[doc(hidden)]
    pub fn of(cell: Cell) -> Self {
        Self { length: cell.common_length(), vectors: cell.vectors().to_vec() }
    }

    /// The shortest way to state it: `length` with one number or one for each edge, or `vectors` with three for each.
    #[doc(hidden)]
    pub fn as_option(&self) -> (&'static str, Vec<f64>) {
        let is_box = (self.vectors.iter().enumerate())
            .all(|(axis, edge)| (0..3).all(|a| if a == axis { edge[a] > 0.0 } else { edge[a] == 0.0 }));
        match self.length {
            Some(length) => ("length", vec![length]),
            None if is_box => ("length", self.vectors.iter().enumerate().map(|(axis, edge)| edge[axis]).collect()),
            None => ("vectors", self.vectors.concat()),
        }
    }
}

/// "length 2", "lengths 1 × 2 × 3", or "edges (1, 0, 0), (0.5, 1, 0)".
impl fmt::Display for CellReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let join =
            |numbers: &[f64], between: &str| numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(between);
        match self.as_option() {
            ("length", lengths) if lengths.len() == 1 => write!(f, "length {}", lengths[0]),
            ("length", lengths) => write!(f, "lengths {}", join(&lengths, " × ")),
            _ => write!(
                f,
                "edges ({})",
                self.vectors.iter().map(|edge| join(edge, ", ")).collect::<Vec<_>>().join("), (")
            ),
        }
    }
}

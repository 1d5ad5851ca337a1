//! Why a problem cannot be set up or solved.

use peristokes_kernels::Periodicity;

/// Input that the library refuses. Indices count from zero, in the order given.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number is outside its range.
    #[error("{what} must be {expected}, but is {value}")]
    OutOfRange {
        /// The quantity.
        what: &'static str,
        /// Its range, in words.
        expected: &'static str,
        /// What was given.
        value: f64,
    },
    /// An entry of a list holds NaN or an infinity.
    #[error("{what} {index} is not finite")]
    NotFinite {
        /// What the list holds.
        what: &'static str,
        /// The entry.
        index: usize,
    },
    /// A list has the wrong length.
    #[error("there are {found} {what}, and there must be {expected}")]
    Count {
        /// What the list holds.
        what: &'static str,
        /// The length it needs.
        expected: usize,
        /// The length it has.
        found: usize,
    },
    /// The operator set was built for another periodicity.
    #[error("the cell's periodicity is {cell}, but the operator set was built for {operators}")]
    WrongOperators {
        /// The cell's periodicity.
        cell: Periodicity,
        /// The set's periodicity.
        operators: Periodicity,
    },
    /// The sum does not converge, because the forces do not add up to zero.
    #[error(
        "the forces add up to ({:.3e}, {:.3e}, {:.3e}); with periodicity {periodicity}, nothing balances a net force, \
         and the sum over the images diverges",
        force[0], force[1], force[2]
    )]
    NetForce {
        /// Their sum.
        force: [f64; 3],
        /// The cell's periodicity.
        periodicity: Periodicity,
    },
    /// The points lie too far apart along an axis that is not periodic.
    #[error("the points spread over {spread:e} along an axis that is not periodic, and the limit is {limit:e}")]
    TooSpreadOut {
        /// How far they spread.
        spread: f64,
        /// How far they may.
        limit: f64,
    },
    /// The result is too large for an `f64`.
    #[error("the velocities overflow in these units")]
    Overflow,
}

impl Error {
    pub(crate) fn check_positive(what: &'static str, value: f64) -> Result<f64, Self> {
        if value > 0.0 && value.is_normal() { Ok(value) } else { Err(Self::OutOfRange { what, expected: "positive and finite", value }) }
    }

    pub(crate) fn check_finite(what: &'static str, entries: impl IntoIterator<Item: AsRef<[f64]>>) -> Result<(), Self> {
        let bad = entries.into_iter().position(|entry| entry.as_ref().iter().any(|value| !value.is_finite()));
        bad.map_or(Ok(()), |index| Err(Self::NotFinite { what, index }))
    }
}

//! Why a problem cannot be set up or solved.

use std::ops::RangeInclusive;

use peristokes_kernels::{BoxShape, Periodicity};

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
    /// The operator set was built for a cell of another shape. [`Cell::key`](crate::Cell::key) names the right one.
    #[error("the cell needs boxes of shape {cell}, but the operator set was built for {operators}")]
    WrongShape {
        /// What the cell needs.
        cell: Box<BoxShape>,
        /// What the set has.
        operators: Box<BoxShape>,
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
    /// Settings that do not go together, or a shape that cannot exist.
    #[error("{reason}")]
    Invalid {
        /// What is wrong.
        reason: &'static str,
        /// What to do about it.
        cure: &'static str,
    },
    /// Something is wrong with one body.
    #[error("body {index}: {error}")]
    Body {
        /// The body.
        index: usize,
        /// What is wrong.
        error: Box<Error>,
    },
    /// Something is wrong with the wall.
    #[error("the wall: {0}")]
    Wall(Box<Error>),
    /// Something is wrong with what drives the flow.
    #[error("the flow: {0}")]
    Flow(Box<Error>),
    /// A body reaches into something else, or lies outside the channel.
    ///
    /// Only spheres may overlap: each other if they have one prescribed velocity, without spin or slip, and the
    /// wall if that velocity is zero.
    #[error("body {body} overlaps {other} by {:.2e} of the smaller radius", depth)]
    Overlap {
        /// The body.
        body: usize,
        /// What it reaches into.
        other: Obstacle,
        /// How far, relative to the smallest radius involved.
        depth: f64,
    },
    /// Spheres that touch carry the stress, so that the viscosity is infinite.
    #[error("the viscosity is infinite, since spheres that touch carry the stress: for one, body {body} and {other}")]
    Jammed {
        /// One side of the contact that carries most.
        body: usize,
        /// The other.
        other: Obstacle,
    },
    /// Even the coarsest discretisation needs more memory than allowed.
    #[error("the problem needs about {:.1} GB of memory, and the limit is {:.1} GB", *needed as f64 / 1e9, *limit as f64 / 1e9)]
    TooLarge {
        /// The estimate, in bytes.
        needed: u64,
        /// The limit, in bytes.
        limit: u64,
    },
    /// The results are too large or too small for an `f64`.
    #[error("the results overflow or underflow in these units")]
    Overflow,
    /// The caller's progress callback, on this rank or another, asked to stop.
    #[error("the solve was cancelled")]
    Cancelled,
    /// Another rank of a distributed run refused its input.
    #[error("rank {rank}: {message}")]
    OnRank {
        /// The lowest rank that did.
        rank: usize,
        /// Its error.
        message: String,
    },
}

/// What a body may overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// The body with this index, or an image of it.
    Body(usize),
    /// One of its own periodic images.
    OwnImage,
    /// The wall.
    Wall,
}

impl std::fmt::Display for Obstacle {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Body(index) => write!(f, "body {index}"),
            Self::OwnImage => f.write_str("its own periodic image"),
            Self::Wall => f.write_str("the wall"),
        }
    }
}

impl Error {
    pub(crate) fn of_body(self, index: usize) -> Self {
        Self::Body { index, error: Box::new(self) }
    }

    pub(crate) fn check_range(
        what: &'static str,
        value: f64,
        holds: bool,
        expected: &'static str,
    ) -> Result<f64, Self> {
        if holds { Ok(value) } else { Err(Self::OutOfRange { what, expected, value }) }
    }

    /// For a range with both of its ends, which `expected` puts into words.
    pub(crate) fn check_within(
        what: &'static str,
        value: f64,
        range: RangeInclusive<f64>,
        expected: &'static str,
    ) -> Result<f64, Self> {
        Self::check_range(what, value, range.contains(&value), expected)
    }

    pub(crate) fn check_count(what: &'static str, found: usize, expected: usize) -> Result<(), Self> {
        if found == expected { Ok(()) } else { Err(Self::Count { what, expected, found }) }
    }

    pub(crate) fn check_positive(what: &'static str, value: f64) -> Result<f64, Self> {
        Self::check_range(what, value, value > 0.0 && value.is_normal(), "positive and finite")
    }

    pub(crate) fn check_numbers(what: &'static str, values: &[f64]) -> Result<(), Self> {
        values.iter().try_for_each(|&value| Self::check_range(what, value, value.is_finite(), "finite").map(drop))
    }

    pub(crate) fn require(holds: bool, reason: &'static str, cure: &'static str) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::Invalid { reason, cure }) }
    }

    pub(crate) fn check_finite(what: &'static str, entries: impl IntoIterator<Item: AsRef<[f64]>>) -> Result<(), Self> {
        let bad = entries.into_iter().position(|entry| entry.as_ref().iter().any(|value| !value.is_finite()));
        bad.map_or(Ok(()), |index| Err(Self::NotFinite { what, index }))
    }
}

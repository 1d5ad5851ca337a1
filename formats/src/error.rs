//! Why a file cannot be read or written.

use std::fmt::Display;

use crate::fault::Fault;

pub type Result<T> = std::result::Result<T, Error>;

/// A file that cannot be read, used or written. Each kind holds a [`Fault`] with where, what and the cure.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file is missing, or may not be read.
    #[error("{0}")]
    Unreadable(Fault),
    /// A file does not follow its format, or its meaning is not clear.
    #[error("{0}")]
    Malformed(Fault),
    /// A file, or what it asks for, is beyond a limit.
    #[error("{0}")]
    TooLarge(Fault),
    /// A value is out of range, or values do not go together.
    #[error("{0}")]
    Invalid(Fault),
    /// Spheres overlap as they may not, which is the usual sign of a misread file.
    #[error("{0}")]
    Overlap(Fault),
    /// The folder for the results holds another run, or one from which this case cannot go on.
    #[error("{0}")]
    OtherRun(Fault),
    /// The place that is named for the results cannot take them, or only in place of an input or a user's file.
    #[error("{0}")]
    Unwritable(Fault),
    /// Writing failed, for example on a full disk.
    #[error("{0}")]
    WriteFailed(Fault),
}

impl Error {
    /// Where, what and the cure.
    pub fn fault(&self) -> &Fault {
        match self {
            Self::Unreadable(fault)
            | Self::Malformed(fault)
            | Self::TooLarge(fault)
            | Self::Invalid(fault)
            | Self::Overlap(fault)
            | Self::OtherRun(fault)
            | Self::Unwritable(fault)
            | Self::WriteFailed(fault) => fault,
        }
    }

    /// Whether the user's files or options are at fault, and not the machine.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::WriteFailed(_))
    }

    pub(crate) fn unreadable(what: impl Display) -> Self {
        Self::Unreadable(Fault::new(what))
    }

    pub(crate) fn malformed(what: impl Display) -> Self {
        Self::Malformed(Fault::new(what))
    }

    pub(crate) fn too_large(what: impl Display) -> Self {
        Self::TooLarge(Fault::new(what))
    }

    pub(crate) fn invalid(what: impl Display) -> Self {
        Self::Invalid(Fault::new(what))
    }

    pub(crate) fn overlap(what: impl Display) -> Self {
        Self::Overlap(Fault::new(what))
    }

    pub(crate) fn other_run(what: impl Display) -> Self {
        Self::OtherRun(Fault::new(what))
    }

    pub(crate) fn write_failed(what: impl Display) -> Self {
        Self::WriteFailed(Fault::new(what))
    }

    /// What the runtime refuses in a file.
    pub(crate) fn refused(error: peristokes_runtime::Error) -> Self {
        Self::Invalid(Fault::from(&error))
    }

    pub(crate) fn at(self, place: impl Display) -> Self {
        self.map(|fault| fault.at(place))
    }

    pub(crate) fn help(self, cure: impl Display) -> Self {
        self.map(|fault| fault.help(cure))
    }

    fn map(self, change: impl FnOnce(Fault) -> Fault) -> Self {
        match self {
            Self::Unreadable(fault) => Self::Unreadable(change(fault)),
            Self::Malformed(fault) => Self::Malformed(change(fault)),
            Self::TooLarge(fault) => Self::TooLarge(change(fault)),
            Self::Invalid(fault) => Self::Invalid(change(fault)),
            Self::Overlap(fault) => Self::Overlap(change(fault)),
            Self::OtherRun(fault) => Self::OtherRun(change(fault)),
            Self::Unwritable(fault) => Self::Unwritable(change(fault)),
            Self::WriteFailed(fault) => Self::WriteFailed(change(fault)),
        }
    }
}

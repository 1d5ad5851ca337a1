//! How a command ends when it does not succeed.

use std::fmt::Display;
use std::process::ExitCode;

use serde::{Deserialize, Serialize};

use crate::output::log;

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Status {
    Other = 1,
    BadInput = 2,
    NotConverged = 3,
}

/// One message that says where and what, and if possible the cure.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    status: Status,
    pub message: String,
    help: Option<String>,
}

impl Failure {
    fn new(status: Status, message: impl Display) -> Self {
        Self { status, message: message.to_string(), help: None }
    }

    pub fn input(message: impl Display) -> Self {
        Self::new(Status::BadInput, message)
    }

    /// The results have been written, but miss the tolerance.
    pub fn not_converged(message: impl Display) -> Self {
        Self::new(Status::NotConverged, message)
    }

    pub fn other(message: impl Display) -> Self {
        Self::new(Status::Other, message)
    }

    pub fn help(self, cure: impl Display) -> Self {
        Self { help: Some(cure.to_string()), ..self }
    }

    /// Keeps a cure that is there already.
    pub fn or_help(self, cure: impl Display) -> Self {
        if self.help.is_some() { self } else { self.help(cure) }
    }

    /// Names the place in front of the message.
    pub fn at(self, place: impl Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }

    pub fn report(&self) -> ExitCode {
        log::line(format_args!("error: {}", self.message));
        if let Some(cure) = &self.help {
            log::line(format_args!("  help: {cure}"));
        }
        ExitCode::from(self.status as u8)
    }
}

/// For errors that need no knowledge of the input files.
impl From<peristokes_runtime::Error> for Failure {
    fn from(error: peristokes_runtime::Error) -> Self {
        use peristokes_runtime::Error;
        let failure = Self::input(&error);
        match error {
            Error::Invalid { cure, .. } => failure.help(cure),
            Error::OutOfRange { expected, .. } => failure.help(format!("give a value that is {expected}")),
            Error::NetForce { .. } => failure.help("make the forces add up to zero, or use periodicity xyz or none"),
            Error::TooSpreadOut { .. } | Error::Overflow => {
                failure.help("check that all lengths have the same units, and are of moderate size")
            }
            Error::TooLarge { .. } => {
                failure.help("loosen the tolerance, lower panels and fourier, or use a machine with more memory")
            }
            _ => failure,
        }
    }
}

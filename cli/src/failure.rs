//! How a command ends when it does not succeed.

use std::fmt::Display;
use std::process::ExitCode;

use peristokes_driver::internal::Shareable;
use peristokes_formats::Fault;

use crate::log;

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    Other = 1,
    BadInput = 2,
    /// The results have been written, but miss the tolerance.
    NotConverged = 3,
}

/// One message that says where and what, and if possible the cure; and the exit status.
#[derive(Clone, Debug)]
pub struct Failure {
    pub status: Status,
    pub fault: Fault,
}

impl Failure {
    pub fn input(what: impl Display) -> Self {
        Self { status: Status::BadInput, fault: Fault::new(what) }
    }

    pub fn other(what: impl Display) -> Self {
        Self { status: Status::Other, fault: Fault::new(what) }
    }

    pub fn help(self, cure: impl Display) -> Self {
        Self { fault: self.fault.help(cure), ..self }
    }

    /// Names the place in front of the message.
    pub fn at(self, place: impl Display) -> Self {
        Self { fault: self.fault.at(place), ..self }
    }

    pub fn report(&self) -> ExitCode {
        log::line(format_args!("error: {}", self.fault));
        if let Some(cure) = &self.fault.cure {
            log::line(format_args!("  help: {cure}"));
        }
        ExitCode::from(self.status as u8)
    }
}

/// The end of a command whose results have been written.
pub fn fail_on_shortfall(shortfall: Option<Fault>) -> Result<()> {
    match shortfall {
        Some(fault) => Err(Failure { status: Status::NotConverged, fault }),
        None => Ok(()),
    }
}

impl From<peristokes_driver::Error> for Failure {
    fn from(error: peristokes_driver::Error) -> Self {
        Self { status: if error.is_bad_input() { Status::BadInput } else { Status::Other }, fault: error.fault() }
    }
}

impl From<peristokes_formats::Error> for Failure {
    fn from(error: peristokes_formats::Error) -> Self {
        peristokes_driver::Error::from(error).into()
    }
}

impl From<peristokes_store::StoreError> for Failure {
    fn from(error: peristokes_store::StoreError) -> Self {
        peristokes_driver::Error::from(error).into()
    }
}

impl Shareable for Failure {
    fn to_share(&self) -> (bool, Fault) {
        (self.status == Status::BadInput, self.fault.clone())
    }
}

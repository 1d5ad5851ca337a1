//! What a user is told when something is wrong.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

pub(crate) const OPEN_THE_GAPS: &str = "give the gaps that you mean, as with --shrink 0.99 or `shrink` in [[packing]]";

/// Where something is wrong, what it is, and the cure. It displays as `place: what`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fault {
    /// Such as `bed.dump, line 12`. `None` where `what` names the place, or there is none.
    pub place: Option<String>,
    /// What is wrong.
    pub what: String,
    /// What to do about it.
    pub cure: Option<String>,
}

/// For the peristokes crates; these may change in any release.
#[doc(hidden)]
impl Fault {
    pub fn new(what: impl Display) -> Self {
        Self { place: None, what: what.to_string(), cure: None }
    }

    /// Names a place, in front of any that is named already.
    pub fn at(self, place: impl Display) -> Self {
        let place = match self.place {
            Some(inner) => format!("{place}: {inner}"),
            None => place.to_string(),
        };
        Self { place: Some(place), ..self }
    }

    pub fn help(self, cure: impl Display) -> Self {
        Self { cure: Some(cure.to_string()), ..self }
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Some(place) => write!(f, "{place}: {}", self.what),
            None => f.write_str(&self.what),
        }
    }
}

/// The runtime's error with its cure, but without a place in any file.
impl From<&peristokes_runtime::Error> for Fault {
    fn from(error: &peristokes_runtime::Error) -> Self {
        use peristokes_runtime::Error;
        let fault = Self::new(error);
        match error {
            Error::Invalid { cure, .. } => fault.help(cure),
            Error::OutOfRange { expected, .. } => fault.help(format!("give a value that is {expected}")),
            Error::Count { expected, .. } => fault.help(format!("give {expected}")),
            Error::NetForce { .. } => fault.help("make the forces add up to zero, or use periodicity xyz or none"),
            Error::TooSpreadOut { .. } | Error::Overflow => {
                fault.help("check that all numbers have the same units, and are of moderate size")
            }
            Error::Jammed { .. } => fault.help(OPEN_THE_GAPS),
            Error::TooLarge { .. } => {
                fault.help("loosen the tolerance, lower panels and fourier, or use a machine with more memory")
            }
            Error::Body { error, .. } | Error::Wall(error) | Error::Flow(error) => {
                Self { cure: Self::from(&**error).cure, ..fault }
            }
            _ => fault,
        }
    }
}

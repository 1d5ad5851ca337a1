//! What a user should know of a run that goes on.

use std::fmt::{self, Display};

/// Something that was assumed, changed or passed over. It displays as its text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Notice {
    /// Whether it points to a likely mistake, or to damage.
    pub is_warning: bool,
    /// One line, which names the file if there is one.
    pub text: String,
}

/// For the peristokes crates; these may change in any release.
#[doc(hidden)]
impl Notice {
    pub fn new(text: impl Display) -> Self {
        Self { is_warning: false, text: text.to_string() }
    }

    pub fn warning(text: impl Display) -> Self {
        Self { is_warning: true, text: text.to_string() }
    }
}

impl Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

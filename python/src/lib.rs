//! `peristokes._core`, the compiled part of the Python package.
//!
//! The package's Python checks the arguments and shapes the results. It makes each call here on a thread of its own,
//! and follows it through a [`job::Job`]. Reports cross as the command's JSON.

mod arrays;
mod cases;
mod cell;
mod error;
mod flow;
mod job;
mod media;
mod mobility;
#[cfg(feature = "precompute")]
mod precompute;
mod simulation;
mod sums;

use std::ffi::OsString;
use std::process::ExitCode;

use pyo3::prelude::*;

/// Runs the `peristokes` command, and returns its exit status.
#[pyfunction]
fn command(py: Python, arguments: Vec<OsString>) -> u8 {
    let code = py.detach(|| peristokes::run(arguments));
    // An exit code does not tell its number.
    (0..u8::MAX).find(|&number| ExitCode::from(number) == code).unwrap_or(u8::MAX)
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use crate::cases::{Case, case_of_bare_spheres, case_of_spheres, parse_case, read_case, read_packing};
    #[pymodule_export]
    use crate::command;
    #[pymodule_export]
    use crate::flow::{Flow, solve};
    #[pymodule_export]
    use crate::job::Job;
    #[pymodule_export]
    use crate::media::{permeability, viscosity};
    #[pymodule_export]
    use crate::mobility::{Mobility, mobility};
    #[cfg(feature = "precompute")]
    #[pymodule_export]
    use crate::precompute::{precompute, precompute_case};
    #[pymodule_export]
    use crate::simulation::simulate;
    #[pymodule_export]
    use crate::sums::{SumPlan, plan_sum};

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "it is Python's name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}

//! Users' files, in and out: packings, cases and tables; reports, VTK files, pictures and checkpoints.
//!
//! - [`Packing::read`] reads spheres as other programs write them.
//! - [`Case::read`] reads a case file, or a packing as a case.
//! - [`report`] has the results, as values that serialise to the command's JSON.
//!
//! Nothing here prints. An [`Error`] tells where, what and the cure, and what a user should know besides comes back
//! as a [`Notice`]. `peristokes-driver` solves what is read here, and has the results written.

mod case;
mod cgroup;
mod error;
mod fault;
mod inputs;
mod located;
mod memory;
mod notice;
mod output;
mod packing;
mod place;
mod points;
mod record;
pub mod report;
mod source;
mod text;

pub use case::{Case, Purpose};
pub use error::Error;
pub use fault::Fault;
pub use notice::Notice;
pub use packing::{Packing, ReadOptions};
pub use points::{Sources, read_points};
pub use record::EarlierRun;

/// For the peristokes crates; these may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::case::{DEFAULT_TOLERANCE, Schedule};
    pub use crate::cgroup::cpu::share_of_cpu_quota;
    pub use crate::inputs::{Inputs, spare_inputs};
    pub use crate::memory::{available_memory, most_threads, peak_memory};
    pub use crate::output::fields::Fields;
    pub use crate::output::file::{buffered, check_writable, replaced_file, write_file, write_json};
    pub use crate::output::folder::Folder;
    pub use crate::output::tables::{write_spheres, write_sum};
    pub use crate::packing::{Bed, Region, SphereList};
    pub use crate::points::PointReader;
    pub use crate::record::{Cells, Checkpoint, Claim, Record};
    pub use crate::source::unreadable;
}

//! Parts of the operator that span all surfaces.

mod coarse;

pub use coarse::CoarseLevel;

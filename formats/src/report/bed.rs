//! What results say of a bed.

use peristokes_runtime::Cell;
use serde::Serialize;

use crate::case::Case;

/// The spheres of a bed's inner region.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct BedReport {
    /// How many have their centres in it.
    pub in_region: usize,
    /// How many are solved: those, and a margin around them.
    pub solved: usize,
}

/// What the user gave, which for a bed is more than is solved.
pub struct Medium {
    pub bodies: usize,
    pub cell: Cell,
    pub region: Option<[[f64; 3]; 2]>,
    pub bed: Option<BedReport>,
}

impl Medium {
    pub fn of(case: &Case) -> Self {
        let solved = case.problem.bodies.len();
        Self {
            bodies: case.bed.map_or(solved, |bed| bed.spheres),
            cell: case.bed.and_then(|bed| bed.given_cell).unwrap_or(case.problem.cell),
            region: case.bed.map(|bed| bed.region.corners),
            bed: case.bed.map(|bed| BedReport { in_region: bed.spheres_in_region, solved }),
        }
    }
}

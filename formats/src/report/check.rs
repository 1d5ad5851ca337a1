//! The result of a check.

use peristokes_kernels::Key;
use peristokes_runtime::{Gap, SolvePlan};
use serde::Serialize;

use super::bed::{BedReport, Medium};
use super::cell::CellReport;
use super::run::KeyReport;
use crate::case::Case;

/// What a case holds, and what solving it would take.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CheckReport {
    /// How many there are.
    pub bodies: usize,
    /// The period or, of a cell that is no cube, the side of the cube of its volume. It is not serialised.
    #[serde(skip)]
    pub length: f64,
    /// As the user gave it.
    #[serde(flatten)]
    pub cell: CellReport,
    /// Of a bed: two opposite corners of its inner region.
    pub region: Option<[[f64; 3]; 2]>,
    /// Of a bed: what the region holds.
    pub bed: Option<BedReport>,
    /// The most bytes that a rank is expected to need.
    pub memory: u64,
    /// All that a run may need, and so `precompute` builds. Those with which it starts come first.
    pub operator_sets: Vec<KeyReport>,
    /// The multipole order that suits the tolerance.
    pub order: usize,
    /// The directions in which the cell repeats.
    pub periodic: &'static str,
    /// In `xyz` and with a wall. Of a bed, it is that of the inner region.
    pub porosity: Option<f64>,
    /// The directions along which the pores do not connect, as orthonormal vectors.
    pub closed_directions: Vec<[f64; 3]>,
    /// Negative for an overlap.
    pub smallest_gap: Option<f64>,
    /// The same, over the smaller radius.
    pub smallest_gap_in_radii: Option<f64>,
    /// Before any refinement.
    pub unknowns: usize,
    /// Who is on either side of the smallest gap, in words. It is not serialised.
    #[serde(skip)]
    pub smallest_gap_between: Option<String>,
    /// The operator set that suits the tolerance. It is not serialised.
    #[serde(skip)]
    pub key: Key,
}

impl CheckReport {
    #[doc(hidden)]
    pub fn new(
        case: &Case,
        plan: &SolvePlan,
        porosity: Option<f64>,
        gap: Option<Gap>,
        memory: u64,
        keys: &[Key],
    ) -> Self {
        let key = plan.key();
        let medium = Medium::of(case);
        Self {
            bodies: medium.bodies,
            length: medium.cell.length(),
            cell: CellReport::of(medium.cell),
            region: medium.region,
            bed: medium.bed,
            memory,
            operator_sets: keys.iter().copied().map(KeyReport::of).collect(),
            order: key.order(),
            periodic: key.periodicity().name(),
            porosity,
            closed_directions: plan.closed_directions().to_vec(),
            smallest_gap: gap.map(|gap| gap.width),
            smallest_gap_in_radii: gap.map(|gap| gap.width / gap.radius),
            unknowns: plan.unknowns(),
            smallest_gap_between: gap.map(|gap| case.sides(gap.body, gap.other)),
            key,
        }
    }
}

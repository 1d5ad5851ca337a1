//! How a surface reaches the targets that are too near for the FMM.

use super::slab;
use crate::flow_values::ExtraFields;
use crate::quadrature::Patches;
use crate::vector::Vec3;

/// The plan of a surface's near correction at fixed targets.
pub struct NearField {
    /// The targets concerned. One may appear several times, for several of its images.
    pub targets: Vec<usize>,
    pub(super) plan: NearPlan,
    pub(super) extra: ExtraFields,
}

/// How a kind of surface reaches them. Positions are in its own coordinates.
pub(super) enum NearPlan {
    /// The nearest first.
    Sphere(Vec<Vec3>),
    Panels(Vec<Vec3>, Patches),
    Slab(Box<[slab::Wall; 2]>),
}

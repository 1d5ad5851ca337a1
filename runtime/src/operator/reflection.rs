//! The wall's flow at fixed points, for any velocity on the wall.

use std::sync::Arc;

use super::sources::Sources;
use crate::Error;
use crate::comm::Comm;
use crate::flow_values::{ExtraFields, FlowValues};
use crate::fmm::{self, Fmm, Tuning};
use crate::surface::{Surfaces, WallFlow, wall_of};
use crate::vector::Vec3;

pub struct Reflection<'a> {
    surfaces: Surfaces,
    comm: Comm<'a>,
    plan: WallFlow,
    /// From the forces behind a wavy pipe.
    fmm: Option<Fmm<'a>>,
}

impl<'a> Reflection<'a> {
    /// At this rank's `points`. `None` without a wall, or if no rank has a point.
    pub fn new(sources: &Sources<'a>, points: &[Vec3]) -> Result<Option<Self>, Error> {
        let Sources { share, surfaces, translations, tuning, .. } = sources;
        let Some(wall) = wall_of(surfaces).filter(|_| share.comm.any(!points.is_empty())) else { return Ok(None) };
        let plan = wall.plan_flow(points, share.comm);
        // Those forces cancel too much for single precision.
        let tuning = Tuning { variant: tuning.variant, ..Tuning::default() };
        let fmm = plan.sources().map(|behind| Fmm::new(Arc::clone(translations), [behind, points], tuning, share.comm));
        Ok(Some(Self { surfaces: Arc::clone(surfaces), comm: share.comm, fmm: fmm.transpose()?, plan }))
    }

    /// For this `velocity` at the wall's nodes. Also returns the far fields that the FMM's error in each field is relative to.
    pub fn flow(&self, velocity: &[Vec3], extra: ExtraFields) -> (FlowValues, [f64; 3]) {
        let Some(wall) = wall_of(&self.surfaces) else { return Default::default() };
        let (mut values, forces) = wall.flow(&self.plan, velocity, extra, self.comm);
        let Some(fmm) = &self.fmm else { return (values, [0.0; 3]) };
        let (of_forces, far_fields) = fmm.fields(&fmm::Strengths::default().with_stokeslets(&forces), extra);
        values.add_scaled(1.0, &of_forces);
        (values, far_fields)
    }
}

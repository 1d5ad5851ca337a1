//! The periodised layer potential of all surfaces, at fixed targets.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use peristokes_kernels::internal::PointSources;
use rayon::prelude::*;

use crate::fmm::{Fmm, Translations, Tuning};
use crate::geometry::PointIndex;
use crate::surface::{NearField, Response, Surface};
use crate::vector::{Vec3, ZERO, add};
use crate::{Cell, Error, Timings};

/// What every field of one resolution is built from.
#[derive(Clone)]
pub struct Sources<'a> {
    pub translations: Arc<Translations<'a>>,
    pub cell: Cell,
    pub tuning: Tuning,
    pub surfaces: &'a [Surface],
}

pub struct Field<'a> {
    surfaces: &'a [Surface],
    fmm: Fmm<'a>,
    near: Vec<NearField>,
    /// Each surface's own nodes among the targets.
    own: Vec<Range<usize>>,
    targets: usize,
}

pub struct Velocities {
    pub values: Vec<Vec3>,
    /// The size of the far fields that the FMM's error is relative to.
    pub far_field: f64,
}

impl<'a> Field<'a> {
    /// `own` is empty unless the targets include the surfaces' nodes.
    pub fn new(sources: &Sources<'a>, targets: &[Vec3], own: &[Range<usize>]) -> Result<Self, Error> {
        let Sources { translations, cell, tuning, surfaces } = sources.clone();
        let positions: Vec<Vec3> = surfaces.iter().flat_map(|surface| &surface.layer.positions).copied().collect();
        let (fmm, index) = rayon::join(
            || Fmm::new(translations, cell, &positions, targets, tuning),
            || PointIndex::new(cell, targets),
        );
        let plan = |(i, surface): (usize, &Surface)| {
            surface.plan_near_field(targets, &index, own.get(i).cloned().unwrap_or_default())
        };
        Ok(Self {
            surfaces,
            fmm: fmm?,
            near: surfaces.par_iter().enumerate().map(plan).collect(),
            own: own.to_vec(),
            targets: targets.len(),
        })
    }

    /// Whether some target needs a near correction from this surface.
    pub fn comes_near(&self, surface: usize) -> bool {
        !self.near[surface].targets.is_empty()
    }

    /// The FMM with P over the smooth rule's nodes, then the corrections to that rule.
    pub fn evaluate(&self, responses: &[Response], timings: &mut Timings) -> Velocities {
        let (start, mut values) = (Instant::now(), vec![ZERO; self.targets]);
        let (mut stokeslets, mut stresslets) = (Vec::new(), Vec::new());
        for (surface, response) in self.surfaces.iter().zip(responses) {
            surface.layer.strengths(0, &response.density).for_each(|(stokeslet, stresslet)| {
                stokeslets.push(stokeslet);
                stresslets.push(stresslet);
            });
        }
        let far_field = self.fmm.evaluate(
            &PointSources { stokeslets: &stokeslets, stresslets: &stresslets, ..PointSources::default() },
            &mut values,
        );
        timings.fmm += start.elapsed();

        let start = Instant::now();
        let correct = |((surface, near), response): ((&Surface, _), _)| surface.near_correction(near, response);
        let corrections: Vec<_> = self.surfaces.par_iter().zip(&self.near).zip(responses).map(correct).collect();
        let near = self
            .near
            .iter()
            .zip(&corrections)
            .flat_map(|(near, corrections)| near.targets.iter().copied().zip(corrections));
        let own = self.own.iter().zip(responses).flat_map(|(nodes, response)| nodes.clone().zip(&response.own));
        near.chain(own).for_each(|(target, &correction)| values[target] = add(values[target], correction));
        timings.corrections += start.elapsed();
        Velocities { values, far_field }
    }
}

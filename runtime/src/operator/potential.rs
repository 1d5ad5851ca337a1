//! The periodised layer potential of all surfaces, at fixed targets.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::corrections::Corrections;
use super::reflection::Reflection;
use super::sources::Sources;
use crate::Error;
use crate::comm::Meanwhile;
use crate::flow_values::{Demand, ExtraFields, FlowValues};
use crate::fmm::{self, FarImages, Fmm, OwnUpward, Upward, as_slices};
use crate::surface::{Response, Strengths, Surfaces};
use crate::vector::{Vec3, ZERO};

pub struct LayerPotential<'a> {
    surfaces: Surfaces,
    fmm: Fmm<'a>,
    pub corrections: Corrections<'a>,
    /// The surfaces' own targets get the wall's flow from the operator, once that knows the wall's velocity.
    reflection: Option<Reflection<'a>>,
    targets: usize,
    extra: ExtraFields,
}

#[derive(Default)]
pub struct Velocities {
    pub columns: Vec<Vec<Vec3>>,
    /// The size of the far fields that the FMM's error is relative to.
    pub far_field: f64,
}

impl<'a> LayerPotential<'a> {
    /// `own` gives each surface's own among the targets, or is empty if there are none.
    pub fn new(sources: &Sources<'a>, targets: &[Vec3], own: &[Range<usize>], demand: Demand) -> Result<Self, Error> {
        let Sources { share, surfaces, translations, tuning, .. } = sources;
        let positions: Vec<Vec3> = surfaces.iter().flat_map(|surface| surface.sources()).copied().collect();
        Ok(Self {
            surfaces: Arc::clone(surfaces),
            fmm: Fmm::new(Arc::clone(translations), [&positions, targets], *tuning, share.comm)?,
            corrections: Corrections::new(share, surfaces, targets, own, demand),
            reflection: if own.is_empty() { Reflection::new(sources, targets)? } else { None },
            targets: targets.len(),
            extra: demand.extra,
        })
    }

    /// The first of the paper's four steps, on this rank. Each column has a response, and so a density, for each surface.
    pub fn upward_pass(&self, columns: &[&[Response]]) -> OwnUpward {
        let strengths: Vec<Strengths> = columns.iter().map(|responses| self.strengths(responses)).collect();
        self.fmm.upward_pass(&strengths.iter().map(for_fmm).collect::<Vec<_>>())
    }

    /// Gives each rank the expansions that it needs of the others', with any work to do `meanwhile`.
    pub fn exchange(&self, own: OwnUpward, meanwhile: Meanwhile) -> Upward {
        self.fmm.share(own, meanwhile)
    }

    /// The second step: the flow of all images beyond the nearest.
    pub fn periodize(&self, outgoing: &Upward) -> FarImages {
        self.fmm.periodize(outgoing)
    }

    /// The third, for so many `columns`.
    pub fn downward_pass(&self, outgoing: Upward, far_images: &FarImages, columns: usize) -> Velocities {
        let mut columns = vec![vec![ZERO; self.targets]; columns];
        let far_field = self.fmm.downward_pass(outgoing, far_images, &mut as_slices(&mut columns));
        Velocities { columns, far_field }
    }

    /// The fourth: the near corrections alone.
    pub fn corrected(&self, columns: &[&[Response]]) -> Vec<Vec<Vec3>> {
        let of_column = |responses: &&[Response]| {
            let mut values = FlowValues { velocities: vec![ZERO; self.targets], ..FlowValues::default() };
            self.corrections.add(responses, &mut values);
            values.velocities
        };
        columns.iter().map(of_column).collect()
    }

    /// For a single column, outside the iteration and its account, and with the extra fields. Also returns the size of the
    /// far fields that the FMM's errors in the pressure and the gradient are relative to.
    pub fn flow(&self, responses: &[Response]) -> (FlowValues, [f64; 2]) {
        let (mut values, [_, pressure, gradient]) = self.fmm.fields(&for_fmm(&self.strengths(responses)), self.extra);
        let mut far_fields = [pressure, gradient];
        self.corrections.add(responses, &mut values);
        if let (Some(reflection), Some(wall)) = (&self.reflection, responses.last()) {
            let (of_wall, [_, pressure, gradient]) = reflection.flow(&wall.own, self.extra);
            values.add_scaled(1.0, &of_wall);
            far_fields = [far_fields[0].max(pressure), far_fields[1].max(gradient)];
        }
        (values, far_fields)
    }

    /// This rank's cost in an evaluation, in direct pairs.
    pub fn work(&self) -> f64 {
        self.fmm.work() + self.corrections.work()
    }

    /// Of all surfaces. There are no stresslets unless some rank has one.
    fn strengths(&self, responses: &[Response]) -> Strengths {
        let parts =
            self.surfaces.par_iter().zip(responses).map(|(surface, response)| surface.strengths(&response.density));
        let mut all = Strengths::default();
        parts.collect::<Vec<_>>().into_iter().for_each(|part| all.append(part));
        all
    }
}

fn for_fmm(Strengths { stokeslets, stresslets }: &Strengths) -> fmm::Strengths<'_> {
    fmm::Strengths::default().with_stokeslets(stokeslets).with_stresslets(stresslets)
}

//! A refined solve's flow at the user's further points, and how far it can be trusted at each.

use std::sync::Arc;

use super::history::Refined;
use super::pass::Pass;
use crate::Error;
use crate::comm::Comm;
use crate::fmm::Translations;
use crate::measure::{Observed, PointErrors, Sampler, Samples};
use crate::operator::{Sources, tuning_for};
use crate::problem::{CheckedSample, Scene};
use crate::surface::Surface;
use crate::surface::sphere::{Layout, Sphere};
use crate::vector::Vec3;

/// All ranks call its methods together.
pub struct Sampling<'a> {
    pub scene: &'a Scene,
    pub comm: Comm<'a>,
    pub translations: &'a Arc<Translations>,
    pub refined: &'a Refined,
}

impl Sampling<'_> {
    /// At the problem's samples and on its meshes, for each drive. Only the first has the checked ones.
    pub fn samples(&self) -> Result<Vec<Samples>, Error> {
        let points = &self.scene.points;
        let count = points.samples.len() + points.traction_meshes.iter().map(|mesh| mesh.points.len()).sum::<usize>();
        let mut samples = self.with_sampler(&self.refined.pass, 0, count, |sampler| sampler.samples_of(points))?;
        if !points.checked_samples.is_empty() {
            samples[0].checked = self.checked_samples()?;
        }
        Ok(samples)
    }

    /// Of the velocity, the pressure and the gradient at each probe, if there was a pass to compare with.
    pub fn errors_at_probes(&self) -> Option<Vec<[f64; 3]>> {
        let earlier = self.refined.earlier.as_ref()?;
        let values = [&self.refined.pass, earlier].map(|pass| &pass.measured.flows[0].results.probes);
        Some(self.errors_at(&self.scene.probes, values, earlier))
    }

    fn checked_samples(&self) -> Result<Vec<Option<CheckedSample>>, Error> {
        let (points, extra) = (&self.scene.points.checked_samples, self.scene.points.sample_fields);
        let observe =
            |pass, variant| self.with_sampler(pass, variant, points.len(), |sampler| sampler.observe(points, extra));
        let now = observe(&self.refined.pass, 0)?;
        let errors = match &self.refined.earlier {
            Some(earlier) => self.errors_at(points, [&now, &observe(earlier, 1)?], earlier),
            None => vec![[0.0; 3]; points.len()],
        };
        let values = now.whole.in_users_units(self.scene);
        let sample = |(point, errors): (usize, [f64; 3])| {
            let (pressure, gradient) = (values.pressures.get(point), values.gradients.get(point));
            let (pressure, gradient) = (pressure.copied().flatten(), gradient.copied().flatten());
            Some(CheckedSample { velocity: values.velocities[point]?, pressure, gradient, errors })
        };
        Ok(errors.into_iter().enumerate().map(sample).collect())
    }

    fn errors_at(&self, points: &[Vec3], values: [&Observed; 2], earlier: &Pass) -> Vec<[f64; 3]> {
        let pass = &self.refined.pass;
        let share = &pass.share(self.scene, self.comm);
        let is_refined = |surface: usize| {
            let index = share.index_in_scene(surface);
            pass.settings.resolutions[index] != earlier.settings.resolutions[index]
        };
        let is_refined = (0..pass.surfaces.len()).map(is_refined).collect();
        let (cutoff, residual) = (pass.settings.cutoffs.residual.0, pass.convergence.residual);
        PointErrors { share, surfaces: &pass.surfaces, measured: &pass.measured, is_refined, cutoff, residual }
            .at(points, values)
    }

    /// For so many `points`. Each `variant` has its own boxes, so that comparing two shows the FMM's error too.
    fn with_sampler<T>(&self, pass: &Pass, variant: usize, points: usize, work: impl FnOnce(&Sampler) -> T) -> T {
        let (share, settings) = (pass.share(self.scene, self.comm), &pass.settings);
        let layout = Layout::for_points(self.scene, &settings.resolutions, settings.cutoffs.iteration, points);
        let with_new_proxies =
            |(index, surface): (usize, &Arc<dyn Surface>)| match layout.roles[share.index_in_scene(index)] {
                Some(role) => Arc::new(Sphere::new(&layout, role, [None, None], None)),
                None => Arc::clone(surface),
            };
        let sources = Sources {
            surfaces: pass.surfaces.iter().enumerate().map(with_new_proxies).collect(),
            share,
            necks: Arc::clone(&pass.necks),
            translations: Arc::clone(self.translations),
            tuning: tuning_for(self.scene, variant),
        };
        let spheres_in_reach = layout.spheres_within_reach(self.scene.cell);
        work(&Sampler { sources: &sources, flows: &pass.measured.flows, spheres_in_reach })
    }
}

//! A solved flow at any further points: for pictures, grids and the tractions on meshes.

use super::observer::SolvedFlow;
use super::probes::{Observed, Probes, Readings, Surroundings};
use super::results::Samples;
use super::traction::TractionRule;
use crate::Error;
use crate::flow_values::{Demand, ExtraFields};
use crate::operator::{LayerPotential, Sources};
use crate::problem::{Mesh, Points};
use crate::vector::Vec3;

/// These bound the memory for a large grid: its points, and the pairs of a point and a sphere that reaches it.
const SAMPLES_AT_ONCE: usize = 1 << 19;
const NEAR_SAMPLES_AT_ONCE: f64 = 4e6;

/// A gradient takes this many times the memory of a velocity and a pressure.
const SIZE_OF_GRADIENT: usize = 3;

/// A point on a panel needs many patches of its own.
const POINTS_ON_PANELS_AT_ONCE: usize = 1 << 13;

/// Beside panels this gives three digits or more, which is all that a mesh has. Each further one would cost as much again.
const FOR_TRACTIONS: Demand = Demand { extra: ExtraFields::ALL, finest: 3e-3 };

/// Evaluates the flows of one pass. All ranks must ask for the same, and each gets all of the answer.
pub struct Sampler<'a> {
    pub sources: &'a Sources<'a>,
    pub flows: &'a [SolvedFlow],
    /// About how many spheres reach a point.
    pub spheres_in_reach: f64,
}

impl Sampler<'_> {
    /// For each flow, but for the checked ones.
    pub fn samples_of(&self, points: &Points) -> Result<Vec<Samples>, Error> {
        // A picture shows one flow, and tractions cost far more than samples.
        let (first, extra) = (Self { flows: &self.flows[..1], ..*self }, points.sample_fields);
        let (of_picture, of_all) = points.samples.split_at(points.samples_of_picture);
        let mut readings = first.flow_at(of_picture, extra)?;
        readings.resize_with(self.flows.len(), || Readings::missing(of_picture.len(), extra));
        readings.iter_mut().zip(self.flow_at(of_all, extra)?).for_each(|(readings, more)| readings.append(more));
        let mut tractions = first.tractions(&points.traction_meshes)?.into_iter();
        let of_flow =
            |readings| Samples { readings, checked: Vec::new(), tractions: tractions.next().unwrap_or_default() };
        Ok(readings.into_iter().map(of_flow).collect())
    }

    /// For each flow: the velocity and the `extra` fields at the user's `points`, in the user's units.
    fn flow_at(&self, points: &[Vec3], extra: ExtraFields) -> Result<Vec<Readings>, Error> {
        let mut all = vec![Readings::default(); self.flows.len()];
        self.read(points, Demand::of(extra), self.points_at_once(extra), |flow, part| all[flow].append(part.whole))?;
        Ok(all.into_iter().map(|readings| readings.in_users_units(&self.sources.share.scene)).collect())
    }

    /// The first flow at the user's `points`, in the scene's units.
    pub fn observe(&self, points: &[Vec3], extra: ExtraFields) -> Result<Observed, Error> {
        let (first, mut all) = (Self { flows: &self.flows[..1], ..*self }, Observed::default());
        first.read(points, Demand::of(extra), self.points_at_once(extra), |_, part| all.append(part))?;
        Ok(all)
    }

    /// For each flow and each mesh: the traction on each quadrilateral, in the user's units.
    pub fn tractions(&self, meshes: &[Mesh]) -> Result<Vec<Vec<Vec<Vec3>>>, Error> {
        let scene = &self.sources.share.scene;
        let rule = TractionRule::new(scene, meshes);
        let on_panels = meshes.iter().filter(|mesh| scene.boundary_of(mesh).is_some_and(|(_, at)| !at.has_series()));
        let batches = on_panels.map(|mesh| mesh.points.len()).sum::<usize>().div_ceil(POINTS_ON_PANELS_AT_ONCE);
        let at_once = self.points_at_once(ExtraFields::ALL).min(rule.points.len() / batches.max(1) + 1);
        let mut readings = vec![Readings::default(); self.flows.len()];
        self.read(&rule.points, FOR_TRACTIONS, at_once, |flow, part| readings[flow].append(part.whole))?;
        Ok(readings.iter().map(|readings| rule.tractions(scene, readings)).collect())
    }

    fn points_at_once(&self, extra: ExtraFields) -> usize {
        let points = SAMPLES_AT_ONCE.min((NEAR_SAMPLES_AT_ONCE / self.spheres_in_reach) as usize);
        points / if extra.gradient { SIZE_OF_GRADIENT } else { 1 } + 1
    }

    /// Hands each batch of each flow to `take`.
    fn read(
        &self,
        points: &[Vec3],
        demand: Demand,
        at_once: usize,
        mut take: impl FnMut(usize, Observed),
    ) -> Result<(), Error> {
        for points in points.chunks(at_once) {
            let probes = Probes::new(self.sources, points, demand);
            let potential =
                LayerPotential::new(self.sources, probes.own_targets(self.sources.share.comm), &[], demand)?;
            for (flow, SolvedFlow { state, results, .. }) in self.flows.iter().enumerate() {
                let surroundings =
                    Surroundings { state, motions: &results.motions, pressure_drop: results.pressure_drop };
                take(flow, probes.read(self.sources, &potential.flow(&state.responses).0, surroundings));
            }
        }
        Ok(())
    }
}

//! The preconditioned boundary integral operator at one resolution.
//!
//! It takes each surface's trace to the fluid's velocity on all surfaces. [`LayerPotential`] has the paper's
//! four steps, and [`Closure`] what closes the system in each kind of cell.

mod balance;
mod blocks;
mod boundary_values;
mod closure;
mod coarse;
mod corrections;
mod discretized;
mod flow_meter;
mod lubrication;
mod potential;
mod rigid_modes;
mod share;
mod symmetric;

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;

use crate::Error;
use crate::clock::timed;
use crate::comm::{Meanwhile, overlap};
use crate::flow_values::Demand;
use crate::fmm::Translations;
use crate::geometry::rigid_velocity;
use crate::problem::{Throughflow, Timings};
use crate::ranges::consecutive;
use crate::surface::sphere::{Coupling, Neighborhood, Pairs, Sphere};
use crate::surface::{Response, Surface, map_surfaces};
use crate::vector::*;
pub use closure::{Closure, Part, State};
pub use coarse::CoarseLevel;
pub use discretized::{Discretized, tuning_for};
pub use flow_meter::gauge_radius;
use lubrication::Boost;
pub use lubrication::Necks;
pub use potential::{LayerPotential, Sources, Velocities};
pub use share::Share;

pub struct Operator<'a> {
    pub share: &'a Share<'a>,
    pub surfaces: &'a [Surface],
    pub sources: Sources<'a>,
    /// Each surface's entries in a column of traces.
    pub ranges: Vec<Range<usize>>,
    pub closure: Closure<'a>,
    boost: Option<Boost<'a>>,
    potential: LayerPotential<'a>,
    /// Each surface's targets among the potential's. The flow meter's may follow them.
    targets: Vec<Range<usize>>,
    spheres: Vec<&'a Sphere>,
    pairs: &'a Pairs<'a>,
}

impl<'a> Operator<'a> {
    pub fn new(
        share: &'a Share,
        translations: &Arc<Translations>,
        discretized: &'a Discretized,
    ) -> Result<Self, Error> {
        let Discretized { surfaces, pairs, necks, meter, tuning } = discretized;
        let sources = Sources { share, surfaces, necks, translations: Arc::clone(translations), tuning: *tuning };
        let targets = consecutive(0, surfaces.iter().map(|surface| surface.targets().len()));
        let mut points: Vec<Vec3> = surfaces.iter().flat_map(Surface::targets).copied().collect();
        if matches!(share.scene.drives[0].through, Throughflow::FlowRate(_)) {
            points.extend_from_slice(&meter.gauge_points);
        }
        Ok(Self {
            share,
            surfaces,
            ranges: consecutive(0, surfaces.iter().map(Surface::entries)),
            closure: Closure::new(share, surfaces, necks, meter),
            boost: Boost::new(share, necks),
            potential: LayerPotential::new(&sources, &points, &targets, Demand::VELOCITY)?,
            sources,
            targets,
            spheres: surfaces.iter().filter_map(Surface::as_sphere).collect(),
            pairs,
        })
    }

    /// For each column of traces, the fluid's velocity on the surfaces, less free bodies' rigid motion.
    pub fn apply(&self, traces: &[Vec<Vec3>], parts: &[Part], timings: &mut Timings) -> Velocities {
        let start = Instant::now();
        let states = timed(&mut timings.preconditioner, || self.states(traces, parts));
        let responses: Vec<&[Response]> = states.iter().map(|state| &state.responses[..]).collect();
        let gather =
            |meanwhile: Meanwhile| self.pairs.gather(&self.spheres, self.densities_of_spheres(&responses), meanwhile);
        let upward_pass = || timed(&mut timings.fmm, || self.potential.upward_pass(&responses));
        let (neighborhood, upward) = overlap(gather, upward_pass);
        let (mut velocities, couplings) =
            self.potential.evaluate(upward, &responses, timings, || self.couple_spheres(neighborhood));
        for (column, mut state) in states.into_iter().enumerate() {
            let (at_targets, at_gauge) = velocities.columns[column].split_at(self.surface_targets());
            self.closure.adjust_pressure_drop(&mut state, at_gauge, parts[column]);
            velocities.columns[column] = self.on_surfaces(&state, at_targets, &couplings[column]);
        }
        timings.applications += start.elapsed();
        velocities
    }

    /// By how much each drive's column of traces misses the boundary values.
    pub fn residuals(&self, boundary_values: &[Vec3], traces: &[Vec<Vec3>], timings: &mut Timings) -> Velocities {
        self.residuals_of(&self.whole_parts(), boundary_values, traces, timings)
    }

    /// One for each drive.
    pub fn whole_parts(&self) -> Vec<Part<'static>> {
        self.share.scene.drives.iter().map(|&drive| Part::Whole(drive)).collect()
    }

    /// The residuals of a column with each of these `parts`.
    pub fn residuals_of(
        &self,
        parts: &[Part],
        boundary_values: &[Vec3],
        traces: &[Vec<Vec3>],
        timings: &mut Timings,
    ) -> Velocities {
        let mut velocities = self.apply(traces, parts, timings);
        for column in &mut velocities.columns {
            for (velocity, &wanted) in column.iter_mut().zip(boundary_values) {
                *velocity = sub(wanted, *velocity);
            }
        }
        velocities
    }

    /// The densities and the background flow. A pressure drop that adjusts to a flow rate is still zero.
    pub fn state(&self, traces: &[Vec3], part: Part) -> State {
        let responses = map_surfaces(self.surfaces, self.share.comm, |index, comm| {
            self.surfaces[index].respond(&traces[self.ranges[index].clone()], comm)
        });
        self.closure.close(responses, part)
    }

    /// Whether conjugate gradients can take it. Narrow gaps make the motions of free spheres no simple constraint.
    pub fn is_symmetric(&self) -> bool {
        self.share.scene.has_spheres_alone() && !self.sources.necks.are_present
    }

    /// Preconditions a column of traces for the narrow gaps. This is linear.
    pub fn boost_slow_modes(&self, traces: &mut [Vec3]) {
        if let Some(boost) = &self.boost {
            boost.apply(&self.ranges, traces);
        }
    }

    /// The length of a column of traces.
    pub fn entries(&self) -> usize {
        self.ranges.last().map_or(0, |last| last.end)
    }

    /// This rank's cost for one column, in direct pairs.
    pub fn work(&self) -> f64 {
        self.potential.work() + self.pairs.work(&self.spheres)
    }

    /// About the largest velocity in a column, on any rank.
    pub fn peak(&self, column: &[Vec3]) -> f64 {
        let peaks = self.surfaces.iter().zip(&self.ranges).map(|(surface, range)| surface.peak(&column[range.clone()]));
        self.share.comm.largest(largest(peaks))
    }

    fn states(&self, traces: &[Vec<Vec3>], parts: &[Part]) -> Vec<State> {
        traces.iter().zip(parts).map(|(traces, &part)| self.state(traces, part)).collect()
    }

    fn surface_targets(&self) -> usize {
        self.targets.last().map_or(0, |last| last.end)
    }

    /// Where the spheres are among the surfaces.
    fn places_of_spheres(&self) -> impl Iterator<Item = usize> {
        (0..self.surfaces.len()).filter(|&i| self.surfaces[i].as_sphere().is_some())
    }

    fn densities_of_spheres<'b>(&self, columns: &[&'b [Response]]) -> Vec<Vec<&'b [Vec3]>> {
        columns.iter().map(|responses| self.places_of_spheres().map(|i| &responses[i].density[..]).collect()).collect()
    }

    /// The near step among spheres, which goes from harmonics to harmonics. Each column gets a coupling for each
    /// surface, which is empty for those that are no spheres.
    fn couple_spheres(&self, neighborhood: Neighborhood) -> Vec<Vec<Coupling>> {
        let columns = self.pairs.couple(&self.spheres, &neighborhood);
        let mut all = vec![vec![Coupling::default(); self.surfaces.len()]; columns.len()];
        for (column, couplings) in columns.into_iter().enumerate() {
            for (place, coupling) in self.places_of_spheres().zip(couplings) {
                all[column][place] = coupling;
            }
        }
        all
    }

    /// Adds the background flow and each surface's own part to the layer potential at the targets.
    fn on_surfaces(&self, state: &State, potential: &[Vec3], couplings: &[Coupling]) -> Vec<Vec3> {
        let on_surface = |(index, surface): (usize, &Surface)| {
            let mut values = potential[self.targets[index].clone()].to_vec();
            self.add_background(state, index, &mut values);
            let Response { density, own } = &state.responses[index];
            if let Surface::Sphere(sphere) = surface {
                values = sphere.velocity(&values, &couplings[index], density);
            }
            add_to(&mut values, own);
            values
        };
        self.surfaces.par_iter().enumerate().map(on_surface).collect::<Vec<_>>().concat()
    }

    /// At one surface's targets, as seen from its body if that is free, and else from the imposed flow at its centre.
    fn add_background(&self, state: &State, surface: usize, values: &mut [Vec3]) {
        let body = self.share.body(surface);
        for (value, &target) in values.iter_mut().zip(self.surfaces[surface].targets()) {
            let past_body = body.map_or(ZERO, |body| {
                let arm = sub(target, body.center);
                sub(state.imposed.change_over(arm), rigid_velocity(state.free_motions[surface], arm))
            });
            *value = add(*value, add(state.background(self.share.scene, target), past_body));
        }
    }
}

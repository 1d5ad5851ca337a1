//! The preconditioned boundary integral operator at one resolution.

use std::ops::Range;
use std::time::Instant;

use peristokes_kernels::Periodicity;
use rayon::prelude::*;

use super::crowding::volume_fraction;
use super::drive::Drive;
use super::field::{Field, Sources, Velocities};
use super::flow_rate::{FlowMeter, poiseuille};
use super::loads::{RigidModes, total_load};
use super::scene::{Goal, Scene};
use super::share::Share;
use crate::comm::{Comm, SingleProcess};
use crate::fmm::{Fmm, Tuning};
use crate::geometry::Confinement;
use crate::motion::{Screw, rigid_velocity};
use crate::operator::CoarseLevel;
use crate::surface::sphere::{Coupling, Pairs, Sphere, harmonic_count};
use crate::surface::{Response, Surface, map_surfaces};
use crate::vector::*;
use crate::{Error, Timings};

/// Fewer held bodies have no collective modes worth the work of a coarse level.
const FEWEST_COARSE_BODIES: usize = 8;

/// How closely the coarse level is solved: for a flow rate, whose own steps are cheap, and else.
const COARSE_ROUGHNESS: [f64; 2] = [1e-2, 1e-5];

/// In radii: boxes in which single precision gives the distance between point forces to 1e-3.
const COARSE_ROUGH_EXTENT: f64 = 1e4;

/// Whether the given loads and flow enter, or only the operator's linear part is wanted.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Linear,
    Whole(Drive),
}

impl Part {
    fn of(self, given: Vec3) -> Vec3 {
        if self == Self::Linear { ZERO } else { given }
    }

    fn drive(self, scene: &Scene) -> Drive {
        if let Self::Whole(drive) = self { drive } else { scene.drives[0] }
    }
}

/// The flow that some traces stand for.
pub struct State {
    pub responses: Vec<Response>,
    /// Zero for a prescribed body.
    pub free_motions: Vec<Screw>,
    pub stream: Vec3,
    /// The strength of the wall's Poiseuille flow.
    pub pressure_drop: Vec3,
}

impl State {
    /// Surface after surface.
    pub fn into_densities(self) -> Vec<Vec3> {
        self.responses.iter().map(|response| &response.density[..]).collect::<Vec<_>>().concat()
    }

    pub fn background(&self, scene: &Scene, point: Vec3) -> Vec3 {
        add_scaled(self.stream, poiseuille(scene.wall.as_ref(), point).0, self.pressure_drop)
    }
}

/// By how much some traces miss the boundary values.
pub struct Residuals {
    /// For each drive.
    pub columns: Vec<Vec<Vec3>>,
    /// The size of the far fields that the FMM's error is relative to.
    pub far_field: f64,
}

pub struct Operator<'a> {
    pub share: &'a Share<'a>,
    pub surfaces: &'a [Surface],
    /// Each surface's entries in a column of traces.
    pub ranges: Vec<Range<usize>>,
    /// Each surface's targets among the field's.
    targets: Vec<Range<usize>>,
    field: Field<'a>,
    spheres: Vec<&'a Sphere>,
    pairs: Pairs<'a>,
    meter: &'a FlowMeter,
    /// For each body that is free.
    free_modes: Vec<Option<RigidModes<'a>>>,
    /// The surfaces that are not free, where the stream adjusts to a net force.
    stream_modes: Option<RigidModes<'a>>,
}

/// Ranges of these lengths, one after the other.
fn consecutive(lengths: impl Iterator<Item = usize>) -> Vec<Range<usize>> {
    lengths.scan(0, |end, length| Some(std::mem::replace(end, *end + length)..*end)).collect()
}

impl<'a> Operator<'a> {
    pub fn new(share: &'a Share, sources: &Sources<'a>, pairs: Pairs<'a>, meter: &'a FlowMeter) -> Result<Self, Error> {
        let (scene, surfaces) = (share.scene, sources.surfaces);
        let targets = consecutive(surfaces.iter().map(|surface| surface.targets().len()));
        let mut points: Vec<Vec3> = surfaces.iter().flat_map(Surface::targets).copied().collect();
        if matches!(scene.drives[0], Drive::FlowRate(_)) {
            points.extend_from_slice(&meter.gauge_points);
        }
        let bodies = share.indices().par_iter().map(|&index| &scene.bodies[index]).enumerate();
        let free_modes =
            bodies.map(|(i, body)| body.is_free.then(|| RigidModes::of_body(surfaces, i, body.center))).collect();
        let has_stream = match scene.wall {
            Some(Confinement::Slab { .. }) => false,
            Some(Confinement::Pipe(_)) => true,
            None => matches!(scene.drives[0], Drive::PressureDrop(_)),
        };
        let held = (0..surfaces.len()).filter(|&i| share.body(i).is_none_or(|body| !body.is_free));
        let stream_modes = has_stream.then(|| RigidModes::translations(surfaces, held.collect(), share.comm));
        Ok(Self {
            share,
            surfaces,
            ranges: consecutive(surfaces.iter().map(Surface::entries)),
            field: Field::new(sources, &points, &targets)?,
            targets,
            spheres: surfaces.iter().filter_map(Surface::as_sphere).collect(),
            pairs,
            meter,
            free_modes,
            stream_modes,
        })
    }

    /// The coarse level of the preconditioner. A wall screens long waves by itself, and needs none.
    pub fn coarse_level(&self, sources: &Sources<'a>) -> Result<Option<CoarseLevel<'a>>, Error> {
        let (scene, Sources { translations, cell, tuning, comm, .. }) = (self.share.scene, sources.clone());
        let held = scene.bodies.iter().filter(|body| !body.is_free);
        if held.clone().count() < FEWEST_COARSE_BODIES || scene.wall.is_some() {
            return Ok(None);
        }
        let (mut members, mut points) = (Vec::new(), Vec::new());
        for (index, (surface, entries)) in self.surfaces.iter().zip(&self.ranges).enumerate() {
            if let Some(body) = self.share.body(index).filter(|body| !body.is_free) {
                members.push((surface, entries.clone()));
                points.push(body.solid.inner_point());
            }
        }
        let smallest = held.clone().map(|body| body.solid.thickness()).fold(f64::INFINITY, f64::min);
        let rough_side = if tuning.rough_side > 0.0 { COARSE_ROUGH_EXTENT * smallest } else { 0.0 };
        let tuning = Tuning { rough_side, ..tuning };
        let fmm = Fmm::new(translations, cell, [&points, &points], tuning, comm)?;
        let roughness = COARSE_ROUGHNESS[usize::from(scene.goal != Goal::FlowRate)];
        Ok(Some(CoarseLevel::new(
            members,
            fmm,
            volume_fraction(scene, held),
            roughness,
            self.stream_modes.is_some(),
            comm,
        )))
    }

    /// The length of a column of traces.
    pub fn entries(&self) -> usize {
        self.ranges.last().map_or(0, |last| last.end)
    }

    /// This rank's cost for one column, in direct pairs.
    pub fn work(&self) -> f64 {
        self.field.work() + self.pairs.work(&self.spheres)
    }

    /// About the largest velocity in a column, on any rank.
    pub fn peak(&self, column: &[Vec3]) -> f64 {
        let peaks = self.surfaces.iter().zip(&self.ranges).map(|(surface, range)| surface.peak(&column[range.clone()]));
        self.share.comm.largest(largest(peaks))
    }

    /// The velocity that the fluid must have on each surface, apart from free bodies' rigid motion.
    pub fn boundary_values(&self) -> Result<Vec<Vec3>, Error> {
        let (scene, comm, mut values) = (self.share.scene, self.share.comm, vec![ZERO; self.entries()]);
        let (mut flux, mut gross, mut outcome) = (0.0, 0.0, Ok(()));
        for ((&index, surface), range) in self.share.indices().iter().zip(self.surfaces).zip(&self.ranges) {
            let (body, values) = (&scene.bodies[index], &mut values[range.clone()]);
            let motion = if body.is_free { [ZERO; 2] } else { body.screw };
            let mut slips = Vec::new();
            for (position, area) in surface.slip_points() {
                let (arm, normal) = (sub(position, body.center), scale(1.0 / norm(area), area));
                let slip = body.surface_velocity(scene.units, [ZERO; 2], arm, normal);
                flux += dot(slip, area);
                gross += norm(add(slip, rigid_velocity(motion, arm))) * norm(area);
                slips.push(slip);
            }
            add_to(values, &surface.slip_trace(slips));
            add_to(values, &surface.rigid_trace(motion, body.center));
            let checked = Error::check_numbers("the surface velocity", values.as_flattened());
            outcome = outcome.and(checked.map_err(|error| Error::Body { index, error: Box::new(error) }));
        }
        comm.agree(outcome)?;
        let [flux, gross] = comm.total([flux, gross]);
        // A coarse grid misses the flux of a smooth function by a little, and that is no fault.
        let is_closed = scene.wall.is_some() || scene.cell.periodicity() == Periodicity::Xyz;
        let cure = "make the normal velocity integrate to zero over all bodies";
        Error::require(
            !is_closed || flux.abs() <= 1e-2 * gross,
            "the surfaces pump fluid into a cell that it cannot leave",
            cure,
        )?;
        Ok(values)
    }

    /// Among spheres alone: takes the rigid motions that would change a given load out of `velocities`, and adds them to
    /// `motions` if it has room. Only the first degree takes part.
    pub fn split_off_motions(&self, velocities: &mut [Vec3], motions: &mut [Vec3]) {
        let first_degree = |range: &Range<usize>| range.start..range.start + harmonic_count(1);
        let respond =
            |(surface, range): (&Surface, _)| surface.respond(&velocities[first_degree(range)], &SingleProcess);
        let state = self.constrained(self.surfaces.iter().zip(&self.ranges).map(respond).collect(), Part::Linear);
        for ((sphere, range), response) in self.spheres.iter().zip(&self.ranges).zip(state.responses) {
            for (entry, kept) in first_degree(range).zip(sphere.trace(&response.density)) {
                let motion = sub(std::mem::replace(&mut velocities[entry], kept), kept);
                motions.get_mut(entry).into_iter().for_each(|sum| *sum = add(*sum, motion));
            }
        }
    }

    /// Among spheres alone: each entry of a trace over that of its density.
    pub fn own_mobilities(&self) -> Vec<f64> {
        self.spheres.iter().flat_map(|sphere| sphere.trace(&vec![[1.0; 3]; sphere.harmonics()])).flatten().collect()
    }

    /// Among spheres alone: the inverse, weighted for the crowd of held spheres. This is the preconditioner's fine level.
    pub fn resistances_in_crowd(&self) -> Vec<f64> {
        let scene = self.share.scene;
        let fraction = volume_fraction(scene, scene.bodies.iter().filter(|body| !body.is_free));
        self.spheres.iter().flat_map(|sphere| sphere.resistances_in_crowd(fraction)).flatten().collect()
    }

    /// Changes the stream that adjusts to the net force on held bodies, and no density.
    pub fn add_stream(&self, change: Vec3, traces: &mut [Vec3]) {
        for (surface, range) in self.surfaces.iter().zip(&self.ranges) {
            add_to(&mut traces[range.clone()], &surface.rigid_trace([change, ZERO], ZERO));
        }
    }

    /// The densities and the background flow. A pressure drop that adjusts to a flow rate is still zero.
    pub fn state(&self, traces: &[Vec3], part: Part) -> State {
        let respond = |i: usize, comm: Comm| self.surfaces[i].respond(&traces[self.ranges[i].clone()], comm);
        self.constrained(map_surfaces(self.surfaces, self.share.comm, respond), part)
    }

    /// Takes those rigid motions out of the responses that give the wanted loads.
    fn constrained(&self, mut responses: Vec<Response>, part: Part) -> State {
        let (share, scene, surfaces) = (self.share, self.share.scene, self.surfaces);
        let free_motions = (responses.par_chunks_mut(1).zip(&self.free_modes).enumerate())
            .map(|(index, (response, modes))| {
                let wanted = scene.bodies[share.indices()[index]].screw.map(|given| part.of(given));
                modes
                    .as_ref()
                    .map_or([ZERO; 2], |modes| modes.impose(surfaces, index, response, wanted).map(|v| scale(-1.0, v)))
            })
            .collect();

        let (mut stream, pressure_drop, net_force) = match (part.drive(scene), &scene.wall) {
            (Drive::Stream(stream), _) => (part.of(stream), ZERO, ZERO),
            (Drive::PressureDrop(drop), None) => (ZERO, ZERO, part.of(scale(-1.0, drop))),
            (Drive::PressureDrop(drop), Some(_)) => (ZERO, part.of(drop), ZERO),
            (Drive::FlowRate(rate), None) => {
                (sub(part.of(rate), self.meter.measure(share, surfaces, &responses, ZERO, &[])), ZERO, ZERO)
            }
            (Drive::FlowRate(_), Some(_)) => (ZERO, ZERO, ZERO),
        };
        if let Some(modes) = &self.stream_modes {
            let external = part.of(sum(scene.bodies.iter().filter(|body| body.is_free).map(|body| body.screw[0])));
            stream = modes.impose(surfaces, 0, &mut responses, [sub(net_force, external), ZERO])[0];
        }
        if let (Some(Confinement::Slab { .. }), Some((sheet, bodies))) = (&scene.wall, responses.split_last_mut()) {
            let [net, _] = total_load(surfaces.iter().zip(&*bodies), ZERO, share.comm);
            sheet.density.fill(scale(-1.0, net));
        }
        State { responses, free_motions, stream, pressure_drop }
    }

    /// Completes a state, given its layer potential at the flow meter's gauge points.
    pub fn adjust_pressure_drop(&self, state: &mut State, gauged: &[Vec3], part: Part) {
        if let (Drive::FlowRate(rate), Some(_)) = (part.drive(self.share.scene), &self.share.scene.wall) {
            let carried = self.meter.measure(self.share, self.surfaces, &state.responses, state.stream, gauged);
            state.pressure_drop = scale(1.0 / self.meter.per_pressure_drop, sub(part.of(rate), carried));
        }
    }

    /// For each column of traces, the fluid's velocity on the surfaces, less free bodies' rigid motion; and the FMM's
    /// far field.
    pub fn apply(&self, traces: &[Vec<Vec3>], parts: &[Part], timings: &mut Timings) -> (Vec<Vec<Vec3>>, f64) {
        let start = Instant::now();
        let states: Vec<State> = traces.iter().zip(parts).map(|(traces, &part)| self.state(traces, part)).collect();
        timings.preconditioner += start.elapsed();

        let responses: Vec<&[Response]> = states.iter().map(|state| &state.responses[..]).collect();
        let Velocities { values, far_field } = self.field.evaluate(&responses, timings);
        let couplings = self.couple_spheres(&responses, timings);

        let columns = states.into_iter().zip(values).zip(couplings).zip(parts);
        let velocities = columns.map(|(((mut state, mut values), couplings), &part)| {
            let gauged = values.split_off(self.targets.last().map_or(0, |last| last.end));
            self.adjust_pressure_drop(&mut state, &gauged, part);
            self.on_surfaces(&state, &values, &couplings)
        });
        let velocities = velocities.collect();
        timings.applications += start.elapsed();
        (velocities, far_field)
    }

    /// `traces` has a column for each drive.
    pub fn residuals(&self, values: &[Vec3], traces: &[Vec<Vec3>], timings: &mut Timings) -> Residuals {
        let parts: Vec<Part> = self.share.scene.drives.iter().map(|&drive| Part::Whole(drive)).collect();
        let (mut columns, far_field) = self.apply(traces, &parts, timings);
        for column in &mut columns {
            column.iter_mut().zip(values).for_each(|(approach, &value)| *approach = sub(value, *approach));
        }
        Residuals { columns, far_field }
    }

    /// For each column and each surface; empty for those that are no spheres.
    fn couple_spheres(&self, columns: &[&[Response]], timings: &mut Timings) -> Vec<Vec<Coupling>> {
        let start = Instant::now();
        let are_spheres = || self.surfaces.iter().map(|surface| surface.as_sphere().is_some());
        let densities: Vec<Vec<&[Vec3]>> = (columns.iter())
            .map(|responses| responses.iter().zip(are_spheres()).filter(|r| r.1).map(|r| &r.0.density[..]).collect())
            .collect();
        let spread = |couplings: Vec<Coupling>| {
            let mut couplings = couplings.into_iter();
            are_spheres().map(|is_sphere| is_sphere.then(|| couplings.next()).flatten().unwrap_or_default()).collect()
        };
        let couplings = self.pairs.couple(&self.spheres, &densities).into_iter().map(spread).collect();
        timings.corrections += start.elapsed();
        couplings
    }

    /// Adds the background flow and each surface's own part to the layer potential at the targets.
    fn on_surfaces(&self, state: &State, potential: &[Vec3], couplings: &[Coupling]) -> Vec<Vec3> {
        let on_surface = |(index, surface): (usize, &Surface)| {
            let (center, motion) =
                self.share.body(index).map_or_else(Default::default, |body| (body.center, state.free_motions[index]));
            let relative = |(&value, &target): (&Vec3, &Vec3)| {
                add(value, sub(state.background(self.share.scene, target), rigid_velocity(motion, sub(target, center))))
            };
            let mut values: Vec<Vec3> =
                potential[self.targets[index].clone()].iter().zip(surface.targets()).map(relative).collect();
            let Response { density, own } = &state.responses[index];
            add_to(&mut values, own);
            match surface {
                Surface::Sphere(sphere) => sphere.velocity(&values, &couplings[index], density),
                Surface::Nodal(_) => values,
            }
        };
        self.surfaces.par_iter().enumerate().map(on_surface).collect::<Vec<_>>().concat()
    }
}

//! The preconditioned boundary integral operator at one resolution.

use std::ops::Range;
use std::time::Instant;

use peristokes_kernels::Periodicity;
use rayon::prelude::*;

use super::drive::Drive;
use super::field::{Field, Sources};
use super::flow_rate::{FlowMeter, poiseuille};
use super::loads::{RigidModes, total_load};
use super::scene::Scene;
use super::share::Share;
use crate::geometry::Confinement;
use crate::motion::{Screw, rigid_velocity};
use crate::surface::{Response, Surface, map_surfaces};
use crate::vector::*;
use crate::{Error, Timings};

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
    pub fn background(&self, scene: &Scene, point: Vec3) -> Vec3 {
        add_scaled(self.stream, poiseuille(scene.wall.as_ref(), point).0, self.pressure_drop)
    }
}

pub struct Operator<'a> {
    share: &'a Share<'a>,
    pub surfaces: &'a [Surface],
    /// Each surface's nodes among all.
    pub ranges: Vec<Range<usize>>,
    pub field: Field<'a>,
    meter: &'a FlowMeter,
    /// For each body that is free.
    free_modes: Vec<Option<RigidModes<'a>>>,
    /// The surfaces that are not free, where the stream adjusts to a net force.
    pub stream_modes: Option<RigidModes<'a>>,
}

impl<'a> Operator<'a> {
    pub fn new(share: &'a Share, sources: &Sources<'a>, meter: &'a FlowMeter) -> Result<Self, Error> {
        let (scene, surfaces, mut targets, mut ranges) = (share.scene, sources.surfaces, Vec::new(), Vec::new());
        for surface in surfaces {
            ranges.push(targets.len()..targets.len() + surface.nodes().len());
            targets.extend_from_slice(surface.nodes());
        }
        if matches!(scene.drives[0], Drive::FlowRate(_)) {
            targets.extend_from_slice(&meter.gauge_points);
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
            field: Field::new(sources, &targets, &ranges)?,
            ranges,
            meter,
            free_modes,
            stream_modes,
        })
    }

    pub fn nodes(&self) -> usize {
        self.ranges.last().map_or(0, |last| last.end)
    }

    /// The velocity that the fluid must have at each node, apart from free bodies' rigid motion.
    pub fn boundary_values(&self) -> Result<Vec<Vec3>, Error> {
        let (scene, comm, mut values) = (self.share.scene, self.share.comm, vec![ZERO; self.nodes()]);
        let (mut flux, mut gross, mut outcome) = (0.0, 0.0, Ok(()));
        for ((&index, surface), nodes) in self.share.indices().iter().zip(self.surfaces).zip(&self.ranges) {
            let (body, layer, values) = (&scene.bodies[index], &surface.layer, &mut values[nodes.clone()]);
            let motion = if body.is_free { [ZERO; 2] } else { body.screw };
            for ((value, &position), &area) in values.iter_mut().zip(&layer.positions).zip(&layer.areas) {
                let (arm, normal) = (sub(position, body.center), scale(1.0 / norm(area), area));
                *value = body.surface_velocity(scene.units, motion, arm, normal);
                (flux, gross) =
                    (flux + dot(sub(*value, rigid_velocity(motion, arm)), area), gross + norm(*value) * norm(area));
            }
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

    /// The densities and the background flow. A pressure drop that adjusts to a flow rate is still zero.
    pub fn state(&self, traces: &[Vec3], part: Part) -> State {
        let (share, scene, surfaces) = (self.share, self.share.scene, self.surfaces);
        let mut responses =
            map_surfaces(surfaces, share.comm, |i, comm| surfaces[i].respond(&traces[self.ranges[i].clone()], comm));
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

    /// The fluid's velocity at each node, less free bodies' rigid motion; and the FMM's far field.
    pub fn apply(&self, traces: &[Vec3], part: Part, timings: &mut Timings) -> (Vec<Vec3>, f64) {
        let start = Instant::now();
        let mut state = self.state(traces, part);
        timings.preconditioner += start.elapsed();
        let velocities = self.field.evaluate(&state.responses, timings);
        let mut values = velocities.values;
        self.adjust_pressure_drop(&mut state, &values.split_off(self.nodes()), part);

        for (index, (surface, nodes)) in self.surfaces.iter().zip(&self.ranges).enumerate() {
            let (center, motion) =
                self.share.body(index).map_or_else(Default::default, |body| (body.center, state.free_motions[index]));
            for (value, &node) in values[nodes.clone()].iter_mut().zip(surface.nodes()) {
                *value = add(
                    *value,
                    sub(state.background(self.share.scene, node), rigid_velocity(motion, sub(node, center))),
                );
            }
        }
        timings.applications += start.elapsed();
        (values, velocities.far_field)
    }
}

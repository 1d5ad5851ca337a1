//! The preconditioned boundary integral operator at one resolution.

use std::ops::Range;
use std::time::Instant;

use peristokes_kernels::Periodicity;
use rayon::prelude::*;

use super::drive::Drive;
use super::field::{Field, Sources};
use super::flow_rate::{FlowMeter, poiseuille};
use super::loads::{RigidModes, load};
use super::scene::Scene;
use crate::geometry::Confinement;
use crate::motion::{Screw, rigid_velocity};
use crate::surface::{Response, Surface};
use crate::vector::*;
use crate::{Error, Timings};

/// Whether the given loads and flow enter, or only the operator's linear part is wanted.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Linear,
    Whole,
}

impl Part {
    fn of(self, given: Vec3) -> Vec3 {
        if self == Self::Whole { given } else { ZERO }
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
    scene: &'a Scene<'a>,
    pub surfaces: &'a [Surface],
    /// Each surface's nodes among all.
    pub ranges: Vec<Range<usize>>,
    field: Field<'a>,
    meter: &'a FlowMeter,
    /// For each body that is free.
    free_modes: Vec<Option<RigidModes>>,
    /// The surfaces that are not free, where the stream adjusts to a net force.
    pub stream_modes: Option<RigidModes>,
}

impl<'a> Operator<'a> {
    pub fn new(scene: &'a Scene, sources: &Sources<'a>, meter: &'a FlowMeter) -> Result<Self, Error> {
        let (surfaces, mut targets, mut ranges) = (sources.surfaces, Vec::new(), Vec::new());
        for surface in surfaces {
            ranges.push(targets.len()..targets.len() + surface.nodes().len());
            targets.extend_from_slice(surface.nodes());
        }
        if matches!(scene.drive, Drive::FlowRate(_)) {
            targets.extend_from_slice(&meter.gauge_points);
        }
        let bodies = scene.bodies.par_iter().enumerate();
        let free_modes =
            bodies.map(|(i, body)| body.is_free.then(|| RigidModes::of_body(surfaces, i, body.center))).collect();
        let has_stream = match scene.wall {
            Some(Confinement::Slab { .. }) => false,
            Some(Confinement::Pipe(_)) => true,
            None => matches!(scene.drive, Drive::PressureDrop(_)),
        };
        let held = (0..surfaces.len()).filter(|&i| scene.bodies.get(i).is_none_or(|body| !body.is_free));
        let stream_modes = has_stream.then(|| RigidModes::translations(surfaces, held.collect()));
        Ok(Self {
            scene,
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
        let (scene, mut values) = (self.scene, vec![ZERO; self.nodes()]);
        let (mut flux, mut gross) = (0.0, 0.0);
        for (index, (body, layer)) in
            scene.bodies.iter().zip(self.surfaces.iter().map(|surface| &surface.layer)).enumerate()
        {
            let motion = if body.is_free { [ZERO; 2] } else { body.screw };
            for ((value, &position), &area) in
                values[self.ranges[index].clone()].iter_mut().zip(&layer.positions).zip(&layer.areas)
            {
                let (arm, normal) = (sub(position, body.center), scale(1.0 / norm(area), area));
                *value = body.surface_velocity(scene.units, motion, arm, normal);
                Error::check_numbers("the surface velocity", value)
                    .map_err(|error| Error::Body { index, error: Box::new(error) })?;
                (flux, gross) =
                    (flux + dot(sub(*value, rigid_velocity(motion, arm)), area), gross + norm(*value) * norm(area));
            }
        }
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
        let (scene, surfaces) = (self.scene, self.surfaces);
        let respond = |(surface, nodes): (&Surface, &Range<usize>)| surface.respond(&traces[nodes.clone()]);
        let mut responses: Vec<Response> = surfaces.par_iter().zip(&self.ranges).map(respond).collect();
        let free_motions = (responses.par_chunks_mut(1).zip(&self.free_modes).enumerate())
            .map(|(index, (response, modes))| {
                let wanted = scene.bodies[index].screw.map(|given| part.of(given));
                modes
                    .as_ref()
                    .map_or([ZERO; 2], |modes| modes.impose(surfaces, index, response, wanted).map(|v| scale(-1.0, v)))
            })
            .collect();

        let (mut stream, pressure_drop, net_force) = match (scene.drive, &scene.wall) {
            (Drive::Stream(stream), _) => (part.of(stream), ZERO, ZERO),
            (Drive::PressureDrop(drop), None) => (ZERO, ZERO, part.of(scale(-1.0, drop))),
            (Drive::PressureDrop(drop), Some(_)) => (ZERO, part.of(drop), ZERO),
            (Drive::FlowRate(rate), None) => {
                (sub(part.of(rate), self.meter.measure(scene, surfaces, &responses, ZERO, &[])), ZERO, ZERO)
            }
            (Drive::FlowRate(_), Some(_)) => (ZERO, ZERO, ZERO),
        };
        if let Some(modes) = &self.stream_modes {
            let external = part.of(sum(scene.bodies.iter().filter(|body| body.is_free).map(|body| body.screw[0])));
            stream = modes.impose(surfaces, 0, &mut responses, [sub(net_force, external), ZERO])[0];
        }
        if let (Some(Confinement::Slab { .. }), Some((sheet, bodies))) = (&scene.wall, responses.split_last_mut()) {
            let net =
                sum(bodies.iter().zip(surfaces).map(|(response, surface)| load(surface, &response.density, ZERO)[0]));
            sheet.density.fill(scale(-1.0, net));
        }
        State { responses, free_motions, stream, pressure_drop }
    }

    /// Completes a state, given its layer potential at the flow meter's gauge points.
    pub fn adjust_pressure_drop(&self, state: &mut State, gauged: &[Vec3], part: Part) {
        if let (Drive::FlowRate(rate), Some(_)) = (self.scene.drive, &self.scene.wall) {
            let carried = self.meter.measure(self.scene, self.surfaces, &state.responses, state.stream, gauged);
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
            let (center, motion) = self
                .scene
                .bodies
                .get(index)
                .map_or_else(Default::default, |body| (body.center, state.free_motions[index]));
            for (value, &node) in values[nodes.clone()].iter_mut().zip(surface.nodes()) {
                *value =
                    add(*value, sub(state.background(self.scene, node), rigid_velocity(motion, sub(node, center))));
            }
        }
        timings.applications += start.elapsed();
        (values, velocities.far_field)
    }
}

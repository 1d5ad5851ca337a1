//! What closes the system in each cell: given loads, and a given pressure drop or flow rate.

use rayon::prelude::*;

use super::flow_meter::{FlowMeter, poiseuille};
use super::rigid_modes::{RigidModes, total_load};
use super::share::Share;
use crate::geometry::{Confinement, Screw};
use crate::problem::{Drive, Scene, SceneBody};
use crate::surface::{Response, Surface};
use crate::vector::*;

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

pub struct Closure<'a> {
    share: &'a Share<'a>,
    surfaces: &'a [Surface],
    pub meter: &'a FlowMeter,
    /// For each body that is free.
    free_modes: Vec<Option<RigidModes<'a>>>,
    /// The surfaces that are not free, where the stream adjusts to a net force.
    stream_modes: Option<RigidModes<'a>>,
}

impl<'a> Closure<'a> {
    pub fn new(share: &'a Share, surfaces: &'a [Surface], meter: &'a FlowMeter) -> Self {
        let modes_if_free = |surface: usize| {
            let body = share.body(surface).filter(|body| body.is_free)?;
            Some(RigidModes::of_body(surfaces, surface, body.center))
        };
        let free_modes = (0..share.indices().len()).into_par_iter().map(modes_if_free).collect();
        let held = (0..surfaces.len()).filter(|&surface| share.body(surface).is_none_or(SceneBody::is_held));
        let stream_modes =
            stream_adjusts(share.scene).then(|| RigidModes::translations(surfaces, held.collect(), share.comm));
        Self { share, surfaces, meter, free_modes, stream_modes }
    }

    /// Takes those rigid motions out of the responses that give the wanted loads, and finds the background flow.
    pub fn close(&self, mut responses: Vec<Response>, part: Part) -> State {
        let free_motions = self.impose_loads_on_free_bodies(&mut responses, part);
        let stream = match &self.stream_modes {
            Some(held) => held.impose(self.surfaces, 0, &mut responses, [self.force_of_held(part), ZERO])[0],
            None => self.given_stream(&responses, part),
        };
        if let Some(Confinement::Slab { .. }) = self.share.scene.wall {
            self.balance_by_sheet(&mut responses);
        }
        State { responses, free_motions, stream, pressure_drop: self.given_pressure_drop(part) }
    }

    /// Completes a state between walls at a given flow rate, from its layer potential at the flow meter's gauge points.
    pub fn adjust_pressure_drop(&self, state: &mut State, at_gauge: &[Vec3], part: Part) {
        if let (Drive::FlowRate(rate), Some(_)) = (part.drive(self.share.scene), &self.share.scene.wall) {
            let carried = self.carried(state, at_gauge);
            state.pressure_drop = scale(1.0 / self.meter.per_pressure_drop, sub(part.of(rate), carried));
        }
    }

    /// The flow rate of everything but the Poiseuille flow.
    pub fn carried(&self, state: &State, at_gauge: &[Vec3]) -> Vec3 {
        self.meter.measure(self.share, self.surfaces, &state.responses, state.stream, at_gauge)
    }

    /// Whether the stream is what gives the held surfaces their net force.
    pub fn has_adjusting_stream(&self) -> bool {
        self.stream_modes.is_some()
    }

    /// Returns each body's motion.
    fn impose_loads_on_free_bodies(&self, responses: &mut [Response], part: Part) -> Vec<Screw> {
        let impose = |(surface, response): (usize, &mut [Response])| {
            let (Some(modes), Some(body)) = (&self.free_modes[surface], self.share.body(surface)) else {
                return [ZERO; 2];
            };
            let wanted = body.screw.map(|given| part.of(given));
            modes.impose(self.surfaces, surface, response, wanted).map(|taken_out| scale(-1.0, taken_out))
        };
        responses[..self.free_modes.len()].par_chunks_mut(1).enumerate().map(impose).collect()
    }

    /// What the held surfaces must exert on the fluid: together with the free bodies, they balance the pressure drop.
    fn force_of_held(&self, part: Part) -> Vec3 {
        let scene = self.share.scene;
        let of_all = match (part.drive(scene), &scene.wall) {
            (Drive::PressureDrop(drop), None) => scale(-1.0, drop),
            _ => ZERO,
        };
        let of_free = sum(scene.bodies.iter().filter(|body| body.is_free).map(|body| body.screw[0]));
        part.of(sub(of_all, of_free))
    }

    fn given_stream(&self, responses: &[Response], part: Part) -> Vec3 {
        match (part.drive(self.share.scene), &self.share.scene.wall) {
            (Drive::Stream(stream), _) => part.of(stream),
            (Drive::FlowRate(rate), None) => {
                sub(part.of(rate), self.meter.measure(self.share, self.surfaces, responses, ZERO, &[]))
            }
            _ => ZERO,
        }
    }

    fn given_pressure_drop(&self, part: Part) -> Vec3 {
        match (part.drive(self.share.scene), &self.share.scene.wall) {
            (Drive::PressureDrop(drop), Some(_)) => part.of(drop),
            _ => ZERO,
        }
    }

    /// In a slab, a sheet of Stokeslets behind the lower wall balances the bodies' net force.
    fn balance_by_sheet(&self, responses: &mut [Response]) {
        let Some((sheet, bodies)) = responses.split_last_mut() else { return };
        let [net_force, _] = total_load(self.surfaces.iter().zip(&*bodies), ZERO, self.share.comm);
        sheet.density.fill(scale(-1.0, net_force));
    }
}

fn stream_adjusts(scene: &Scene) -> bool {
    match scene.wall {
        Some(Confinement::Slab { .. }) => false,
        Some(Confinement::Pipe(_)) => true,
        None => matches!(scene.drives[0], Drive::PressureDrop(_)),
    }
}

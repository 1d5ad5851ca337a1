//! What closes the system in each cell: given loads, and a given pressure drop or flow rate.

use std::sync::Arc;

use rayon::prelude::*;

use super::flow_meter::FlowMeter;
use super::lubrication::Lubrication;
use super::rigid_modes::RigidModes;
use super::share::Share;
use super::sources::Sources;
use crate::geometry::{Matrix, Screw};
use crate::problem::{Closing, Drive, LinearFlow, Scene, SceneBody, Throughflow};
use crate::surface::sphere::Sphere;
use crate::surface::sphere::neck::Amplitudes;
use crate::surface::{Response, Surface, Surfaces, wall_of};
use crate::vector::*;

/// Whether the given loads and flow enter, or only the operator's linear part is wanted.
#[derive(Clone, Copy, PartialEq)]
pub enum Part<'a> {
    Linear,
    Whole(Drive),
    /// The linear part, and nothing given but these loads on this rank's free bodies.
    Loaded(&'a [Screw]),
}

impl Part<'_> {
    fn of(self, given: Vec3) -> Vec3 {
        if let Self::Whole(_) = self { given } else { ZERO }
    }

    /// On one of this rank's surfaces, if its body is free.
    fn load(self, share: &Share, surface: usize) -> Screw {
        match (self, share.body(surface)) {
            (Self::Whole(_), Some(body)) => body.screw(),
            (Self::Loaded(loads), Some(_)) => loads[surface],
            _ => [ZERO; 2],
        }
    }

    fn closing(self, scene: &Scene) -> Closing {
        scene.domain.closing(if let Self::Whole(drive) = self { drive.through } else { scene.drives[0].through })
    }

    fn imposed(self) -> Option<LinearFlow> {
        if let Self::Whole(drive) = self { Some(drive.imposed) } else { None }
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
    /// What the motions and the other flows are relative to.
    pub imposed: LinearFlow,
}

impl State {
    /// Without the imposed flow, which differs from image to image.
    pub fn background(&self, scene: &Scene, point: Vec3) -> Vec3 {
        add_scaled(self.stream, scene.domain.poiseuille(point).0, self.pressure_drop)
    }

    pub fn gradient_of_background(&self, scene: &Scene, point: Vec3) -> [Vec3; 3] {
        self.pressure_drop.map(|drop| scale(drop, scene.domain.poiseuille(point).1))
    }
}

pub struct Closure<'a> {
    share: Share<'a>,
    surfaces: Surfaces,
    pub meter: FlowMeter,
    /// For each body that is free, and has no narrow gap.
    free_modes: Vec<Option<RigidModes>>,
    lubrication: Option<Lubrication<'a>>,
    /// Where the stream adjusts to a net force.
    stream_modes: Option<StreamModes>,
}

/// The stream is taken out of the held surfaces' traces, as a free body's motion is out of its own.
struct StreamModes {
    /// For a unit velocity of those surfaces along each axis.
    states: [State; 3],
    /// The product of a net force with each of these is a part of the velocity that exerts it.
    mobility: [Vec3; 3],
}

impl<'a> Closure<'a> {
    pub fn new(sources: &Sources<'a>, meter: FlowMeter) -> Self {
        let (share, surfaces) = (sources.share.clone(), Arc::clone(&sources.surfaces));
        let lubrication = Lubrication::new(&share, &surfaces, &sources.necks);
        let modes_if_free = |surface: usize| {
            let is_alone = lubrication.as_ref().is_none_or(|lubrication| !lubrication.moves(surface));
            let body = share.body(surface).filter(|body| body.is_free && is_alone)?;
            Some(RigidModes::new(&*surfaces[surface], body.center))
        };
        let free_modes = (0..share.indices().len()).into_par_iter().map(modes_if_free).collect();
        let mut closure = Self { share, surfaces, meter, free_modes, lubrication, stream_modes: None };
        let scene = &closure.share.scene;
        // Along closed pores a flow rate leaves the pressure drop open, so there it is zero instead.
        let adjusting = match Part::Linear.closing(scene).stream {
            Throughflow::PressureDrop(_) => Some([0, 1, 2].map(basis)),
            Throughflow::FlowRate(_) if !scene.pores.closed.is_empty() => {
                Some([0, 1, 2].map(|axis| scene.pores.closed_part(basis(axis))))
            }
            Throughflow::FlowRate(_) | Throughflow::Stream(_) => None,
        };
        closure.stream_modes = adjusting.map(|projector| closure.find_stream_modes(projector));
        closure
    }

    /// The stream adjusts along the directions that the `projector` keeps.
    fn find_stream_modes(&self, projector: Matrix) -> StreamModes {
        let states = [0, 1, 2].map(|axis| {
            let respond = |(index, surface): (usize, &Arc<dyn Surface>)| {
                let is_held = self.share.body(index).is_none_or(SceneBody::is_held);
                surface.respond(&surface.rigid_trace([if is_held { basis(axis) } else { ZERO }, ZERO], ZERO))
            };
            let responses = self.surfaces.par_iter().enumerate().map(respond).collect();
            self.impose_loads_on_free_bodies(responses, Part::Linear)
        });
        let (forces, kept) =
            (states.each_ref().map(|state| self.net_force(&state.responses)), |v| combine(projector, v));
        // The identity along the other directions makes it invertible.
        let resistance =
            [0, 1, 2].map(|axis| add(kept(combine(forces, projector[axis])), sub(basis(axis), projector[axis])));
        StreamModes { mobility: duals(resistance).map(kept), states }
    }

    /// Takes those rigid motions out of the responses that give the wanted loads, and finds the background flow.
    pub fn close(&self, responses: Vec<Response>, part: Part) -> State {
        let mut state = self.impose_loads_on_free_bodies(responses, part);
        let Closing { stream, poiseuille } = part.closing(&self.share.scene);
        match stream {
            Throughflow::Stream(stream) => state.stream = part.of(stream),
            Throughflow::PressureDrop(drop) => self.adjust_stream(&mut state, part.of(scale(-1.0, drop))),
            Throughflow::FlowRate(rate) => {
                self.adjust_stream(&mut state, ZERO);
                let given = self.share.scene.pores.open_part(sub(part.of(rate), self.carried(&state)));
                state.stream = add(state.stream, given);
            }
        }
        if let Some(Throughflow::PressureDrop(drop)) = poiseuille {
            state.pressure_drop = part.of(drop);
        }
        if wall_of(&self.surfaces).is_some() {
            let wall = self.surfaces.len() - 1;
            state.responses[wall].density =
                self.forces(&state.responses[..wall]).map(|force| sub(ZERO, force)).collect();
        }
        state
    }

    /// What this rank's bodies exert on the fluid in a whole state, in which the necks have these `amplitudes`: each one's load and
    /// stresslet, and the force along z that passes through necks at a slab's upper wall.
    pub fn exerted(&self, state: &State, amplitudes: &[Amplitudes]) -> (Vec<(Screw, Matrix)>, f64) {
        let (mut exerted, at_upper_wall) = match &self.lubrication {
            Some(lubrication) => lubrication.exerted(&state.responses, amplitudes),
            None => (vec![Default::default(); self.share.indices().len()], 0.0),
        };
        for (surface, ((load, moment), &body)) in exerted.iter_mut().zip(self.share.indices()).enumerate() {
            let (density, center) = (&state.responses[surface].density, self.share.scene.bodies[body].center);
            add_to(load, &self.surfaces[surface].load(density, center));
            add_to(moment, &self.surfaces[surface].moment(density, center));
        }
        (exerted, at_upper_wall)
    }

    /// Completes a state between walls at a given flow rate.
    pub fn adjust_pressure_drop(&self, state: &mut State, part: Part) {
        if let Some(Throughflow::FlowRate(rate)) = part.closing(&self.share.scene).poiseuille {
            let scene = &self.share.scene;
            let missing = scene.pores.open_part(sub(part.of(rate), self.carried(state)));
            state.pressure_drop = scale(1.0 / self.meter.per_pressure_drop, missing);
        }
    }

    /// Without the imposed flow's.
    pub fn flow_rate(&self, state: &State) -> Vec3 {
        add_scaled(self.carried(state), self.meter.per_pressure_drop, state.pressure_drop)
    }

    /// The same without the empty channel's.
    fn carried(&self, state: &State) -> Vec3 {
        self.meter.measure(&self.share, &self.surfaces, &state.responses, state.stream)
    }

    /// Whether some state has missed the free bodies' loads.
    pub fn has_failed(&self) -> bool {
        self.lubrication.as_ref().is_some_and(Lubrication::has_failed)
    }

    /// Whether the stream is what gives the held surfaces their net force, along all axes.
    pub fn has_adjusting_stream(&self) -> bool {
        matches!(Part::Linear.closing(&self.share.scene).stream, Throughflow::PressureDrop(_))
    }

    /// The state has no background flow yet.
    fn impose_loads_on_free_bodies(&self, mut responses: Vec<Response>, part: Part) -> State {
        let load = |surface: usize| part.load(&self.share, surface);
        let impose = |(surface, response): (usize, &mut Response)| match &self.free_modes[surface] {
            Some(modes) => modes.impose(&*self.surfaces[surface], response, load(surface)),
            None => [ZERO; 2],
        };
        let mut free_motions: Vec<Screw> =
            responses[..self.free_modes.len()].par_iter_mut().enumerate().map(impose).collect();
        if let Some(lubrication) = &self.lubrication {
            lubrication.close(&mut responses, &mut free_motions, load, part.imposed().as_ref());
        }
        State {
            responses,
            free_motions,
            stream: ZERO,
            pressure_drop: ZERO,
            imposed: part.imposed().unwrap_or_default(),
        }
    }

    /// Makes all surfaces together exert the `wanted` force.
    fn adjust_stream(&self, state: &mut State, wanted: Vec3) {
        let Some(modes) = &self.stream_modes else { return };
        state.stream = components(modes.mobility, sub(self.net_force(&state.responses), wanted));
        for (mode, amplitude) in modes.states.iter().zip(state.stream) {
            state
                .responses
                .iter_mut()
                .zip(&mode.responses)
                .for_each(|(response, mode)| response.add_scaled(-amplitude, mode));
            let motions = state.free_motions.as_flattened_mut().iter_mut().zip(mode.free_motions.as_flattened());
            motions.for_each(|(motion, &mode)| *motion = add_scaled(*motion, -amplitude, mode));
        }
    }

    /// Of all ranks' surfaces.
    fn net_force(&self, responses: &[Response]) -> Vec3 {
        self.share.comm.total(sum(self.forces(responses)))
    }

    /// Of each of the first surfaces, with its images.
    fn forces(&self, responses: &[Response]) -> impl Iterator<Item = Vec3> {
        self.surfaces.iter().zip(responses).map(|(surface, response)| {
            scale(surface.as_sphere().map_or(1.0, Sphere::share_of_force), surface.load(&response.density, ZERO)[0])
        })
    }
}

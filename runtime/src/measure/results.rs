//! The quantities that a solve reports.

use super::bodies::{BodyMotions, Load, Loads};
use super::probes::{Observed, Readings};
use crate::comm::Comm;
use crate::geometry::matrix::{self, scaled};
use crate::geometry::{Matrix, Screw};
use crate::problem::{BodyState, CheckedSample, LinearFlow, Scene, SceneBody, Solution};
use crate::vector::*;

/// In the solver's units. The motions, the flow rate and the stream come on top of the imposed flow.
pub struct Results {
    pub loads: Loads,
    pub motions: BodyMotions,
    pub probes: Observed,
    pub flow_rate: Vec3,
    pub pressure_drop: Vec3,
    pub stream: Vec3,
    pub imposed: LinearFlow,
    pub wall_forces: Option<[Vec3; 2]>,
}

/// One flow at a problem's samples and on its meshes, in the user's units.
pub struct Samples {
    pub readings: Readings,
    pub checked: Vec<Option<CheckedSample>>,
    pub tractions: Vec<Vec<Vec3>>,
}

impl Results {
    pub fn is_finite(&self, scene: &Scene) -> bool {
        let of_flow = [self.flow_rate, self.pressure_drop, self.stream];
        let mut values = self.motions.all(scene).flatten().chain(of_flow).flatten();
        values.all(|value| value.is_finite()) && self.loads.are_finite && self.probes.whole.is_finite()
    }

    /// The deviator of the mean stress in a closed cell.
    pub fn mean_stress(&self, scene: &Scene) -> Matrix {
        let of_bodies = scaled(1.0 / scene.domain.volume(), self.loads.total_stresslet);
        matrix::sum([scaled(2.0, self.imposed.strain()), of_bodies])
    }

    /// The rate of work of the pressure drop and of the imposed strain, in a closed cell.
    pub fn dissipation(&self, scene: &Scene) -> f64 {
        let of_strain = matrix::contraction(self.mean_stress(scene), self.imposed.strain());
        dot(self.pressure_drop, self.flow_rate) + of_strain * scene.domain.volume()
    }

    /// In the user's units, with no figures on the solve itself yet. All ranks call this together.
    pub fn to_solution(
        &self,
        scene: &Scene,
        Samples { readings, checked, tractions }: Samples,
        comm: Comm,
    ) -> Solution {
        let (units, cell) = (scene.units, scene.cell.as_given());
        let if_closed = |vector: Vec3| scene.domain.is_closed().then_some(vector);
        let body = |((body, motion), load): ((&SceneBody, Screw), Load)| {
            let ([force, torque], [velocity, spin]) = (load.screw, body.users_motion(motion, &self.imposed, units));
            BodyState {
                force: scale(units.load()[0], force),
                torque: scale(units.load()[1], torque),
                velocity,
                angular_velocity: spin,
                stresslet: scaled(units.load()[1], load.stresslet),
            }
        };
        let has_stream = scene.domain.is_open_cell();
        let probes = self.probes.whole.clone().in_users_units(scene);
        let flow_rate = add(self.flow_rate, self.imposed.flow_rate(&scene.domain));
        let solved = scene.bodies.iter().zip(self.motions.all(scene)).zip(self.loads.gather(comm)).map(body);
        let has_pressures = !(probes.pressures.is_empty() && readings.pressures.is_empty() && tractions.is_empty())
            || self.wall_forces.is_some()
            || checked.iter().flatten().any(|sample| sample.pressure.is_some());
        Solution {
            bodies: scene.buried.with(solved, |sphere| BodyState { velocity: sphere.velocity, ..BodyState::default() }),
            probes: probes.velocities,
            samples: readings.velocities,
            probe_pressures: probes.pressures,
            probe_gradients: probes.gradients,
            sample_pressures: readings.pressures,
            sample_gradients: readings.gradients,
            checked_samples: checked,
            pressure_origin: has_pressures.then(|| scene.pressure_origin()).flatten(),
            tractions,
            flow_rate: if_closed(scale(units.flow_rate(), cell.coordinates(flow_rate))),
            pressure_drop: if_closed(scale(units.pressure(), components(cell.edges, self.pressure_drop))),
            mean_velocity: if_closed(scale(units.speed / scene.domain.volume(), flow_rate)),
            pressure_gradient: if_closed(scale(units.pressure() / units.length, sub(ZERO, self.pressure_drop))),
            closed_directions: scene.pores.closed.clone(),
            stream: has_stream.then_some(scale(units.speed, add(self.stream, self.imposed.at_origin))),
            wall_forces: self.wall_forces.map(|forces| forces.map(|force| scale(units.load()[0], force))),
            ..Solution::default()
        }
    }
}

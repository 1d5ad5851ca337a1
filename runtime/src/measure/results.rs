//! The quantities that a solve reports.

use peristokes_kernels::Periodicity;

use crate::geometry::Screw;
use crate::problem::{BodyState, Scene, Solution, Timings};
use crate::vector::*;

/// In the solver's units.
pub struct Results {
    /// The fluid's force and torque on each body.
    pub loads: Vec<Screw>,
    pub motions: Vec<Screw>,
    pub probes: Vec<Option<Vec3>>,
    pub flow_rate: Vec3,
    pub pressure_drop: Vec3,
    pub stream: Vec3,
}

impl Results {
    pub fn is_finite(&self) -> bool {
        let of_bodies = self.loads.iter().chain(&self.motions).flatten();
        let of_flow = [&self.flow_rate, &self.pressure_drop, &self.stream];
        of_bodies.chain(self.probes.iter().flatten()).chain(of_flow).flatten().all(|value| value.is_finite())
    }

    /// In the user's units, with no figures on the solve itself yet.
    pub fn to_solution(&self, scene: &Scene) -> Solution {
        let (units, cell) = (scene.units, scene.cell.as_given());
        let if_closed = |vector: Vec3| scene.is_closed().then_some(vector);
        let body = |(load, motion): (&Screw, &Screw)| BodyState {
            force: scale(units.load()[0], load[0]),
            torque: scale(units.load()[1], load[1]),
            velocity: motion[0],
            angular_velocity: scale(units.motion()[1], motion[1]),
        };
        let has_stream = !scene.is_closed() && scene.cell.periodicity() != Periodicity::None;
        Solution {
            bodies: self.loads.iter().zip(&self.motions).map(body).collect(),
            probes: self.probes.clone(),
            samples: Vec::new(),
            flow_rate: if_closed(scale(units.flow_rate(), cell.coordinates(self.flow_rate))),
            pressure_drop: if_closed(scale(units.pressure(), components(cell.edges, self.pressure_drop))),
            mean_velocity: if_closed(scale(1.0 / scene.channel_volume(), self.flow_rate)),
            pressure_gradient: if_closed(scale(units.pressure() / units.length, sub(ZERO, self.pressure_drop))),
            stream: has_stream.then_some(self.stream),
            error_estimate: 0.0,
            shortfall: None,
            iterations: 0,
            unknowns: 0,
            work: 0.0,
            timings: Timings::default(),
        }
    }
}

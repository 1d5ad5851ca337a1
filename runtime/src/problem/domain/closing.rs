//! What closes the system. The flow is the surfaces' layer potential, plus a uniform stream, plus a channel's Poiseuille
//! flow. Each of those two is either given, or adjusts to a condition.

use std::f64::consts::PI;

use super::{Domain, Throughflow};
use crate::geometry::Confinement;
use crate::vector::*;

#[derive(Clone, Copy)]
pub struct Closing {
    pub stream: Stream,
    pub poiseuille: Poiseuille,
    /// Whether a sheet of Stokeslets behind the lower wall balances the bodies' net force.
    pub has_sheet: bool,
}

/// What determines the uniform stream.
#[derive(Clone, Copy)]
pub enum Stream {
    Given(Vec3),
    /// All surfaces together exert this force on the fluid.
    ForNetForce(Vec3),
    ForFlowRate(Vec3),
}

/// What determines the pressure drop of the Poiseuille flow.
#[derive(Clone, Copy)]
pub enum Poiseuille {
    Given(Vec3),
    ForFlowRate(Vec3),
}

impl Domain {
    pub fn closing(&self, through: Throughflow) -> Closing {
        let without_wall = |stream| Closing { stream, poiseuille: Poiseuille::Given(ZERO), has_sheet: false };
        let in_channel = |wall: &Confinement, poiseuille| match wall {
            Confinement::Pipe(_) => Closing { stream: Stream::ForNetForce(ZERO), poiseuille, has_sheet: false },
            Confinement::Slab { .. } => Closing { stream: Stream::Given(ZERO), poiseuille, has_sheet: true },
        };
        match (self, through) {
            (_, Throughflow::Stream(stream)) => without_wall(Stream::Given(stream)),
            (Self::Channel(wall), Throughflow::PressureDrop(drop)) => in_channel(wall, Poiseuille::Given(drop)),
            (Self::Channel(wall), Throughflow::FlowRate(rate)) => in_channel(wall, Poiseuille::ForFlowRate(rate)),
            (_, Throughflow::PressureDrop(drop)) => without_wall(Stream::ForNetForce(scale(-1.0, drop))),
            (_, Throughflow::FlowRate(rate)) => without_wall(Stream::ForFlowRate(rate)),
        }
    }

    /// The Poiseuille flow for a unit pressure drop, with its gradient. A wavy pipe takes that of its section at x = 0.
    pub fn poiseuille(&self, [_, y, z]: Vec3) -> (f64, Vec3) {
        match self.wall() {
            None => (0.0, ZERO),
            Some(Confinement::Slab { height, .. }) => (z * (height - z) / 2.0, [0.0, 0.0, height / 2.0 - z]),
            Some(Confinement::Pipe(pipe)) => ((pipe.inlet.powi(2) - y * y - z * z) / 4.0, [0.0, -y / 2.0, -z / 2.0]),
        }
    }

    /// The flow rate of that flow.
    pub fn poiseuille_rate(&self) -> f64 {
        match self.wall() {
            None => 0.0,
            Some(Confinement::Slab { height, .. }) => height.powi(3) / 12.0,
            Some(Confinement::Pipe(pipe)) => PI * pipe.inlet.powi(4) / 8.0,
        }
    }
}

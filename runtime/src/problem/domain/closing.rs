//! What closes the system. The flow is the surfaces' layer potential, plus a uniform stream, plus a channel's Poiseuille
//! flow. Each of those two is either given, or adjusts to a condition.

use std::f64::consts::PI;

use super::{Domain, Throughflow};
use crate::geometry::Confinement;
use crate::vector::*;

/// What determines each of the two.
#[derive(Clone, Copy)]
pub struct Closing {
    /// A pressure drop here is the net force that all surfaces together must take from the fluid.
    pub stream: Throughflow,
    /// `None` without a wall.
    pub poiseuille: Option<Throughflow>,
}

impl Domain {
    pub fn closing(&self, through: Throughflow) -> Closing {
        let stream = if self.wall().is_some() { Throughflow::Stream(ZERO) } else { through };
        Closing { stream, poiseuille: self.wall().map(|_| through) }
    }

    /// The Poiseuille flow for a unit pressure drop, with its gradient. A wavy pipe takes that of its section at x = 0,
    /// and its wall cancels what that leaves on it.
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

//! The frame and the unit of a scene's velocities.
//!
//! Stokes flow is the same in a frame that drifts, and linear in its loads. Errors are neither: they grow with a drift that
//! all things share, and the squares of very small or large loads leave the range of floats. So both are taken out.

use std::f64::consts::TAU;

use peristokes_kernels::internal::binary_unit;

use super::{Scene, SceneBody};
use crate::Error;
use crate::geometry::Boundary;
use crate::geometry::matrix::scaled;
use crate::problem::{Slip, Throughflow};
use crate::vector::*;

/// A slip's size is found on a grid of this many points each way.
const SLIP_SAMPLES: usize = 7;

impl Scene {
    /// Makes a velocity that the stream and all prescribed bodies nearly share a part of the imposed flow.
    pub(super) fn follow_drift(&mut self) {
        let stream = match self.drives[0].through {
            _ if self.domain.wall().is_some() => return,
            Throughflow::Stream(stream) | Throughflow::FlowRate(stream) => Some(stream),
            Throughflow::PressureDrop(_) => None,
        };
        let of_bodies = self.held_bodies().map(|body| self.given_motion(body)[0]);
        let given = stream.into_iter().chain(of_bodies);
        let Some(drift) = given.clone().next() else { return };
        if 2.0 * largest(given.flat_map(|velocity| sub(velocity, drift))) >= largest(drift) {
            return;
        }
        self.imposed.at_origin = drift;
        self.drives[0].imposed = self.imposed;
        if let Throughflow::Stream(stream) | Throughflow::FlowRate(stream) = &mut self.drives[0].through {
            *stream = ZERO;
        }
    }

    /// Takes a unit of speed in which the strongest drive is about 1. A `further_force`, in the user's units, counts as one.
    pub fn choose_unit_of_speed(&mut self, further_force: f64) -> Result<(), Error> {
        let unit = binary_unit(self.strongest_drive().max(further_force / self.units.load()[0]));
        self.units.speed *= unit;
        if !self.units.are_representable() {
            return Err(Error::Overflow);
        }
        if unit == 1.0 {
            return Ok(());
        }
        self.imposed.at_origin = scale(1.0 / unit, self.imposed.at_origin);
        self.imposed.gradient = scaled(1.0 / unit, self.imposed.gradient);
        self.drives[0].imposed = self.imposed;
        let (Throughflow::Stream(through) | Throughflow::PressureDrop(through) | Throughflow::FlowRate(through)) =
            &mut self.drives[0].through;
        *through = scale(1.0 / unit, *through);
        self.bodies_mut().iter_mut().for_each(|body| body.scale_screw(1.0 / unit));
        Ok(())
    }

    fn strongest_drive(&self) -> f64 {
        let through = self.drives[0].through.vector();
        let of_body = |body: &SceneBody| {
            let screw = if body.is_free { body.screw() } else { self.given_motion(body) };
            largest_component(&screw).max(self.fastest_slip(body))
        };
        largest(self.bodies.iter().map(of_body)).max(largest(through)).max(largest_component(&self.imposed.gradient))
    }

    fn fastest_slip(&self, body: &SceneBody) -> f64 {
        if matches!(body.slip(), Slip::None) {
            return 0.0;
        }
        let places = (0..SLIP_SAMPLES).map(|step| (step as f64 + 0.5) / SLIP_SAMPLES as f64);
        let mut fastest = 0.0_f64;
        for along in places.clone() {
            for around in places.clone() {
                let point = body.solid.surface_point(along, TAU * around);
                let normal = Boundary::Body(&body.solid).normal(point);
                let slip = body.surface_velocity(self.units, [ZERO; 2], sub(point, body.center), normal);
                fastest = fastest.max(largest(slip));
            }
        }
        fastest
    }
}

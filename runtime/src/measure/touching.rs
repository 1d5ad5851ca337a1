//! What the least gap does to the results.
//!
//! Spheres that touch cannot slide, roll or part: that would take an infinite force. The solver takes such a gap as
//! [`NARROWEST_GAP`] wide, across which they still move. So that motion is the error of the results.

use std::f64::consts::PI;

use crate::geometry::Screw;
use crate::problem::{Gap, LinearFlow, NARROWEST_GAP, NarrowGap, Scene, Shortfall};
use crate::vector::*;

/// The contacts whose gaps were widened.
pub struct Touching(Vec<Slipping>);

/// What happens at one of them that would not at its true width.
struct Slipping {
    gap: Gap,
    /// Of one surface against the other.
    speed: f64,
    /// The rate of work that this takes in the gap.
    power: f64,
    /// Whether no free body can give way, so that the loads are infinite.
    is_forced: bool,
}

impl Touching {
    /// For the motion of each body, on top of the imposed flow.
    pub fn of(scene: &Scene, motion_of: impl Fn(usize) -> Screw, imposed: &LinearFlow) -> Self {
        let widened = scene.narrow_gaps().into_iter().filter(NarrowGap::is_widened);
        Self(widened.map(|gap| Slipping::new(scene, &gap, &motion_of, imposed)).collect())
    }

    /// Of the motions and the loads, in a flow of this `speed`. It comes with the worst contact as its cause.
    pub fn error_of_motions(&self, speed: f64) -> Option<(f64, Shortfall)> {
        let error = |slipping: &Slipping| {
            let amplification = if slipping.is_forced { 1.0 / NARROWEST_GAP } else { 1.0 };
            (amplification * slipping.speed / speed.max(f64::MIN_POSITIVE)).min(1.0)
        };
        let worst = self.0.iter().max_by(|a, b| error(a).total_cmp(&error(b)))?;
        Some((error(worst), worst.cause()))
    }

    /// The same for a flow's whole `dissipation`, which is how a viscosity is measured.
    pub fn error_of_dissipation(&self, dissipation: f64) -> Option<(f64, Shortfall)> {
        let worst = self.0.iter().max_by(|a, b| a.power.total_cmp(&b.power))?;
        let power: f64 = self.0.iter().map(|slipping| slipping.power).sum();
        Some(((power / dissipation).min(1.0), worst.cause()))
    }
}

impl Slipping {
    fn new(scene: &Scene, gap: &NarrowGap, motion_of: impl Fn(usize) -> Screw, imposed: &LinearFlow) -> Self {
        let (contact, normal) = (gap.contact, gap.contact.normal);
        let (mut velocity, mut spin, mut curvature) = (ZERO, ZERO, 0.0);
        for (index, sign) in contact.bodies().zip([1.0, -1.0]) {
            let (body, outward) = (&scene.bodies[index], scale(-sign, normal));
            let arm = scale(body.solid.size, outward);
            let on_surface = body.surface_velocity(scene.units, motion_of(index), arm, outward);
            velocity = add_scaled(velocity, sign, sub(on_surface, imposed.change_over(arm)));
            spin = add_scaled(spin, sign, motion_of(index)[1]);
            curvature += 1.0 / body.solid.size;
        }
        let (radius, width) = (1.0 / curvature, gap.width());
        let widening = 1.0 - contact.width.max(0.0) / width;
        let squeezing = widening * dot(velocity, normal);
        let sliding = widening * norm(cross(velocity, normal)).hypot(radius * norm(cross(spin, normal)));
        // Reynolds's resistance to squeezing, and that of a sphere which slides on a plane.
        let resistances = [radius / width, 8.0 / 15.0 * (radius / width).ln()].map(|factor| 6.0 * PI * radius * factor);
        Self {
            gap: Gap::of(&contact, scene),
            speed: squeezing.hypot(sliding),
            power: resistances[0] * squeezing * squeezing + resistances[1] * sliding * sliding,
            is_forced: contact.bodies().all(|body| scene.bodies[body].is_held()),
        }
    }

    fn cause(&self) -> Shortfall {
        Shortfall::Touching { body: self.gap.body, other: self.gap.other }
    }
}

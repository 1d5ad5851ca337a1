//! How long a step may be, whatever its error: no body may jump through another.

use super::encounters::{closing_speed, fastest};
use super::snapshot::Snapshot;
use super::spacing::Spacing;
use super::state::{Halt, Stepping};
use crate::geometry::matrix::strain_rate;
use crate::problem::Gap;
use crate::vector::largest;

/// A step may take this fraction of a closing gap.
const GAP_FRACTION: f64 = 0.7;

/// The first step moves a body by at most this share of the smallest radius, and any step by this share of the period.
const FIRST_STEP: f64 = 0.2;
const LONGEST_STEP: f64 = 0.25;

/// In simple shear's measure. The strain alone then closes no gap beyond those that are looked at.
const MOST_STRAIN: f64 = 0.5;

/// The step to try first, with so much time `left`. `next` is the one that the last step suggests, or zero.
pub fn wanted_step(now: &Snapshot, stepping: &Stepping, tolerance: f64, next: f64, left: f64) -> Result<f64, Halt> {
    let (scene, time) = (&now.scene, now.scene.units.time());
    let speed = fastest(scene, &now.motions);
    let smallest = scene.bodies.iter().map(|body| body.solid.thickness()).fold(1.0, f64::min);
    let mut wanted = if next > 0.0 { next } else { (FIRST_STEP * smallest * time / speed).min(left) };
    if scene.cell.is_periodic(0) {
        wanted = wanted.min(LONGEST_STEP * scene.cell.shortest_period() * time / speed);
    }
    wanted = wanted.min(MOST_STRAIN * time / strain_rate(scene.imposed.gradient));
    Ok(wanted.min(step_allowed_by_gaps(now, stepping, tolerance, speed, wanted.min(left))?))
}

/// Of the gaps that a `step` at this `speed` could close. It halts where two surfaces have met.
fn step_allowed_by_gaps(
    now: &Snapshot,
    stepping: &Stepping,
    tolerance: f64,
    speed: f64,
    step: f64,
) -> Result<f64, Halt> {
    let (scene, time) = (&now.scene, now.scene.units.time());
    let thickest = largest(scene.solids().iter().map(|solid| solid.thickness()));
    let reach = (2.0 * speed * step / time / GAP_FRACTION).max(stepping.least_gap(false) * thickest);
    let mut allowed = f64::INFINITY;
    for contact in scene.contacts(|_| reach) {
        let closing = closing_speed(scene, &contact, &now.motions);
        let is_followed = Spacing::follows(scene, &contact);
        // Slower than this, the sign of the speed is the solve's error. Lubrication slows both down alike.
        let slowing = if is_followed { contact.width.max(0.0) / contact.radius } else { 1.0 };
        if scene.is_rigid(&contact) || closing <= tolerance * speed * slowing {
            continue;
        }
        let least = stepping.least_gap(scene.is_lubricated(&contact)) * contact.radius;
        if contact.width < least {
            return Err(Halt::Contact(Gap::of(&contact, scene)));
        }
        // A gap that is followed closes exponentially, and may go on to just below the least.
        let share = GAP_FRACTION + if is_followed { (contact.width / least).ln() } else { 0.0 };
        allowed = allowed.min(share * contact.width * time / closing);
    }
    Ok(allowed)
}

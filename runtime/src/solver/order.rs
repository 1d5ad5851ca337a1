//! The multipole order that a solve needs.

use std::f64::consts::PI;

use peristokes_kernels::{Key, Periodicity};

use super::flow_rate::gauge_radius;
use super::scene::Scene;
use crate::geometry::{Confinement, Curve};

/// The results' error over the key's accuracy times the far field: the largest seen in the reference
/// cases, rounded up. Part of the FMM's error is the same wherever its boxes lie, so no comparison of
/// two passes shows it.
pub const FMM_ERROR_SHARE: f64 = 0.2;

/// The key that meets `accuracy`, or else the best.
pub fn key_for(periodicity: Periodicity, accuracy: f64) -> Key {
    Key::for_tolerance(periodicity, accuracy).unwrap_or(Key::best(periodicity))
}

/// The key for results within `tolerance`, where the far fields cancel as much as is usual for such a scene.
pub fn key_for_scene(scene: &Scene, tolerance: f64) -> Key {
    key_for(scene.cell.periodicity(), tolerance / (FMM_ERROR_SHARE * expected_cancellation(scene)).max(1.0))
}

/// The far fields over the mean speed.
fn expected_cancellation(scene: &Scene) -> f64 {
    match &scene.wall {
        // A fit to pipes from 0.02 to 3 periods in radius.
        Some(Confinement::Pipe(pipe)) if !pipe.is_straight() => 2.0 * (gauge_radius(pipe) / pipe.narrowest).powi(3),
        None if scene.cell.periodicity() == Periodicity::Xyz => {
            // The far field is about F/6π for the net force F, and the speed F/(6π K Σa). The drag K is the
            // fit of van der Hoef, Beetstra and Kuipers for random arrays.
            let held = || scene.bodies.iter().filter(|body| !body.is_free).map(|body| &body.solid);
            let fraction = held().map(volume).sum::<f64>().min(0.7);
            let drag = 10.0 * fraction / (1.0 - fraction).powi(3) + (1.0 - fraction) * (1.0 + 1.5 * fraction.sqrt());
            drag * held().map(|solid| solid.placement.size).sum::<f64>()
        }
        _ => 1.0,
    }
}

/// To a percent, by the midpoint rule.
fn volume(solid: &crate::geometry::Solid) -> f64 {
    const RINGS: u32 = 16;
    let rings = (0..RINGS).map(|j| solid.form.ring((f64::from(j) + 0.5) / f64::from(RINGS)));
    rings.map(|ring| PI * ring.radius.powi(2) * ring.speed).sum::<f64>() / f64::from(RINGS)
        * solid.placement.size.powi(3)
}

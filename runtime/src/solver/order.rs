//! The multipole order that a solve needs.

use peristokes_kernels::{Key, Periodicity};

use crate::geometry::Confinement;
use crate::operator::gauge_radius;
use crate::problem::{Scene, drag};

/// The results' error over the key's accuracy times the far field: the largest seen in the reference
/// cases, rounded up. Part of the FMM's error is the same wherever its boxes lie, so no comparison of
/// two passes shows it. Among spheres alone in `xyz`, most of it averages out.
pub fn fmm_error_share(scene: &Scene) -> f64 {
    if scene.has_spheres_alone() && scene.cell.periodicity() == Periodicity::Xyz { 0.12 } else { 0.2 }
}

/// The key that meets `accuracy`, or else the best.
pub fn key_for(periodicity: Periodicity, accuracy: f64) -> Key {
    Key::for_tolerance(periodicity, accuracy).unwrap_or(Key::best(periodicity))
}

/// The key for results within `tolerance`, where the far fields cancel as much as is usual for such a scene.
pub fn key_for_scene(scene: &Scene, tolerance: f64) -> Key {
    key_for(scene.cell.periodicity(), tolerance / (fmm_error_share(scene) * expected_cancellation(scene)).max(1.0))
}

/// The far fields over the mean speed.
fn expected_cancellation(scene: &Scene) -> f64 {
    // The far field is about F/6π for the force F on the held bodies, and the speed F/(6π K Σa) for their drag K.
    let of_bodies =
        drag(scene.held_fraction()) * scene.held_bodies().map(|body| body.solid.placement.size).sum::<f64>();
    match &scene.wall {
        // A fit to pipes from 0.02 to 3 periods in radius.
        Some(Confinement::Pipe(pipe)) if !pipe.is_straight() => {
            2.0 * (gauge_radius(pipe, scene) / pipe.narrowest).powi(3) * of_bodies.max(1.0)
        }
        None if scene.cell.periodicity() != Periodicity::Xyz => 1.0,
        _ => of_bodies,
    }
}

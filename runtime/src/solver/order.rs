//! The multipole order that a solve needs.

use peristokes_kernels::{Key, Periodicity};

use crate::geometry::{Confinement, Pipe, Tiling};
use crate::problem::{Accuracy, Goal, Scene};
use crate::surface::Formulation;
use crate::vector::{determinant, largest, norm};

/// The far fields over the mean speed, as seen where a sphere moves at 1% of its radius from a pipe.
const CANCELLATION_IN_GAP: f64 = 25.0;

/// The results' error over the key's accuracy times the far field: the largest seen in the reference
/// cases, rounded up. Part of the FMM's error is the same wherever its boxes lie, so no comparison of
/// two passes shows it. Among Galerkin single layers in `xyz`, most of it averages out.
pub fn fmm_error_fraction(scene: &Scene) -> f64 {
    let is_galerkin = Formulation::of(scene) == Formulation::GalerkinSingleLayer;
    pumping(scene).sqrt() * if is_galerkin && scene.domain.is_full_cell() { 0.12 } else { 0.2 }
}

/// An error in the flux through a slab's walls pumps fluid along the whole period, and raises a pressure to do so. The forces across
/// the walls then have so many times the error that other results have. This is a fit to the cutoff's error in slabs 8 and 96 times as
/// long as high. The FMM's grew as its root.
pub fn pumping(scene: &Scene) -> f64 {
    let Some(Confinement::Slab { height, floor }) = scene.domain.wall().filter(|_| scene.goal == Goal::Everything)
    else {
        return 1.0;
    };
    (0.3 * largest(floor.periodic().iter().map(|&edge| norm(edge))) / height).max(1.0)
}

/// The key with which a solve starts.
pub fn first_key(scene: &Scene, accuracy: &Accuracy) -> Key {
    key_for_scene(scene, accuracy.aim())
}

/// The key for results within `tolerance`, where the far fields cancel as much as is usual for such a scene.
pub fn key_for_scene(scene: &Scene, tolerance: f64) -> Key {
    scene.cell.key_nearest_to(tolerance / (fmm_error_fraction(scene) * expected_cancellation(scene)).max(1.0))
}

/// The far fields over the mean speed.
fn expected_cancellation(scene: &Scene) -> f64 {
    // The far field is about F/6π for the force F on the held bodies, and the speed F/(6π K Σa) for their drag K.
    // Bodies that settle are hindered in the same way.
    let of_cell = scene.drag(scene.held_fraction()) * scene.held_bodies().map(|body| body.solid.size).sum::<f64>();
    let (settling, hindrance) = scene.settling();
    let size = largest(scene.bodies.iter().filter(|body| body.is_free).map(|body| body.solid.size));
    let [of_smallest, of_larger] = far_fields_over_cubes(scene);
    let of_held = of_cell * (scene.fraction_of_far_field() * of_smallest + of_larger);
    let of_bodies = (of_held * shear_across_slab(scene)).max(hindrance * settling * size * (of_smallest + of_larger));
    match scene.domain.wall() {
        Some(wall) => {
            let of_gaps = if scene.narrow_gaps_at_pipe().is_empty() { 0.0 } else { CANCELLATION_IN_GAP };
            // The counterforces behind a wall add as much again, and so do a wavy pipe's rings.
            wall.wavy_pipe().map_or(2.0 * of_bodies, |pipe| of_waves(pipe).max(3.0 * of_bodies)).max(of_gaps)
        }
        None if scene.domain.is_closed() => of_bodies,
        None => 1.0,
    }
}

/// The same for the pressure that rises and falls along a wavy pipe: over long waves, or in a constriction. This is a rough fit to pipes
/// from 0.02 to 1 period in radius, whose narrowest part has 0.9 to 0.1 of the widest one's.
fn of_waves(pipe: &Pipe) -> f64 {
    let (resistance, wavelength) = (pipe.resistance(), 1.0 / (pipe.waves() as f64 * pipe.widest));
    (resistance.sqrt() * (1.0 - pipe.narrowest / pipe.widest) * wavelength).max(0.2 * resistance)
}

/// Between the bodies and their counterforces, the flow gathers speed over the slab's height. This covers the far fields of packed
/// slabs from 0.8 to 4 periods high.
fn shear_across_slab(scene: &Scene) -> f64 {
    match scene.domain.wall() {
        Some(Confinement::Slab { height, .. }) => (2.0 * height).clamp(1.0, 8.0),
        _ => 1.0,
    }
}

/// The far fields of the boxes that tile the cell and of the larger ones, over that of one cube with all of its force.
///
/// Boxes beyond the shortest period lose the mean force, but hold many images of how the bodies differ from it.
fn far_fields_over_cubes(scene: &Scene) -> [f64; 2] {
    let Tiling { edges, counts, .. } = Tiling::of(scene.cell.lattice());
    let (volume, side) = (determinant(edges).abs(), largest(counts) / 2.0);
    let of_smallest = volume / norm(edges[0]);
    if scene.cell.periodicity() != Periodicity::Xyz || side <= 1.0 {
        return [of_smallest, 0.0];
    }
    let distinct: f64 = counts.iter().map(|count| count.min(side)).product();
    let bodies = (distinct * volume * scene.held_bodies().count() as f64).max(1.0);
    [of_smallest, of_smallest * side * side / bodies.sqrt()]
}

//! A small sphere beside a far larger body is right, or says that it is not.

use std::f64::consts::PI;

use peristokes_runtime::*;

use crate::closed_forms::brenner;
use crate::support::*;
use crate::truth::*;

const PUSHED: Motion = Motion::Free { force: [6.0 * PI, 0.0, 0.0], torque: ZERO };

/// A unit sphere, half a radius from a held one.
fn beside(radius: f64, motion: Motion) -> Problem {
    problem(
        Periodicity::None,
        [Body::sphere(ZERO, radius), Body::sphere([radius + 1.5, 0.0, 0.0], 1.0).with_motion(motion)],
    )
}

#[test]
fn a_speck_moves_as_at_a_plane() {
    // The curvature changes its speed by about 1.2 over the ratio of sizes.
    for (radius, tolerance, allowed) in [(1e3, 1e-2, 2e-3), (1e5, 1e-5, 2e-5)] {
        let solution = solve(&beside(radius, PUSHED), tolerance);
        assert_close(&[solution.bodies[1].velocity], &[[1.0 / brenner(0.5), 0.0, 0.0]], allowed);
        assert_close(&[solution.bodies[0].force], &[[6.0 * PI, 0.0, 0.0]], allowed);
    }
    let driven = solve(&beside(1e3, moving([1.0, 0.0, 0.0], ZERO)), 1e-2);
    assert_close(&[driven.bodies[1].force], &[[-6.0 * PI * brenner(0.5), 0.0, 0.0]], 2e-3);
}

#[test]
fn a_speck_that_cannot_be_resolved_is_named() {
    let mut spheroid = beside(1e3, PUSHED);
    spheroid.bodies[0].shape = Shape::Spheroid { polar_radius: 1.5e3, equatorial_radius: 1e3 };
    let mut two = beside(1e3, PUSHED);
    two.bodies.push(Body::sphere([1001.5, 5.0, 0.0], 1.0).with_motion(Motion::Free { force: ZERO, torque: ZERO }));
    let mut driven = spheroid.clone();
    driven.bodies[1].motion = moving([1.0, 0.0, 0.0], ZERO);
    for problem in [spheroid, two, driven] {
        let solution = try_solve(&problem, Accuracy::new(1e-2));
        assert_eq!(solution.shortfall, Some(Shortfall::SizeRatio { body: 1, other: Obstacle::Body(0) }));
        assert!(solution.error_estimate > 1e-2, "{}", solution.error_estimate);
    }
}

#[test]
fn harmonics_alone_see_a_speck_once_they_are_fine_enough() {
    // A second speck on the far side takes the exact flow from the first, and hardly moves it.
    let alone = solve(&beside(40.0, PUSHED), 1e-5).bodies[1].velocity;
    let mut both = beside(40.0, PUSHED);
    both.bodies.push(Body::sphere([-41.5, 0.0, 0.0], 1.0).with_motion(Motion::Free { force: ZERO, torque: ZERO }));
    assert_close(&[solve(&both, 1e-2).bodies[1].velocity], &[alone], 1e-2);
}

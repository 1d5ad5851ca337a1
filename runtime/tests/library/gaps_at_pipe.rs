//! Spheres that move against a pipe across a narrow gap.
//!
//! The values at gaps of 1% and more are those of the harmonics alone, refined to 2e-4 or beyond.

use std::f64::consts::{PI, TAU};

use peristokes_runtime::*;

use crate::distributed::on_ranks;
use crate::motion::run;
use crate::support::*;
use crate::truth::*;

const RADIUS: f64 = 0.1;
const PULLED: Motion = Motion::Free { force: [1.0, 0.5, 0.3], torque: ZERO };

/// In a pipe of three times its radius. The `gap` is in radii.
fn beside_pipe(gap: f64, motion: Motion) -> Problem {
    let sphere = Body::sphere([0.5, 0.3 - RADIUS * (1.0 + gap), 0.0], RADIUS).with_motion(motion);
    let mut problem = problem(Periodicity::X, [sphere]);
    problem.wall = Some(Wall::straight_pipe(0.3));
    problem
}

fn motion(body: &BodyState) -> [Vec3; 2] {
    [body.velocity, scale(RADIUS, body.angular_velocity)]
}

#[test]
fn a_driven_sphere_has_the_loads_that_the_harmonics_converge_to() {
    let body = solve(&beside_pipe(0.01, moving([1.0, 0.03, 0.5], [3.0, 2.0, 4.0])), 1e-3).bodies[0];
    assert_close(&[body.force], &[[-7.791414, -8.360961, -6.019570]], 1e-3);
    assert_close(&[body.torque], &[[-0.160942, -0.064266, -0.211151]], 1e-3);
    assert_close(&body.stresslet[..2], &[[0.267698, -0.437269, 0.001448], [-0.437269, -0.523268, -0.287876]], 1e-3);
}

/// Cox (1974) gives the force as 12π U/(h (κ + κ′) √(κ κ′)), for the curvatures of the gap.
#[test]
fn squeezing_takes_the_force_of_an_elliptic_film() {
    let (gap, bends) = (1e-5, [1.0 / RADIUS, 1.0 / RADIUS - 1.0 / 0.3]);
    let force = 12.0 * PI / (gap * RADIUS * (bends[0] + bends[1]) * (bends[0] * bends[1]).sqrt());
    let solution = solve(&beside_pipe(gap, moving([0.0, 1.0, 0.0], ZERO)), 1e-2);
    assert_close(&[solution.bodies[0].force], &[[0.0, -force, 0.0]], 1e-3);
}

#[test]
fn a_squirmer_swims_beside_it_alike_on_two_ranks() {
    let mut problem = beside_pipe(0.015, Motion::Free { force: ZERO, torque: ZERO });
    (problem.bodies[0].slip, problem.bodies[0].axis) = (Slip::Squirmer { b1: 1.0, b2: 2.0 }, [1.0, 1.0, 0.5]);
    on_ranks(2, |comm| {
        let plan = SolvePlan::distributed(&problem, Accuracy::new(1e-3), comm).unwrap();
        let body = plan.solve(&operators(plan.key()), |_| {}).unwrap().bodies[0];
        assert_close(&motion(&body), &[[0.549893, 0.080053, 0.244444], [0.200911, 0.001901, -0.425128]], 1e-3);
    });
}

#[test]
fn a_sphere_moves_along_the_flank_of_a_wavy_pipe() {
    let mut problem = beside_pipe(0.0, PULLED);
    problem.wall = Some(Wall::Pipe(PipeRadius::Series { mean: 0.3, cos: vec![0.05], sin: Vec::new() }));
    let (sin, cos) = (TAU * 0.3).sin_cos();
    let (slope, distance) = (-0.05 * TAU * sin, 1.015 * RADIUS);
    let across = 0.3 + 0.05 * cos - distance / slope.hypot(1.0);
    problem.bodies[0].center = [0.3 + distance * slope / slope.hypot(1.0), 0.6 * across, 0.8 * across];
    let wanted = [[0.109817, -0.000968, -0.034086], [-0.001424, -0.007008, 0.005792]];
    assert_close(&motion(&solve(&problem, 3e-3).bodies[0]), &wanted, 3e-3);
}

#[test]
fn a_neck_at_it_and_one_between_spheres_work_together() {
    let mut problem = beside_pipe(0.015, PULLED);
    problem.bodies.push(Body::sphere([0.662, 0.2, 0.0], 0.06).with_motion(Motion::Free { force: ZERO, torque: ZERO }));
    let velocities: Vec<Vec3> = solve(&problem, 1e-3).bodies.iter().map(|body| body.velocity).collect();
    assert_close(&velocities, &[[0.129228, 0.002749, 0.025857], [0.123722, -0.020143, 0.003105]], 1e-3);
}

/// It goes around the axis by hundreds of gaps. Without a force across it, the gap stays as it is.
#[test]
fn a_sphere_rolls_around_it_in_steps_far_longer_than_its_gap() {
    let problem = beside_pipe(1e-4, Motion::Free { force: ZERO, torque: [1.0, 0.0, 0.0] });
    let (state, halt) = run(&problem, 1e-2, 0.15);
    let [_, y, z] = state.poses[0].center;
    let gap = (0.3 - y.hypot(z)) / RADIUS - 1.0;
    assert!(
        halt.is_none() && state.steps < 8 && z.abs() > 0.02 * RADIUS,
        "{halt:?} at {z} after {} steps",
        state.steps
    );
    assert!((gap / 1e-4 - 1.0).abs() < 1e-2, "{gap}");
}

//! Free bodies, and their paths.

use std::f64::consts::PI;

use peristokes_runtime::*;

use crate::closed_forms::brenner;
use crate::gaps::triangle;
use crate::support::*;
use crate::truth::*;

fn pulled(force: Vec3) -> Motion {
    Motion::Free { force, torque: ZERO }
}

/// The last state, and why it is before `end` if it is. No state on the way may have an overlap.
fn simulate(
    problem: &Problem,
    tolerance: f64,
    stepping: Stepping,
    state: SimulationState,
    end: f64,
) -> (SimulationState, Option<Halt>) {
    let plan = SolvePlan::new(problem, Accuracy::new(tolerance)).unwrap();
    let set = operators(Key::new(plan.key().periodicity(), plan.key().order() + 1, 45).unwrap());
    let (mut simulation, mut halt) = (Simulation::new(&plan, &set, stepping, state).unwrap(), None);
    while simulation.state().time < end && halt.is_none() {
        halt = simulation.step(end).err();
        let mut now = problem.clone();
        for (body, pose) in now.bodies.iter_mut().zip(&simulation.state().poses) {
            (body.center, body.axis) = (pose.center, pose.turn(body.axis));
        }
        assert_eq!(now.gaps(0.0).unwrap(), []);
    }
    (simulation.state().clone(), halt)
}

pub fn run(problem: &Problem, tolerance: f64, end: f64) -> (SimulationState, Option<Halt>) {
    simulate(problem, tolerance, Stepping::default(), SimulationState::at_start(problem), end)
}

#[test]
fn the_mobility_of_a_mixed_scene_is_symmetric_and_positive_definite() {
    let spheroid = Body::new(Shape::Spheroid { polar_radius: 0.15, equatorial_radius: 0.08 }, [0.1, 0.2, 0.25])
        .with_axis([1.0, 0.5, 0.3]);
    let torus =
        Body::new(Shape::Torus { major_radius: 0.12, minor_radius: 0.04 }, [0.6, 0.3, 0.3]).with_axis([0.2, 1.0, 1.0]);
    let mut problem = problem(Periodicity::Xy, [spheroid, torus, Body::sphere([0.3, 0.7, 0.2], 0.1)]);
    problem.wall = Some(Wall::Slab { height: 0.6 });
    // Torques and spins are weighed by a length, so that all entries are of one size.
    let mut column = |load: usize| -> Vec<f64> {
        for (index, body) in problem.bodies[..2].iter_mut().enumerate() {
            let [force, torque] = [0, 1].map(|part| if load / 3 == 2 * index + part { basis(load % 3) } else { ZERO });
            body.motion = Motion::Free { force, torque: scale(0.1, torque) };
        }
        solve(&problem, 1e-5).bodies[..2]
            .iter()
            .flat_map(|body| [body.velocity, scale(0.1, body.angular_velocity)])
            .flatten()
            .collect()
    };
    let mut matrix: Vec<Vec<f64>> = (0..12).map(&mut column).collect();
    let size = largest(matrix.concat());
    assert!((0..12).all(|i| (0..i).all(|j| (matrix[i][j] - matrix[j][i]).abs() < 2e-5 * size)));
    for pivot in 0..12 {
        assert!(matrix[pivot][pivot] > 0.01 * size);
        let row = matrix[pivot].clone();
        for other in &mut matrix[pivot + 1..] {
            let factor = other[pivot] / row[pivot];
            other.iter_mut().zip(&row).for_each(|(entry, value)| *entry -= factor * value);
        }
    }
}

#[test]
fn a_squirmer_under_a_torque_swims_in_a_circle() {
    let (radius, spin) = (0.3_f64, 0.8);
    let turning = Motion::Free { force: ZERO, torque: [0.0, 8.0 * PI * radius.powi(3) * spin, 0.0] };
    let squirmer =
        Body::sphere([5.0, 0.0, 0.0], radius).with_motion(turning).with_slip(Slip::Squirmer { b1: 1.5, b2: 1.0 });
    let (state, halt) = run(&problem(Periodicity::None, [squirmer]), 1e-7, 5.0);
    let (sin, cos) = (5.0 * spin).sin_cos();
    assert_eq!((state.time, halt), (5.0, None));
    assert_close(
        &[sub(state.poses[0].center, [5.0, 0.0, 0.0]), state.poses[0].turn(basis(2))],
        &[[(1.0 - cos) / spin, 0.0, sin / spin], [sin, 0.0, cos]],
        1e-6,
    );
}

#[test]
fn reversing_the_forces_retraces_a_path_through_the_faces() {
    let rod = Body::new(Shape::Spheroid { polar_radius: 0.2, equatorial_radius: 0.1 }, [0.3, 0.1, 0.0])
        .with_axis([1.0, 0.0, 1.0]);
    let scene = |sign: f64| {
        problem(
            Periodicity::Xyz,
            [
                rod.clone().with_motion(pulled([0.0, 0.0, -sign])),
                Body::sphere([0.8, 0.4, 0.2], 0.12).with_motion(pulled([0.3 * sign, 0.0, 0.0])),
            ],
        )
    };
    let (there, _) = run(&scene(1.0), 1e-4, 4.0);
    assert!(there.poses[0].center[2] < -0.6);
    let (back, halt) = simulate(&scene(-1.0), 1e-4, Stepping::default(), there, 8.0);
    assert_eq!(halt, None);
    assert_close(
        &[back.poses[0].center, back.poses[1].center, back.poses[0].turn(basis(0))],
        &[rod.center, [0.8, 0.4, 0.2], basis(0)],
        2e-4,
    );
}

#[test]
fn a_small_fast_body_cannot_jump_through_another() {
    let bullet = Body::sphere([-50.0, 0.0, 0.0], 0.01).with_motion(moving([100.0, 0.0, 0.0], ZERO));
    let (state, halt) = run(&problem(Periodicity::None, [Body::sphere(ZERO, 0.02), bullet]), 1e-3, 10.0);
    assert!(matches!(halt, Some(Halt::Contact(Gap { body: 0, other: Obstacle::Body(1), .. }))));
    assert!((state.time - 0.4997).abs() < 1e-6);
}

#[test]
fn a_repulsion_holds_a_body_where_it_balances_the_load() {
    let pressed = problem(
        Periodicity::None,
        [Body::sphere(ZERO, 1.0), Body::sphere([2.5, 0.0, 0.0], 1.0).with_motion(pulled([-40.0, 0.0, 0.0]))],
    );
    let mut stepping = Stepping::default();
    stepping.contact_gap = Some(0.05);
    let (_, halt) = simulate(&pressed, 1e-3, stepping, SimulationState::at_start(&pressed), 30.0);
    assert!(matches!(halt, Some(Halt::Contact(_))));
    stepping.repulsion = Some(Repulsion { range: 0.6, strength: 10.0 });
    let (state, halt) = simulate(&pressed, 1e-3, stepping, SimulationState::at_start(&pressed), 1.5);
    assert_eq!(halt, None);
    assert_close(&[state.poses[1].center], &[[2.2, 0.0, 0.0]], 1e-3);
}

#[test]
fn a_sphere_sinks_onto_a_wall_in_brenners_time_until_the_contact_gap() {
    let mut problem = Problem::new(Cell::new(Periodicity::Xy, 100.0).unwrap());
    problem.wall = Some(Wall::Slab { height: 100.0 });
    problem.bodies.push(Body::sphere([0.0, 0.0, 1.1], 1.0).with_motion(pulled([0.0, 0.0, -6.0 * PI])));
    let (state, halt) = run(&problem, 1e-3, 100.0);
    let Some(Halt::Contact(gap)) = halt else { panic!("{halt:?}") };
    assert!(
        (0.1..1.0).contains(&(gap.width / Stepping::DEFAULT_CONTACT_GAP)) && state.steps < 20,
        "{gap:?} after {} steps",
        state.steps
    );

    let (state, _) = run(&problem, 1e-3, 7.0);
    let span = (0.1 / (state.poses[0].center[2] - 1.0)).ln();
    let gaps = (0..200).map(|part| 0.1 * (-span * (f64::from(part) + 0.5) / 200.0).exp());
    let time = gaps.map(|gap| gap * brenner(gap)).sum::<f64>() * span / 200.0;
    assert!((time / 7.0 - 1.0).abs() < 2e-3, "{time}");
}

#[test]
fn spheres_roll_around_each_other_in_steps_far_longer_than_their_gap() {
    let mut bodies = triangle([1.0, 0.8, 0.9], 1e-4, ZERO);
    let forces = [[0.0, 0.0, 8.0], [4.0, 0.0, 2.0], [3.0, 2.0, -2.0]];
    bodies.iter_mut().zip(forces).for_each(|(body, force)| body.motion = pulled(force));
    let mut problem = problem(Periodicity::None, bodies);
    let (there, halt) = run(&problem, 1e-3, 1.5);
    assert!(halt.is_none() && there.steps < 12, "{halt:?} after {} steps", there.steps);
    assert!(norm(sub(there.poses[1].center, problem.bodies[1].center)) > 0.2);

    // Stokes flow is reversible, down to the gaps.
    problem.bodies.iter_mut().zip(forces).for_each(|(body, force)| body.motion = pulled(scale(-1.0, force)));
    let (back, _) = simulate(&problem, 1e-3, Stepping::default(), there, 3.0);
    let centers: Vec<Vec3> = back.poses.iter().map(|pose| pose.center).collect();
    assert_close(&centers, &problem.bodies.iter().map(|body| body.center).collect::<Vec<_>>(), 2e-3);
    assert!(((norm(sub(centers[1], centers[0])) - 1.8) / 1e-4 - 1.0).abs() < 0.05);
}

#[test]
fn a_repulsion_of_a_thousandth_of_a_radius_holds_a_sphere_on_another() {
    let pressed = problem(
        Periodicity::None,
        [Body::sphere(ZERO, 1.0), Body::sphere([2.1, 0.0, 0.0], 1.0).with_motion(pulled([-40.0, 0.0, 0.0]))],
    );
    let mut stepping = Stepping::default();
    stepping.repulsion = Some(Repulsion { range: 1e-3, strength: 10.0 });
    let (state, halt) = simulate(&pressed, 1e-3, stepping, SimulationState::at_start(&pressed), 2.0);
    assert!(halt.is_none() && state.steps < 40, "{halt:?} after {} steps", state.steps);
    assert!(((state.poses[1].center[0] - 2.0) * 3e3 - 1.0).abs() < 0.02, "{:?}", state.poses[1].center);
}

/// The first try presses the spheres so far together that the repulsion would fling them beyond all numbers.
#[test]
fn a_step_that_a_stiff_repulsion_throws_off_is_shortened() {
    let pressed = |side: f64| Body::sphere([1.001 * side, 0.0, 0.0], 1.0).with_motion(pulled([-side, 0.0, 0.0]));
    let problem = problem(Periodicity::None, [-1.0, 1.0].map(pressed));
    let (mut stepping, mut state) = (Stepping::default(), SimulationState::at_start(&problem));
    (stepping.repulsion, state.next_step) = (Some(Repulsion { range: 1e-3, strength: 1.0 }), 30.0);
    let (state, halt) = simulate(&problem, 1e-2, stepping, state, 30.0);
    assert_eq!(halt, None);
    assert_close(&[[state.poses[1].center[0] - state.poses[0].center[0] - 2.0, 0.0, 0.0]], &[[5e-4, 0.0, 0.0]], 2e-2);
}

#[test]
fn spheres_that_overlap_and_move_as_one_neither_halt_nor_repel() {
    let towed = |x: f64| Body::sphere([x, 0.0, 0.0], 1.0).with_motion(moving(basis(0), ZERO));
    let problem = problem(Periodicity::None, [towed(0.0), towed(1.95), Body::sphere([1.0, 4.0, 0.0], 1.0)]);
    let mut stepping = Stepping::default();
    stepping.repulsion = Some(Repulsion { range: 0.2, strength: 1.0 });
    let plan = SolvePlan::new(&problem, Accuracy::new(1e-2)).unwrap();
    let set = operators(plan.key());
    let mut simulation = Simulation::new(&plan, &set, stepping, SimulationState::at_start(&problem)).unwrap();
    while simulation.state().time < 0.5 {
        simulation.step(0.5).unwrap();
    }
    let centers: Vec<Vec3> = simulation.state().poses.iter().map(|pose| pose.center).collect();
    assert_close(&centers, &[[0.5, 0.0, 0.0], [2.45, 0.0, 0.0], [1.0, 4.0, 0.0]], 1e-12);
}

/// Three spheres that sink side by side in a stream along x.
fn sinking(stream: f64, weight: f64) -> Problem {
    let bodies =
        [-5.0, 0.0, 7.0].map(|x| Body::sphere([x, 0.0, 0.0], 1.0).with_motion(pulled([0.0, 0.0, -6.0 * PI * weight])));
    let mut problem = problem(Periodicity::None, bodies);
    problem.flow = Some(Flow::Velocity([stream, 0.0, 0.0]));
    problem
}

#[test]
fn paths_are_the_same_in_any_stream_and_at_any_speed() {
    let centers = |stream: f64, weight: f64| -> Vec<Vec3> {
        let (state, halt) = run(&sinking(stream, weight), 1e-4, 50.0 / weight);
        assert_eq!(halt, None);
        state.poses.iter().map(|pose| sub(pose.center, [stream * state.time, 0.0, 0.0])).collect()
    };
    let still = centers(0.0, 1.0);
    assert_close(&centers(1e4, 1.0), &still, 1e-7);
    assert_close(&centers(0.0, 2.0_f64.powi(-600)), &still, 1e-7);
}

#[test]
fn the_estimate_covers_the_error_of_the_paths() {
    let mut passing = problem(
        Periodicity::None,
        [[-4.0, 0.6, 0.1], ZERO].map(|center| Body::sphere(center, 1.0).with_motion(pulled(ZERO))),
    );
    passing.velocity_gradient[0][1] = 1.0;
    for (problem, end) in [(passing, 25.0), (sinking(0.0, 1.0), 100.0)] {
        let centers = |state: &SimulationState| state.poses.iter().map(|pose| pose.center).collect::<Vec<_>>();
        let truth = centers(&run(&problem, 1e-7, end).0);
        for tolerance in [1e-2, 1e-3, 1e-4, 1e-5] {
            let (state, _) = run(&problem, tolerance, end);
            let error = largest_difference(&centers(&state), &truth);
            assert!(error < state.error_estimate, "{error:e} over {:e} at {tolerance:e}", state.error_estimate);
            assert!(state.velocity_error_estimate <= tolerance);
        }
    }
}

#[test]
fn a_contact_gap_counts_even_if_it_equals_the_default() {
    let spheroid = Body::new(Shape::Spheroid { polar_radius: 1.1, equatorial_radius: 1.0 }, [2.004, 0.0, 0.0]);
    let closing =
        problem(Periodicity::None, [Body::sphere(ZERO, 1.0), spheroid.with_motion(moving([-1.0, 0.0, 0.0], ZERO))]);
    assert!(matches!(run(&closing, 1e-2, 0.002).1, Some(Halt::Contact(_))));
    let mut stepping = Stepping::default();
    stepping.contact_gap = Some(Stepping::DEFAULT_CONTACT_GAP);
    assert_eq!(simulate(&closing, 1e-2, stepping, SimulationState::at_start(&closing), 0.002).1, None);
}

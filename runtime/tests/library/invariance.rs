//! Changes of a problem that must not change its answer, and identities between answers.

use peristokes_runtime::*;

use crate::support::*;
use crate::truth::*;

const TOLERANCE: f64 = 1e-4;

/// Three spheres that do not overlap, one of them moving.
fn random_scene(rng: &mut fastrand::Rng) -> Problem {
    let mut random = |size: f64| random_vectors(rng, 1, -size, size)[0];
    let sites = [[0.0, 0.0, 0.0], [0.5, 0.5, 0.0], [0.5, 0.0, 0.5]];
    let mut problem =
        problem(Periodicity::Xyz, sites.map(|site| Body::sphere(add(site, random(0.05)), 0.17 + random(0.07)[0])));
    problem.bodies[0].motion = moving(random(0.1), random(0.5));
    problem.flow = Some(Flow::PressureDrop(random(1.0)));
    problem.probes = vec![add([0.5; 3], random(0.05)), add([0.0, 0.5, 0.5], random(0.05))];
    problem
}

/// Each kind of result, in the given units of length, velocity and viscosity.
fn results(solution: &Solution, [length, speed, viscosity]: [f64; 3]) -> [Vec<Vec3>; 4] {
    let force = viscosity * speed * length;
    [
        solution.bodies.iter().map(|body| scale(1.0 / force, body.force)).collect(),
        solution.bodies.iter().map(|body| scale(1.0 / (force * length), body.torque)).collect(),
        probes(solution).into_iter().map(|velocity| scale(1.0 / speed, velocity)).collect(),
        vec![scale(1.0 / (speed * length * length), solution.flow_rate.unwrap())],
    ]
}

#[track_caller]
fn assert_same(got: [Vec<Vec3>; 4], want: &Solution, tolerance: f64) {
    got.iter().zip(results(want, [1.0; 3])).for_each(|(got, want)| assert_close(got, &want, tolerance));
}

#[test]
fn translating_a_scene_changes_nothing() {
    for seed in 0..4 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (problem, shift) = (random_scene(rng), random_vectors(rng, 1, -3.0, 3.0)[0]);
        let mut moved = problem.clone();
        for point in moved.bodies.iter_mut().map(|body| &mut body.center).chain(&mut moved.probes) {
            *point = sum([*point, shift, [(); 3].map(|()| f64::from(rng.i32(-2..=2)))]);
        }
        assert_same(results(&solve(&moved, TOLERANCE), [1.0; 3]), &solve(&problem, TOLERANCE), 2.0 * TOLERANCE);
    }
}

#[test]
fn rescaling_the_units_rescales_the_answer() {
    for seed in 10..14 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (problem, units) = (random_scene(rng), random_vectors(rng, 1, -9.0, 9.0)[0].map(|power| 10f64.powf(power)));
        let ([length, speed, viscosity], mut rescaled) = (units, problem.clone());
        (rescaled.cell, rescaled.viscosity) = (Cell::new(Periodicity::Xyz, length).unwrap(), viscosity);
        rescaled.probes.iter_mut().for_each(|probe| *probe = scale(length, *probe));
        for body in &mut rescaled.bodies {
            let (&Shape::Sphere { radius }, Motion::Prescribed { velocity, angular_velocity }) =
                (&body.shape, body.motion)
            else {
                unreachable!()
            };
            *body = Body::sphere(scale(length, body.center), length * radius)
                .with_motion(moving(scale(speed, velocity), scale(speed / length, angular_velocity)));
        }
        let Some(Flow::PressureDrop(drop)) = problem.flow else { unreachable!() };
        rescaled.flow = Some(Flow::PressureDrop(scale(viscosity * speed / length, drop)));
        assert_same(results(&solve(&rescaled, TOLERANCE), units), &solve(&problem, TOLERANCE), 1e-9);
    }
}

fn wavy_pipe() -> PipeRadius {
    PipeRadius::Series { mean: 0.3, cos: vec![0.05], sin: vec![0.0, 0.02] }
}

fn confined(periodicity: Periodicity, wall: Wall) -> Problem {
    let mut problem = driven(
        periodicity,
        Some(wall),
        [Body::sphere([0.1, 0.05, 0.15], 0.08).with_motion(moving([0.01, 0.0, 0.005], [0.0, 0.1, 0.0]))],
    );
    problem.probes = vec![[0.6, 0.0, 0.1], [0.3, -0.1, 0.2]];
    problem
}

#[test]
fn a_flow_rate_gives_back_the_pressure_drop_that_caused_it() {
    let suspension = random_scene(&mut fastrand::Rng::with_seed(20));
    let walls = [
        (Periodicity::X, Wall::Pipe(wavy_pipe())),
        (Periodicity::X, Wall::straight_pipe(0.3)),
        (Periodicity::Xy, Wall::Slab { height: 0.4 }),
    ];
    for mut problem in walls.map(|(periodicity, wall)| confined(periodicity, wall)).into_iter().chain([suspension]) {
        let pushed = solve(&problem, TOLERANCE);
        problem.flow = pushed.flow_rate.map(Flow::FlowRate);
        let pumped = solve(&problem, TOLERANCE);
        assert_close(&[pumped.pressure_drop.unwrap()], &[pushed.pressure_drop.unwrap()], 2.0 * TOLERANCE);
        assert_same(results(&pumped, [1.0; 3]), &pushed, 2.0 * TOLERANCE);
    }
}

#[test]
fn a_measured_profile_gives_the_flow_of_the_curve_that_it_samples() {
    let radius =
        |x: f64| 0.3 + 0.05 * (std::f64::consts::TAU * x).cos() + 0.02 * (2.0 * std::f64::consts::TAU * x).sin();
    // Unevenly spaced, out of order, and with both ends of the period.
    let places =
        (0..=30).rev().map(|j| f64::from(j) / 30.0).map(|t| t + 0.01 * (t * 10.0 * std::f64::consts::PI).sin());
    let measured = confined(Periodicity::X, Wall::Pipe(PipeRadius::Profile(places.map(|x| [x, radius(x)]).collect())));
    assert_same(
        results(&solve(&measured, TOLERANCE), [1.0; 3]),
        &solve(&confined(Periodicity::X, Wall::Pipe(wavy_pipe())), TOLERANCE),
        2.0 * TOLERANCE,
    );
}

#[test]
fn without_a_wall_the_stream_frees_the_fluid_of_any_net_force() {
    for periodicity in [Periodicity::X, Periodicity::Xy] {
        // Bodies that all move alike carry the whole fluid along.
        let velocity = [0.3, -1.0, 0.5];
        let mut problem = problem(
            periodicity,
            [[0.0; 3], [0.4, 0.3, 1.5]].map(|center| Body::sphere(center, 0.2).with_motion(moving(velocity, ZERO))),
        );
        assert_close(&[solve(&problem, TOLERANCE).stream.unwrap()], &[velocity], TOLERANCE);
        problem.bodies[1].motion = Motion::HELD;
        let solution = solve(&problem, TOLERANCE);
        assert_close(&[solution.bodies[0].force], &[scale(-1.0, solution.bodies[1].force)], 1e-10);
        assert_eq!(solution.flow_rate, None);
    }
}

#[test]
fn many_held_spheres_need_few_more_iterations_than_a_few() {
    let iterations = |edge: i32| {
        let (rng, spacing) = (&mut fastrand::Rng::with_seed(30), 1.0 / f64::from(edge));
        let sites = (0..edge.pow(3)).map(|i| [i % edge, i / edge % edge, i / edge / edge].map(f64::from));
        let bodies: Vec<Body> = sites
            .map(|site| Body::sphere(scale(spacing, add(site, random_vectors(rng, 1, -0.12, 0.12)[0])), 0.36 * spacing))
            .collect();
        let mut accuracy = fixed(1e-2, 1, 8);
        accuracy.gmres_tolerance = Some(1e-8);
        try_solve(&driven(Periodicity::Xyz, None, bodies), accuracy).iterations
    };
    let (few, many) = (iterations(3), iterations(6));
    assert!(4 * many <= 5 * few, "{few} and {many} iterations");
}

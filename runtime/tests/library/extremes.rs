//! Loads, drifts and distances of any size, and bodies that no fluid touches.

use std::f64::consts::PI;

use peristokes_runtime::*;

use crate::support::*;
use crate::truth::*;

fn free(force: Vec3) -> Motion {
    Motion::Free { force, torque: ZERO }
}

#[test]
fn results_are_linear_in_drives_of_any_size() {
    let scenes = |size: f64| {
        let mut array = problem(Periodicity::Xyz, [Body::sphere(ZERO, 0.4)]);
        array.flow = Some(Flow::PressureDrop([size, 0.0, 0.0]));
        let swimmer = Body::sphere([2.01, 0.0, 0.0], 1.0).with_slip(Slip::Squirmer { b1: size, b2: size });
        let pair = problem(Periodicity::None, [Body::sphere(ZERO, 1.0), swimmer.with_motion(free([size, 0.0, 0.0]))]);
        let mut slab = problem(Periodicity::Xy, [Body::sphere([0.0, 0.0, 0.4], 0.2)]);
        (slab.wall, slab.wall_velocities) = (Some(Wall::Slab { height: 1.0 }), [ZERO, [size, 0.0, 0.0]]);
        [array, pair, slab].map(|mut scene| {
            scene.probes.push([0.5, 0.0, if scene.wall.is_some() { 0.5 } else { 1.5 }]);
            let solution = solve(&scene, 1e-4);
            [solution.bodies[0].force, probes(&solution)[0]].map(|result| result.map(|part| part / size))
        })
    };
    let usual = scenes(1.0);
    for size in [1e-170, 1e170] {
        scenes(size).iter().zip(&usual).for_each(|(got, want)| assert_close(got, want, 1e-6));
    }
    let mut beyond = problem(Periodicity::None, [Body::sphere(ZERO, 1e-20)]);
    beyond.flow = Some(Flow::Velocity([1e-300, 0.0, 0.0]));
    assert_eq!(SolvePlan::new(&beyond, Accuracy::new(1e-3)).err(), Some(Error::Overflow));
}

#[test]
fn a_drift_that_all_things_share_changes_nothing_else() {
    for periodicity in [Periodicity::None, Periodicity::Xyz] {
        let [still, drifting] = [0.0, 1e6].map(|drift| {
            let guided = Body::sphere([0.25, 0.0, 0.0], 0.1).with_motion(moving([drift, 0.1, 0.0], ZERO));
            let mut problem =
                problem(periodicity, [Body::sphere(ZERO, 0.1).with_motion(free([0.0, 0.0, 1.0])), guided]);
            let stream = [drift, 0.0, 0.0];
            problem.flow = Some(if periodicity == Periodicity::None {
                Flow::Velocity(stream)
            } else {
                Flow::MeanVelocity(stream)
            });
            let solution = solve(&problem, 1e-5);
            assert!(solution.mean_velocity.is_none_or(|mean| mean == stream));
            [sub(solution.bodies[0].velocity, stream), solution.bodies[0].angular_velocity, solution.bodies[1].force]
        });
        assert_close(&drifting, &still, 1e-5);
    }
}

#[test]
fn distant_probes_spoil_no_others() {
    let mut problem = problem(Periodicity::None, [Body::sphere(ZERO, 1.0).with_motion(moving([1.0, 0.0, 0.0], ZERO))]);
    let distances = [2.0, 1e9, 1e20, 1e40, 1e200];
    problem.probes = distances.map(|distance| [distance, 0.0, 0.0]).to_vec();
    for (probe, distance) in probes(&solve(&problem, 1e-6)).into_iter().zip(distances) {
        assert_close(&[probe], &[[1.5 / distance - 0.5 / distance.powi(3), 0.0, 0.0]], 1e-6);
    }

    // Nor does the imposed flow there loosen the tolerance.
    problem.bodies.push(Body::sphere([2.3, 0.0, 0.0], 1.0));
    problem.velocity_gradient[0][1] = 1.0;
    let [near, with_distant] = [vec![[1.15, 0.3, 0.0]], vec![[1.15, 0.3, 0.0], [0.0, 1e20, 0.0]]].map(|points| {
        problem.probes = points;
        let solution = solve(&problem, 1e-6);
        [probes(&solution)[0], solution.bodies[1].force]
    });
    assert_close(&with_distant, &near, 1e-6);
}

#[test]
fn a_sum_reaches_distant_targets_and_refuses_sources_that_it_cannot_tell_apart() {
    let set = operators(Key::for_tolerance(Periodicity::None, 1e-6).unwrap());
    let (sources, forces) = ([ZERO, [1.0, 0.0, 0.0]], [[8.0 * PI, 0.0, 0.0], ZERO]);
    let targets = [[1e20, 0.0, 0.0], [0.5, 0.0, 0.0], [-1e60, 0.0, 0.0]];
    let mut velocities = [ZERO; 3];
    let plan = SumPlan::new(&set, Cell::free_space(), &sources, &targets).unwrap();
    plan.evaluate(&Strengths::default().with_stokeslets(&forces), &mut velocities).unwrap();
    for (velocity, target) in velocities.into_iter().zip(targets) {
        assert_close(&[velocity], &[[2.0 / target[0].abs(), 0.0, 0.0]], 1e-6);
    }
    let spread = [sources[0], sources[1], targets[0]];
    assert!(matches!(SumPlan::new(&set, Cell::free_space(), &spread, &spread), Err(Error::TooSpreadOut { .. })));
}

#[test]
fn a_buried_sphere_keeps_its_row_and_has_no_load() {
    let (outer, other) = (Body::sphere(ZERO, 1.0), Body::sphere([0.0, 10.0, 0.0], 2.0));
    let [without, with] =
        [vec![outer.clone(), other.clone()], vec![Body::sphere([0.1, 0.0, 0.0], 0.2), outer.clone(), outer, other]]
            .map(|bodies| {
                let mut problem = problem(Periodicity::None, bodies);
                problem.flow = Some(Flow::Velocity([1.0, 0.0, 0.0]));
                problem.traction_meshes = problem.meshes(&[], 8).unwrap();
                solve(&problem, 1e-6)
            });
    let forces = |solution: &Solution| solution.bodies.iter().map(|body| body.force).collect::<Vec<_>>();
    assert_close(&forces(&with), &[ZERO, forces(&without)[0], ZERO, forces(&without)[1]], 1e-9);
    assert_close(&with.tractions[3], &without.tractions[1], 1e-9);
    assert_eq!(with.tractions[0], vec![ZERO; with.tractions[1].len()]);
}

#[test]
fn what_only_the_least_gap_decides_is_no_result() {
    let pair = |forces: [Vec3; 2]| {
        let bodies =
            [0, 1].map(|body| Body::sphere([2.0 * body as f64, 0.0, 0.0], 1.0).with_motion(free(forces[body])));
        try_solve(&problem(Periodicity::None, bodies), Accuracy::new(1e-3))
    };
    let sliding = pair([[0.0, 1.0, 0.0], ZERO]);
    assert_eq!(sliding.shortfall, Some(Shortfall::Touching { body: 0, other: Obstacle::Body(1) }));
    // Along their line they move as one, with Stimson and Jeffery's drag at contact.
    let doublet = pair([[6.0 * PI, 0.0, 0.0]; 2]);
    assert!(doublet.converged());
    assert_close(&[doublet.bodies[0].velocity], &[[1.0 / 0.645, 0.0, 0.0]], 1e-3);

    let crystal = problem(Periodicity::Xyz, [Body::sphere(ZERO, 0.5).with_motion(free(ZERO))]);
    let plan = SolvePlan::new(&crystal, Accuracy::new(1e-2)).unwrap();
    let refusal = plan.viscosity(&operators(plan.key()), |_| {}).err();
    assert_eq!(refusal, Some(Error::Jammed { body: 0, other: Obstacle::OwnImage }));
}

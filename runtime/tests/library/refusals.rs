//! Problems that cannot be solved, and solves that fall short.

use peristokes_runtime::*;

use crate::support::*;
use crate::truth::*;

const FREE: Motion = Motion::Free { force: ZERO, torque: ZERO };

fn refusal(problem: &Problem) -> Option<Error> {
    SolvePlan::new(problem, Accuracy::new(1e-3)).err()
}

fn obstacle(problem: &Problem) -> Option<(usize, Obstacle)> {
    refusal(problem).map(|error| match error {
        Error::Overlap { body, other, .. } => (body, other),
        other => panic!("{other}"),
    })
}

fn torus(center: Vec3, axis: Vec3) -> Body {
    Body::new(Shape::Torus { major_radius: 0.2, minor_radius: 0.02 }, center).with_axis(axis)
}

fn rod(center: Vec3, axis: Vec3, polar_radius: f64) -> Body {
    Body::new(Shape::Spheroid { polar_radius, equatorial_radius: 0.05 }, center).with_axis(axis)
}

#[test]
fn overlaps_are_told_from_near_misses_for_every_shape() {
    type Pair = fn(f64) -> [Body; 2];
    let pairs: [Pair; 5] = [
        |gap| [Body::sphere([0.05, 0.0, 0.0], 0.1).with_motion(FREE), Body::sphere([0.75 - gap, 0.0, 0.0], 0.2)],
        |gap| [rod(ZERO, [1.0, 0.3, 0.0], 0.4), rod([0.0, 0.0, 0.1 + gap], [-0.2, 1.0, 0.0], 0.3)],
        // Linked rings, whose bounding balls overlap anyway.
        |gap| [torus(ZERO, basis(2)), torus([0.36 - gap, 0.0, 0.0], basis(1))],
        |gap| [torus(ZERO, [1.0, 1.0, 1.0]), Body::sphere(ZERO, 0.18 - gap)],
        |gap| {
            [
                Body::tube(&ring(0.1).iter().map(|row| row.map(|v| 0.2 * v)).collect::<Vec<_>>(), None),
                rod([0.0, 0.27 + gap, 0.0], basis(2), 0.3),
            ]
        },
    ];
    for (index, pair) in pairs.into_iter().enumerate() {
        assert_eq!(obstacle(&problem(Periodicity::Xyz, pair(1e-5))), None, "pair {index}");
        assert_eq!(obstacle(&problem(Periodicity::Xyz, pair(-1e-5))), Some((0, Obstacle::Body(1))), "pair {index}");
    }
    assert_eq!(
        obstacle(&problem(Periodicity::None, [torus(ZERO, basis(0)), Body::sphere(ZERO, 1.0)])),
        Some((0, Obstacle::Body(1)))
    );
}

#[test]
fn a_body_may_not_reach_into_its_image_or_the_wall() {
    assert_eq!(obstacle(&problem(Periodicity::Xyz, [Body::sphere(ZERO, 0.5)])), None);
    assert_eq!(obstacle(&problem(Periodicity::X, [rod(ZERO, basis(0), 0.501)])), Some((0, Obstacle::OwnImage)));
    assert_eq!(obstacle(&problem(Periodicity::X, [rod(ZERO, [1.0, 0.3, 0.0], 0.7)])), None);

    let waist = Wall::Pipe(PipeRadius::Series { mean: 0.3, cos: vec![0.1], sin: Vec::new() });
    assert_eq!(obstacle(&driven(Periodicity::X, Some(waist.clone()), [torus(ZERO, basis(0))])), None);
    assert_eq!(
        obstacle(&driven(Periodicity::X, Some(waist), [torus([2.5, 0.0, 0.0], basis(0))])),
        Some((0, Obstacle::Wall))
    );
    for height in [0.09, 0.41, 7.0] {
        let sphere = Body::sphere([0.0, 0.0, height], 0.1).with_motion(FREE);
        let slab = driven(Periodicity::Xy, Some(Wall::Slab { height: 0.5 }), [sphere]);
        assert_eq!(obstacle(&slab), Some((0, Obstacle::Wall)));
    }
}

/// The ways in which a surface may move other than at one given velocity.
fn restless(sphere: &Body) -> [Body; 3] {
    [
        sphere.clone().with_motion(FREE),
        sphere.clone().with_motion(moving(ZERO, basis(0))),
        sphere.clone().with_slip(Slip::Squirmer { b1: 1.0, b2: 0.0 }),
    ]
}

#[test]
fn spheres_may_overlap_only_if_they_move_as_one() {
    let (first, second) = (Body::sphere([0.05, 0.0, 0.0], 0.1), Body::sphere([0.8, 0.0, 0.0], 0.2));
    let towed = |sphere: &Body| sphere.clone().with_motion(moving(basis(1), ZERO));
    let between = |a: Body, b: Body| obstacle(&problem(Periodicity::Xyz, [a, b]));
    assert_eq!(between(first.clone(), second.clone()), None);
    assert_eq!(between(first.clone(), first.clone()), None);
    assert_eq!(between(towed(&first), towed(&second)), None);
    assert_eq!(between(towed(&first), second.clone()), Some((0, Obstacle::Body(1))));
    for (a, b) in restless(&first).into_iter().zip(restless(&second)) {
        assert_eq!(between(first.clone(), b.clone()), Some((0, Obstacle::Body(1))));
        assert_eq!(between(a, b), Some((0, Obstacle::Body(1))));
    }

    let large = Body::sphere(ZERO, 0.55);
    assert_eq!(obstacle(&problem(Periodicity::Xyz, [towed(&large)])), None);
    for sphere in restless(&large) {
        assert_eq!(obstacle(&problem(Periodicity::Xyz, [sphere])), Some((0, Obstacle::OwnImage)));
    }
}

#[test]
fn a_held_sphere_may_cut_the_wall_but_not_lie_beyond_it() {
    let waist = Wall::Pipe(PipeRadius::Series { mean: 0.4, cos: vec![0.01], sin: Vec::new() });
    let channels = [
        (Periodicity::Xy, Wall::Slab { height: 0.4 }),
        (Periodicity::X, Wall::straight_pipe(0.4)),
        (Periodicity::X, waist),
    ];
    for (periodicity, wall) in channels {
        let with_wall = |sphere: Body| obstacle(&driven(periodicity, Some(wall.clone()), [sphere]));
        let at = |z: f64| Body::sphere([0.25, 0.0, z], 0.1);
        assert_eq!([0.35, 0.49].map(at).map(with_wall), [None; 2], "{wall:?}");
        assert_eq!([0.51, -7.0].map(at).map(with_wall), [Some((0, Obstacle::Wall)); 2], "{wall:?}");
        for sphere in restless(&at(0.35)).into_iter().chain([at(0.35).with_motion(moving(basis(0), ZERO))]) {
            assert_eq!(with_wall(sphere), Some((0, Obstacle::Wall)), "{wall:?}");
        }
    }
}

#[test]
fn the_gap_from_a_sphere_to_a_flat_or_straight_wall_is_exact() {
    let sphere = || [Body::sphere([0.1, 0.15, 0.2], 0.125)];
    let slab = driven(Periodicity::Xy, Some(Wall::Slab { height: 0.3 }), sphere());
    let pipe = driven(Periodicity::X, Some(Wall::straight_pipe(0.4)), sphere());
    for (problem, width) in [(slab, -0.025), (pipe, 0.025)] {
        assert!((problem.gaps(0.1).unwrap()[0].width - width).abs() < 1e-15);
    }
}

#[test]
fn impossible_bodies_are_named() {
    let figure_of_eight: Vec<[f64; 4]> = (0..8)
        .map(|j| f64::from(j) * std::f64::consts::TAU / 8.0)
        .map(|t| [t.sin(), (2.0 * t).sin(), 0.0, 0.05])
        .collect();
    let bodies = [
        Body::sphere(ZERO, -1.0),
        Body::sphere([f64::NAN; 3], 1.0),
        Body::sphere(ZERO, 1.0).with_axis(ZERO),
        Body::sphere(ZERO, 1.0).with_motion(moving([f64::INFINITY; 3], ZERO)),
        Body::new(Shape::Torus { major_radius: 1.0, minor_radius: 1.0 }, ZERO),
        torus(ZERO, basis(2)).with_slip(Slip::Squirmer { b1: 1.0, b2: 0.0 }),
        Body::tube(&[], None),
        Body::tube(&[[0.0, 0.0, 0.0, 1.0]; 5], None),
        Body::tube(&ring(1.1), None),
        Body::tube(&figure_of_eight, None),
    ];
    for body in bodies {
        let error = refusal(&problem(Periodicity::None, [Body::sphere([9.0; 3], 1.0), body.clone()]));
        assert!(matches!(error, Some(Error::Body { index: 1, .. })), "{body:?}: {error:?}");
    }
}

#[test]
fn flows_and_walls_that_do_not_fit_the_cell_are_refused() {
    let (held, slab) = (|| [Body::sphere([0.2; 3], 0.1)], || Some(Wall::Slab { height: 0.5 }));
    let pulled = || held().map(|body| body.with_motion(Motion::Free { force: basis(0), torque: ZERO }));
    let mut through_wall = driven(Periodicity::Xy, slab(), held());
    through_wall.flow = Some(Flow::FlowRate(basis(2)));
    let no_resistance = driven(Periodicity::Xyz, None, pulled());
    for problem in [
        driven(Periodicity::None, None, held()),
        driven(Periodicity::X, None, held()),
        no_resistance,
        through_wall,
        problem(Periodicity::Xy, pulled()),
    ] {
        assert!(matches!(refusal(&problem), Some(Error::Flow(_))), "{problem:?}");
    }
    let pipes = [
        PipeRadius::Series { mean: 0.3, cos: vec![0.31], sin: Vec::new() },
        PipeRadius::Profile(vec![[0.0, 0.3], [0.5, 0.4], [1.0, 0.35]]),
        PipeRadius::Profile(Vec::new()),
    ];
    for wall in pipes.map(|radius| Some(Wall::Pipe(radius))).into_iter().chain([slab()]) {
        assert!(matches!(refusal(&driven(Periodicity::X, wall.clone(), [])), Some(Error::Wall(_))), "{wall:?}");
    }
}

#[test]
fn a_probe_outside_the_fluid_gets_no_velocity() {
    let mut problem = driven(Periodicity::Xy, Some(Wall::Slab { height: 0.5 }), [torus([0.0, 0.0, 0.25], basis(2))]);
    problem.probes = vec![[0.0, 0.0, 0.25], [3.2, -1.0, 0.26], [0.5, 0.5, -1e-6], [0.5, 0.5, 0.6], [0.5, 0.5, 0.5]];
    let in_fluid: Vec<bool> = solve(&problem, 1e-2).probes.iter().map(Option::is_some).collect();
    assert_eq!(in_fluid, [true, false, false, false, true]);
}

#[test]
fn a_solve_that_falls_short_says_why_and_does_not_understate_its_error() {
    let problem = driven(Periodicity::Xyz, None, [Body::sphere(ZERO, 0.3), Body::sphere([0.5, 0.2, 0.1], 0.2)]);
    let (truth, accuracy) = (solve(&problem, 1e-6).flow_rate.unwrap(), Accuracy::new(1e-6));
    let with = |accuracy: Accuracy, order: usize, levels: u32| {
        let set = operators(Key::new(Periodicity::Xyz, order, levels).unwrap());
        let solution = SolvePlan::new(&problem, accuracy).unwrap().solve(&set, |_| {}).unwrap();
        assert!(
            relative_error(&[solution.flow_rate.unwrap()], &[truth]) < 3.0 * solution.error_estimate,
            "{:?}",
            solution.shortfall
        );
        solution.shortfall
    };
    assert!(matches!(with(accuracy, 5, 45), Some(Shortfall::Order { suggested: 10.. })));
    assert_eq!(with(accuracy, 10, 2), Some(Shortfall::Levels));
    let (mut hurried, mut cramped) = (accuracy, accuracy);
    (hurried.max_iterations, cramped.memory_limit) = (3, SolvePlan::new(&problem, accuracy).unwrap().memory());
    assert_eq!(with(hurried, 10, 45), Some(Shortfall::Iterations));
    assert_eq!(with(cramped, 10, 45), Some(Shortfall::Memory));
    cramped.memory_limit = 1000;
    assert!(matches!(SolvePlan::new(&problem, cramped).err(), Some(Error::TooLarge { .. })));
}

#[test]
fn a_fluid_at_rest_stays_at_rest() {
    for periodicity in Periodicity::ALL {
        for count in 0..2 {
            let mut problem = problem(periodicity, vec![Body::sphere(ZERO, 0.2); count]);
            problem.probes = vec![[0.5; 3]];
            assert_eq!(probes(&solve(&problem, 1e-2)), [ZERO]);
        }
    }
}

//! Narrow gaps between spheres and at flat walls, against series solutions and manufactured flows.

use std::f64::consts::PI;

use peristokes_runtime::*;

use crate::closed_forms::{brenner, stimson_jeffery};
use crate::doublets::impose;
use crate::support::*;
use crate::truth::*;

pub const GAPS: [f64; 3] = [0.001, 0.01, 0.1];

/// A direction along no axis.
const LINE: Vec3 = [2.0 / 7.0, -3.0 / 7.0, 6.0 / 7.0];

fn loaded(force: Vec3, torque: Vec3) -> Motion {
    Motion::Free { force, torque }
}

/// Of radius 1, so far from the other wall and from its images that they change its loads by under 1e-5.
pub fn beside_wall(gap: f64, motion: Motion) -> Problem {
    let mut problem = Problem::new(Cell::new(Periodicity::Xy, 300.0).unwrap());
    problem.wall = Some(Wall::Slab { height: 300.0 });
    problem.bodies.push(Body::sphere([0.0, 0.0, 1.0 + gap], 1.0).with_motion(motion));
    problem
}

/// Three spheres with a gap between each two.
pub fn triangle(radii: [f64; 3], gap: f64, origin: Vec3) -> [Body; 3] {
    let [a, b, c] = [[0, 1], [0, 2], [1, 2]].map(|[i, j]| radii[i] + radii[j] + gap);
    let along = (a * a + b * b - c * c) / (2.0 * a);
    let third = add_scaled(scale(along, LINE), (b * b - along * along).sqrt(), [6.0 / 7.0, -2.0 / 7.0, -3.0 / 7.0]);
    let centers = [ZERO, scale(a, LINE), third];
    [0, 1, 2].map(|i| Body::sphere(add(origin, centers[i]), radii[i]))
}

fn motions(solution: &Solution) -> Vec<Vec3> {
    solution.bodies.iter().flat_map(|body| [body.velocity, body.angular_velocity]).collect()
}

#[test]
fn spheres_approach_each_other_as_brenner_found() {
    for (gap, drag) in GAPS.into_iter().zip([504.454_632_1, 53.422_293_65, 7.413_297_607]) {
        let sphere = |side: f64| {
            Body::sphere(scale(side * (1.0 + gap / 2.0), LINE), 1.0).with_motion(moving(scale(-side, LINE), ZERO))
        };
        let solution = solve(&problem(Periodicity::None, [1.0, -1.0].map(sphere)), 1e-7);
        let forces = [1.0, -1.0].map(|side| scale(side * 6.0 * PI * drag, LINE));
        assert_close(&[solution.bodies[0].force, solution.bodies[1].force], &forces, 1e-7);
    }
}

#[test]
fn a_sphere_slides_and_turns_beside_a_wall_as_chaoui_and_feuillebois_found() {
    let published = [[4.640_038_17, 3.137_983_76], [3.422_532_97, 2.240_797_65], [2.264_303_04, 1.454_851_21]];
    for (gap, [drag, torque]) in GAPS.into_iter().zip(published) {
        let sliding = solve(&beside_wall(gap, moving([0.6, 0.8, 0.0], ZERO)), 1e-6);
        assert_close(&[sliding.bodies[0].force], &[scale(-6.0 * PI * drag, [0.6, 0.8, 0.0])], 1e-5);
        let turning = solve(&beside_wall(gap, moving(ZERO, basis(1))), 1e-6);
        assert_close(&[turning.bodies[0].torque], &[scale(-8.0 * PI * torque, basis(1))], 1e-5);
    }
}

#[test]
fn free_spheres_move_as_the_series_say_at_a_gap_of_a_ten_thousandth() {
    let gap = 1e-4;
    let sinking = solve(&beside_wall(gap, loaded([0.0, 0.0, -6.0 * PI], ZERO)), 1e-5);
    assert_close(&[sinking.bodies[0].velocity], &[[0.0, 0.0, -1.0 / brenner(gap)]], 1e-5);
    let falling =
        [ZERO, scale(2.0 + gap, LINE)].map(|center| Body::sphere(center, 1.0).with_motion(loaded(LINE, ZERO)));
    let solution = solve(&problem(Periodicity::None, falling), 1e-8);
    assert_close(&[solution.bodies[1].velocity], &[scale(1.0 / (6.0 * PI * stimson_jeffery(gap)), LINE)], 2e-8);
}

/// The surfaces slip against each other, and the flow between them is smooth only if all parts cancel.
#[test]
fn slipping_spheres_reproduce_a_manufactured_flow_in_their_gaps() {
    for (radii, gap) in [([1.0, 0.8, 1.1], 1e-4), ([1.0, 0.25, 0.9], 1e-2)] {
        let bodies = triangle(radii, gap, ZERO);
        let inside = bodies.iter().zip(radii).map(|(body, radius)| add_scaled(body.center, radius, [0.1, 0.15, -0.1]));
        let cloud = Cloud::new(&mut fastrand::Rng::with_seed(3), inside.collect(), [true, true, false]);
        let mut problem = problem(Periodicity::None, bodies);
        let middle = scale(radii[0] + gap / 2.0, LINE);
        problem.probes =
            vec![middle, add(middle, [0.006, -0.002, -0.003].map(|x| x * (gap / 1e-4).sqrt() / 4.0)), [3.0, 1.0, 0.0]];
        let exact = impose(&mut problem, &cloud);
        assert_close(&probes(&solve(&problem, 1e-5)), &exact, 2e-5);
    }
}

#[test]
fn a_slip_that_is_a_rigid_motion_acts_as_that_motion() {
    let (velocity, spin) = ([0.3, -0.2, 0.5], [1.0, 0.4, -0.7]);
    let mut in_slab = beside_wall(1e-3, Motion::HELD);
    (in_slab.cell, in_slab.wall) = (Cell::new(Periodicity::Xy, 5.0).unwrap(), Some(Wall::Slab { height: 4.0 }));
    for mut problem in [problem(Periodicity::None, triangle([1.0, 0.7, 1.2], 1e-3, ZERO)), in_slab] {
        let loads = |problem: &Problem| -> Vec<Vec3> {
            solve(problem, 1e-5).bodies.iter().flat_map(|body| [body.force, body.torque]).collect()
        };
        problem.bodies[0].motion = moving(velocity, spin);
        let (in_motion, center) = (loads(&problem), problem.bodies[0].center);
        problem.bodies[0].motion = Motion::HELD;
        problem.bodies[0].slip = Slip::from_fn(move |point, _| add(velocity, cross(spin, sub(point, center))));
        assert_close(&loads(&problem), &in_motion, 1e-6);
    }
}

#[test]
fn free_spheres_move_as_the_loads_of_driven_ones_say() {
    let spheroid = Body::new(Shape::Spheroid { polar_radius: 0.1, equatorial_radius: 0.07 }, [0.75, 0.7, 0.3]);
    let mut in_slab = driven(
        Periodicity::Xy,
        Some(Wall::Slab { height: 0.7 }),
        triangle([0.15, 0.1, 0.12], 1e-5, [0.0, 0.0, 0.15001]),
    );
    in_slab.bodies.pop();
    let mut in_box = driven(Periodicity::Xyz, None, triangle([0.2, 0.15, 0.17], 2e-5, ZERO));
    in_box.cell = Cell::with_vectors(Periodicity::Xyz, &[basis(0), [0.5, 1.0, 0.0], basis(2)]).unwrap();
    in_slab.bodies.push(spheroid);
    for mut problem in [in_slab, in_box] {
        problem.bodies[0].motion = moving([0.01, 0.02, 0.0], [0.1, -0.2, 0.05]);
        problem.bodies[1] = problem.bodies[1]
            .clone()
            .with_slip(Slip::Squirmer { b1: 0.03, b2: -0.02 })
            .with_motion(moving([0.01, 0.02, 0.0], ZERO));
        let driven = solve(&problem, 1e-6);
        for (body, state) in problem.bodies.iter_mut().zip(&driven.bodies).take(2) {
            body.motion = loaded(scale(-1.0, state.force), scale(-1.0, state.torque));
        }
        assert_close(&motions(&solve(&problem, 1e-5)), &motions(&driven), 1e-4);
    }
}

#[test]
fn a_sphere_turns_against_its_own_images_as_against_other_spheres() {
    let spinning = |x: f64| Body::sphere([x, 0.0, 0.0], 0.49995).with_motion(loaded(ZERO, [0.3, 1.0, 0.0]));
    let alone = solve(&problem(Periodicity::X, [spinning(0.0)]), 1e-6);
    let mut three = problem(Periodicity::X, [0.0, 1.0, 2.0].map(spinning));
    three.cell = Cell::new(Periodicity::X, 3.0).unwrap();
    assert_close(&motions(&solve(&three, 1e-6)), &motions(&alone).repeat(3), 2e-6);
}

#[test]
fn the_mobility_is_symmetric_and_positive_with_sizes_that_differ_tenfold() {
    let mut problem = problem(Periodicity::None, triangle([1.0, 0.1, 0.7], 1e-4, ZERO));
    let rng = &mut fastrand::Rng::with_seed(2);
    let radii = [1.0, 0.1, 0.7];
    let loads = [(); 3].map(|()| {
        radii
            .iter()
            .flat_map(|&r| [r, r * r].map(|size| scale(size, random_vectors(rng, 1, -1.0, 1.0)[0])))
            .collect::<Vec<_>>()
    });
    let responses = loads.each_ref().map(|loads| {
        problem.bodies.iter_mut().zip(loads.chunks(2)).for_each(|(body, load)| body.motion = loaded(load[0], load[1]));
        motions(&try_solve(&problem, fixed(1e-7, 3, 40)))
    });
    let work =
        |i: usize, j: usize| loads[i].iter().zip(&responses[j]).map(|(&load, &motion)| dot(load, motion)).sum::<f64>();
    for (i, j) in [(0, 1), (0, 2), (1, 2)] {
        let size = (work(i, i) * work(j, j)).sqrt();
        assert!(work(i, i) > 0.0 && work(i, j).abs() < size);
        assert!((work(i, j) - work(j, i)).abs() < 1e-7 * size, "{} and {}", work(i, j), work(j, i));
    }
}

/// Each large sphere has fine features beside the small one, and the two must see each other's.
#[test]
fn a_small_sphere_between_two_large_ones_converges_at_high_degrees() {
    let bodies = [(-1.10001, 1.0), (0.0, 0.1), (1.10001, 1.0)].map(|(x, radius): (f64, f64)| {
        let (force, torque) = ([0.3 - x, 0.8 * x, 0.4], [-0.9, 0.5 + x, 0.4]);
        Body::sphere([x, 0.0, 0.0], radius).with_motion(loaded(scale(radius, force), scale(radius * radius, torque)))
    });
    let problem = problem(Periodicity::None, bodies);
    let spins = |solution: Solution| solution.bodies.iter().map(|body| body.angular_velocity).collect::<Vec<_>>();
    let [loose, tight] = [3e-7, 1e-9].map(|tolerance| spins(try_solve(&problem, fixed(tolerance, 16, 320))));
    assert_close(&loose, &tight, 3e-7);
}

/// At this degree the exact flow still changes the speed by a tenth of a step, so a jump would show in the differences.
#[test]
fn the_mobility_changes_smoothly_as_a_pair_comes_within_reach() {
    let closing = |step: i32| {
        let pushed = |side: f64| {
            Body::sphere(scale(side * (1.015 + 0.0005 * f64::from(step)), LINE), 1.0)
                .with_motion(loaded(scale(-side, LINE), ZERO))
        };
        dot(
            try_solve(&problem(Periodicity::None, [-1.0, 1.0].map(pushed)), fixed(1e-7, 2, 20)).bodies[0].velocity,
            LINE,
        )
    };
    let speeds: Vec<f64> = (0..60).map(closing).collect();
    let slopes: Vec<f64> = speeds.windows(2).map(|pair| pair[1] - pair[0]).collect();
    assert!(slopes.windows(2).all(|pair| pair[0] > 0.0 && (pair[1] / pair[0] - 1.0).abs() < 0.02), "{slopes:?}");
}

#[test]
fn spheres_that_touch_move_as_at_the_narrowest_gap_and_say_so() {
    let pair = |gap: f64| {
        let second = Body::sphere(scale(1.5 + gap, LINE), 0.5).with_motion(loaded([1.0, 0.0, -1.0], ZERO));
        problem(Periodicity::None, [Body::sphere(ZERO, 1.0).with_motion(loaded(ZERO, basis(1))), second])
    };
    let (touching, narrowest) = (pair(0.0), pair(0.5 * SolvePlan::NARROWEST_GAP));
    let widened = |problem: &Problem| SolvePlan::new(problem, Accuracy::new(1e-5)).unwrap().widened_gaps().len();
    assert_eq!([widened(&touching), widened(&narrowest)], [1, 0]);
    let solution = try_solve(&touching, Accuracy::new(1e-5));
    assert_eq!(solution.shortfall, Some(Shortfall::Touching { body: 0, other: Obstacle::Body(1) }));
    assert_close(&motions(&solution), &motions(&solve(&narrowest, 1e-5)), 1e-5);
}

#[test]
fn a_gap_is_left_to_the_harmonics_at_a_sphere_that_another_reaches_deep_into() {
    let widened = |overlap: f64| {
        let free = Body::sphere([-2.0, 0.0, 0.0], 1.0).with_motion(loaded(basis(1), ZERO));
        let problem =
            problem(Periodicity::None, [free, Body::sphere(ZERO, 1.0), Body::sphere([2.0 - overlap, 0.0, 0.0], 1.0)]);
        SolvePlan::new(&problem, Accuracy::new(1e-2)).unwrap().widened_gaps().len()
    };
    assert_eq!([widened(0.02), widened(0.3)], [1, 0]);
}

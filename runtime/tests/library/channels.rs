//! Many spheres in a slab or a pipe, spheres close to a pipe, and wavy pipes.

use std::f64::consts::{PI, TAU};

use peristokes_runtime::*;

use crate::distributed::on_ranks;
use crate::support::*;
use crate::truth::*;

const FREE: Motion = Motion::Free { force: ZERO, torque: ZERO };

/// So many along x and y, each in a square of side 3, between walls that are as far apart.
fn slab([along, across]: [usize; 2], motion: Motion) -> Problem {
    let rng = &mut fastrand::Rng::with_seed(1);
    let mut center = |index: usize| [index / across, index % across].map(|place| 3.0 * place as f64 + 0.8 * rng.f64());
    let spheres = (0..along * across).map(&mut center).map(|[x, y]| Body::sphere([x, y, 1.5], 1.0).with_motion(motion));
    let mut slab = driven(Periodicity::Xy, Some(Wall::Slab { height: 3.0 }), spheres);
    slab.cell = Cell::with_vectors(Periodicity::Xy, &[[3.0 * along as f64, 0.0, 0.0], [0.0, 3.0 * across as f64, 0.0]])
        .unwrap();
    slab
}

/// With a crest of this `height` for every other sphere.
fn pipe(count: usize, height: f64, motion: Motion) -> Problem {
    let rng = &mut fastrand::Rng::with_seed(2);
    let sphere =
        |index| Body::sphere([2.0 * index as f64 + 0.5 * rng.f64(), 0.3 * rng.f64(), 0.1], 0.5).with_motion(motion);
    let cos = (1..=count / 2).map(|crests| if crests == count / 2 { height } else { 0.0 }).collect();
    let radius = PipeRadius::Series { mean: 1.0, cos, sin: Vec::new() };
    let mut pipe = driven(Periodicity::X, Some(Wall::Pipe(radius)), (0..count).map(sphere));
    pipe.cell = Cell::new(Periodicity::X, 2.0 * count as f64).unwrap();
    pipe
}

fn in_pipe(mean: f64, cos: &[f64], bodies: impl IntoIterator<Item = Body>) -> Problem {
    driven(Periodicity::X, Some(Wall::Pipe(PipeRadius::Series { mean, cos: cos.to_vec(), sin: Vec::new() })), bodies)
}

#[test]
fn the_iterations_do_not_grow_with_the_channel() {
    let iterations = |problem: Problem| {
        let plan = SolvePlan::new(&problem, fixed(1e-3, 1, 8)).unwrap();
        plan.solve(&operators(plan.key()), |_| {}).unwrap().iterations
    };
    for motion in [Motion::HELD, FREE] {
        for [few, many] in [
            [slab([3, 3], motion), slab([9, 10], motion)],
            [slab([3, 3], motion), slab([48, 1], motion)],
            [pipe(8, 0.0, motion), pipe(80, 0.0, motion)],
            [pipe(8, 0.1, motion), pipe(80, 0.1, motion)],
        ] {
            let [few, many] = [few, many].map(iterations);
            assert!(2 * many <= 3 * few, "{few} and {many}");
        }
    }
}

/// Held spheres of radius 1 around the sites of a cubic lattice, of which a slab or a pipe has so many `across`.
fn filled(is_pipe: bool, across: usize) -> Problem {
    let (rng, width) = (&mut fastrand::Rng::with_seed(3), 3.0 * across as f64);
    let sites =
        (0..3 * across * across).map(|index| [index / across / across, index / across % across, index % across]);
    let centers = sites.map(|site| site.map(|place| 3.0 * place as f64 + 1.3 + 0.4 * rng.f64()));
    let sphere = |center: Vec3| Body::sphere(center, 1.0);
    if is_pipe {
        let inside = centers
            .map(|center| add(center, [0.0, -width / 2.0, -width / 2.0]))
            .filter(|[_, y, z]| y.hypot(*z) < width / 2.0 - 1.3);
        let radius = PipeRadius::Series { mean: width / 2.0, cos: Vec::new(), sin: Vec::new() };
        let mut pipe = driven(Periodicity::X, Some(Wall::Pipe(radius)), inside.map(sphere));
        pipe.cell = Cell::new(Periodicity::X, 9.0).unwrap();
        return pipe;
    }
    let mut slab = driven(Periodicity::Xy, Some(Wall::Slab { height: width }), centers.map(sphere));
    slab.cell = Cell::with_lengths(Periodicity::Xy, &[9.0, width]).unwrap();
    slab
}

#[test]
fn the_iterations_do_not_grow_with_the_held_spheres_across_a_channel() {
    let iterations = |problem: &Problem, comm: &dyn Communicator| {
        let mut accuracy = fixed(1e-2, 1, 4);
        accuracy.gmres_tolerance = Some(1e-6);
        let plan = SolvePlan::distributed(problem, accuracy, comm).unwrap();
        plan.solve(&operators(plan.key()), |_| {}).unwrap().iterations
    };
    for is_pipe in [false, true] {
        let [few, many] = [3, 10].map(|across| iterations(&filled(is_pipe, across), &SingleProcess));
        assert!(4 * many <= 5 * few, "{few} and {many}");
        on_ranks(3, |comm| assert!(iterations(&filled(is_pipe, 3), comm).abs_diff(few) <= 1));
    }
}

/// A pipe with a wave far below the tolerance has rings of forces in place of the straight one's series.
#[test]
fn a_sphere_beside_a_straight_pipe_moves_as_beside_one_of_rings() {
    let load = Motion::Free { force: [0.01, 0.02, -0.01], torque: [0.001, 0.0, 0.002] };
    let [straight, of_rings] = [0.0, 1e-9].map(|height| {
        let solution = solve(&in_pipe(0.3, &[height], [Body::sphere([0.5, 0.12, 0.09], 0.1).with_motion(load)]), 1e-5);
        [solution.bodies[0].velocity, scale(0.1, solution.bodies[0].angular_velocity), solution.flow_rate.unwrap()]
    });
    assert_close(&straight, &of_rings, 1e-5);
}

/// The resistance is the mean of 8 (1 + 4 r′²/3)/(π r⁴), but for the fourth power of the slope.
#[test]
fn a_long_constriction_resists_as_the_lubrication_theory_says() {
    let resistance_at = |step: i32| {
        let (sin, cos) = (TAU * f64::from(step) / 256.0).sin_cos();
        8.0 * (1.0 + 4.0 / 3.0 * (TAU * 0.004 * sin).powi(2)) / (PI * (0.005 + 0.004 * cos).powi(4))
    };
    let rate = 256.0 / (0..256).map(resistance_at).sum::<f64>();
    assert_close(&[solve(&in_pipe(0.005, &[0.004], []), 1e-6).flow_rate.unwrap()], &[[rate, 0.0, 0.0]], 1e-6);
}

/// The values are those of Nyström's method on the wall. A pressed sphere's own load is not defined.
#[test]
fn spheres_touch_and_press_a_wavy_pipe() {
    let touching = solve(&in_pipe(0.3, &[0.05], [Body::sphere([0.5, 0.15, 0.0], 0.1)]), 1e-3);
    assert_close(&[touching.flow_rate.unwrap()], &[[1.7221e-3, 0.0, 0.0]], 1e-3);
    assert_close(&[touching.bodies[0].force], &[[0.053116, 0.0, 0.0]], 1e-3);

    let spheres = [Body::sphere([0.5, 0.155, 0.0], 0.1), Body::sphere([0.2, 0.0, -0.22], 0.1)];
    let pressed = solve(&in_pipe(0.3, &[0.05], spheres), 1e-3);
    assert_close(&[pressed.flow_rate.unwrap()], &[[1.5860e-3, 0.0, 0.0]], 1e-3);
    assert!(pressed.iterations < 60, "{}", pressed.iterations);
}

#[test]
fn the_rounding_of_a_long_profile_costs_nothing() {
    let series = in_pipe(0.3, &[0.05], [Body::sphere([0.3, 0.1, 0.0], 0.1)]);
    let rounded = |x: f64| [x, (1e6 * (0.3 + 0.05 * (TAU * x).cos())).round() / 1e6];
    let profile = PipeRadius::Profile((0..200).map(|point| rounded(f64::from(point) / 200.0)).collect());
    let problems = [driven(Periodicity::X, Some(Wall::Pipe(profile)), series.bodies.clone()), series];
    let memory = problems.each_ref().map(|problem| SolvePlan::new(problem, Accuracy::new(1e-3)).unwrap().memory());
    assert!(memory[0] < 2 * memory[1], "{memory:?}");
    let [got, want] = problems.map(|problem| solve(&problem, 1e-3).bodies[0].force);
    assert_close(&[got], &[want], 1e-4);
}

#[test]
fn a_narrow_gap_at_a_pipe_takes_few_iterations() {
    let load = Motion::Free { force: [1.0, 1.0, 0.0], torque: ZERO };
    let iterations = |gap: f64| {
        let problem = in_pipe(0.3, &[], [Body::sphere([0.5, 0.2 - 0.1 * gap, 0.0], 0.1).with_motion(load)]);
        let plan = SolvePlan::new(&problem, fixed(1e-3, 2, 32)).unwrap();
        plan.solve(&operators(plan.key()), |_| {}).unwrap().iterations
    };
    let [wide, narrow] = [0.1, 0.005].map(iterations);
    assert!(2 * narrow <= 3 * wide, "{wide} and {narrow}");
}

#[test]
fn a_sphere_that_cuts_a_wall_does_not_stall_the_iteration() {
    let slab = driven(Periodicity::Xy, Some(Wall::Slab { height: 0.5 }), [Body::sphere([0.5, 0.5, 0.18], 0.2)]);
    let iterations = solve(&slab, 1e-4).iterations;
    assert!(iterations < 200, "{iterations}");
}

/// The sphere moves a thousand times faster than the stresses would say. Far from it, the pressure is zero on one side.
#[test]
fn the_walls_of_a_tall_slab_carry_a_force_to_the_tolerance() {
    let load = Motion::Free { force: [1.0, 0.3, 0.5], torque: ZERO };
    let mut slab = problem(Periodicity::Xy, [Body::sphere([0.5, 0.05, 400.0], 0.2).with_motion(load)]);
    slab.wall = Some(Wall::Slab { height: 1000.0 });
    assert_close(&solve(&slab, 1e-4).wall_forces.unwrap(), &[[0.6, 0.18, 0.5], [0.4, 0.12, 0.0]], 1e-4);
}

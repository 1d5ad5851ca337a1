//! Many spheres in a slab or a pipe, and spheres close to a pipe.

use peristokes_runtime::*;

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

fn pipe(count: usize, motion: Motion) -> Problem {
    let rng = &mut fastrand::Rng::with_seed(2);
    let sphere =
        |index| Body::sphere([2.0 * index as f64 + 0.5 * rng.f64(), 0.3 * rng.f64(), 0.1], 0.5).with_motion(motion);
    let radius = PipeRadius::Series { mean: 1.0, cos: Vec::new(), sin: Vec::new() };
    let mut pipe = driven(Periodicity::X, Some(Wall::Pipe(radius)), (0..count).map(sphere));
    pipe.cell = Cell::new(Periodicity::X, 2.0 * count as f64).unwrap();
    pipe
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
            [pipe(8, motion), pipe(80, motion)],
        ] {
            let [few, many] = [few, many].map(iterations);
            assert!(2 * many <= 3 * few, "{few} and {many}");
        }
    }
}

/// A pipe with a wave far below the tolerance has panels, and so shares no code with the straight one's series.
#[test]
fn a_sphere_beside_a_straight_pipe_moves_as_beside_one_of_panels() {
    let load = Motion::Free { force: [0.01, 0.02, -0.01], torque: [0.001, 0.0, 0.002] };
    let [straight, panelled] = [Vec::new(), vec![1e-9]].map(|cos| {
        let wall = Wall::Pipe(PipeRadius::Series { mean: 0.3, cos, sin: Vec::new() });
        let solution =
            solve(&driven(Periodicity::X, Some(wall), [Body::sphere([0.5, 0.12, 0.09], 0.1).with_motion(load)]), 1e-5);
        [solution.bodies[0].velocity, scale(0.1, solution.bodies[0].angular_velocity), solution.flow_rate.unwrap()]
    });
    assert_close(&straight, &panelled, 1e-5);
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

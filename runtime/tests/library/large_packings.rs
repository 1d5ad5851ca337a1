//! Hundreds of held spheres, whose FMM leaves out their mean force. They are copies of a small cell, whose FMM does not.

use peristokes_runtime::*;

use crate::distributed::on_ranks;
use crate::fields::{gradients, pressures, with_fields};
use crate::support::*;
use crate::truth::*;

fn sites([x, y, z]: [i32; 3]) -> impl Iterator<Item = Vec3> {
    (0..x * y * z).map(move |i| [i % x, i / x % y, i / x / y].map(f64::from))
}

/// So many copies of eight unequal spheres in a cube of side 2, under one pressure gradient.
fn tiled(copies: [i32; 3]) -> Problem {
    let rng = &mut fastrand::Rng::with_seed(40);
    let sphere = |site| (add(site, random_vectors(rng, 1, -0.05, 0.05)[0]), 0.3 + 0.08 * rng.f64());
    let spheres: Vec<(Vec3, f64)> = sites([2; 3]).map(sphere).collect();
    let [x, y, z] = copies.map(|count| 2.0 * f64::from(count));
    let edges = [[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]];
    let mut problem = Problem::new(Cell::with_vectors(Periodicity::Xyz, &edges).unwrap());
    for shift in sites(copies).map(|site| scale(2.0, site)) {
        problem.bodies.extend(spheres.iter().map(|&(center, radius)| Body::sphere(add(center, shift), radius)));
    }
    problem.flow = Some(Flow::PressureGradient([-1.0, 0.4, 0.7]));
    problem.samples = vec![[0.5, 0.5, 0.0], [5.5, 3.5, 2.6], [-2.5, 1.0, 1.5]];
    with_fields(problem, vec![[0.5, 0.5, 0.5], [3.5, 4.4, 1.0], [7.0, 2.5, -0.5], [1.4, 5.5, 6.5]])
}

/// Each kind of result, with the forces of as many copies as `bodies` takes. Pressures count from the first probe's.
fn results(solution: &Solution, bodies: usize) -> [Vec<Vec3>; 6] {
    let pressures = pressures(solution);
    [
        solution.bodies.iter().map(|body| body.force).cycle().take(bodies).collect(),
        vec![solution.mean_velocity.unwrap()],
        probes(solution),
        solution.samples.iter().map(|sample| sample.unwrap()).collect(),
        pressures.iter().map(|&pressure| sub(pressure, pressures[0])).collect(),
        gradients(solution),
    ]
}

#[track_caller]
fn assert_same(got: &Solution, want: &Solution, tolerance: f64) {
    let [got, want] = [got, want].map(|solution| results(solution, got.bodies.len()));
    got.iter().zip(&want).for_each(|(got, want)| assert_close(got, want, tolerance));
}

#[test]
fn copies_in_a_cube_or_a_box_have_the_flow_of_one_cell() {
    let one = solve(&tiled([1; 3]), 1e-5);
    for copies in [[3, 3, 3], [2, 3, 6]] {
        assert_same(&solve(&tiled(copies), 2e-3), &one, 2e-3);
    }
}

/// With the mean force in it, the far field of these 512 spheres is 16 times that of the cell's, and order 6 misses by percents.
#[test]
fn a_low_order_serves_many_copies_on_any_number_of_ranks() {
    let solved = |copies: i32, order: usize, comm: &dyn Communicator| {
        let problem = tiled([copies; 3]);
        let plan = SolvePlan::distributed(&problem, fixed(1e-4, 1, 8), comm).unwrap();
        plan.solve(&operators(problem.cell.key(order, 45).unwrap()), |_| {}).unwrap()
    };
    let one = solved(1, 10, &SingleProcess);
    assert_same(&solved(4, 6, &SingleProcess), &one, 3e-3);
    assert_same(&on_ranks(5, |comm| solved(4, 6, comm))[0], &one, 3e-3);
}

#[test]
fn the_order_stops_growing_with_an_even_packing_but_not_with_a_lopsided_one() {
    let order = |problem: &Problem, tolerance| SolvePlan::new(problem, Accuracy::new(tolerance)).unwrap().key().order();
    let (small, large) = (tiled([3; 3]), tiled([16; 3]));
    // With one half of the cell empty, the far field is over ten times the even one's, which is the largest step between orders.
    let mut half_full = tiled([16, 16, 8]);
    half_full.cell = large.cell;
    half_full.bodies.iter_mut().for_each(|body| body.center[2] += 0.5);
    for tolerance in [1e-2, 1e-3, 1e-4, 1e-6] {
        let [small, large, half_full] = [&small, &large, &half_full].map(|problem| order(problem, tolerance));
        assert!(large == small && half_full > large, "orders {small}, {large} and {half_full} at {tolerance}");
    }
}

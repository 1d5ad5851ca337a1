//! Flows made by point forces inside the bodies, which the solver must recover from their values on
//! the surfaces.

use peristokes_runtime::*;

use crate::doublets::{Doublets, impose};
use crate::support::*;
use crate::truth::*;

fn forces_at(positions: Vec<Vec3>) -> Cloud {
    Cloud::new(&mut fastrand::Rng::with_seed(8), positions, [true, false, false])
}

#[test]
fn a_trefoil_tube_reproduces_a_manufactured_flow() {
    let rows = trefoil(3.0);
    // Next to the tube, forces on its centerline would need far more panels than its shape does.
    // Those inside a sphere that the knot surrounds test the same operators.
    let cloud = forces_at(vec![[0.05, 0.0, 0.1], [-0.05, 0.05, -0.05]]);
    let mut problem = problem(Periodicity::None, [Body::tube(&rows, None), Body::sphere(ZERO, 0.3)]);
    let [x, y, z, radius] = rows[0];
    problem.probes = vec![[0.4, 0.1, 0.3], [x, y - 1.01 * radius, z], [x, y + 1.3 * radius, z], [4.0, 1.0, 0.0]];
    let exact = impose(&mut problem, &cloud);
    let solution = try_solve(&problem, fixed(1e-7, 30, 20));
    assert_close(&probes(&solution), &exact, 1e-7);
}

#[test]
fn a_spheroid_and_a_torus_reproduce_a_flow_one_percent_from_each_other_and_an_image() {
    let spheroid = Body::new(Shape::Spheroid { polar_radius: 0.4995, equatorial_radius: 0.1 }, [0.2, 0.0, 0.0])
        .with_axis(basis(0));
    let torus = Body::new(Shape::Torus { major_radius: 0.15, minor_radius: 0.05 }, [0.2, 0.3005, 0.0]);
    let cloud = forces_at(vec![[0.05, 0.0, 0.01], [0.35, 0.01, 0.0]]);
    let mut problem = problem(Periodicity::X, [spheroid, torus]);
    problem.probes =
        vec![[0.2, 0.10025, 0.0], [0.7, 0.0, 0.0], [0.2, 0.5005 + 1e-7, 0.0], [0.5, 0.3, 0.2], [0.0, 4.0, 0.0]];
    let exact = impose(&mut problem, &cloud);
    let solution = solve(&problem, 1e-4);
    assert_close(&probes(&solution), &exact, 2e-4);
    assert!(largest(solution.stream.unwrap()) < 2e-4 * largest_component(&exact));
}

#[test]
fn spheres_converge_in_panels_and_modes_in_each_open_cell() {
    let spheres = [[0.1, 0.2, 0.3, 0.2], [0.6, 0.3, 0.35, 0.25]];
    for (periodicity, finest) in [(Periodicity::X, 3), (Periodicity::Xy, 2)] {
        let doublets = Doublets::new(periodicity, &spheres, 3);
        for (panels, fourier, error) in [(2, 16, 1e-3), (3, 24, 1e-6), (6, 32, 1e-9)].into_iter().take(finest) {
            assert!(doublets.error(&try_solve(&doublets.problem, fixed(error / 2.0, panels, fourier))) < error);
        }
    }
}

#[test]
fn the_error_falls_with_the_levels_until_the_order_limits_it() {
    let doublets = Doublets::new(Periodicity::X, &[[0.1, 0.2, 0.3, 0.2], [0.6, 0.3, 0.35, 0.25]], 3);
    let plan = SolvePlan::new(&doublets.problem, fixed(1e-8, 2, 28)).unwrap();
    let error =
        |levels| doublets.error(&plan.solve(&operators(Key::new(Periodicity::X, 8, levels).unwrap()), |_| {}).unwrap());
    let [two, three, twenty, all] = [2, 3, 20, 45].map(error);
    assert!((3.0..5.0).contains(&(two / three)) && all < 4e-5 && (twenty / all - 1.0).abs() < 1e-2);
}

/// Each sphere's own flow has degree 1, but its slip holds all degrees of its neighbour's.
#[test]
fn a_slips_high_degrees_do_not_pass_for_low_ones() {
    let centers = vec![ZERO, [1.4, 0.0, 0.0]];
    let mut problem = problem(Periodicity::None, [Body::sphere(centers[0], 1.0), Body::sphere(centers[1], 0.3)]);
    problem.probes = vec![[1.05, 0.0, 0.0], [1.0, 0.3, 0.1], [0.0, 1.1, 0.0]];
    let exact = impose(&mut problem, &forces_at(centers));
    assert_close(&probes(&try_solve(&problem, fixed(1e-7, 2, 16))), &exact, 1e-5);
}

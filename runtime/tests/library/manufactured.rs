//! Flows made by point forces inside the bodies, which the solver must recover from their values on
//! the surfaces.

use peristokes_runtime::*;

use crate::support::*;
use crate::truth::*;

/// Gives the bodies the cloud's velocity, and returns what the probes should see.
pub fn impose(problem: &mut Problem, cloud: &Cloud) -> Vec<Vec3> {
    let (periodicity, shared) = (problem.cell.periodicity(), cloud.clone());
    let slip = Slip::from_fn(move |position, _| shared.velocities(periodicity, &[position])[0]);
    problem.bodies.iter_mut().for_each(|body| body.slip = slip.clone());
    cloud.velocities(periodicity, &problem.probes)
}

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
    let solution = try_solve(&problem, fixed(1e-7, 30, 16));
    assert_close(&probes(&solution), &exact, 1e-7);
}

#[test]
fn spheroids_and_tori_reproduce_a_flow_one_percent_from_each_other_and_their_images() {
    let spheroid = Body::new(Shape::Spheroid { polar_radius: 0.4995, equatorial_radius: 0.1 }, [0.2, 0.0, 0.0])
        .with_axis(basis(0));
    let torus =
        Body::new(Shape::Torus { major_radius: 0.1505, minor_radius: 0.05 }, [0.2, 0.0, 0.0]).with_axis(basis(0));
    let cloud = forces_at(vec![[0.05, 0.0, 0.01], [0.35, 0.01, 0.0]]);
    let mut problem = problem(Periodicity::X, [spheroid, torus]);
    problem.probes =
        vec![[0.2, 0.10025, 0.0], [0.7, 0.0, 0.0], [0.2, 0.0, -0.2005 - 1e-7], [0.5, 0.3, 0.2], [0.0, 4.0, 0.0]];
    let exact = impose(&mut problem, &cloud);
    let solution = solve(&problem, 1e-5);
    assert_close(&probes(&solution), &exact, 2e-5);
    assert!(largest(solution.stream.unwrap()) < 2e-5 * largest_component(&exact));
}

#[test]
fn spheres_converge_in_panels_and_modes_in_each_open_cell() {
    let spheres = [([0.1, 0.2, 0.3], 0.2), ([0.6, 0.3, 0.35], 0.25)];
    let cloud = forces_at(
        spheres
            .iter()
            .flat_map(|&(center, radius)| [0.2, -0.2].map(|t| add_scaled(center, t * radius, [0.6, 0.8, 0.0])))
            .collect(),
    );
    for (periodicity, finest) in [(Periodicity::X, 3), (Periodicity::Xy, 2)] {
        let mut problem = problem(periodicity, spheres.map(|(center, radius)| Body::sphere(center, radius)));
        problem.probes = vec![[0.1, 0.2, 0.501], [0.33, 0.25, 0.32], [0.9, 0.9, 0.0]];
        let exact = impose(&mut problem, &cloud);
        for (panels, fourier, error) in [(1, 12, 1e-3), (2, 24, 1e-6), (3, 32, 1e-8)].into_iter().take(finest) {
            assert_close(&probes(&try_solve(&problem, fixed(error, panels, fourier))), &exact, error);
        }
    }
}

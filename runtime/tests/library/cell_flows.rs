//! Flows around bodies in cells that are not cubes.

use std::f64::consts::PI;

use peristokes_runtime::*;

use crate::support::*;
use crate::truth::*;

const TOLERANCE: f64 = 1e-5;

fn in_cell(edges: &[Vec3], bodies: impl IntoIterator<Item = Body>, flow: Flow) -> Problem {
    let mut problem = Problem::new(Cell::with_vectors(Periodicity::ALL[edges.len()], edges).unwrap());
    problem.bodies.extend(bodies);
    problem.flow = Some(flow);
    problem
}

fn forces(solution: &Solution) -> Vec<Vec3> {
    solution.bodies.iter().map(|body| body.force).collect()
}

#[test]
fn an_empty_slab_of_any_cell_has_poiseuille_flow() {
    let (height, gradient) = (0.7, [-1.0, 0.4, 0.0]);
    for edges in [[[2.0, 0.0, 0.0], [0.0, 5.3, 0.0]], [[0.3, 1.0, 0.0], [1.2, -0.1, 0.0]]] {
        let drops = [-dot(gradient, edges[0]), -dot(gradient, edges[1]), 0.0];
        let mut problem = in_cell(&edges, [], Flow::PressureDrop(drops));
        (problem.wall, problem.probes) = (Some(Wall::Slab { height }), vec![[0.4, 7.0, 0.2]]);
        let solution = solve(&problem, 1e-6);
        let per_width = scale(-height.powi(3) / 12.0, gradient);
        assert_close(&probes(&solution), &[scale(-0.2 * (height - 0.2) / 2.0, gradient)], 1e-9);
        assert_close(&[solution.pressure_gradient.unwrap()], &[gradient], 1e-14);
        assert_close(&[solution.mean_velocity.unwrap()], &[scale(1.0 / height, per_width)], 1e-9);
        // Through the other edge, and positive along its own.
        let across = |own: Vec3, other: Vec3| cross(per_width, other)[2] * cross(own, other)[2].signum();
        assert_close(
            &[solution.flow_rate.unwrap()],
            &[[across(edges[0], edges[1]), across(edges[1], edges[0]), 0.0]],
            1e-9,
        );
    }
}

/// The edges are left-handed, those of a rectangle, and oblique.
#[test]
fn supercells_of_a_slab_give_its_forces() {
    let spheroid = Shape::Spheroid { polar_radius: 0.15, equatorial_radius: 0.1 };
    let bodies =
        [Body::sphere([0.95, 0.2, 0.2], 0.13), Body::new(spheroid, [0.4, 0.7, 0.4]).with_axis([1.0, 0.2, 0.6])];
    let solved = |edges: [Vec3; 2], shifts: &[Vec3]| {
        let moved = |shift: &Vec3| {
            let mut bodies = bodies.clone();
            bodies.iter_mut().for_each(|body| body.center = add(body.center, *shift));
            bodies
        };
        let mut problem = in_cell(&edges, shifts.iter().flat_map(moved), Flow::PressureGradient([-1.0, -0.4, 0.0]));
        (problem.wall, problem.probes) = (Some(Wall::Slab { height: 0.7 }), vec![[0.9, 0.3, 0.02], [0.2, 0.2, 0.5]]);
        solve(&problem, TOLERANCE)
    };
    let [x, y, _] = [0, 1, 2].map(basis);
    let want = solved([x, y], &[ZERO]);
    for (edges, shifts) in [
        ([y, x], vec![ZERO]),
        ([scale(2.0, x), y], vec![ZERO, x]),
        ([add(x, y), [-1.0, 2.0, 0.0]], vec![ZERO, y, scale(2.0, y)]),
    ] {
        let got = solved(edges, &shifts);
        assert_close(&forces(&got), &forces(&want).repeat(shifts.len()), 2.0 * TOLERANCE);
        assert_close(&probes(&got), &probes(&want), 2.0 * TOLERANCE);
        assert_close(&[got.mean_velocity.unwrap()], &[want.mean_velocity.unwrap()], 2.0 * TOLERANCE);
    }
}

#[test]
fn each_way_to_drive_a_tilted_cell_gives_the_same_flow() {
    let edges = [[0.2, 1.1, 0.0], [1.0, 0.0, 0.1], [0.3, -0.2, 1.4]];
    let free = Motion::Free { force: [0.0, 0.1, 0.0], torque: ZERO };
    let torus = Body::new(Shape::Torus { major_radius: 0.2, minor_radius: 0.08 }, [0.6, 0.5, 0.9]).with_motion(free);
    let solved = |flow| solve(&in_cell(&edges, [Body::sphere([0.0; 3], 0.3), torus.clone()], flow), 1e-4);
    let gradient = [-1.0, 0.5, 0.2];
    let want = solved(Flow::PressureGradient(gradient));
    assert_close(&[sum(forces(&want))], &[scale(-determinant(edges).abs(), gradient)], 1e-9);
    assert_close(&[want.pressure_drop.unwrap()], &[edges.map(|edge| -dot(edge, gradient))], 1e-14);

    let (velocity, [a, b, c]) = (want.mean_velocity.unwrap(), edges);
    let rates = [(a, cross(b, c)), (b, cross(c, a)), (c, cross(a, b))]
        .map(|(edge, face)| dot(velocity, face) * dot(edge, face).signum());
    assert_close(&[want.flow_rate.unwrap()], &[rates], 1e-14);
    for flow in [Flow::PressureDrop(want.pressure_drop.unwrap()), Flow::FlowRate(rates), Flow::MeanVelocity(velocity)] {
        let got = solved(flow);
        assert_close(&forces(&got), &forces(&want), 2e-4);
        assert_close(&[got.mean_velocity.unwrap()], &[velocity], 2e-4);
    }
}

#[test]
fn a_column_of_cubes_has_the_drag_of_one() {
    let column = (0..21).map(|z| Body::sphere([0.5, 0.5, f64::from(z)], (0.125 * 0.75 / PI).cbrt()));
    let problem = in_cell(&[basis(0), basis(1), [0.0, 0.0, 21.0]], column, Flow::MeanVelocity([0.6, 0.0, 0.8]));
    // Zick and Homsy's value for a volume fraction of 0.125.
    let drag = 4.292 * 6.0 * PI * (0.125 * 0.75 / PI).cbrt();
    assert_close(&forces(&solve(&problem, 1e-4)), &[scale(drag, [0.6, 0.0, 0.8]); 21], 3e-4);
}

#[test]
fn gaps_and_porosity_follow_the_lattice() {
    // A sphere of the face-centred array, pressed against its twelve neighbours. The last edge is not reduced.
    let (radius, nearest) = (0.37, 0.5_f64.sqrt());
    let edges = [[0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [0.5, 2.5, 2.0]];
    let problem = in_cell(&edges, [Body::sphere([3.1, 0.2, -4.0], radius)], Flow::MeanVelocity(ZERO));
    let gaps = problem.gaps(0.1).unwrap();
    assert!(gaps.len() == 6 && gaps.iter().all(|gap| (gap.width - (nearest - 2.0 * radius)).abs() < 1e-14), "{gaps:?}");
    let depth = radius - nearest / 2.0;
    let solid = 4.0 / 3.0 * PI * radius.powi(3) - 12.0 * PI * depth * depth * (radius - depth / 3.0);
    assert!((problem.porosity().unwrap().unwrap() - (1.0 - solid / 0.25)).abs() < 1e-12);
}

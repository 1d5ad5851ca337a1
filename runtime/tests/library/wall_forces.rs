//! The forces across a slab are the integrals of the pressure that its probes report.

use peristokes_runtime::*;

use crate::support::*;
use crate::truth::*;

fn slab(bodies: impl IntoIterator<Item = Body>) -> Problem {
    let mut problem = problem(Periodicity::Xy, bodies);
    problem.wall = Some(Wall::Slab { height: 1.0 });
    problem
}

fn pushed(center: Vec3, force: Vec3) -> Body {
    Body::sphere(center, 0.1).with_motion(Motion::Free { force, torque: ZERO })
}

/// By the midpoint rule, for a wall that no body is close to.
fn mean_pressure(problem: &Problem, height: f64) -> (f64, [Vec3; 2]) {
    let mut problem = problem.clone();
    let places = || (0..16).map(|step| (f64::from(step) - 7.5) / 16.0);
    problem.probes = places().flat_map(|x| places().map(move |y| [x, y, height])).collect();
    problem.probe_fields.pressure = true;
    let solution = solve(&problem, 1e-4);
    assert_eq!(solution.pressure_origin, Some([0.0, 0.0, 0.5]));
    (solution.probe_pressures.iter().flatten().sum::<f64>() / 256.0, solution.wall_forces.unwrap())
}

#[test]
fn each_wall_gets_its_own_pressure() {
    let spheroid = Body::new(Shape::Spheroid { polar_radius: 0.15, equatorial_radius: 0.08 }, [0.3, 0.4, 0.6]);
    let mut mixed = slab([spheroid.with_axis([1.0, 0.0, 1.0]), pushed([0.7, 0.6, 0.87], [0.3, 0.0, -1.0])]);
    mixed.flow = Some(Flow::PressureDrop([2.0, 1.0, 0.0]));
    // One has a neck at the upper wall, and another with its neighbour.
    let necks = slab([pushed([0.5, 0.5, 0.899], [0.0, 0.0, 1.0]), pushed([0.5, 0.5, 0.698], [0.5, 0.0, 2.0])]);
    for problem in [mixed, necks] {
        let (pressure, [lower, _]) = mean_pressure(&problem, 0.0);
        assert!((lower[2] + pressure).abs() < 3e-4, "{lower:?} under {pressure}");
    }
    let (pressure, [lower, upper]) = mean_pressure(&slab([pushed([0.5, 0.5, 0.11], [0.0, 0.0, -1.0])]), 1.0);
    assert!((upper[2] - pressure).abs() < 1e-4 && (lower[2] + 0.99).abs() < 2e-3, "{lower:?} {upper:?}");
}

//! Spheres that touch and overlap, against published values and against themselves in other guises.

use std::f64::consts::PI;

use peristokes_runtime::*;

use crate::support::*;

pub fn permeability(problem: &Problem, tolerance: f64) -> Permeability {
    let attempt = |plan: &SolvePlan, set: &OperatorSet| plan.permeability(set, |_| {}).unwrap();
    let found = raising_order(problem, Accuracy::new(tolerance), attempt, |found| &found.flows[0]);
    let flow = &found.flows[0];
    assert!(flow.converged(), "{:?} with estimate {:e}", flow.shortfall, flow.error_estimate);
    found
}

pub fn lattice(sites: &[[f64; 3]], radius: f64) -> Problem {
    problem(Periodicity::Xyz, sites.iter().map(|site| Body::sphere(site.map(|x| x + 0.1), radius)))
}

fn isotropic(value: f64) -> [[f64; 3]; 3] {
    [[value, 0.0, 0.0], [0.0, value, 0.0], [0.0, 0.0, value]]
}

/// A lattice adds up the errors of all its pairs in step. The drags are from Galerkin's method over Ewald sums.
#[test]
fn touching_lattices_have_their_drag_at_every_tolerance() {
    let body_centred = [[0.0; 3], [0.5; 3]];
    let face_centred = [[0.0; 3], [0.5, 0.5, 0.0], [0.5, 0.0, 0.5], [0.0, 0.5, 0.5]];
    for (sites, radius, drag) in
        [(&body_centred[..], 3.0_f64.sqrt() / 4.0, 162.8), (&face_centred, 2.0_f64.sqrt() / 4.0, 432.0)]
    {
        let (want, digits) = (1.0 / (6.0 * PI * radius * drag * sites.len() as f64), 0.5 / 432.0);
        for tolerance in [1e-2, 4e-3, 1.6e-3, 3e-4] {
            assert_close(
                &permeability(&lattice(sites, radius), tolerance).tensor,
                &isotropic(want),
                tolerance + digits,
            );
        }
    }
}

#[test]
fn a_pressed_array_is_the_same_in_a_cell_of_eight() {
    let sites: Vec<[f64; 3]> = (0..8).map(|i| [i & 1, i >> 1 & 1, i >> 2].map(|j| 0.5 * f64::from(j))).collect();
    let single = permeability(&lattice(&[[0.0; 3]], 0.53), 3e-4).tensor;
    assert_close(&permeability(&lattice(&sites, 0.265), 2e-3).tensor, &isotropic(single[0][0] / 4.0), 2e-3);
}

/// Only this many spheres are coupled in single precision.
#[test]
fn a_touching_lattice_is_the_same_in_a_cell_of_fifty_four() {
    let site = |i: i32| [i % 3, i / 3 % 3, i / 9 % 3].map(|j| (f64::from(j) + 0.5 * f64::from(i / 27)) / 3.0);
    let (sites, radius): (Vec<_>, _) = ((0..54).map(site).collect(), 3.0_f64.sqrt() / 12.0);
    let want = 1.0 / (6.0 * PI * radius * 162.8 * 54.0);
    assert_close(&permeability(&lattice(&sites, radius), 4e-3).tensor, &isotropic(want), 4e-3);
}

#[test]
fn a_buried_sphere_changes_nothing() {
    let alone = lattice(&[[0.0; 3]], 0.35);
    let mut nested = alone.clone();
    nested.bodies.push(Body::sphere([0.2, 0.15, 0.05], 0.12));
    assert_close(&permeability(&nested, 1e-3).tensor, &permeability(&alone, 1e-5).tensor, 1e-3);
}

#[test]
fn an_overlapping_pair_has_one_drag_whether_it_moves_or_the_fluid_does() {
    let pair = |velocity| [-0.9, 0.9].map(|z| Body::sphere([0.0, 0.0, z], 1.0).with_motion(moving(velocity, [0.0; 3])));
    let drag = |problem: &Problem| -> f64 { solve(problem, 1e-3).bodies.iter().map(|body| body.force[2]).sum() };
    let mut held = problem(Periodicity::None, pair([0.0; 3]));
    held.flow = Some(Flow::Velocity([0.0, 0.0, 1.0]));
    let [in_stream, towed] = [&held, &problem(Periodicity::None, pair([0.0, 0.0, -1.0]))].map(drag);
    assert!((in_stream / towed - 1.0).abs() < 1e-3);
    // Stimson and Jeffery's touching pair has 1.29 times the drag of one sphere, and a shorter body has less.
    assert!((1.2..1.29).contains(&(towed / (6.0 * PI))));
}

#[test]
fn a_higher_order_goes_on_from_the_last_solution() {
    let sites = [[0.0; 3], [0.5, 0.45, 0.05], [0.05, 0.5, 0.5], [0.55, 0.0, 0.5]];
    let problem = lattice(&sites, 0.3);
    let set = |order| operators(Key::new(Periodicity::Xyz, order, Key::DEFAULT_LEVELS).unwrap());
    let plan = || SolvePlan::new(&problem, Accuracy::new(1e-4)).unwrap();

    let resumed = plan();
    let low = resumed.permeability(&set(6), |_| {}).unwrap().flows.swap_remove(0);
    assert!(matches!(low.shortfall, Some(Shortfall::Order { .. })));
    let [resumed, afresh] = [resumed, plan()].map(|plan| plan.permeability(&set(10), |_| {}).unwrap());
    assert!(resumed.flows[0].converged() && resumed.flows[0].iterations - low.iterations < afresh.flows[0].iterations);
    assert_close(&resumed.tensor, &afresh.tensor, 1e-4);
}

/// Only this many spheres keep their overlaps in single precision.
#[test]
fn a_pressed_array_is_the_same_in_a_cell_of_sixty_four() {
    let sites: Vec<[f64; 3]> = (0..64).map(|i| [i & 3, i >> 2 & 3, i >> 4].map(|j| 0.25 * f64::from(j))).collect();
    let single = permeability(&lattice(&[[0.0; 3]], 0.52), 3e-4).tensor;
    assert_close(&permeability(&lattice(&sites, 0.13), 3e-3).tensor, &isotropic(single[0][0] / 16.0), 3e-3);
}

#[test]
fn a_permeability_is_refused_if_its_three_directions_pass_the_memory_limit() {
    let problem = lattice(&[[0.0; 3]], 0.5);
    let mut accuracy = Accuracy::new(1e-2);
    accuracy.memory_limit = SolvePlan::new(&problem, accuracy).unwrap().memory();
    let plan = SolvePlan::new(&problem, accuracy).unwrap();
    assert!(matches!(plan.permeability(&operators(plan.key()), |_| {}), Err(Error::TooLarge { .. })));
}

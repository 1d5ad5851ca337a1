//! What the driver makes of rounded forces, and what it builds for a case.

use peristokes_driver::Sum;
use peristokes_formats::{Purpose, Sources};
use peristokes_runtime::{Accuracy, Body, Cell, Motion, Periodicity, Problem, Strengths};

use crate::ranks::on_two;
use crate::support::*;

const POINTS: [[f64; 3]; 3] = [[0.1, 0.2, 0.3], [0.6, 0.4, 0.7], [0.3, 0.8, 0.5]];
const ROUNDED: [[f64; 3]; 3] = [[0.3333, 0.0, 0.0], [0.3333, 0.0, 0.0], [-0.6667, 0.0, 0.0]];
const WHOLE: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [1.0, 0.0, 0.0], [-2.0, 0.0, 0.0]];

fn unit_square() -> Cell {
    Cell::new(Periodicity::Xy, 1.0).unwrap()
}

#[test]
fn a_sum_loses_the_rounding_of_all_ranks_forces() {
    let scratch = Scratch::new();
    let sum = |own: std::ops::Range<usize>, forces: &'static [[f64; 3]]| {
        let mut sum = Sum::new(unit_square(), &POINTS[own.clone()], Strengths::default().with_stokeslets(&forces[own]));
        sum.tolerance = Some(1e-4);
        sum
    };
    let want = scratch.driver().sum(&sum(0..3, &WHOLE), |_| {}).unwrap().solution;
    let [first, second] =
        on_two(|rank, ranks| scratch.driver().on(ranks).sum(&sum(2 * rank..2 + rank, &ROUNDED), |_| {}).unwrap());
    assert!(first.notices[0].text.contains("rounding"));
    assert_close(3.0 * second.solution[0][0], want[2][0], 2e-4);
}

#[test]
fn a_kept_flow_loses_the_rounding_of_its_bodies_forces() {
    let scratch = Scratch::new();
    let flow_under = |forces: [[f64; 3]; 3]| {
        let mut problem = Problem::new(unit_square());
        let body = |(center, force)| Body::sphere(center, 0.05).with_motion(Motion::Free { force, torque: [0.0; 3] });
        problem.bodies = POINTS.into_iter().zip(forces).map(body).collect();
        let answer = scratch.driver().flow(&problem, Accuracy::new(1e-3), |_| {}).unwrap();
        let notices = answer.notices.iter().filter(|notice| notice.text.contains("rounding")).count();
        (answer.solution.velocities(&[[0.3, 0.7, 0.5]]).unwrap()[0].unwrap()[0], notices)
    };
    let [rounded, whole] = [ROUNDED, WHOLE].map(flow_under);
    assert_close(3.0 * rounded.0, whole.0, 2e-4);
    assert_eq!([rounded.1, whole.1], [1, 0]);
}

#[test]
fn sources_bring_the_cell_of_their_title() {
    let scratch = Scratch::new();
    let read = |text| Sources::read(scratch.write("s.csv", text), &mut Vec::new()).unwrap().vectors;
    assert_eq!(read("# length = 2\nx,y,z,fx,fy,fz\n0,0,0,1,0,0\n").unwrap()[1], [0.0, 2.0, 0.0]);
    assert_eq!(read("x,y,z,fx,fy,fz\n0,0,0,1,0,0\n"), None);
}

#[test]
fn a_case_runs_on_what_was_built_for_it() {
    let scratch = Scratch::new();
    let driver = scratch.driver_with(|choice| choice.order = Some(7));
    let built = driver.precompute(scratch.case(SWIMMER), |_| {}).unwrap();
    assert_eq!(driver.check(scratch.case(SWIMMER), Purpose::Flow, |_| {}).unwrap().operator_sets.len(), built.len());

    let frugal = scratch.driver_with(|choice| choice.no_build = true);
    assert_eq!(built, [frugal.solve_case(scratch.case(SWIMMER), None, |_| {}).unwrap().report.operators.unwrap()]);
}

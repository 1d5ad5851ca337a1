//! Flows and mobilities that outlast their solves, and simulations without a folder.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use peristokes_driver::{Event, Ranks};
use peristokes_runtime::{Accuracy, Body, Cell, Error, Flow, Problem};

use crate::ranks::on_two;
use crate::support::*;

const NO_LOAD: [[f64; 3]; 2] = [[0.0; 3]; 2];

fn along_x(force: f64) -> [[f64; 3]; 2] {
    [[force, 0.0, 0.0], [0.0; 3]]
}

/// Unit spheres on the x axis, with a gap of 0.01.
fn close_pair() -> Problem {
    let mut problem = Problem::new(Cell::free_space());
    problem.bodies = vec![Body::sphere([0.0; 3], 1.0), Body::sphere([2.01, 0.0, 0.0], 1.0)];
    problem
}

#[test]
fn a_kept_flow_gives_stokess_fields_on_one_rank_or_two() {
    let scratch = Scratch::new();
    let mut problem = Problem::new(Cell::free_space());
    problem.bodies.push(Body::sphere([0.0; 3], 1.0));
    problem.flow = Some(Flow::Velocity([1.0, 0.0, 0.0]));
    let check = |ranks: Ranks| {
        let flow = scratch.driver().on(ranks).flow(&problem, Accuracy::new(1e-5), |_| {}).unwrap().solution;
        let points = [[2.0, 0.0, 0.0], [0.5, 0.0, 0.0]];
        let velocities = flow.velocities(&points).unwrap();
        assert_eq!(velocities[1], None);
        assert_close(velocities[0].unwrap()[0], 1.0 - 1.5 / 2.0 + 0.5 / 8.0, 1e-5);
        assert_close(flow.pressures(&points).unwrap()[0].unwrap(), -1.5 / 4.0, 1e-5);
        assert_close(flow.gradients(&points).unwrap()[0].unwrap()[0][0], 1.5 / 4.0 - 1.5 / 16.0, 1e-5);
        assert_close(flow.solution().bodies[0].force[0], 6.0 * PI, 1e-5);
        assert!(flow.velocities(&[[f64::NAN; 3]]).unwrap_err().is_bad_input());
    };
    check(Ranks::alone());
    on_two(|_, ranks| check(ranks));
}

#[test]
fn a_mobility_has_brenners_resistance_on_one_rank_or_two() {
    let scratch = Scratch::new();
    let check = |ranks: Ranks| {
        let mobility =
            scratch.driver().on(ranks).mobility(&close_pair(), Accuracy::new(1e-4), |_| {}).unwrap().solution;
        let columns = [[along_x(1.0), along_x(-1.0)], [along_x(1.0), NO_LOAD], [NO_LOAD; 2], [NO_LOAD, along_x(1.0)]];
        let motions = mobility.apply(&columns.each_ref().map(|loads| &loads[..]), |_| {}).unwrap();
        let [squeezed, first_pushed, at_rest, second_pushed] = &motions.columns[..] else { panic!("a column is lost") };
        assert!(motions.converged);
        assert_close(1.0 / (6.0 * PI * squeezed[0][0][0]), 53.42229365, 1e-4);
        assert_close(first_pushed[1][0][0], second_pushed[0][0][0], 1e-4);
        assert_eq!(at_rest, &[NO_LOAD; 2]);
    };
    check(Ranks::alone());
    on_two(|_, ranks| check(ranks));
}

#[test]
fn a_mobility_refuses_bad_loads_and_can_be_cancelled() {
    let mobility = Scratch::new().driver().mobility(&close_pair(), Accuracy::new(1e-2), |_| {}).unwrap().solution;
    assert!(matches!(mobility.apply(&[&[NO_LOAD]], |_| {}), Err(Error::Count { expected: 2, found: 1, .. })));
    assert!(matches!(mobility.apply(&[&[NO_LOAD, along_x(f64::NAN)]], |_| {}), Err(Error::NotFinite { index: 1, .. })));
    assert_eq!(mobility.apply(&[&[along_x(1.0), NO_LOAD]], |_| ControlFlow::Break(())), Err(Error::Cancelled));
}

#[test]
fn a_simulation_in_memory_tells_its_motions() {
    let (scratch, mut speeds) = (Scratch::new(), Vec::new());
    let record = |event| {
        if let Event::Step { motions, is_output: true, .. } = event {
            speeds.push(motions[0][0][2]);
        }
    };
    let ending = scratch.driver().simulate_in_memory(scratch.case(SWIMMER), record).unwrap().solution;
    assert_eq!(speeds.len(), 5);
    speeds.into_iter().for_each(|speed| assert_close(speed, 1.0, 1e-3));
    assert_close(ending.state.poses[0].center[2], 1.0, 1e-3);
}

#[test]
fn a_sheared_simulation_tells_the_cell_of_each_state() {
    let (scratch, mut tilts) = (Scratch::new(), Vec::new());
    let shear = "\"xyz\"\nlength = 10\n[flow]\nvelocity_gradient = [[0, 0.04, 0], [0, 0, 0], [0, 0, 0]]";
    let record = |event| {
        if let Event::Step { cell, is_output: true, .. } = event {
            tilts.push(cell.vectors()[1][0]);
        }
    };
    let answer =
        scratch.driver().simulate_in_memory(scratch.case(&SWIMMER.replace("\"none\"", shear)), record).unwrap();
    assert_eq!((tilts.len(), tilts[0]), (5, 0.0));
    (1..5).for_each(|output| assert_close(tilts[output], 0.1 * output as f64, 1e-12));
    assert_eq!(answer.report.final_vectors, answer.solution.cell.vectors());
    assert_eq!(answer.report.final_vectors[1][0], tilts[4]);
}

#[test]
fn a_kept_flow_refines_for_its_points_and_leaves_out_what_stays_wrong() {
    let scratch = Scratch::new();
    let mut problem = close_pair();
    problem.bodies[1].center[0] = 2.0;
    problem.flow = Some(Flow::Velocity([0.0, 1.0, 0.0]));
    // Beside the contact, on a surface, and in the open.
    let points = [[1.0, 0.03, 0.0], [0.0, -1.0, 0.0], [0.5, 0.9, 0.0], [1.0, 2.0, 0.0]];
    let mut exact = problem.clone();
    (exact.probes, exact.probe_fields.pressure) = (points[1..].to_vec(), true);
    let exact = scratch.driver().solve(&exact, Accuracy::new(1e-4), |_| {}).unwrap();
    assert_eq!(exact.shortfall, None);

    let check = |ranks: Ranks| {
        let flow = scratch.driver().on(ranks).flow(&problem, Accuracy::new(1e-3), |_| {}).unwrap().solution;
        let pressures = flow.pressures(&points).unwrap();
        assert_eq!(pressures[0], None);
        for (got, want) in pressures[1..].iter().zip(&exact.solution.probe_pressures) {
            assert!((got.unwrap() - want.unwrap()).abs() < 1e-3, "{got:?} for {want:?}");
        }
    };
    check(Ranks::alone());
    on_two(|_, ranks| check(ranks));
}

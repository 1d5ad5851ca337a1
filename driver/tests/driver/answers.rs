//! Answers against known values, and the order that they take.

use std::f64::consts::PI;

use peristokes_driver::{Event, Ranks, Sum};
use peristokes_formats::{Packing, Purpose, ReadOptions};
use peristokes_runtime::{Accuracy, Body, Cell, Flow, Key, Periodicity, Problem, Shortfall, Strengths};

use crate::ranks::on_two;
use crate::support::*;

#[test]
fn a_packing_gives_zick_and_homsys_permeability() {
    let scratch = Scratch::new();
    let file = scratch.write("p.txt", &format!("0.5 0.5 0.5 {RADIUS}\n1.5 0.5 0.5 {RADIUS}\n"));
    let packing = Packing::read(file, &ReadOptions::default()).unwrap();
    assert_eq!((packing.centers(), packing.radii(), packing.cell()), (vec![[0.5; 3]], vec![RADIUS], unit_cube()));
    let [cell, copies] = packing.notices() else { panic!("{:?}", packing.notices()) };
    assert!(cell.text.contains("taking its length as 1") && copies.text.contains("1 periodic copies"));

    let answer = scratch.driver().permeability(&packing.problem(), Accuracy::new(1e-3), |_| {}).unwrap();
    assert_eq!(answer.shortfall, None);
    for axis in 0..3 {
        assert_close(answer.solution.tensor[axis][axis], 1.0 / (6.0 * PI * RADIUS * 4.292), 1e-3);
    }
    assert_close(answer.report.porosity, 0.875, 1e-5);
    let kozeny_carman = 0.875_f64.powi(3) * (2.0 * RADIUS / 0.125).powi(2) / 180.0;
    assert_close(answer.report.kozeny_carman.unwrap(), kozeny_carman, 1e-4);
}

#[test]
fn a_sum_gives_hasimotos_constant() {
    let mut sum = Sum::new(unit_cube(), &[[0.2, 0.3, 0.4]], Strengths::default().with_stokeslets(&[[1.0, 0.0, 0.0]]));
    sum.tolerance = Some(1e-4);
    let answer = Scratch::new().driver().sum(&sum, |_| {}).unwrap();
    assert!(answer.report.converged && answer.report.targets == 1);
    assert_close(6.0 * PI * answer.solution[0][0], -2.837297, 1e-4);
}

#[test]
fn a_crowd_in_free_space_starts_an_order_lower_on_one_rank_or_two() {
    let scratch = Scratch::new();
    let points: Vec<_> = (0..20_000)
        .map(|i| [0.819_172_5, 0.671_043_6, 0.549_700_4].map(|step| (step * f64::from(i)).fract()))
        .collect();
    let forces = vec![[1.0, 0.0, 0.0]; points.len()];
    let order = |ranks: Ranks, own: std::ops::Range<usize>| {
        let mut sum =
            Sum::new(Cell::free_space(), &points[own.clone()], Strengths::default().with_stokeslets(&forces[own]));
        sum.tolerance = Some(1e-3);
        let report = scratch.driver().on(ranks).sum(&sum, |_| {}).unwrap().report;
        assert!(report.converged);
        report.operators.order
    };
    assert_eq!(order(Ranks::alone(), 0..1000), 6);
    assert_eq!(order(Ranks::alone(), 0..20_000), 5);
    assert_eq!(on_two(|rank, ranks| order(ranks, 10_000 * rank..10_000 * (rank + 1))), [5, 5]);
}

#[test]
fn a_case_is_checked_without_a_set_and_its_solve_writes_the_files() {
    let scratch = Scratch::new();
    let case = scratch.case(SWIMMER);
    let checked = scratch.driver().check(case.clone(), Purpose::Flow, |_| {}).unwrap();
    assert!(checked.bodies == 1 && !scratch.path("store").exists());

    let answer = scratch.driver().solve_case(case, Some(&scratch.path("out")), |_| {}).unwrap();
    assert_close(answer.solution.bodies[0].velocity[2], 1.0, 1e-3);
    let written: serde_json::Value =
        serde_json::from_slice(&std::fs::read(scratch.path("out/result.json")).unwrap()).unwrap();
    assert_eq!(written, serde_json::json!(answer.report));
    assert!(scratch.path("out/flow.png").exists());
}

/// The only probe lies where the flow past a sphere nearly vanishes, which no plan can foresee.
fn cancelling() -> Problem {
    let mut problem = Problem::new(unit_cube());
    problem.bodies.push(Body::sphere([0.5; 3], 0.3));
    (problem.flow, problem.probes) = (Some(Flow::PressureDrop([1.0, 0.0, 0.0])), vec![[0.81, 0.5, 0.5]]);
    problem
}

#[test]
fn the_order_is_raised_where_far_fields_cancel_unless_it_is_pinned() {
    let scratch = Scratch::new();
    let mut orders = Vec::new();
    let note_order = |event| {
        if let Event::SolveStarted(key) = event {
            orders.push(key.order());
        }
    };
    let raised = scratch.driver().solve(&cancelling(), Accuracy::new(2e-3), note_order).unwrap();
    assert!(orders.len() > 1 && orders.is_sorted(), "{orders:?}");
    assert_eq!((raised.shortfall, orders.last()), (None, Some(&raised.report.operators.unwrap().order)));
    assert!(raised.notices.iter().any(|notice| notice.text.contains("going on at order")));

    let pinned = scratch.driver_with(|choice| choice.order = Some(orders[0]));
    let held = pinned.solve(&cancelling(), Accuracy::new(2e-3), |_| {}).unwrap();
    assert!(matches!(held.solution.shortfall, Some(Shortfall::Order { .. })));
    let fault = held.shortfall.unwrap();
    assert!(fault.what.contains("is too low") && fault.cure.unwrap().contains("let the tolerance choose"));
}

#[test]
fn a_sum_raises_its_order_too() {
    let forces = Strengths::default().with_stokeslets(&[[0.0, 1.0, 0.0], [0.0, -1.0, 0.0]]);
    let mut sum = Sum::new(unit_cube(), &[[0.25, 0.5, 0.5], [0.75, 0.5, 0.5]], forces);
    sum.targets = &[[0.502, 0.5, 0.5]];
    sum.tolerance = Some(1e-3);
    let report = Scratch::new().driver().sum(&sum, |_| {}).unwrap().report;
    assert!(report.converged && report.operators.order > Key::for_tolerance(Periodicity::Xyz, 1e-3).unwrap().order());
}

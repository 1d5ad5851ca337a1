//! Each refusal has its own kind, and tells where, what and the cure.

use peristokes_driver::{Driver, Error, Stores, Sum};
use peristokes_formats::{Error as FileError, Packing, ReadOptions};
use peristokes_runtime::{Accuracy, Error as Cause, Periodicity, Problem, Strengths};

use crate::support::*;

#[test]
fn a_missing_set_that_may_not_be_built_is_named_with_its_command() {
    let scratch = Scratch::new();
    let driver = scratch.driver_with(|choice| choice.no_build = true);
    let error = driver.permeability(&cubic_array(), Accuracy::new(1e-3), |_| {}).unwrap_err();
    let Error::MissingOperators { key, fault, .. } = &error else { panic!("{error:?}") };
    assert_eq!(key.periodicity(), Periodicity::Xyz);
    assert!(fault.cure.as_ref().unwrap().contains(&format!("precompute --periodic xyz --order {}", key.order())));
    assert!(!error.is_bad_input() && !scratch.path("store").exists());
}

#[test]
fn a_bad_packing_is_refused_by_kind_and_line() {
    let scratch = Scratch::new();
    let read = |text| Packing::read(scratch.write("p.txt", text), &ReadOptions::default()).unwrap_err();
    let FileError::Malformed(fault) = read("0.5 0.5 0.5 0.1\n0.2 0.2 oops 0.1\n") else { panic!() };
    assert!(fault.place.unwrap().ends_with("p.txt, line 2") && fault.what.contains("oops") && fault.cure.is_some());
    assert!(matches!(read("0.5 0.5 0.5 -0.1\n"), FileError::Invalid(_)));
    assert!(matches!(read("# length = 1\n0.5 0.5 0.5 0.8\n"), FileError::Overlap(_)));
    assert!(matches!(Packing::read(scratch.path("lost"), &ReadOptions::default()), Err(FileError::Unreadable(_))));
}

#[test]
fn options_that_no_command_line_would_pass_are_refused() {
    let scratch = Scratch::new();
    let file = scratch.write("p.txt", "0.5 0.5 0.5 0.1\n");
    for value in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let [mut length, mut shrink] = [ReadOptions::default(), ReadOptions::default()];
        length.length = Some(value);
        shrink.shrink = Some(value);
        assert!([length, shrink].iter().all(|options| Packing::read(&file, options).is_err()));

        let solved = scratch.driver().solve(&cubic_array(), Accuracy::new(value), |_| {});
        assert!(matches!(solved, Err(Error::Refused { .. })));
        let mut sum = Sum::new(unit_cube(), &[], Strengths::default());
        sum.tolerance = Some(value);
        assert!(matches!(scratch.driver().sum(&sum, |_| {}), Err(Error::Refused { .. })));
    }
    for driver in [scratch.driver_with(|choice| choice.order = Some(99)), Driver::new(Stores::new([file]))] {
        assert!(matches!(driver.solve(&cubic_array(), Accuracy::new(1e-2), |_| {}), Err(Error::BadChoice(_))));
    }
}

#[test]
fn a_refused_case_keeps_the_runtimes_error_and_names_its_lines() {
    let scratch = Scratch::new();
    let case = scratch.case(&[SWIMMER, "[[body]]\nshape = \"sphere\"\ncenter = [1, 0, 0]\nradius = 1\n"].concat());
    let error = scratch.driver().solve_case(case, Some(&scratch.path("out")), |_| {}).unwrap_err();
    assert!(matches!(&error, Error::Refused { cause, .. } if matches!(**cause, Cause::Overlap { .. })));
    assert!(error.is_bad_input() && error.fault().place.unwrap().ends_with("lines 8 and 14"));
    assert!(!scratch.path("out").exists());
}

#[test]
fn an_empty_cell_has_no_permeability_and_a_memory_limit_holds() {
    let scratch = Scratch::new();
    let empty = scratch.driver().permeability(&Problem::new(unit_cube()), Accuracy::new(1e-3), |_| {});
    assert!(matches!(empty, Err(Error::NoPermeability(_))));

    let mut tight = Accuracy::new(1e-3);
    tight.memory_limit = 1000;
    let error = scratch.driver().solve(&cubic_array(), tight, |_| {}).unwrap_err();
    assert!(matches!(error, Error::Refused { cause, .. } if matches!(*cause, Cause::TooLarge { .. })));
}

#[test]
fn a_memory_limit_of_8_gib_counts_as_given() {
    let mut problem = peristokes_runtime::Problem::new(unit_cube());
    let spheroid = peristokes_runtime::Shape::Spheroid { polar_radius: 0.2, equatorial_radius: 0.1 };
    problem.bodies.push(peristokes_runtime::Body::new(spheroid, [0.0; 3]));
    let mut accuracy = Accuracy::new(1e-3);
    accuracy.discretization = Some(peristokes_runtime::Discretization { panels: 1000, fourier: 1024 });
    accuracy.memory_limit = 8 << 30;
    let refusal = Scratch::new().driver().solve(&problem, accuracy, |_| {}).unwrap_err().to_string();
    let limit: f64 = refusal.rsplit(' ').nth(1).unwrap().parse().unwrap();
    assert!(limit <= 8.6, "{refusal}");
}

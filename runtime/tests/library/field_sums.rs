//! The point sum's pressure and velocity gradient.

use peristokes_runtime::*;

use crate::cell_sums::cloud_in;
use crate::support::{operators, random_cell};
use crate::truth::*;

pub const ALL_FIELDS: ExtraFields = ExtraFields { pressure: true, gradient: true };

pub fn evaluate(key: Key, cell: Cell, cloud: &Cloud, targets: &[Vec3], leaf_capacity: Option<usize>) -> SumFields {
    let set = operators(key);
    let plan = SumPlan::with_leaf_capacity(&set, cell, [&cloud.positions, targets], &SingleProcess, leaf_capacity);
    plan.unwrap().evaluate_fields(&cloud.strengths(), ALL_FIELDS).unwrap()
}

/// Each field's error is within its estimate, and that within the `tolerance`.
#[track_caller]
pub fn assert_true(fields: &SumFields, truth: &TrueFields, tolerance: f64) {
    for (field, (error, accuracy)) in truth.errors(fields).into_iter().zip(fields.accuracies).enumerate() {
        let estimate = accuracy.error_estimate.max(ERRORS_OF_TRUTH[field]);
        assert!(error <= estimate && estimate <= tolerance, "field {field}: error {error:e}, estimate {estimate:e}");
    }
}

/// In a tree of one leaf, and in a deep one.
#[track_caller]
fn check(cell: Cell, cloud: &Cloud, targets: &[Vec3], tolerance: f64) {
    let (key, truth) = (cell.key_for_tolerance(tolerance / 500.0).unwrap(), cloud.fields_in(cell, targets));
    for leaf_capacity in [None, Some(3)] {
        assert_true(&evaluate(key, cell, cloud, targets, leaf_capacity), &truth, tolerance);
    }
}

#[test]
fn each_kind_of_source_has_its_fields_in_each_periodicity() {
    let rng = &mut fastrand::Rng::with_seed(1);
    for periodicity in Periodicity::ALL {
        let cell = Cell::new(periodicity, 1.3).unwrap();
        let (cloud, targets) = cloud_in(cell, rng, 30);
        for cloud in [Cloud { stresslets: Vec::new(), ..cloud.clone() }, Cloud { stokeslets: Vec::new(), ..cloud }] {
            check(cell, &cloud, &targets[..10], 1e-4);
        }
    }
}

/// Among these are supercells, copies of the sources, and boxes that give up the mean force.
#[test]
fn any_cell_has_its_fields() {
    let rng = &mut fastrand::Rng::with_seed(2);
    let boxes = [&[1.0, 1.0, 8.0][..], &[4.0, 1.0, 4.0], &[4.0, 1.0]];
    let mut cells = boxes.map(|sides| Cell::with_lengths(Periodicity::ALL[sides.len()], sides).unwrap()).to_vec();
    cells.push(Cell::with_vectors(Periodicity::Xyz, &[[0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [0.5, 0.5, 0.0]]).unwrap());
    cells.extend([Periodicity::Xy, Periodicity::Xyz].map(|periodicity| random_cell(rng, periodicity, 2.0)));
    for cell in cells {
        let (cloud, targets) = cloud_in(cell, rng, 60);
        check(cell, &cloud, &targets[..8], 1e-3);
    }
}

/// Boxes of very different sizes touch here, so the pressure's constant passes through every kind of list.
#[test]
fn clusters_and_points_far_along_an_open_axis_have_their_fields() {
    let rng = &mut fastrand::Rng::with_seed(3);
    for periodicity in [Periodicity::None, Periodicity::X, Periodicity::Xyz] {
        let mut points = |count: usize| -> Vec<Vec3> {
            let scaled = |(i, offset): (usize, Vec3)| add_scaled([0.3, 0.2, 0.1], 2f64.powi(1 - i as i32 % 4), offset);
            random_vectors(rng, count, -0.5, 0.5).into_iter().enumerate().map(scaled).collect()
        };
        let (positions, targets) = (points(40), points(40));
        check(Cell::new(periodicity, 1.0).unwrap(), &Cloud::new(rng, positions, [true; 3]), &targets, 1e-4);
    }
}

#[test]
fn only_the_fields_that_are_asked_for_are_given() {
    let cell = Cell::new(Periodicity::Xyz, 1.0).unwrap();
    let (set, (cloud, targets)) =
        (operators(cell.key(6, 45).unwrap()), cloud_in(cell, &mut fastrand::Rng::with_seed(4), 20));
    let (plan, mut velocities) = (SumPlan::new(&set, cell, &cloud.positions, &targets).unwrap(), targets.clone());
    plan.evaluate(&cloud.strengths(), &mut velocities).unwrap();
    let all = plan.evaluate_fields(&cloud.strengths(), ALL_FIELDS).unwrap();
    let some = plan.evaluate_fields(&cloud.strengths(), ExtraFields { pressure: true, gradient: false }).unwrap();
    assert_eq!((all.velocities, all.pressures, some.gradients), (velocities, some.pressures, Vec::new()));
    let rotlets = Cloud { stokeslets: Vec::new(), stresslets: Vec::new(), ..cloud.clone() };
    assert_eq!(evaluate(set.key(), cell, &rotlets, &targets, None).pressures, [0.0; 20]);
    assert!(evaluate(set.key(), cell, &cloud, &[], None).gradients.is_empty());
}

#[test]
fn stresslets_from_two_lists_have_the_same_fields() {
    let cell = Cell::new(Periodicity::Xyz, 1.0).unwrap();
    let (set, (cloud, targets)) =
        (operators(cell.key(6, 45).unwrap()), cloud_in(cell, &mut fastrand::Rng::with_seed(5), 20));
    let plan = SumPlan::new(&set, cell, &cloud.positions, &targets).unwrap();
    let (q, n): (Vec<Vec3>, Vec<Vec3>) = cloud.stresslets.iter().map(|&[q, n]| (q, n)).unzip();
    let [of_pairs, of_lists] =
        [Strengths::default().with_stresslets(&cloud.stresslets), Strengths::default().with_stresslets_from(&q, &n)]
            .map(|strengths| plan.evaluate_fields(&strengths, ALL_FIELDS).unwrap());
    assert!(of_pairs.pressures.iter().all(|&pressure| pressure != 0.0));
    assert_eq!(of_lists, of_pairs);
}

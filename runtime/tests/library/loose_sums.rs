//! Sums that are loose and large enough for single precision.

use peristokes_runtime::*;

use crate::distributed::distributed_sum;
use crate::support::{assert_close, operators};
use crate::truth::*;

const TOLERANCE: f64 = 1e-3;

/// Only the first so many targets are compared with the truth.
const CHECKED: usize = 40;

/// The fields are within the tolerance and their estimates.
#[track_caller]
fn check(periodicity: Periodicity, cloud: &Cloud, targets: &[Vec3]) {
    let cell = Cell::new(periodicity, 1.0).unwrap();
    let set = operators(cell.key_for_tolerance(TOLERANCE).unwrap());
    let plan = SumPlan::with_leaf_capacity(&set, cell, [&cloud.positions, targets], &SingleProcess, Some(100)).unwrap();
    let mut fields = plan.evaluate_fields(&cloud.strengths(), ExtraFields { pressure: true, gradient: true }).unwrap();
    let numbers = [fields.velocities.as_flattened(), &fields.pressures, fields.gradients.as_flattened().as_flattened()];
    let sizes = numbers.map(|all| largest(all.iter().copied()));
    fields.velocities.truncate(CHECKED);
    fields.pressures.truncate(CHECKED);
    fields.gradients.truncate(CHECKED);
    let truth = cloud.fields_in(cell, &targets[..CHECKED]);
    for (field, error) in truth.errors(&fields).into_iter().enumerate() {
        let error = error * largest(truth.0[field].iter().copied()) / sizes[field];
        assert!(error <= fields.accuracies[field].error_estimate.min(TOLERANCE), "{error:e} in field {field}");
    }
}

fn scene(seed: u64, sources: usize, kinds: [bool; 3]) -> (Cloud, Vec<Vec3>) {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let positions = random_vectors(rng, sources, 0.0, 1.0);
    (Cloud::new(rng, positions, kinds), random_vectors(rng, 4000, 0.0, 1.0))
}

#[test]
fn all_fields_of_all_sources_meet_their_estimates() {
    for kinds in [[true, false, false], [false, true, false], [true; 3]] {
        let (cloud, targets) = scene(1, 200, kinds);
        for periodicity in [Periodicity::None, Periodicity::Xyz] {
            check(periodicity, &cloud, &targets);
        }
    }
}

#[test]
fn strengths_may_have_any_size() {
    for size in [1e-290, 1e-100, 1e100, 1e280] {
        let (mut cloud, targets) = scene(2, 1000, [true, true, false]);
        cloud.stokeslets.iter_mut().for_each(|force| *force = scale(size, *force));
        cloud.stresslets.iter_mut().for_each(|[q, n]| (*q, *n) = (scale(size.sqrt(), *q), scale(size.sqrt(), *n)));
        check(Periodicity::None, &cloud, &targets);
    }
}

#[test]
fn targets_beside_sources_keep_their_distances() {
    let (cloud, mut targets) = scene(3, 1000, [true; 3]);
    for (target, &source) in targets.iter_mut().zip(&cloud.positions[..CHECKED]) {
        *target = add_scaled(source, 1e-8, *target);
    }
    check(Periodicity::None, &cloud, &targets);
}

#[test]
fn opposite_forces_cancel_as_in_double_precision() {
    let (mut cloud, targets) = scene(4, 500, [true, false, false]);
    for (source, force) in cloud.positions.clone().into_iter().zip(cloud.stokeslets.clone()) {
        cloud.positions.push(add(source, [1e-7, 0.0, 0.0]));
        cloud.stokeslets.push(scale(-1.0, force));
    }
    check(Periodicity::None, &cloud, &targets);
}

#[test]
fn points_may_lie_far_from_the_origin_on_any_number_of_ranks() {
    let (mut cloud, mut targets) = scene(5, 300, [true; 3]);
    cloud.positions.iter_mut().chain(&mut targets).for_each(|point| *point = add(*point, [1e9, -1e5, 0.0]));
    let truth = cloud.velocities(Periodicity::None, &targets);
    for ranks in [2, 3] {
        assert_close(&distributed_sum(Cell::free_space(), TOLERANCE, &cloud, &targets, ranks), &truth, TOLERANCE);
    }
}

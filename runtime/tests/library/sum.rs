//! The periodic point sum.

use peristokes_runtime::*;

use crate::support::{assert_close, operators, relative_error};
use crate::truth::*;

fn evaluate(key: Key, cloud: &Cloud, targets: &[Vec3], leaf_capacity: Option<usize>) -> (Vec<Vec3>, SumAccuracy) {
    let (set, cell) = (operators(key), Cell::new(key.periodicity(), 1.0).unwrap());
    let plan =
        SumPlan::with_leaf_capacity(&set, cell, [&cloud.positions, targets], &SingleProcess, leaf_capacity).unwrap();
    let mut velocities = vec![[f64::NAN; 3]; targets.len()];
    let accuracy = plan.evaluate(&cloud.strengths(), &mut velocities).unwrap();
    (velocities, accuracy)
}

fn key(periodicity: Periodicity, tolerance: f64) -> Key {
    Key::for_tolerance(periodicity, tolerance).unwrap()
}

fn random_cloud(seed: u64, count: usize) -> (Cloud, Vec<Vec3>) {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let positions = random_vectors(rng, count, 0.0, 1.0);
    (Cloud::new(rng, positions, [true; 3]), random_vectors(rng, 40, 0.0, 1.0))
}

#[test]
fn each_tolerance_is_met_in_each_periodicity() {
    let (cloud, targets) = random_cloud(1, 200);
    for periodicity in Periodicity::ALL {
        let truth = cloud.velocities(periodicity, &targets);
        let tightest = if periodicity == Periodicity::Xyz { 1e-10 } else { 1e-8 };
        for tolerance in [1e-2, 1e-4, 1e-6, tightest] {
            for leaf_capacity in [None, Some(20)] {
                assert_close(
                    &evaluate(key(periodicity, tolerance), &cloud, &targets, leaf_capacity).0,
                    &truth,
                    tolerance,
                );
            }
        }
    }
}

#[test]
fn a_net_force_in_xyz_follows_the_ewald_convention() {
    let (mut cloud, targets) = random_cloud(2, 50);
    cloud.stokeslets.iter_mut().for_each(|force| force[1] += 2.0);
    assert_close(
        &evaluate(key(Periodicity::Xyz, 1e-6), &cloud, &targets, Some(10)).0,
        &cloud.velocities(Periodicity::Xyz, &targets),
        1e-6,
    );
}

/// Boxes of very different sizes touch here, so every kind of list is in use.
#[test]
fn clusters_of_every_size_keep_their_digits_on_faces_and_corners() {
    let rng = &mut fastrand::Rng::with_seed(3);
    for (center, size) in [([0.0; 3], 1e-12), ([0.5; 3], 1e-8), ([0.5, 0.1, 0.25], 1e-3), ([0.3, 0.2, 0.1], 1e-10)] {
        let mut points = |count: usize| -> Vec<Vec3> {
            let scaled = |(i, offset): (usize, Vec3)| add_scaled(center, size * 2f64.powi(i as i32 % 7), offset);
            random_vectors(rng, count, -1.0, 1.0).into_iter().enumerate().map(scaled).collect()
        };
        let (positions, targets) = (points(300), points(300));
        let cloud = Cloud::new(rng, positions, [true, size > 1e-4, false]);
        for periodicity in [Periodicity::None, Periodicity::Xyz] {
            assert_close(
                &evaluate(key(periodicity, 1e-8), &cloud, &targets, Some(25)).0,
                &cloud.velocities(periodicity, &targets),
                1e-8,
            );
        }
    }
}

#[test]
fn points_may_lie_in_any_image_and_on_the_faces() {
    let (mut cloud, mut targets) = random_cloud(4, 60);
    cloud.positions[..3].copy_from_slice(&[[0.0; 3], [0.5, 1.0, 0.5], [0.5; 3]]);
    targets[..3].copy_from_slice(&[[1.0, 0.5, 0.0], [0.0, 0.0, 0.5], [0.5, 0.25, 1.0]]);
    for periodicity in [Periodicity::X, Periodicity::Xy, Periodicity::Xyz] {
        let truth = cloud.velocities(periodicity, &targets);
        let scatter = |points: &[Vec3]| -> Vec<Vec3> {
            let shifts = periodicity.offsets(3).step_by(5).collect::<Vec<_>>();
            points.iter().zip(shifts.iter().cycle()).map(|(&point, shift)| add(point, shift.map(f64::from))).collect()
        };
        let scattered = Cloud { positions: scatter(&cloud.positions), ..cloud.clone() };
        assert_close(&evaluate(key(periodicity, 1e-6), &scattered, &scatter(&targets), Some(8)).0, &truth, 1e-6);
    }
}

#[test]
fn a_target_in_a_very_distant_image_leaves_the_others_as_they_are() {
    let (cloud, targets) = random_cloud(4, 60);
    for periodicity in [Periodicity::X, Periodicity::Xy, Periodicity::Xyz] {
        let with_target_at = |x: f64| [&targets[..], &[[x, 0.3, 0.4]]].concat();
        let velocities = evaluate(key(periodicity, 1e-6), &cloud, &with_target_at(1e20), None).0;
        assert_close(&velocities, &cloud.velocities(periodicity, &with_target_at(0.0)), 1e-6);
    }
}

#[test]
fn points_may_spread_over_many_periods_along_the_open_axes() {
    for (periodicity, spread) in [(Periodicity::X, 1.3), (Periodicity::X, 40.0), (Periodicity::Xy, 2.5)] {
        let (mut cloud, mut targets) = random_cloud(5, 40);
        for point in cloud.positions.iter_mut().chain(&mut targets) {
            point[periodicity.axes()..].iter_mut().for_each(|x| *x = *x * spread - 7.0);
        }
        assert_close(
            &evaluate(key(periodicity, 1e-6), &cloud, &targets, Some(6)).0,
            &cloud.velocities(periodicity, &targets),
            1e-6,
        );
    }
}

#[test]
fn a_source_gives_nothing_at_its_own_position_but_its_images_do() {
    // 0.1 and 1.1 are not one period apart in floating point.
    let positions = [vec![[0.1, 0.2, 0.3]; 700], vec![[1.1, 0.2, -0.7]; 300]].concat();
    let cloud = Cloud { stokeslets: vec![[0.0, 0.0, 1e-3]; 1000], positions, ..Cloud::default() };
    let hasimoto = [0.0, 0.0, -2.837_297_479 / (6.0 * std::f64::consts::PI)];
    assert_close(&evaluate(key(Periodicity::Xyz, 1e-6), &cloud, &cloud.positions, None).0, &[hasimoto; 1000], 1e-6);
}

#[test]
fn crowds_in_distant_images_of_one_point_count_as_one() {
    let positions = [vec![[0.1, 0.2, 0.3]; 700], vec![[1e5 + 0.1, 0.2, -0.7]; 700]].concat();
    let cloud = Cloud { stokeslets: vec![[0.0, 0.0, 1.0 / 1400.0]; 1400], positions, ..Cloud::default() };
    let hasimoto = [0.0, 0.0, -2.837_297_479 / (6.0 * std::f64::consts::PI)];
    assert_close(&evaluate(key(Periodicity::Xyz, 1e-6), &cloud, &cloud.positions, None).0, &[hasimoto; 1400], 1e-6);
}

#[test]
fn crowds_of_equal_and_nearly_equal_points_get_their_true_values() {
    let rng = &mut fastrand::Rng::with_seed(8);
    for (jitter, others) in [(0.0, 0), (0.0, 30), (2e-16, 30), (1e-14, 0), (1e-14, 30)] {
        let centers = random_vectors(rng, if others == 0 { 1 } else { 3 }, 0.1, 0.9);
        let offsets = random_vectors(rng, 900, -jitter, jitter);
        let crowds = offsets.into_iter().zip(centers.iter().cycle()).map(|(offset, &center)| add(center, offset));
        let positions: Vec<Vec3> = crowds.chain(random_vectors(rng, others, 0.0, 1.0)).collect();
        let cloud = Cloud::new(rng, positions, [true; 3]);
        for targets in [cloud.positions.clone(), random_vectors(rng, 50, 0.0, 1.0), vec![[0.05; 3]; 5000]] {
            let (got, accuracy) = evaluate(key(Periodicity::None, 1e-6), &cloud, &targets, Some(20));
            let want = cloud.velocities(Periodicity::None, &targets);
            let allowed = accuracy.error_estimate.clamp(1e-12, 1e-5) * largest_component(&want);
            assert!(largest_difference(&got, &want) <= allowed, "{jitter} among {others}");
        }
    }
}

#[test]
fn tiny_crowds_in_a_cell_have_the_flow_of_free_space() {
    let rng = &mut fastrand::Rng::with_seed(9);
    for cell in [[1.0; 3], [1.0, 1.0, 64.0]].map(|sides| Cell::with_lengths(Periodicity::Xyz, &sides).unwrap()) {
        let set = operators(cell.key_for_tolerance(1e-4).unwrap());
        for center in [[0.3, 0.2, -0.1], ZERO, [0.5, 0.5, 0.25], [0.25, 0.5, -0.5]] {
            let crowd = random_vectors(rng, 900, -1e-14, 1e-14).into_iter().chain(random_vectors(rng, 20, -0.4, 0.4));
            let cloud = Cloud::new(rng, crowd.map(|offset| add(center, offset)).collect(), [true, false, false]);
            let (points, mut got) = (&cloud.positions[..], vec![ZERO; 920]);
            let plan = SumPlan::with_leaf_capacity(&set, cell, [points; 2], &SingleProcess, Some(20)).unwrap();
            plan.evaluate(&cloud.strengths(), &mut got).unwrap();
            assert_close(&got, &cloud.velocities(Periodicity::None, points), 1e-4);
        }
    }
}

#[test]
fn no_sources_or_no_targets_are_no_problem() {
    let (cloud, targets) = random_cloud(6, 10);
    for periodicity in Periodicity::ALL {
        assert_eq!(evaluate(key(periodicity, 1e-2), &Cloud::default(), &targets, Some(4)).0, [ZERO; 40]);
        assert!(evaluate(key(periodicity, 1e-2), &cloud, &[], Some(4)).0.is_empty());
        assert!(evaluate(key(periodicity, 1e-2), &Cloud::default(), &[], None).0.is_empty());
    }
}

#[test]
fn the_estimate_knows_when_far_fields_cancel() {
    // Far above a plane of rotlets about z, the velocity is exponentially small.
    let cloud = Cloud { positions: vec![[0.3, 0.4, 0.0]], rotlets: vec![[0.0, 0.0, 1.0]], ..Cloud::default() };
    let (key, targets) = (key(Periodicity::Xy, 1e-6), [[0.1, 0.2, 0.95]]);
    let (velocities, accuracy) = evaluate(key, &cloud, &targets, None);
    assert!(accuracy.error_estimate > 10.0 * key.accuracy());
    assert!(relative_error(&velocities, &cloud.velocities(Periodicity::Xy, &targets)) < accuracy.error_estimate);
}

#[test]
fn in_x_the_error_falls_fourfold_with_each_level() {
    let (cloud, targets) = random_cloud(7, 30);
    let truth = cloud.velocities(Periodicity::X, &targets);
    let error = |levels| {
        relative_error(&evaluate(key(Periodicity::X, 1e-6).with_levels(levels), &cloud, &targets, None).0, &truth)
    };
    let errors: Vec<f64> = (0..6).map(error).collect();
    assert!(errors.windows(2).all(|pair| (3.5..4.5).contains(&(pair[0] / pair[1]))), "{errors:?}");
}

#[test]
fn the_sum_follows_translations_and_changes_of_unit() {
    for seed in 0..6 {
        let ((cloud, targets), rng) = (random_cloud(seed, 100), &mut fastrand::Rng::with_seed(seed));
        let (length, shift) = (10f64.powf(24.0 * rng.f64() - 12.0), random_vectors(rng, 1, -5.0, 5.0)[0]);
        let moved = |points: &[Vec3]| points.iter().map(|&point| scale(length, add(point, shift))).collect::<Vec<_>>();
        let rescaled = Cloud {
            positions: moved(&cloud.positions),
            stokeslets: cloud.stokeslets.iter().map(|&force| scale(length, force)).collect(),
            stresslets: cloud.stresslets.iter().map(|pair| pair.map(|factor| scale(length, factor))).collect(),
            rotlets: cloud.rotlets.iter().map(|&torque| scale(length * length, torque)).collect(),
        };
        for periodicity in Periodicity::ALL {
            let (set, mut velocities) = (operators(key(periodicity, 1e-6)), targets.clone());
            let cell = Cell::new(periodicity, length).unwrap();
            let plan = SumPlan::with_leaf_capacity(
                &set,
                cell,
                [&rescaled.positions, &moved(&targets)],
                &SingleProcess,
                Some(30),
            )
            .unwrap();
            plan.evaluate(&rescaled.strengths(), &mut velocities).unwrap();
            assert_close(&velocities, &evaluate(set.key(), &cloud, &targets, None).0, 1e-6);
        }
    }
}

#[test]
fn foolish_input_is_refused() {
    let (set, points, mut out) = (operators(key(Periodicity::X, 1e-2)), [ZERO, [0.5; 3]], [ZERO; 2]);
    let cell = Cell::new(Periodicity::X, 1.0).unwrap();
    assert!(matches!(Cell::new(Periodicity::X, 0.0), Err(Error::OutOfRange { .. })));
    assert!(matches!(SumPlan::new(&set, Cell::free_space(), &points, &points), Err(Error::WrongOperators { .. })));
    assert!(matches!(
        SumPlan::new(&set, cell, &points, &[[f64::NAN; 3]]),
        Err(Error::NotFinite { what: "target", index: 0 })
    ));
    assert!(matches!(SumPlan::new(&set, cell, &points, &[[0.0, 1e300, 0.0]]), Err(Error::TooSpreadOut { .. })));

    let plan = SumPlan::new(&set, cell, &points, &points).unwrap();
    let mut with_forces =
        |forces: &[Vec3], count: usize| plan.evaluate(&Strengths::default().with_stokeslets(forces), &mut out[..count]);
    assert!(matches!(with_forces(&[[1.0; 3], [-0.999; 3]], 2), Err(Error::NetForce { .. })));
    assert!(matches!(with_forces(&[ZERO], 2), Err(Error::Count { .. })));
    assert!(matches!(with_forces(&[ZERO; 2], 1), Err(Error::Count { .. })));
    assert!(matches!(with_forces(&[ZERO, [f64::INFINITY; 3]], 2), Err(Error::NotFinite { index: 1, .. })));
}

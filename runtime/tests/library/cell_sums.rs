//! The point sum in cells that are not cubes.

use peristokes_runtime::*;

use crate::support::{assert_close, operators, random_cell, relative_error};
use crate::truth::*;

const TOLERANCE: f64 = 1e-4;

/// Raises the order as the command does, until the estimate meets the tolerance.
fn sum_to(tolerance: f64, cell: Cell, cloud: &Cloud, targets: &[Vec3], leaf_capacity: Option<usize>) -> Vec<Vec3> {
    let (mut key, mut velocities) = (cell.key_for_tolerance(tolerance).unwrap(), targets.to_vec());
    loop {
        let set = operators(key);
        let plan = SumPlan::with_leaf_capacity(&set, cell, [&cloud.positions, targets], &SingleProcess, leaf_capacity);
        if plan.unwrap().evaluate(&cloud.strengths(), &mut velocities).unwrap().error_estimate <= tolerance {
            return velocities;
        }
        key = cell.key(key.order() + 2, key.levels()).unwrap();
    }
}

/// Sources of every kind and targets, all over the cell. In `xyz` there is a net force.
pub fn cloud_in(cell: Cell, rng: &mut fastrand::Rng, count: usize) -> (Cloud, Vec<Vec3>) {
    let mut points =
        |count| random_vectors(rng, count, 0.0, 1.0).into_iter().map(|x| cell.point(x)).collect::<Vec<_>>();
    let (positions, targets) = (points(count), points(20));
    let mut cloud = Cloud::new(rng, positions, [true; 3]);
    if cell.periodicity() == Periodicity::Xyz {
        cloud.stokeslets.iter_mut().for_each(|force| *force = add(*force, [0.3, -0.2, 0.5]));
    }
    (cloud, targets)
}

fn with_vectors(cell: Cell, edges: [Vec3; 3]) -> Cell {
    Cell::with_vectors(cell.periodicity(), &edges[..cell.vectors().len()]).unwrap()
}

fn edges(cell: Cell) -> [Vec3; 3] {
    [0, 1, 2].map(|axis| cell.point(basis(axis)))
}

#[test]
fn random_lattices_give_the_true_sum() {
    for seed in 0..12 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let periodicity = if seed % 3 == 2 { Periodicity::Xy } else { Periodicity::Xyz };
        let cell = random_cell(rng, periodicity, [1.0, 2.0, 6.0, 20.0][seed as usize % 4]);
        let (cloud, targets) = cloud_in(cell, rng, 60);
        let truth = cloud.velocities_in(cell, &targets);
        let tolerance = if seed < 2 { 1e-6 } else { TOLERANCE };
        for leaf_capacity in [None, Some(12)] {
            assert_close(&sum_to(tolerance, cell, &cloud, &targets, leaf_capacity), &truth, tolerance);
        }
    }
}

#[test]
fn long_and_flat_cells_give_the_true_sum() {
    let rng = &mut fastrand::Rng::with_seed(1);
    for lengths in [&[1.0, 1.0, 100.0][..], &[100.0, 100.0, 1.0], &[10.0, 100.0, 1.0], &[100.0, 1.0]] {
        let cell = Cell::with_lengths(Periodicity::ALL[lengths.len()], lengths).unwrap();
        for count in [2, 150] {
            let (cloud, targets) = cloud_in(cell, rng, count);
            let targets = &targets[..4];
            assert_close(
                &sum_to(TOLERANCE, cell, &cloud, targets, None),
                &cloud.velocities_in(cell, targets),
                TOLERANCE,
            );
        }
    }
}

/// Here every box holds sources, so that the mean force is taken out of the large ones.
#[test]
fn the_net_force_of_a_long_cell_costs_no_digits() {
    let (cell, rng) =
        (Cell::with_lengths(Periodicity::Xyz, &[1.0, 1.0, 32.0]).unwrap(), &mut fastrand::Rng::with_seed(2));
    let on_axis = |index: i32| [rng.f64(), rng.f64(), (f64::from(index) + 0.5) / 4.0];
    let cloud = Cloud {
        positions: (0..128).map(on_axis).collect(),
        stokeslets: vec![[1.0, 0.0, 0.5]; 128],
        ..Cloud::default()
    };
    let (targets, set) = (cloud_in(cell, rng, 1).1, operators(cell.key(8, 45).unwrap()));
    let plan = SumPlan::with_leaf_capacity(&set, cell, [&cloud.positions, &targets], &SingleProcess, Some(4)).unwrap();
    let mut velocities = targets.clone();
    let estimate = plan.evaluate(&cloud.strengths(), &mut velocities).unwrap().error_estimate;
    let error = relative_error(&velocities, &cloud.velocities_in(cell, &targets));
    assert!(error < estimate && estimate < 3.0 * set.key().accuracy(), "{error:e} {estimate:e}");
}

#[test]
fn other_edges_a_rotation_and_a_supercell_change_nothing() {
    for seed in 20..24 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let periodicity = if seed % 2 == 0 { Periodicity::Xyz } else { Periodicity::Xy };
        let cell = random_cell(rng, periodicity, 2.0);
        let ((cloud, targets), [a, b, c]) = (cloud_in(cell, rng, 40), edges(cell));
        let want = sum_to(TOLERANCE, cell, &cloud, &targets, None);

        let other = with_vectors(
            cell,
            [add_scaled(b, -7.0, a), add_scaled(a, 3.0, add_scaled(b, -7.0, a)), add_scaled(c, 2.0, b)],
        );
        assert_eq!(other.key(8, 45), cell.key(8, 45));
        assert_close(&sum_to(TOLERANCE, other, &cloud, &targets, None), &want, 2.0 * TOLERANCE);

        let (_, axes) = BoxShape::of(edges(random_cell(rng, periodicity, 1.0)));
        let turn = |vectors: &[Vec3]| vectors.iter().map(|&vector| combine(axes, vector)).collect::<Vec<_>>();
        let turned = Cloud {
            positions: turn(&cloud.positions),
            stokeslets: turn(&cloud.stokeslets),
            stresslets: turn(cloud.stresslets.as_flattened()).as_chunks().0.to_vec(),
            // A mirror turns a torque the other way.
            rotlets: turn(&cloud.rotlets).into_iter().map(|torque| scale(determinant(axes), torque)).collect(),
        };
        let turned_cell = Cell::with_vectors(periodicity, &turn(cell.vectors())).unwrap();
        assert_eq!(turned_cell.key(8, 45), cell.key(8, 45));
        assert_close(&sum_to(TOLERANCE, turned_cell, &turned, &turn(&targets), None), &turn(&want), 2.0 * TOLERANCE);

        let tripled = Cloud {
            positions: (0..3)
                .flat_map(|n| cloud.positions.iter().map(move |&y| add_scaled(y, f64::from(n), b)))
                .collect(),
            stokeslets: cloud.stokeslets.repeat(3),
            stresslets: cloud.stresslets.repeat(3),
            rotlets: cloud.rotlets.repeat(3),
        };
        let supercell = with_vectors(cell, [a, scale(3.0, b), c]);
        assert_close(&sum_to(TOLERANCE, supercell, &tripled, &targets, None), &want, 2.0 * TOLERANCE);
    }
}

/// The constants are Hasimoto's (1959), for unit cubes with two and four points.
#[test]
fn a_source_feels_its_images_in_a_primitive_cell() {
    let body_centred = [[-0.5, 0.5, 0.5], [0.5, -0.5, 0.5], [0.5, 0.5, -0.5]];
    let face_centred = [[0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [0.5, 0.5, 0.0]];
    for (edges, constant) in [(body_centred, 3.639_233), (face_centred, 4.584_862)] {
        let cell = Cell::with_vectors(Periodicity::Xyz, &edges).unwrap();
        assert_eq!(cell.key(10, 45), Key::new(Periodicity::Xyz, 10, 45));
        let positions = vec![[0.1, 0.2, 0.3], add_scaled([0.1, 0.2, 0.3], 3.0, edges[1])];
        let cloud = Cloud { positions, stokeslets: vec![[0.0, 0.0, 0.5]; 2], ..Cloud::default() };
        let want = [0.0, 0.0, -constant / (6.0 * std::f64::consts::PI)];
        assert_close(&sum_to(1e-6, cell, &cloud, &cloud.positions, None), &[want; 2], 1e-6);
    }
}

#[test]
fn a_set_serves_the_shapes_that_round_to_its_own_and_no_others() {
    let of_height = |height: f64| Cell::with_lengths(Periodicity::Xyz, &[1.0, 1.0, height]).unwrap();
    let set = operators(Key::new(Periodicity::Xyz, 7, 45).unwrap());
    let (cloud, targets) = cloud_in(of_height(1.0), &mut fastrand::Rng::with_seed(3), 30);
    let evaluate = |cell: Cell| {
        let mut velocities = targets.clone();
        let accuracy =
            SumPlan::new(&set, cell, &cloud.positions, &targets)?.evaluate(&cloud.strengths(), &mut velocities)?;
        assert!(relative_error(&velocities, &cloud.velocities_in(cell, &targets)) < accuracy.error_estimate);
        Ok(accuracy.error_estimate)
    };
    assert_eq!(of_height(1.0 + 4e-7).key(7, 45), Ok(set.key()));
    assert!(evaluate(of_height(1.0 + 4e-7)).unwrap() > 1.02 * evaluate(of_height(1.0)).unwrap());
    assert!(evaluate(of_height(4.0)).is_ok());
    assert!(matches!(evaluate(of_height(1.0001)), Err(Error::WrongShape { .. })));
}

#[test]
fn every_lattice_gets_boxes_close_to_cubes() {
    let rng = &mut fastrand::Rng::with_seed(4);
    for trial in 0..300 {
        let cell = random_cell(rng, Periodicity::ALL[2 + trial % 2], [1.0, 3.0, 50.0][trial % 3]);
        assert!(cell.key_for_tolerance(1e-9).is_ok(), "{cell:?}");
        let key = cell.key(4 + trial % 15, 45).unwrap();
        assert!(cell.suits(key) && key.shape().to_string().parse() == Ok(key.shape()));
    }
}

#[test]
fn impossible_cells_are_refused() {
    let refusal = |edges: &[Vec3]| Cell::with_vectors(Periodicity::ALL[edges.len()], edges).unwrap_err().to_string();
    let [x, y, z] = [0, 1, 2].map(basis);
    assert!(refusal(&[x, y, add(x, y)]).contains("flat"));
    assert!(refusal(&[x, y, ZERO]).contains("positive"));
    assert!(refusal(&[x, y, [f64::NAN, 0.0, 1.0]]).contains("finite"));
    assert!(refusal(&[x, y, scale(129.0, z)]).contains("aspect ratio must be at most 128"));
    assert!(refusal(&[x, y, [1.0, 1.0, 1e-9]]).contains("aspect ratio"));
    assert!(refusal(&[x, [0.0, 1.0, 0.1]]).contains("plane z = 0"));
    assert!(refusal(&[y]).contains("along x"));
    assert!(matches!(Cell::with_lengths(Periodicity::Xy, &[1.0; 3]), Err(Error::Count { .. })));
    assert!(matches!(Cell::with_lengths(Periodicity::Xy, &[1.0, -1.0]), Err(Error::OutOfRange { .. })));
    assert_eq!(Cell::with_lengths(Periodicity::Xyz, &[2.5; 3]), Cell::new(Periodicity::Xyz, 2.5));
}

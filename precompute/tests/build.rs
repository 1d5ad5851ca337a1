//! Every key gives a set, and the certificate catches a wrong matrix.

use peristokes_kernels::internal::M2lSpectra;
use peristokes_kernels::{Key, OperatorError, Periodicity, Stokes};
use peristokes_precompute::build;

type Operators = peristokes_kernels::internal::Operators<Stokes>;

fn key(periodicity: Periodicity, order: usize, levels: u32) -> Key {
    Key::new(periodicity, order, levels).unwrap()
}

fn failing_part(operators: Operators) -> &'static str {
    match operators.certify() {
        Err(OperatorError::Certificate { part, .. }) => part,
        other => panic!("expected a failed certificate, got {:?}", other.map(|set| set.certificate())),
    }
}

#[test]
fn any_number_of_levels_gives_a_certified_set() {
    for periodicity in Periodicity::ALL {
        for (order, levels) in [(4, 0), (5, 1), (6, 45), (7, 6), (8, u32::MAX)] {
            let certificate = build(key(periodicity, order, levels)).unwrap().certificate();
            assert_eq!(certificate.periodic_error.is_some(), periodicity != Periodicity::None);
        }
    }
}

#[test]
fn the_certificate_catches_a_fault_in_any_block_of_p() {
    for periodicity in [Periodicity::X, Periodicity::Xy, Periodicity::Xyz] {
        let set = build(key(periodicity, 9, 45)).unwrap();
        for parity in 0..8 {
            let mut operators = Operators::clone(set.operators());
            operators.periodizer[parity] *= 1.01;
            assert_eq!(failing_part(operators), "the periodising operator", "{periodicity}, parity {parity}");
        }
        let shallow = Operators::clone(build(key(periodicity, 9, 1)).unwrap().operators());
        assert_eq!(failing_part(Operators { key: set.key(), ..shallow }), "the periodising operator");
    }
}

#[test]
fn the_certificate_holds_a_set_to_its_own_lattice() {
    // A brick, a box that keeps four mirrors, and one that keeps two.
    for (periodicity, shape, blocks) in [
        (Periodicity::Xyz, "1,0,0,0,1.1,0,0,0,1.2", 8),
        (Periodicity::Xy, "1,0,0,0.2,1.1,0,0,0,1.05", 4),
        (Periodicity::Xyz, "1,0,0,0.2,1,0,0.1,-0.15,1.1", 2),
    ] {
        let of_shape = |shape: &str| build(key(periodicity, 8, 45).with_shape(shape.parse().unwrap())).unwrap();
        let set = of_shape(shape);
        assert_eq!(set.operators().periodizer.len(), blocks);
        for block in 0..blocks {
            let mut operators = Operators::clone(set.operators());
            operators.periodizer[block] *= 1.05;
            assert_eq!(failing_part(operators), "the periodising operator", "{shape}, block {block}");
        }
        let mut operators = Operators::clone(set.operators());
        let last_child = operators.m2m.ncols() - operators.rank() - 1;
        operators
            .m2m
            .get_mut(.., last_child..)
            .col_iter_mut()
            .flat_map(|column| column.iter_mut())
            .for_each(|x| *x *= 1.01);
        assert_eq!(failing_part(operators), "the tree operators", "{shape}");
    }
}

#[test]
fn the_certificate_catches_a_wrong_constant_and_a_nan() {
    let set = build(key(Periodicity::Xyz, 8, 45)).unwrap();
    let mut operators = Operators::clone(set.operators());
    let (rows, constant) = (operators.bases.inner.block(1), operators.bases.net_rows());
    for (row, value) in constant[0][rows].iter().enumerate() {
        operators.periodizer[1][(row, 0)] += 1e-2 * value;
    }
    assert_eq!(failing_part(operators), "the periodising operator");

    let mut operators = Operators::clone(set.operators());
    operators.periodizer[7][(3, 3)] = f64::NAN;
    assert_eq!(failing_part(operators), "the periodising operator");
}

#[test]
fn the_certificate_catches_a_fault_in_each_tree_operator() {
    let set = build(key(Periodicity::None, 9, 45)).unwrap();
    let faults: [fn(&mut Operators); 5] = [
        |operators| operators.m2m *= 1.001,
        |operators| operators.bases.inner.basis[3] *= 1.01,
        |operators| operators.bases.outer.basis[6] *= 1.01,
        |operators| operators.uniform_source *= 1.001,
        |operators| {
            let mut values = operators.m2l.as_ref().unwrap().values().clone();
            values[(5000, 11)] += 1.0;
            operators.m2l = Some(M2lSpectra::new(9, values));
        },
    ];
    for fault in faults {
        let mut operators = Operators::clone(set.operators());
        fault(&mut operators);
        assert_eq!(failing_part(operators), "the tree operators");
    }
    let misfit = Operators { key: key(Periodicity::X, 9, 45), ..Operators::clone(set.operators()) };
    assert!(matches!(misfit.certify(), Err(OperatorError::Shape(_))));
}

//! Spheres that overlap deeply.

use peristokes_runtime::*;

use crate::contacts::{lattice, permeability};
use crate::distributed::on_ranks;
use crate::support::*;

/// Four spheres on the sites of a face-centred lattice, but uneven, so that many triples meet in narrow throats.
fn sintered() -> Problem {
    let sites = [[0.0, 0.02, 0.0], [0.5, 0.46, 0.03], [0.47, 0.0, 0.5], [0.04, 0.5, 0.52]];
    problem(
        Periodicity::Xyz,
        sites.into_iter().zip([0.38, 0.36, 0.37, 0.39]).map(|(site, radius)| Body::sphere(site, radius)),
    )
}

fn tensor_at_degree_12(packing: &Problem) -> [[f64; 3]; 3] {
    let set = operators(packing.cell.key(11, 45).unwrap());
    SolvePlan::new(packing, fixed(1e-3, 2, 16)).unwrap().permeability(&set, |_| {}).unwrap().tensor
}

/// The value is that of inner sources. Harmonics alone give nearly twice as much at this degree.
#[test]
fn a_crystal_with_narrow_throats_does_not_leak_at_a_low_degree() {
    let crystal = lattice(&[[0.0; 3]], 0.65);
    let set = operators(crystal.cell.key(11, 45).unwrap());
    let found = SolvePlan::new(&crystal, fixed(1e-3, 3, 40)).unwrap().permeability(&set, |_| {}).unwrap();
    assert!((1.0..1.05).contains(&(found.tensor[0][0] / 2.232e-5)), "{:?}", found.tensor);
}

/// The pairs' frames do not simply turn with it.
#[test]
fn the_tensor_turns_with_the_packing() {
    let mut turned = sintered();
    turned.bodies.iter_mut().for_each(|body| body.center.rotate_left(1));
    let [tensor, mut want] = [turned, sintered()].map(|packing| tensor_at_degree_12(&packing));
    want.rotate_left(1);
    want.iter_mut().for_each(|row| row.rotate_left(1));
    assert_close(&tensor, &want, 3e-3);
}

/// Each pass starts from the currents of the one before, whose work counts too.
#[test]
fn a_refined_tensor_is_symmetric() {
    let tensor = permeability(&sintered(), 3e-2).tensor;
    assert_close(&tensor, &[0, 1, 2].map(|axis| tensor.map(|row| row[axis])), 7e-4);
}

#[test]
fn one_drive_on_several_ranks_gives_a_column_of_the_tensor() {
    let set = operators(sintered().cell.key(11, 45).unwrap());
    let tensor = tensor_at_degree_12(&sintered());
    let driven = driven(Periodicity::Xyz, None, sintered().bodies);
    // One rank has no sphere.
    let rates = on_ranks(5, |comm| {
        SolvePlan::distributed(&driven, fixed(1e-3, 2, 16), comm)
            .unwrap()
            .solve(&set, |_| {})
            .unwrap()
            .flow_rate
            .unwrap()
    });
    assert_close(&rates, &[tensor.map(|row| row[0]); 5], 3e-3);
}

/// Two spheres that are one sphere but for a sliver have its drag, and their seam is nearly flat.
#[test]
fn spheres_that_nearly_coincide_have_the_drag_of_one() {
    let mut pair = problem(Periodicity::None, [0.0, 1e-5].map(|z| Body::sphere([0.0, 0.0, z], 1.0)));
    pair.flow = Some(Flow::Velocity([1.0, 0.0, 1.0]));
    let forces = solve(&pair, 1e-4).bodies;
    let drag = [0, 1, 2].map(|axis| (forces[0].force[axis] + forces[1].force[axis]) / (6.0 * std::f64::consts::PI));
    assert_close(&[drag], &[[1.0, 0.0, 1.0]], 1e-4);
}

/// The upper sphere's mirror image would lie inside the half of the other that is behind the wall.
#[test]
fn a_sphere_on_a_dome_is_the_same_at_either_wall() {
    let conductance = |height_of: fn(f64) -> f64| {
        let spheres =
            [[0.3, 0.02, 0.35], [0.68, 0.32, 0.3]].map(|[x, z, radius]| Body::sphere([x, 0.5, height_of(z)], radius));
        let mut slab = problem(Periodicity::Xy, spheres);
        slab.wall = Some(Wall::Slab { height: 0.7 });
        permeability(&slab, 5e-3).conductance.unwrap()
    };
    assert!((conductance(|z| z) / conductance(|z| 0.7 - z) - 1.0).abs() < 5e-3);
}

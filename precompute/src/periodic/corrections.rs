//! What turns the hierarchical sum into the periodic one: a linear and a constant flow and, in
//! `xyz`, the pressure gradient that balances a net force.

use faer::Mat;
use peristokes_kernels::Periodicity;
use peristokes_kernels::internal::vector::{Vec3, ZERO, add, basis, dot, scale, sub};
use peristokes_kernels::internal::{Operators, PointSources, as_columns, cube_face_rule, cube_surface_rule};

use crate::dense::{add_outer_product, product};
use crate::uniform;

/// A weighted sum of velocities, Σ wᵢ · u(xᵢ).
type Measurement = (Vec<Vec3>, Vec<Vec3>);

/// The row that takes a block's inputs to `near`, measured on the box's own flow, plus `far`,
/// measured on the flow that the block gives for the far images.
///
/// By reciprocity, measuring a Stokeslet's flow is the same as evaluating Stokeslets wᵢ at its place.
fn measure(operators: &Operators, block: &Mat<f64>, parity: usize, near: &Measurement, far: &Measurement) -> Vec<f64> {
    let (bases, rows) = (&operators.bases, operators.bases.inner.block(parity));
    let mut row = bases.inner.project_sources(&PointSources::forces(&near.0, &near.1))[rows.clone()].to_vec();
    if parity == 0 {
        let source = PointSources { positions: &[ZERO], fluxes: &[1.0], ..PointSources::default() };
        row.push(source.velocities(&near.0).iter().zip(&near.1).map(|(&u, &weight)| dot(u, weight)).sum());
    }
    let incoming = bases.outer.project_sources(&PointSources::forces(&far.0, &far.1));
    let far = product(block.transpose(), as_columns(&incoming[rows.clone()], rows.len()));
    row.iter().zip(far.col_as_slice(0)).map(|(near, far)| near + far).collect()
}

/// Subtracts `flow`, times what `row` gives, from a block.
fn subtract(operators: &Operators, block: &mut Mat<f64>, parity: usize, flow: impl Fn(Vec3) -> Vec3, row: &[f64]) {
    let inner = &operators.bases.inner;
    let check: Vec<Vec3> = inner.surface.points().iter().map(|&point| flow(point)).collect();
    add_outer_product(block, -1.0, &inner.project(&check)[inner.block(parity)], row);
}

/// The recursion gives every far image a uniform force −F. With the same force in the 27 near boxes
/// it fills space, and is a mean pressure gradient.
pub fn balance_net_force(operators: &Operators, blocks: &mut [Mat<f64>]) {
    let bases = &operators.bases;
    let (flows, net_force) = (uniform::projected_field(3.0, &bases.inner), bases.net_force_rows());
    for axis in 0..3 {
        let rows = bases.inner.block(1 << axis);
        add_outer_product(&mut blocks[1 << axis], -1.0, &flows[axis][rows.clone()], &net_force[axis][rows]);
    }
}

/// The corner correction: removes the jump of the velocity between opposite faces, averaged over
/// the face, with a linear flow.
pub fn remove_drift(operators: &Operators, blocks: &mut [Mat<f64>]) {
    let periodicity = operators.key.periodicity();
    let pairs = (0..periodicity.axes()).flat_map(|axis| (0..3).map(move |component| (axis, component)));
    let drifts: Vec<_> = pairs
        .map(|(axis, component)| {
            let parity = (1 << axis) ^ (1 << component);
            let (near, far) = jump(periodicity, axis, component);
            (axis, component, parity, measure(operators, &blocks[parity], parity, &near, &far))
        })
        .collect();
    // Proxies hold only flows without divergence. The axes that are not periodic take it up; in `xyz`
    // all three do, and what that leaves, flux · x/3, is removed at run time.
    let relief = if periodicity == Periodicity::Xyz { 0 } else { periodicity.axes() };
    for (axis, component, parity, drift) in drifts {
        let flow = |x: Vec3| {
            let share = f64::from(axis == component) / (3 - relief) as f64;
            sub(scale(x[axis], basis(component)), [0, 1, 2].map(|a| if a >= relief { share * x[a] } else { 0.0 }))
        };
        subtract(operators, &mut blocks[parity], parity, flow, &drift);
    }
}

/// The mean of u(x + e) − u(x) over the lower face. Of the near images, only the layers at either
/// end fail to cancel.
fn jump(periodicity: Periodicity, axis: usize, component: usize) -> (Measurement, Measurement) {
    let (mut near, mut far) = (Measurement::default(), Measurement::default());
    for sign in [-1.0, 1.0] {
        for (point, area) in cube_face_rule(1.0, axis, sign) {
            let weight = scale(area[axis], basis(component));
            far.extend([(point, weight)]);
            let layer = periodicity.offsets(1).filter(|offset| f64::from(offset[axis]) == sign);
            near.extend(layer.map(|offset| (add(point, offset.map(f64::from)), weight)));
        }
    }
    (near, far)
}

/// Makes the mean velocity in the cell vanish. Without divergence, ∫ u dV = ∮ x (u·ν) dA, and the
/// near images over the cell are the box's own flow over the 3 × 3 × 3 block.
pub fn remove_mean(operators: &Operators, blocks: &mut [Mat<f64>]) {
    for axis in 0..3 {
        let over_cube = |side| cube_surface_rule(side).into_iter().map(|(x, area)| (x, scale(x[axis], area))).unzip();
        let parity = 1 << axis;
        let mean = measure(operators, &blocks[parity], parity, &over_cube(3.0), &over_cube(1.0));
        subtract(operators, &mut blocks[parity], parity, |_| basis(axis), &mean);
    }
}

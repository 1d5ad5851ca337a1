//! What turns the hierarchical sum into the periodic one: a linear and a constant flow and, in
//! `xyz`, the pressure gradient that balances a net force.

use faer::Mat;
use peristokes_kernels::internal::vector::{Vec3, ZERO, add, basis, dot, duals, scale, sub};
use peristokes_kernels::internal::{Operators, PointSources, as_columns, face_rule, surface_rule};
use peristokes_kernels::{Key, Periodicity};

use crate::dense::{add_outer_product, product};
use crate::uniform;

/// A weighted sum of velocities, Σ wᵢ · u(xᵢ).
type Measurement = (Vec<Vec3>, Vec<Vec3>);

/// The row that takes the inputs of the block with this parity to `near`, measured on the box's own flow, plus `far`,
/// measured on the flow that the block gives for the far images.
///
/// By reciprocity, measuring a Stokeslet's flow is the same as evaluating Stokeslets wᵢ at its place.
fn measure(operators: &Operators, blocks: &[Mat<f64>], parity: usize, [near, far]: [Measurement; 2]) -> Vec<f64> {
    let (bases, block) = (&operators.bases, operators.symmetry().block_of(parity));
    let rows = bases.inner.block(block);
    let mut row = bases.inner.project_sources(&PointSources::forces(&near.0, &near.1))[rows.clone()].to_vec();
    if block == 0 {
        let source = PointSources { positions: &[ZERO], fluxes: &[1.0], ..PointSources::default() };
        row.push(source.velocities(&near.0).iter().zip(&near.1).map(|(&u, &weight)| dot(u, weight)).sum());
    }
    let incoming = bases.outer.project_sources(&PointSources::forces(&far.0, &far.1));
    let far = product(blocks[block].transpose(), as_columns(&incoming[rows.clone()], rows.len()));
    row.iter().zip(far.col_as_slice(0)).map(|(near, far)| near + far).collect()
}

/// Subtracts `flow`, times what `row` gives, from the block with this parity.
fn subtract(operators: &Operators, blocks: &mut [Mat<f64>], parity: usize, flow: impl Fn(Vec3) -> Vec3, row: &[f64]) {
    let (inner, block) = (&operators.bases.inner, operators.symmetry().block_of(parity));
    let check: Vec<Vec3> = inner.surface.points().iter().map(|&point| flow(point)).collect();
    add_outer_product(&mut blocks[block], -1.0, &inner.project(&check)[inner.block(block)], row);
}

/// The recursion gives every far image a uniform force −F. With the same force in the 27 near boxes
/// it fills space, and is a mean pressure gradient.
pub fn balance_net_force(operators: &Operators, blocks: &mut [Mat<f64>]) {
    let bases = &operators.bases;
    let (flows, net_force) =
        (uniform::projected_field(&operators.key.shape(), 3.0, &bases.inner), bases.net_force_rows());
    for axis in 0..3 {
        let block = operators.symmetry().block_of(1 << axis);
        let rows = bases.inner.block(block);
        add_outer_product(&mut blocks[block], -1.0, &flows[axis][rows.clone()], &net_force[axis][rows]);
    }
}

/// The corner correction: removes the jump of the velocity between opposite faces, averaged over
/// the face, with a linear flow.
pub fn remove_drift(operators: &Operators, blocks: &mut [Mat<f64>]) {
    let (periodicity, duals) = (operators.key.periodicity(), duals(operators.key.shape().edges()));
    let pairs = (0..periodicity.axes()).flat_map(|edge| (0..3).map(move |component| (edge, component)));
    let drifts: Vec<_> = pairs
        .map(|(edge, component)| {
            let parity = (1 << edge) ^ (1 << component);
            (edge, component, parity, measure(operators, blocks, parity, jump(operators.key, edge, component)))
        })
        .collect();
    // Proxies hold only flows without divergence. The axes that are not periodic take it up; in `xyz`
    // all three do, and what that leaves, a third of the flux per volume times x, is removed at run time.
    let relief = if periodicity == Periodicity::Xyz { 0 } else { periodicity.axes() };
    for (edge, component, parity, drift) in drifts {
        let share = duals[edge][component] / (3 - relief) as f64;
        let flow = |x: Vec3| {
            let expansion = [0, 1, 2].map(|a| if a >= relief { share * x[a] } else { 0.0 });
            sub(scale(dot(duals[edge], x), basis(component)), expansion)
        };
        subtract(operators, blocks, parity, flow, &drift);
    }
}

/// The mean of u(x + e) − u(x) over the lower face. Of the near images, only the layers at either
/// end fail to cancel.
fn jump(key: Key, edge: usize, component: usize) -> [Measurement; 2] {
    let (mut near, mut far, shape) = (Measurement::default(), Measurement::default(), key.shape());
    for sign in [-1.0, 1.0] {
        for (point, area) in face_rule(&shape, 1.0, edge, sign) {
            let weight = scale(dot(area, shape.edges()[edge]) / shape.volume(), basis(component));
            far.extend([(point, weight)]);
            let layer = key.periodicity().offsets(1).filter(|offset| f64::from(offset[edge]) == sign);
            near.extend(layer.map(|offset| (add(point, shape.place(offset.map(f64::from))), weight)));
        }
    }
    [near, far]
}

/// Makes the mean velocity in the cell vanish. Without divergence, ∫ u dV = ∮ x (u·ν) dA, and the
/// near images over the cell are the box's own flow over the 3 × 3 × 3 block.
pub fn remove_mean(operators: &Operators, blocks: &mut [Mat<f64>]) {
    let shape = operators.key.shape();
    for axis in 0..3 {
        let weighted = |(x, area): (Vec3, Vec3)| (x, scale(x[axis] / shape.volume(), area));
        let over_boxes = [3.0, 1.0].map(|side| surface_rule(&shape, side).into_iter().map(weighted).unzip());
        let mean = measure(operators, blocks, 1 << axis, over_boxes);
        subtract(operators, blocks, 1 << axis, |_| basis(axis), &mean);
    }
}

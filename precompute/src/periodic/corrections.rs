//! What turns the hierarchical sum into the periodic one: a linear and a constant field and, in `xyz`, the uniform
//! source that balances a net strength. In Stokes flow that is the mean pressure gradient.

use faer::Mat;
use peristokes_kernels::KeyOf;
use peristokes_kernels::internal::vector::{Vec3, ZERO, add, dot, duals};
use peristokes_kernels::internal::{
    Kernel, Numbers, Operators, SourceList, Sources, Value, as_columns, face_rule, surface_rule,
};

use crate::dense::{add_outer_product, product};
use crate::uniform;

/// The row that takes the inputs of the block with this parity to `near`, measured on the box's own field, plus `far`,
/// measured on the field that the block gives for the far images.
///
/// Sources wᵢ at xᵢ measure Σ wᵢ · u(xᵢ). By reciprocity, that is their own field at the place of the monopole behind u.
fn measure<K: Kernel>(
    operators: &Operators<K>,
    blocks: &[Mat<f64>],
    parity: usize,
    [near, far]: [SourceList<K>; 2],
) -> Vec<f64> {
    let (bases, block) = (&operators.bases, operators.symmetry().block_of(parity));
    let rows = bases.inner.block(block);
    let mut row = bases.inner.project_sources(&near.sources())[rows.clone()].to_vec();
    if block == 0 {
        let of_flux = Sources::<K>::fluxes(&[ZERO], &[1.0]).field(&near.positions);
        row.push(of_flux.iter().zip(&near.monopoles).map(|(value, &weight)| value.dot(weight)).sum());
    }
    let incoming = bases.outer.project_sources(&far.sources());
    let far = product(blocks[block].transpose(), as_columns(&incoming[rows.clone()], rows.len()));
    row.iter().zip(far.col_as_slice(0)).map(|(near, far)| near + far).collect()
}

/// Subtracts `field`, times what `row` gives, from the block with this parity.
fn subtract<K: Kernel>(
    operators: &Operators<K>,
    blocks: &mut [Mat<f64>],
    parity: usize,
    field: impl Fn(Vec3) -> K::Value,
    row: &[f64],
) {
    let (inner, block) = (&operators.bases.inner, operators.symmetry().block_of(parity));
    let check: Vec<_> = inner.surface.points().iter().map(|&point| field(point)).collect();
    add_outer_product(&mut blocks[block], -1.0, &inner.project(&check)[inner.block(block)], row);
}

/// The recursion gives every far image a uniform source that cancels its net strength. With the same in the 27 near
/// boxes, it fills space.
pub fn balance_net_strength<K: Kernel>(operators: &Operators<K>, blocks: &mut [Mat<f64>]) {
    let bases = &operators.bases;
    let fields = uniform::projected_fields(&operators.key.shape(), 3.0, &bases.inner);
    for ((field, net_row), &parity) in fields.iter().zip(bases.net_rows()).zip(K::Value::PARITIES) {
        let block = operators.symmetry().block_of(parity);
        let rows = bases.inner.block(block);
        add_outer_product(&mut blocks[block], -1.0, &field[rows.clone()], &net_row[rows]);
    }
}

/// The corner correction: removes the jump between opposite faces, averaged over the face, with a linear field.
pub fn remove_drift<K: Kernel>(operators: &Operators<K>, blocks: &mut [Mat<f64>]) {
    let (axes, duals) = (operators.key.periodicity().axes(), duals(operators.key.shape().edges()));
    let pairs = (0..axes).flat_map(|edge| (0..K::Value::COUNT).map(move |component| (edge, component)));
    let drifts: Vec<_> = pairs
        .map(|(edge, component)| {
            let parity = (1 << edge) ^ K::Value::PARITIES[component];
            (edge, component, parity, measure(operators, blocks, parity, jump(operators.key, edge, component)))
        })
        .collect();
    for (edge, component, parity, drift) in drifts {
        subtract(operators, blocks, parity, |x| K::drift(component, duals[edge], axes, x), &drift);
    }
}

/// The mean of u(x + e) − u(x) over the lower face. Of the near images, only the layers at either
/// end fail to cancel.
fn jump<K: Kernel>(key: KeyOf<K>, edge: usize, component: usize) -> [SourceList<K>; 2] {
    let (mut near, mut far, shape) = (Vec::new(), Vec::new(), key.shape());
    for sign in [-1.0, 1.0] {
        for (point, area) in face_rule(&shape, 1.0, edge, sign) {
            let weight = K::Value::unit(component).times(dot(area, shape.edges()[edge]) / shape.volume());
            far.push((point, weight));
            let layer = key.periodicity().offsets(1).filter(|offset| f64::from(offset[edge]) == sign);
            near.extend(layer.map(|offset| (add(point, shape.place(offset.map(f64::from))), weight)));
        }
    }
    [near, far].map(SourceList::monopoles)
}

/// Makes the field's mean over the cell vanish. The near images over the cell are the box's own field over the
/// 3 × 3 × 3 block.
pub fn remove_mean<K: Kernel>(operators: &Operators<K>, blocks: &mut [Mat<f64>]) {
    let shape = operators.key.shape();
    for (component, &parity) in K::Value::PARITIES.iter().enumerate() {
        let over_boxes = [3.0, 1.0].map(|side| K::mean_layer(&surface_rule(&shape, side), shape.volume(), component));
        let mean = measure(operators, blocks, parity, over_boxes);
        subtract(operators, blocks, parity, |_| K::Value::unit(component), &mean);
    }
}

//! What the pair loops can sum, and in which precision.

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};

use super::derivatives::{GRADIENT, PRESSURE, add_derivatives};
use super::rough::add_roughly;
use super::{PointSources, Precision, add_velocities_of_columns};
use crate::vector::Vec3;

/// Only a list of more targets than this is searched for equal ones.
const MANY_TARGETS: usize = 32;

/// Which sources a direct sum takes in single precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    /// None of them.
    None,
    /// Those that are not close to the targets. The sum returns about the most that this can have changed a value.
    Bounded,
    /// All of them, if they are monopoles alone and their own field is wanted. Positions are rounded to 1e-7 of the targets'
    /// extent, and the caller answers for that.
    Unbounded,
}

/// Adds each column's field at the targets, and returns the bound of [`Rounding::Bounded`], or zero. Many equal targets in a row
/// cost no more than one.
pub fn add_field<F: Field>(
    columns: &[PointSources],
    targets: &[Vec3],
    values: &mut [&mut [F::Value]],
    rounding: Rounding,
) -> f64 {
    if targets.len() > MANY_TARGETS && targets.windows(2).any(|pair| pair[0] == pair[1]) {
        return add_once_for_equal::<F>(columns, targets, values, rounding);
    }
    let has_dipoles = |column: &PointSources| !(column.stresslets.is_empty() && column.rotlets.is_empty());
    let is_rough = match rounding {
        Rounding::None => false,
        Rounding::Bounded => true,
        Rounding::Unbounded => F::DECAY == Velocities::DECAY && !columns.iter().any(has_dipoles),
    };
    if is_rough && let Some(error) = add_roughly::<F>(columns, targets, values, rounding) {
        return error;
    }
    F::add(columns, targets, values);
    0.0
}

fn add_once_for_equal<F: Field>(
    columns: &[PointSources],
    targets: &[Vec3],
    values: &mut [&mut [F::Value]],
    rounding: Rounding,
) -> f64 {
    let runs: Vec<&[Vec3]> = targets.chunk_by(|a, b| a == b).collect();
    let distinct: Vec<Vec3> = runs.iter().map(|run| run[0]).collect();
    let mut sums = vec![F::Value::zeroed(); columns.len() * runs.len()];
    let error = add_field::<F>(columns, &distinct, &mut sums.chunks_mut(runs.len()).collect::<Vec<_>>(), rounding);
    for (values, sums) in values.iter_mut().zip(sums.chunks(runs.len())) {
        let repeated = runs.iter().zip(sums).flat_map(|(run, sum)| std::iter::repeat_n(sum, run.len()));
        let terms = repeated.flat_map(|sum| cast_slice::<_, f64>(std::slice::from_ref(sum)));
        cast_slice_mut::<_, f64>(values).iter_mut().zip(terms).for_each(|(value, term)| *value += term);
    }
    error
}

/// A field of point sources.
pub trait Field {
    /// What it has at a point.
    type Value: Pod;
    /// A Stokeslet's field falls as this power of the distance.
    const DECAY: i32;

    /// Adds each column's field at the targets.
    fn add<R: Precision>(columns: &[PointSources<R>], targets: &[[R; 3]], values: &mut [&mut [Self::Value]]);
}

/// The velocity.
pub struct Velocities;

/// The pressure.
pub struct Pressures;

/// The velocity's gradient. Row i has ∂uᵢ/∂xⱼ.
pub struct Gradients;

impl Field for Velocities {
    type Value = Vec3;
    const DECAY: i32 = 1;

    fn add<R: Precision>(columns: &[PointSources<R>], targets: &[[R; 3]], velocities: &mut [&mut [Vec3]]) {
        add_velocities_of_columns(columns, targets, velocities);
    }
}

impl Field for Pressures {
    type Value = f64;
    const DECAY: i32 = 2;

    fn add<R: Precision>(columns: &[PointSources<R>], targets: &[[R; 3]], pressures: &mut [&mut [f64]]) {
        for (sources, pressures) in columns.iter().zip(pressures) {
            add_derivatives::<R, PRESSURE>(sources, targets, cast_slice_mut(pressures));
        }
    }
}

impl Field for Gradients {
    type Value = [Vec3; 3];
    const DECAY: i32 = 2;

    fn add<R: Precision>(columns: &[PointSources<R>], targets: &[[R; 3]], gradients: &mut [&mut [[Vec3; 3]]]) {
        for (sources, gradients) in columns.iter().zip(gradients) {
            add_derivatives::<R, GRADIENT>(sources, targets, cast_slice_mut(gradients));
        }
    }
}

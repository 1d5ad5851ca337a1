//! P against facts that need no Ewald sum.

use super::sample::{Points, outgoing};
use crate::gauss::{mean_rule, surface_rule};
use crate::kernel::{Kernel, Sources};
use crate::key::Periodicity;
use crate::numbers::Numbers;
use crate::operators::Operators;
use crate::shape::BoxShape;
use crate::vector::*;

/// The reaches of the direct sums that are extrapolated to infinity.
const REACHES: [i32; 7] = [4, 6, 8, 11, 15, 20, 26];

/// How far the compared points lie from a face, on either side; they stay inside the inner surface.
/// On the faces alone, a spurious parabolic profile would pass.
const LAYER: f64 = 0.02;

/// The error relative to the size that the sample's field has at a distance of one period.
pub fn error<K: Kernel>(operators: &Operators<K>) -> f64 {
    let (periodicity, shape) = (operators.key.periodicity(), &operators.key.shape());
    let mut points = Points::new();
    let sample = points.sample::<K>(shape, periodicity == Periodicity::Xyz);
    let sample = sample.sources();
    let incoming = operators.periodize(&outgoing(operators, &sample), K::flux(&sample));
    let far_images = |targets: &[Vec3]| operators.bases.outer.field(&incoming, targets);
    let coordinates: Vec<Vec3> = points.take(12, 1.0);
    let targets: Vec<Vec3> = coordinates.iter().map(|&point| shape.place(point)).collect();
    let error = if periodicity == Periodicity::Xyz {
        largest([periodicity_error(&sample, shape, &coordinates, far_images), mean_error(&sample, shape, far_images)])
    } else {
        largest_difference(&far_images(&targets), &extrapolated_far_images(&sample, periodicity, shape, &targets))
    };
    let unit_sphere: Vec<Vec3> = coordinates.iter().map(|&x| shape.place(scale(1.0 / norm(x), x))).collect();
    error / largest_component(&sample.field(&unit_sphere))
}

/// The field of the sample's images at `offsets`.
fn images<K: Kernel>(
    sample: &Sources<K>,
    shape: &BoxShape,
    offsets: impl Iterator<Item = [i32; 3]>,
    targets: &[Vec3],
) -> Vec<K::Value> {
    let shifts = offsets.map(|offset| shape.place(offset.map(f64::from)));
    let shifted: Vec<Vec3> = shifts.flat_map(|shift| targets.iter().map(move |&x| sub(x, shift))).collect();
    let terms = sample.field(&shifted);
    (0..targets.len()).map(|i| K::Value::total(terms.iter().skip(i).step_by(targets.len()).copied())).collect()
}

/// The limit of centred lines or squares of N images each way. With s = 1/(N + ½), the tail is a
/// series in s² for lines, and s times such a series for squares.
fn extrapolated_far_images<K: Kernel>(
    sample: &Sources<K>,
    periodicity: Periodicity,
    shape: &BoxShape,
    targets: &[Vec3],
) -> Vec<K::Value> {
    let s = REACHES.map(|reach| 1.0 / (f64::from(reach) + 0.5));
    let leading = if periodicity == Periodicity::X { 2 } else { 1 };
    // The highest divided difference in s² annihilates the series once its leading power is divided out.
    let weights = s.map(|a| a.powi(-leading) / s.iter().filter(|&&b| b != a).map(|b| a * a - b * b).product::<f64>());
    let total: f64 = weights.iter().sum();

    let mut limit = vec![K::Value::ZERO; targets.len()];
    for (index, &reach) in REACHES.iter().enumerate() {
        let done = if index == 0 { 1 } else { REACHES[index - 1] };
        let shell =
            images(sample, shape, periodicity.offsets(reach).filter(|p| p.iter().any(|c| c.abs() > done)), targets);
        let weight = weights[index..].iter().sum::<f64>() / total;
        limit.iter_mut().zip(shell).for_each(|(limit, shell)| *limit = limit.plus(weight, &shell));
    }
    limit
}

/// The largest difference between points one period apart. The others of their `coordinates` along the edges stay.
fn periodicity_error<K: Kernel>(
    sample: &Sources<K>,
    shape: &BoxShape,
    coordinates: &[Vec3],
    far_images: impl Fn(&[Vec3]) -> Vec<K::Value>,
) -> f64 {
    let moments = K::moments(sample, ZERO);
    let field_at = |face: f64| -> Vec<K::Value> {
        let mut targets = coordinates.to_vec();
        for (index, target) in targets.iter_mut().enumerate() {
            target[index % 3] = face + if index % 2 == 0 { LAYER } else { -LAYER };
            *target = shape.place(*target);
        }
        let (near, far) = (images(sample, shape, Periodicity::Xyz.offsets(1), &targets), far_images(&targets));
        let whole =
            |i: usize| near[i].plus(1.0, &far[i]).plus(1.0 / shape.volume(), &K::background(moments, targets[i]));
        (0..targets.len()).map(whole).collect()
    };
    largest_difference(&field_at(-0.5), &field_at(0.5))
}

/// The mean field in the cell.
fn mean_error<K: Kernel>(sample: &Sources<K>, shape: &BoxShape, far_images: impl Fn(&[Vec3]) -> Vec<K::Value>) -> f64 {
    let near = K::near_mean(&surface_rule(shape, 3.0), shape.volume(), sample);
    let (points, weights) = mean_rule(shape);
    let far = K::Value::total(far_images(&points).into_iter().zip(weights).map(|(value, weight)| value.times(weight)));
    largest_component(&[near.plus(1.0, &far)])
}

//! P against facts that need no Ewald sum.

use super::sample::{Points, Sample};
use crate::gauss::{cube_surface_rule, cube_volume_rule};
use crate::key::Periodicity;
use crate::operators::Operators;
use crate::vector::*;

/// The reaches of the direct sums that are extrapolated to infinity.
const REACHES: [i32; 7] = [4, 6, 8, 11, 15, 20, 26];

/// How far the compared points lie from a face, on either side; they stay inside the inner surface.
/// On the faces alone, a spurious Poiseuille profile would pass.
const LAYER: f64 = 0.02;

/// The error relative to the size that the sample's velocity has at a distance of one period.
pub fn error(operators: &Operators) -> f64 {
    let periodicity = operators.key.periodicity();
    let mut points = Points::new();
    let sample = Sample::new(&mut points, periodicity == Periodicity::Xyz);
    let incoming = operators.periodize(&sample.outgoing(operators), sample.flux());
    let far_images = |targets: &[Vec3]| operators.bases.outer.velocities(&incoming, targets);
    let targets = points.take(12, 1.0);
    let error = if periodicity == Periodicity::Xyz {
        largest([periodicity_error(&sample, &targets, far_images), mean_error(&sample, far_images)])
    } else {
        largest_difference(&far_images(&targets), &extrapolated_far_images(&sample, periodicity, &targets))
    };
    let unit_sphere: Vec<Vec3> = targets.iter().map(|&x| scale(1.0 / norm(x), x)).collect();
    error / largest_component(&sample.sources().velocities(&unit_sphere))
}

/// The velocity of the sample's images at `offsets`.
fn images(sample: &Sample, offsets: impl Iterator<Item = [i32; 3]>, targets: &[Vec3]) -> Vec<Vec3> {
    let shifted: Vec<Vec3> = offsets.flat_map(|p| targets.iter().map(move |&x| sub(x, p.map(f64::from)))).collect();
    let terms = sample.sources().velocities(&shifted);
    (0..targets.len()).map(|i| sum(terms.iter().skip(i).step_by(targets.len()).copied())).collect()
}

/// The limit of centred lines or squares of N images each way. With s = 1/(N + ½), the tail is a
/// series in s² for lines, and s times such a series for squares.
fn extrapolated_far_images(sample: &Sample, periodicity: Periodicity, targets: &[Vec3]) -> Vec<Vec3> {
    let s = REACHES.map(|reach| 1.0 / (f64::from(reach) + 0.5));
    let leading = if periodicity == Periodicity::X { 2 } else { 1 };
    // The highest divided difference in s² annihilates the series once its leading power is divided out.
    let weights = s.map(|a| a.powi(-leading) / s.iter().filter(|&&b| b != a).map(|b| a * a - b * b).product::<f64>());
    let total: f64 = weights.iter().sum();

    let mut limit = vec![ZERO; targets.len()];
    for (index, &reach) in REACHES.iter().enumerate() {
        let done = if index == 0 { 1 } else { REACHES[index - 1] };
        let shell = images(sample, periodicity.offsets(reach).filter(|p| p.iter().any(|c| c.abs() > done)), targets);
        let weight = weights[index..].iter().sum::<f64>() / total;
        limit.iter_mut().zip(shell).for_each(|(limit, shell)| *limit = add_scaled(*limit, weight, shell));
    }
    limit
}

/// The largest difference between points one period apart.
fn periodicity_error(sample: &Sample, points: &[Vec3], far_images: impl Fn(&[Vec3]) -> Vec<Vec3>) -> f64 {
    let velocities_at = |face: f64| -> Vec<Vec3> {
        let mut targets = points.to_vec();
        for (index, target) in targets.iter_mut().enumerate() {
            target[index % 3] = face + if index % 2 == 0 { LAYER } else { -LAYER };
        }
        let (near, far) = (images(sample, Periodicity::Xyz.offsets(1), &targets), far_images(&targets));
        let flux = |target| Operators::flux_velocity(sample.flux(), sample.flux_moment(), target);
        (0..targets.len()).map(|i| sum([near[i], far[i], flux(targets[i])])).collect()
    };
    largest_difference(&velocities_at(-0.5), &velocities_at(0.5))
}

/// The mean velocity in the cell.
fn mean_error(sample: &Sample, far_images: impl Fn(&[Vec3]) -> Vec<Vec3>) -> f64 {
    // The near images over the cell are the sample over 27 cells, and ∫ u = ∮ x (u·ν) − Σ Qⱼ yⱼ.
    // `Operators::flux_velocity` cancels the last term.
    let (points, areas): (Vec<Vec3>, Vec<Vec3>) = cube_surface_rule(3.0).into_iter().unzip();
    let velocities = sample.sources().velocities(&points);
    let near = sum((0..points.len()).map(|i| scale(dot(velocities[i], areas[i]), points[i])));
    let (points, weights) = cube_volume_rule();
    let far = sum(far_images(&points).into_iter().zip(weights).map(|(u, weight)| scale(weight, u)));
    largest(add(near, far))
}

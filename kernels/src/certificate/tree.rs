//! M2M, L2L and M2L against direct sums.

use std::f64::consts::TAU;

use faer::c64;

use super::sample::{Points, outgoing};
use crate::gauss::mean_rule;
use crate::kernel::{Kernel, Sources, Tensor};
use crate::numbers::Numbers;
use crate::operators::{CUBE_OFFSETS, M2lSpectra, Operators, frequencies};
use crate::proxy::{PARITIES, parity_sign};
use crate::shape::BoxShape;
use crate::vector::*;

/// A child with both upper and lower coordinates, so that the mirror signs matter.
const CHILD: usize = 0b101;

pub fn error<K: Kernel>(operators: &Operators<K>) -> f64 {
    let (mut points, shape) = (Points::new(), &operators.key.shape());
    let sample = points.sample::<K>(shape, true);
    let sample = sample.sources();
    let inside = points.in_box(16, 1.0, shape);
    // Points of the boxes two away from the one at the origin.
    let beyond = |(&x, offset): (&Vec3, [i32; 3])| add(x, shape.place(offset.map(|d| f64::from(d.min(2)))));
    let outside: Vec<Vec3> = inside.iter().zip(CUBE_OFFSETS).map(beyond).collect();
    // Each corner has a matrix of its own.
    let children = operators.symmetry().corners.iter().map(|corner| corner ^ CHILD);
    let of_child =
        |child| [m2m_error(operators, child, &sample, &outside), l2l_error(operators, child, &sample, &inside)];
    let of_m2l = operators.m2l.as_ref().map(|spectra| m2l_error(operators, spectra));
    largest(children.flat_map(of_child).chain(of_m2l).chain([uniform_source_error(operators, &outside)]))
}

fn relative_error<T: Numbers>(got: &[T], want: &[T]) -> f64 {
    largest_difference(got, want) / largest_component(want)
}

/// A point of the parent, in the coordinates of a child.
fn seen_from(child: usize, shape: BoxShape, point: Vec3) -> Vec3 {
    add_scaled(shape.place([0, 1, 2].map(|axis| 0.5 * parity_sign(1 << axis, child))), 2.0, point)
}

fn m2m_error<K: Kernel>(operators: &Operators<K>, child: usize, sample: &Sources<K>, targets: &[Vec3]) -> f64 {
    let rank = operators.rank();
    let (mut children, mut fluxes) = (vec![0.0; PARITIES * rank], [0.0; PARITIES]);
    children[child * rank..][..rank].copy_from_slice(&outgoing(operators, sample));
    fluxes[child] = K::flux(sample) / 2.0;
    let mut got = operators.bases.inner.field(&operators.merge(&children, &[fluxes]), targets);
    Sources::<K>::fluxes(&[ZERO], &[fluxes[child]]).add_field(targets, &mut got);

    let targets: Vec<Vec3> = targets.iter().map(|&x| seen_from(child, operators.key.shape(), x)).collect();
    let want: Vec<_> = sample.field(&targets).into_iter().map(|value| value.times(2.0)).collect();
    relative_error(&got, &want)
}

fn l2l_error<K: Kernel>(operators: &Operators<K>, child: usize, sample: &Sources<K>, targets: &[Vec3]) -> f64 {
    let (rank, bases) = (operators.rank(), &operators.bases);
    let away = operators.key.shape().place([2.0, -1.0, 0.0]);
    let positions: Vec<Vec3> = sample.positions.iter().map(|&y| add(y, away)).collect();
    let sources = Sources { positions: &positions, ..*sample };
    let mut children = vec![0.0; PARITIES * rank];
    operators.add_to_children(&bases.inner.project_sources(&sources), &mut children);
    let got = bases.outer.field(&children[child * rank..][..rank], targets);

    let targets: Vec<Vec3> =
        targets.iter().map(|&x| scale(0.5, sub(x, seen_from(child, operators.key.shape(), ZERO)))).collect();
    relative_error(&got, &sources.field(&targets))
}

/// Transforms each spectrum back at one pair of grid points, to which every frequency contributes.
fn m2l_error<K: Kernel>(operators: &Operators<K>, spectra: &M2lSpectra<K>) -> f64 {
    let order = operators.key.order();
    let (period, step) = (2 * order as i32 - 1, [1, -2, 3]);
    let phases: Vec<c64> = (0..period).map(|n| c64::cis(TAU * f64::from(n) / f64::from(period))).collect();
    let weights: Vec<c64> = frequencies(order)
        .map(|k| {
            let turns = (k[0] * step[0] + k[1] * step[1] + k[2] * step[2]).rem_euclid(period);
            phases[turns as usize] * (if k[2] == 0 { 1.0 } else { 2.0 } / f64::from(period.pow(3)))
        })
        .collect();
    let spacing = operators.bases.inner.surface.spacing();
    largest(CUBE_OFFSETS.iter().enumerate().map(|(column, offset)| {
        let mut got = Tensor::<K>::ZERO;
        for (stored, weight) in spectra.values().col_as_slice(column).chunks(M2lSpectra::<K>::NUMBERS).zip(&weights) {
            for (entry, value) in got.as_mut().iter_mut().zip(stored.chunks(2)) {
                *entry += value[0] * weight.re - value[1] * weight.im;
            }
        }
        let want = K::tensor(add_scaled(offset.map(f64::from), spacing, step.map(f64::from)));
        largest_difference(&[got], &[want]) / want[0]
    }))
}

fn uniform_source_error<K: Kernel>(operators: &Operators<K>, targets: &[Vec3]) -> f64 {
    let strength = K::Value::from_fn(|component| [1.0, -0.7, 0.4][component]);
    let (positions, weights) = mean_rule(&operators.key.shape());
    let shares: Vec<_> = weights.iter().map(|&weight| strength.times(weight)).collect();
    let want = Sources::<K>::monopoles(&positions, &shares).field(targets);
    relative_error(&operators.bases.inner.field(&operators.spread_evenly(strength), targets), &want)
}

//! M2M, L2L and M2L against direct sums.

use std::f64::consts::TAU;

use faer::c64;

use super::sample::{Points, Sample};
use crate::gauss::mean_rule;
use crate::operators::{M2lSpectra, Operators, SYMMETRIC_ENTRIES};
use crate::pair::{PointSources, add_velocities, stokeslet};
use crate::proxy::{PARITIES, parity_sign};
use crate::shape::BoxShape;
use crate::vector::*;

/// A child with both upper and lower coordinates, so that the mirror signs matter.
const CHILD: usize = 0b101;

pub fn error(operators: &Operators) -> f64 {
    let (mut points, shape) = (Points::new(), &operators.key.shape());
    let sample = Sample::new(&mut points, shape, true);
    let inside = points.in_box(16, 1.0, shape);
    // Points of the boxes two away from the one at the origin.
    let beyond = |(&x, offset): (&Vec3, [i32; 3])| add(x, shape.place(offset.map(|d| f64::from(d.min(2)))));
    let outside: Vec<Vec3> = inside.iter().zip(M2lSpectra::OFFSETS).map(beyond).collect();
    // Each corner has a matrix of its own.
    let children = operators.symmetry().corners.iter().map(|corner| corner ^ CHILD);
    let of_child =
        |child| [m2m_error(operators, child, &sample, &outside), l2l_error(operators, child, &sample, &inside)];
    let of_m2l = operators.m2l.as_ref().map(|spectra| m2l_error(operators, spectra));
    largest(children.flat_map(of_child).chain(of_m2l).chain([uniform_force_error(operators, &outside)]))
}

fn relative_error(got: &[Vec3], want: &[Vec3]) -> f64 {
    largest_difference(got, want) / largest_component(want)
}

/// A point of the parent, in the coordinates of a child.
fn seen_from(child: usize, shape: BoxShape, point: Vec3) -> Vec3 {
    add_scaled(shape.place([0, 1, 2].map(|axis| 0.5 * parity_sign(1 << axis, child))), 2.0, point)
}

fn m2m_error(operators: &Operators, child: usize, sample: &Sample, targets: &[Vec3]) -> f64 {
    let rank = operators.rank();
    let (mut children, mut fluxes) = (vec![0.0; PARITIES * rank], [0.0; PARITIES]);
    children[child * rank..][..rank].copy_from_slice(&sample.outgoing(operators));
    fluxes[child] = sample.flux() / 2.0;
    let mut got = operators.bases.inner.velocities(&operators.merge(&children, &[fluxes]), targets);
    let source = PointSources { positions: &[ZERO], fluxes: &[fluxes[child]], ..PointSources::default() };
    add_velocities(&source, targets, &mut got);

    let targets: Vec<Vec3> = targets.iter().map(|&x| seen_from(child, operators.key.shape(), x)).collect();
    let want: Vec<Vec3> = sample.sources().velocities(&targets).into_iter().map(|u| scale(2.0, u)).collect();
    relative_error(&got, &want)
}

fn l2l_error(operators: &Operators, child: usize, sample: &Sample, targets: &[Vec3]) -> f64 {
    let (rank, bases) = (operators.rank(), &operators.bases);
    let away = operators.key.shape().place([2.0, -1.0, 0.0]);
    let positions: Vec<Vec3> = sample.sources().positions.iter().map(|&y| add(y, away)).collect();
    let sources = PointSources { positions: &positions, ..sample.sources() };
    let mut children = vec![0.0; PARITIES * rank];
    operators.add_to_children(&bases.inner.project_sources(&sources), &mut children);
    let got = bases.outer.velocities(&children[child * rank..][..rank], targets);

    let targets: Vec<Vec3> =
        targets.iter().map(|&x| scale(0.5, sub(x, seen_from(child, operators.key.shape(), ZERO)))).collect();
    relative_error(&got, &sources.velocities(&targets))
}

/// Transforms each spectrum back at one pair of grid points, to which every frequency contributes.
fn m2l_error(operators: &Operators, spectra: &M2lSpectra) -> f64 {
    let order = operators.key.order();
    let (period, step) = (2 * order as i32 - 1, [1, -2, 3]);
    let phases: Vec<c64> = (0..period).map(|n| c64::cis(TAU * f64::from(n) / f64::from(period))).collect();
    let weights: Vec<c64> = M2lSpectra::frequencies(order)
        .map(|k| {
            let turns = (k[0] * step[0] + k[1] * step[1] + k[2] * step[2]).rem_euclid(period);
            phases[turns as usize] * (if k[2] == 0 { 1.0 } else { 2.0 } / f64::from(period.pow(3)))
        })
        .collect();
    let spacing = operators.bases.inner.surface.spacing();
    largest(M2lSpectra::OFFSETS.iter().enumerate().map(|(column, offset)| {
        let mut got = [0.0; 6];
        for (stored, weight) in spectra.values().col_as_slice(column).chunks(12).zip(&weights) {
            for (entry, value) in got.iter_mut().zip(stored.chunks(2)) {
                *entry += value[0] * weight.re - value[1] * weight.im;
            }
        }
        let want = stokeslet(add_scaled(offset.map(f64::from), spacing, step.map(f64::from)));
        largest(SYMMETRIC_ENTRIES.iter().zip(got).map(|(&(i, j), got)| got - want[i][j])) / want[0][0]
    }))
}

fn uniform_force_error(operators: &Operators, targets: &[Vec3]) -> f64 {
    let force = [1.0, -0.7, 0.4];
    let (positions, weights) = mean_rule(&operators.key.shape());
    let forces: Vec<Vec3> = weights.iter().map(|&weight| scale(weight, force)).collect();
    let want = PointSources::forces(&positions, &forces).velocities(targets);
    relative_error(&operators.bases.inner.velocities(&operators.spread_evenly(force), targets), &want)
}

//! How much more an error of the velocity on the surfaces counts in the probes' pressures and gradients.

use rayon::prelude::*;

use super::observer::SolvedFlow;
use crate::geometry::{Boundary, Placement, PointIndex};
use crate::operator::Operator;
use crate::problem::{NarrowGap, Scene};
use crate::surface::{Skin, Surface};
use crate::vector::*;

/// In a body's sizes from its middle. Further away, its finest features have faded.
const REACH_OF_TAILS: f64 = 2.0;

/// A residual keeps the jumps between an earlier pass's panels, which are this much steeper than a tail.
const AT_SEAMS: f64 = 10.0;

/// Each factor takes a relative error of the velocity to that of the more sensitive field, and is at least 1.
pub struct Sensitivity {
    /// To the finest features of each of this rank's surfaces.
    pub to_tails: Vec<f64>,
    /// To what the iteration leaves.
    pub to_residual: f64,
    /// To any error on the sides of a narrow gap that holds a probe.
    pub in_gaps: f64,
    /// To the FMM's errors on the surfaces, which jump from box to box. A sphere's harmonics smooth them out.
    pub to_noise: f64,
    /// What the FMM's errors at the probes themselves are relative to, over the size of their field.
    pub far_field: f64,
}

impl Sensitivity {
    /// At the probes' `targets`; `None` unless one of them has a pressure or a gradient.
    pub fn of(
        operator: &Operator,
        targets: &[Vec3],
        SolvedFlow { scales, far_fields, .. }: &SolvedFlow,
    ) -> Option<Self> {
        if scales.derivatives == [f64::INFINITY; 2] {
            return None;
        }
        let (scene, lengths) = (operator.share.scene, scales.derivatives.map(|size| scales.speed / size));
        let index = PointIndex::new(scene.cell, targets);
        let slopes: Vec<f64> =
            slopes_of_tails(operator, &index).into_iter().map(|slope| slope * largest(lengths)).collect();
        let in_gaps = largest(scene.narrow_gaps().iter().map(|gap| in_gap(scene, gap, &index, lengths))).max(1.0);
        let largest_on = |is_counted: fn(Boundary) -> bool| {
            let counted = slopes.iter().zip(operator.share.boundaries()).filter(|&(_, boundary)| is_counted(boundary));
            operator.share.comm.largest(largest(counted.map(|(&slope, _)| slope)))
        };
        let on_panels = largest_on(|boundary| !Skin::is_exact(boundary));
        Some(Self {
            to_residual: largest_on(Skin::is_exact).max(AT_SEAMS * on_panels).max(1.0),
            in_gaps,
            to_noise: largest_on(|boundary| boundary.as_sphere().is_none()).max(in_gaps),
            far_field: largest([0, 1].map(|field| far_fields[field] / scales.derivatives[field])),
            to_tails: slopes.iter().map(|slope| slope.max(1.0)).collect(),
        })
    }
}

/// For each of this rank's surfaces, the steepest slope that a unit tail has at a target. It grows with the wave number, but
/// the wave fades as fast away from the surface.
fn slopes_of_tails(Operator { share, surfaces, .. }: &Operator, targets: &PointIndex) -> Vec<f64> {
    let of_surface = |(surface, boundary): (&Surface, Boundary)| {
        let Placement { origin, size, .. } = boundary.placement();
        let near: Vec<Vec3> = match boundary {
            Boundary::Wall(_) => targets.points.to_vec(),
            Boundary::Body(_) => targets.within(origin, REACH_OF_TAILS * size).map(|found| found.position).collect(),
        };
        let slope = |(number, &point): (f64, &Vec3)| number * (-number * boundary.clearance(point).max(0.0)).exp();
        largest(surface.wave_numbers(&near).into_iter().zip(&near).map(slope))
    };
    surfaces.par_iter().zip(share.boundaries()).map(of_surface).collect()
}

/// Squeezing a film of thickness h at unit speed takes a pressure of about a/h², and a gradient of √(a h)/h². `lengths` are the
/// speed over the size of either field.
fn in_gap(scene: &Scene, gap: &NarrowGap, targets: &PointIndex, lengths: [f64; 2]) -> f64 {
    let (contact, radius) = (gap.contact, gap.contact.radius);
    let middle = add(scene.bodies[contact.body].solid.origin, contact.arms[0]);
    let distances = targets.within(middle, radius).map(|found| norm(sub(found.position, middle)));
    let films = distances.map(|distance| gap.width() + distance * distance / (2.0 * radius));
    largest(films.map(|film| (radius * lengths[0]).max((radius * film).sqrt() * lengths[1]) / (film * film)))
}

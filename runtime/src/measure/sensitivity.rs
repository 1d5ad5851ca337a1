//! How much more an error of the velocity on the surfaces counts in the probes' pressures and gradients.

use super::exposure::Exposure;
use super::observer::SolvedFlow;
use crate::geometry::{Boundary, PointIndex};
use crate::operator::Operator;
use crate::problem::Goal;
use crate::vector::*;

/// A residual keeps the jumps between an earlier pass's panels, which are this much steeper than a tail.
const AT_SEAMS: f64 = 10.0;

/// Each factor takes a relative error of the velocity to that of the more sensitive field, and all but the first are at least 1.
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
    /// From the `index` of the probes' targets, and their `exposures` to each surface; `None` unless one of them has a pressure or a gradient, or they are all that is wanted.
    pub fn of(
        operator: &Operator,
        (index, exposures): (&PointIndex, &[Vec<Exposure>]),
        SolvedFlow { scales, far_fields, .. }: &SolvedFlow,
    ) -> Option<Self> {
        if scales.derivatives == [f64::INFINITY; 2] && operator.share.scene.goal != Goal::Probes {
            return None;
        }
        let (scene, lengths) = (&operator.share.scene, scales.derivatives.map(|size| scales.speed / size));
        let steepest = |exposures: &Vec<Exposure>, factor: fn(&Exposure) -> [f64; 2]| {
            largest(exposures.iter().flat_map(|at| [0, 1].map(|field| factor(at)[field] * lengths[field])))
        };
        let slopes: Vec<f64> = exposures.iter().map(|exposures| steepest(exposures, |at| [at.slope; 2])).collect();
        let gaps = scene.narrow_gaps();
        let in_gaps =
            steepest(&gaps.iter().flat_map(|gap| Exposure::in_wedge(scene, &gap.contact, index)).collect(), |at| {
                at.derivatives
            })
            .max(1.0);
        let largest_on = |is_counted: fn(Boundary) -> bool| {
            let counted = slopes.iter().zip(operator.share.boundaries()).filter(|&(_, boundary)| is_counted(boundary));
            operator.share.comm.largest(largest(counted.map(|(&slope, _)| slope)))
        };
        let on_panels = largest_on(|boundary| !boundary.has_series());
        Some(Self {
            to_residual: largest_on(|boundary| boundary.has_series()).max(AT_SEAMS * on_panels).max(1.0),
            in_gaps,
            to_noise: largest_on(|boundary| boundary.as_sphere().is_none()).max(in_gaps),
            far_field: largest([0, 1].map(|field| far_fields[field] / scales.derivatives[field])),
            to_tails: exposures.iter().map(|exposures| steepest(exposures, |at| at.derivatives)).collect(),
        })
    }
}

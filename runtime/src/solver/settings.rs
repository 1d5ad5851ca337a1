//! What one pass is asked to do: its resolutions, and the tolerances of its parts.

use super::iterate::{Stop, minimizes_dissipation};
use super::order::pumping;
use crate::operator::Necks;
use crate::problem::{Accuracy, Scene, TOLERANCE_FRACTION};
use crate::quadrature::Tolerance;
use crate::surface::sphere::Cutoff;
use crate::surface::{Formulation, Resolution, Resolutions};

/// Below this, rounding errors keep the quadrature's own tests from passing.
const FINEST_QUADRATURE: f64 = 1e-12;

/// The cutoff between spheres, times the drag of their array, over the tolerance. It leaves up to three times this
/// fraction of the tolerance in the permeability of a lattice, and less in random packings.
const CUTOFF_FRACTION: f64 = 0.2;

/// The same as [`CUTOFF_FRACTION`] for the iteration, where a later residual corrects it.
const ROUGH_CUTOFF_FRACTION: f64 = 3.0;

/// The operator's smallest eigenvalues are about one over the drag. Among jammed spheres it stays positive up to at
/// least one and a half times this cutoff, times the drag.
const SAFE_CUTOFF: f64 = 1.2e-2;

/// A permeability averages rounding errors. Among jammed spheres they left under half of what the cutoff that they count as may leave.
const AVERAGING_OF_ROUNDING: f64 = 2.0;

/// In a dilute scene the few pairs that matter would else take all of the tolerance.
const LEAST_DRAG: f64 = 10.0;

/// A settling sphere shows the errors at itself, which a permeability averages. This many times its hindrance counts as a drag.
const DRAG_PER_HINDRANCE: f64 = 8.0;

/// This cutoff allows single precision, and a dense suspension stalls at ten times it. With fewer spheres, or less to gain, a second operator costs more than it saves.
const CUTOFF_OF_ROUNDS: f64 = 3e-5;
const FEWEST_FOR_ROUNDS: usize = 32;
const LEAST_GAIN_OF_ROUNDS: f64 = 3.0;

/// What is left out below this is rounding error.
const FINEST_CUTOFF: f64 = 1e-13;

#[derive(Clone)]
pub struct Settings {
    pub resolutions: Resolutions,
    pub quadrature: Tolerance,
    pub cutoffs: Cutoffs,
    /// Each has its own boxes in the FMM, so that comparing two passes shows the FMM's error too.
    pub variant: usize,
    pub stop: Stop,
}

impl Settings {
    pub fn first(scene: &Scene, accuracy: &Accuracy, resolutions: Resolutions, quadrature: Tolerance) -> Self {
        let (cutoffs, stop) = (Cutoffs::new(scene, accuracy, quadrature, 0), Stop::first(scene, accuracy));
        Self { resolutions, quadrature, cutoffs, variant: 0, stop }
    }

    pub fn unknowns(&self) -> usize {
        Resolution::unknowns(&self.resolutions)
    }

    /// Whether the system that was built for the `earlier` ones is all that these need.
    pub fn can_use_system_of(&self, earlier: &Self) -> bool {
        [self.cutoffs.residual, self.cutoffs.iteration] == [earlier.cutoffs.iteration; 2]
            && (self.quadrature, self.variant) == (earlier.quadrature, earlier.variant)
            && self.resolutions == earlier.resolutions
    }
}

/// The quadrature's error is relative to the traces, which in a narrow gap are `amplification` times
/// the flow. Going in large steps lets most passes keep their surfaces.
pub fn quadrature_tolerance(accuracy: &Accuracy, amplification: f64) -> Tolerance {
    let steps = amplification.max(1.0).log10().floor();
    Tolerance((TOLERANCE_FRACTION * accuracy.aim() * 0.1_f64.powf(steps)).max(FINEST_QUADRATURE))
}

/// What one pass leaves out between spheres.
#[derive(Clone, Copy)]
pub struct Cutoffs {
    /// In the residual from which it starts.
    pub residual: Cutoff,
    /// In the iteration, whose error is relative to the change that it makes.
    pub iteration: Cutoff,
}

impl Cutoffs {
    /// For the pass after so many. The cutoff falls from one to the next, so that their comparison shows its error too.
    pub fn new(scene: &Scene, accuracy: &Accuracy, quadrature: Tolerance, passes: u32) -> Self {
        let drag = scene.drag(scene.volume_fraction()).max(LEAST_DRAG).max(DRAG_PER_HINDRANCE * scene.settling().1);
        let of_fraction =
            |fraction: f64| Cutoff(((fraction * accuracy.aim()).min(SAFE_CUTOFF) / drag).max(FINEST_CUTOFF));
        let fine = of_fraction(CUTOFF_FRACTION / f64::from(passes + 1).sqrt());
        if minimizes_dissipation(scene) && accuracy.discretization.is_none() {
            let rough = of_fraction(ROUGH_CUTOFF_FRACTION);
            return Self { residual: if passes == 0 { rough } else { fine }, iteration: rough };
        }
        // Other results suffer from large traces in a narrow gap, as they do in the quadrature.
        let amplification = quadrature_tolerance(accuracy, 1.0).0 / quadrature.0;
        Self::both(fine.0 / pumping(scene) * (drag / LEAST_DRAG / amplification).min(1.0))
    }

    /// The cutoff whose harm rounding may do, in an operator that has this one. Only a permeability has a rougher iteration.
    pub fn rounding(self, cutoff: Cutoff) -> Cutoff {
        Cutoff(self.iteration.0.clamp(cutoff.0, AVERAGING_OF_ROUNDING * cutoff.0))
    }

    /// Narrow gaps take many steps, so among many spheres those go in rounds with this rougher cutoff.
    pub fn for_rounds(self, scene: &Scene, necks: &Necks) -> Option<Cutoff> {
        let is_worth_it =
            scene.bodies.len() >= FEWEST_FOR_ROUNDS && LEAST_GAIN_OF_ROUNDS * self.iteration.0 < CUTOFF_OF_ROUNDS;
        let is_galerkin = Formulation::of(scene) == Formulation::GalerkinSingleLayer;
        (necks.are_present && is_galerkin && is_worth_it).then_some(Cutoff(CUTOFF_OF_ROUNDS))
    }

    /// For a second try at a pass whose operator was not positive.
    pub fn cautious(self) -> Self {
        Self::both(self.residual.0.min(self.iteration.0 / 10.0))
    }

    fn both(cutoff: f64) -> Self {
        let cutoff = Cutoff(cutoff.max(FINEST_CUTOFF));
        Self { residual: cutoff, iteration: cutoff }
    }
}

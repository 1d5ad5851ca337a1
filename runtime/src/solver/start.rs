//! Where refinement starts: the first resolutions, and the tolerances of the operator's parts.

use super::crowding::{drag, volume_fraction};
use super::scene::{Goal, Scene};
use crate::geometry::Contact;
use crate::quadrature::Tolerance;
use crate::surface::Resolution;
use crate::surface::sphere::Cutoff;
use crate::vector::largest;
use crate::{Accuracy, Obstacle};

/// The share of the tolerance that the iteration, the quadrature, and any part of a surface left unrefined may take.
pub const SHARE: f64 = 0.1;

/// Below this, rounding errors keep the quadrature's own tests from passing.
const FINEST_QUADRATURE: f64 = 1e-12;

/// Spheres this close, in radii of the smaller, need the degree of spheres that touch.
const NEARLY_TOUCHING: f64 = 0.05;

/// In jammed spheres this degree leaves this error in the permeability, which falls as the degree to the power −5.
const JAMMED_ERROR: (f64, f64) = (10.0, 3e-3);

/// The error that the first pass may have, in tolerances, if the second is to be the last.
const FIRST_ERROR: f64 = 2.5;

/// A sphere among smaller ones starts at a degree that grows as the root of the ratio of sizes, up to this.
const HIGHEST_FIRST_DEGREE: f64 = 48.0;

/// What is left of the error after a pass, over its change: 0.15 where equal spheres touch or overlap by up to 8% of a
/// radius, 0.7 at 15% and 1.2 at 35%. These bounds and this slope cover that.
const ERROR_OVER_CHANGE: [f64; 2] = [0.25, 1.5];
const ERROR_PER_DEPTH: f64 = 5.0;

/// The cutoff between spheres, times the drag of their array, over the tolerance. It leaves up to three times this
/// share of the tolerance in the permeability of a lattice, and less in random packings.
const CUTOFF_SHARE: f64 = 0.2;

/// The same for the iteration, where a later residual corrects it.
const ROUGH_CUTOFF_SHARE: f64 = 3.0;

/// The operator's smallest eigenvalues are about one over the drag. Among jammed spheres it stays positive up to at
/// least one and a half times this cutoff, times the drag.
const SAFE_CUTOFF: f64 = 1.2e-2;

/// In a dilute scene the few pairs that matter would else take all of the tolerance.
const LEAST_DRAG: f64 = 10.0;

/// What is left out below this is rounding error.
const FINEST_CUTOFF: f64 = 1e-13;

pub fn first_resolutions(scene: &Scene, accuracy: &Accuracy) -> Vec<Resolution> {
    let (solids, tolerance) = (scene.solids(), quadrature_tolerance(accuracy, 1.0));
    let for_body =
        |solid: &&_| accuracy.discretization.map_or_else(|| Resolution::for_body(solid, tolerance), Resolution::fixed);
    let mut resolutions: Vec<Resolution> = solids.iter().map(for_body).collect();
    if accuracy.discretization.is_none() {
        raise_at_contacts(scene, accuracy, &mut resolutions);
    }
    // Results converge twice as fast as the wall's own flow, and refinement may start from half of that.
    let foldings = -accuracy.aim().ln() * if accuracy.discretization.is_some() { 0.7 } else { 0.3 };
    resolutions.extend(scene.wall.iter().map(|wall| Resolution::for_wall(wall, &solids, foldings, tolerance)));
    resolutions
}

/// Passes at degrees too low for a contact would take nearly as long as one that is right.
fn raise_at_contacts(scene: &Scene, accuracy: &Accuracy, resolutions: &mut [Resolution]) {
    let among_equals = JAMMED_ERROR.0 * (JAMMED_ERROR.1 / (FIRST_ERROR * accuracy.aim().max(1e-4))).powf(0.2);
    for (body, radii) in touching_radii(scene).into_iter().enumerate() {
        let solid = &scene.bodies[body].solid;
        if solid.is_sphere() && !radii.is_empty() {
            // Each neighbour counts by the area that it covers.
            let [areas, volumes] = [2, 3].map(|power| radii.iter().map(|radius| radius.powi(power)).sum::<f64>());
            let ratio = (solid.placement.size * areas / volumes).max(1.0);
            let degree = (among_equals * ratio.sqrt()).min(HIGHEST_FIRST_DEGREE).round();
            resolutions[body] = Resolution::sphere((degree + 1.0).max(resolutions[body].rings as f64));
        }
    }
}

/// For each body, the radius of everything that it nearly touches. A wall counts as its equal.
fn touching_radii(scene: &Scene) -> Vec<Vec<f64>> {
    let mut radii = vec![Vec::new(); scene.bodies.len()];
    for contact in scene.contacts(|contacts| contacts.within_reach_of_radius(|radius| NEARLY_TOUCHING * radius)) {
        let other = if let Obstacle::Body(other) = contact.other { other } else { contact.body };
        radii[contact.body].push(scene.bodies[other].solid.thickness());
        radii[other].push(scene.bodies[contact.body].solid.thickness());
    }
    radii
}

/// The error of a permeability among spheres alone, over its change when their degrees grew by half.
pub fn error_over_change(scene: &Scene) -> f64 {
    let contacts = scene.contacts(|contacts| contacts.within_reach_of_radius(|radius| NEARLY_TOUCHING * radius));
    let of_contact = |contact: &Contact| {
        let other = if let Obstacle::Body(other) = contact.other { other } else { contact.body };
        let larger = scene.bodies[contact.body].solid.thickness().max(scene.bodies[other].solid.thickness());
        let depth = (-contact.width / contact.radius).max(0.0);
        (ERROR_OVER_CHANGE[0] + ERROR_PER_DEPTH * depth) * (larger / contact.radius).sqrt()
    };
    largest(contacts.iter().map(of_contact)).clamp(ERROR_OVER_CHANGE[0], ERROR_OVER_CHANGE[1])
}

/// The quadrature's error is relative to the traces, which in a narrow gap are `amplification` times
/// the flow. Going in large steps lets most passes keep their surfaces.
pub fn quadrature_tolerance(accuracy: &Accuracy, amplification: f64) -> Tolerance {
    let steps = amplification.max(1.0).log10().floor();
    Tolerance((SHARE * accuracy.aim() * 0.1_f64.powf(steps)).max(FINEST_QUADRATURE))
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
    /// For a second try at a pass whose operator was not positive.
    pub fn cautious(self) -> Self {
        let cutoff = Cutoff((self.residual.0.min(self.iteration.0 / 10.0)).max(FINEST_CUTOFF));
        Self { residual: cutoff, iteration: cutoff }
    }
}

/// For the pass after so many. The cutoff falls from one to the next, so that their comparison shows its error too.
pub fn cutoffs(scene: &Scene, accuracy: &Accuracy, quadrature: Tolerance, passes: u32) -> Cutoffs {
    let drag = drag(volume_fraction(scene, scene.bodies.iter())).max(LEAST_DRAG);
    let of_share = |share: f64| Cutoff(((share * accuracy.aim()).min(SAFE_CUTOFF) / drag).max(FINEST_CUTOFF));
    let fine = of_share(CUTOFF_SHARE / f64::from(passes + 1).sqrt());
    let rough = of_share(ROUGH_CUTOFF_SHARE);
    let is_corrected_later =
        scene.goal == Goal::FlowRate && scene.has_spheres_alone() && accuracy.discretization.is_none();
    // Other results suffer from large traces in a narrow gap, as they do in the quadrature.
    let amplification = quadrature_tolerance(accuracy, 1.0).0 / quadrature.0;
    let for_traces = Cutoff((fine.0 * (drag / LEAST_DRAG / amplification).min(1.0)).max(FINEST_CUTOFF));
    let (fine, iteration) = if is_corrected_later { (fine, rough) } else { (for_traces, for_traces) };
    Cutoffs { residual: if passes == 0 { iteration } else { fine }, iteration }
}

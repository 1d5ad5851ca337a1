//! Where refinement starts.

use super::contacts::NearContacts;
use super::settings::quadrature_tolerance;
use crate::problem::{Accuracy, Scene};
use crate::surface::{Resolution, Resolutions};

/// Results converge twice as fast as a wall's own flow. These are the fractions of the tolerance's digits that a wall gets where it
/// stays as it is, and where it is refined. A wavy pipe's nodes are dear, so it starts lower where bodies rest against it,
/// whose flow there is slow. Elsewhere that would cost a further pass.
const DIGITS_OF_FIXED_WALL: f64 = 0.7;
const DIGITS_OF_REFINED_WALL: f64 = 0.6;
const DIGITS_OF_WAVY_PIPE: f64 = 0.4;

/// A pipe's waves must be as short as those of a sphere that moves against it. That takes so many e-foldings for each degree.
const FOLDINGS_PER_DEGREE_AT_NECK: f64 = 0.33;

pub fn first_resolutions(scene: &Scene, accuracy: &Accuracy) -> Resolutions {
    let mut resolutions = resolutions_for_contacts(scene, accuracy);
    if accuracy.discretization.is_none() && scene.held_bodies().next().is_some() {
        NearContacts::of(scene).raise_degrees_in_deep_overlaps(&mut resolutions);
    }
    resolutions.into()
}

/// The same as if spheres that overlap only touched.
pub fn resolutions_for_contacts(scene: &Scene, accuracy: &Accuracy) -> Vec<Resolution> {
    let solids = scene.solids();
    let quadrature = quadrature_tolerance(accuracy, 1.0);
    let (mut resolutions, digits_of_wall): (Vec<Resolution>, _) = match accuracy.discretization {
        Some(given) => (solids.iter().map(|solid| Resolution::fixed(solid, given)).collect(), DIGITS_OF_FIXED_WALL),
        None => {
            let alone = solids.iter().map(|solid| Resolution::for_body(solid, quadrature)).collect();
            let contacts = NearContacts::of(scene);
            let starts_lower = scene.domain.wavy_pipe().is_some() && contacts.touch_wall();
            let digits = if starts_lower { DIGITS_OF_WAVY_PIPE } else { DIGITS_OF_REFINED_WALL };
            (contacts.raise_degrees(accuracy, alone), digits)
        }
    };
    if let Some(wall) = scene.domain.wall() {
        let at_necks = scene.narrow_gaps_at_pipe().into_iter().filter_map(|gap| resolutions[gap.body].degree());
        let for_necks = FOLDINGS_PER_DEGREE_AT_NECK * at_necks.max().unwrap_or(0) as f64;
        let foldings = for_necks.max(-accuracy.aim().ln() * digits_of_wall);
        resolutions.push(Resolution::for_wall(wall, &solids, foldings, quadrature));
    }
    resolutions
}

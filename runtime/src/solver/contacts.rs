//! What contacts and overlaps do to the convergence of spheres, as measured on jammed and pressed packings.

use crate::geometry::Contact;
use crate::problem::{Accuracy, Scene};
use crate::surface::Resolution;
use crate::vector::largest;

/// Spheres this close, in radii of the smaller, need the degree of spheres that touch.
const NEARLY_TOUCHING: f64 = 0.05;

/// In jammed spheres this degree leaves this error in the permeability, which falls with this power of the degree.
const JAMMED_DEGREE: f64 = 10.0;
const JAMMED_ERROR: f64 = 3e-3;
const JAMMED_POWER: f64 = 5.0;

/// Tighter tolerances start as this one does, since a cheap first pass then saves more than it costs.
const TIGHTEST_START: f64 = 1e-4;

/// The error that the first pass may have, in tolerances, if the second is to be the last.
const FIRST_ERROR: f64 = 2.5;

/// A sphere among smaller ones starts at a degree that grows as the root of the ratio of sizes, up to this.
const HIGHEST_FIRST_DEGREE: f64 = 48.0;

/// What is left of the error after a pass, over its change: 0.15 where equal spheres touch or overlap by up to 8% of a
/// radius, 0.7 at 15% and 1.2 at 35%. These bounds and this slope cover that.
const ERROR_OVER_CHANGE: [f64; 2] = [0.25, 1.5];
const ERROR_PER_DEPTH: f64 = 5.0;

/// Overlaps raise the last pass's degree by about this much for each radius of their depth. Up to 10%, random
/// packings take about 14 and crystals usually less; deeper ones take far more.
const DEGREE_PER_DEPTH: f64 = 10.0;

/// Passes at degrees too low for a contact would take nearly as long as one that is right.
pub fn raise_degrees(scene: &Scene, accuracy: &Accuracy, mut resolutions: Vec<Resolution>) -> Vec<Resolution> {
    let first_error = FIRST_ERROR * accuracy.aim().max(TIGHTEST_START);
    let among_equals = JAMMED_DEGREE * (JAMMED_ERROR / first_error).powf(1.0 / JAMMED_POWER);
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
    resolutions
}

/// The error of a permeability among spheres alone, over its change when their degrees grew by half.
pub fn error_over_change(scene: &Scene) -> f64 {
    let of_contact = |contact: &Contact| {
        let larger = largest(sides(contact).map(|body| scene.bodies[body].solid.thickness()));
        (ERROR_OVER_CHANGE[0] + ERROR_PER_DEPTH * depth(contact)) * (larger / contact.radius).sqrt()
    };
    largest(near_contacts(scene).iter().map(of_contact)).clamp(ERROR_OVER_CHANGE[0], ERROR_OVER_CHANGE[1])
}

/// The degree at which refinement usually ends, over that for spheres that merely touch.
pub fn growth_in_overlaps(scene: &Scene) -> f64 {
    let contacts = near_contacts(scene);
    let squares: f64 = contacts.iter().map(|contact| depth(contact).powi(2)).sum();
    let overlaps = contacts.iter().filter(|contact| contact.is_overlap()).count();
    1.0 + DEGREE_PER_DEPTH * (squares / overlaps.max(scene.bodies.len()).max(1) as f64).sqrt()
}

/// Whether some body touches something, or nearly.
pub fn are_present(scene: &Scene) -> bool {
    !near_contacts(scene).is_empty()
}

/// Whether some body does, or nearly.
pub fn touch_wall(scene: &Scene) -> bool {
    scene.wall.is_some() && near_contacts(scene).iter().any(|contact| contact.other_body().is_none())
}

/// In radii; zero for a gap.
fn depth(contact: &Contact) -> f64 {
    (-contact.width / contact.radius).max(0.0)
}

/// For each body, the radius of everything that it nearly touches.
fn touching_radii(scene: &Scene) -> Vec<Vec<f64>> {
    let mut radii = vec![Vec::new(); scene.bodies.len()];
    for [body, other] in near_contacts(scene).iter().map(sides) {
        radii[body].push(scene.bodies[other].solid.thickness());
        radii[other].push(scene.bodies[body].solid.thickness());
    }
    radii
}

fn near_contacts(scene: &Scene) -> Vec<Contact> {
    scene.contacts(|contacts| contacts.within_reach_of_radius(|radius| NEARLY_TOUCHING * radius))
}

/// A wall counts as the body's equal.
fn sides(contact: &Contact) -> [usize; 2] {
    [contact.body, contact.other_body().unwrap_or(contact.body)]
}

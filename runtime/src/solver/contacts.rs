//! What contacts and overlaps do to the convergence of spheres, as measured on jammed and pressed packings.

use std::collections::HashSet;

use crate::geometry::Contact;
use crate::problem::{Accuracy, Gap, Scene};
use crate::surface::Resolution;
use crate::vector::largest;

/// Spheres this close, in radii of the smaller, need the degree of spheres that touch.
const NEARLY_TOUCHING: f64 = 0.05;

/// In radii. A gap below this takes several times the nodes of a lone body.
const NARROW_FOR_NODES: f64 = 0.15;

/// In jammed spheres this degree leaves this error in the permeability, which falls with this power of the degree.
const JAMMED_DEGREE: f64 = 10.0;
const JAMMED_ERROR: f64 = 3e-3;
const JAMMED_POWER: f64 = 5.0;

/// Tighter tolerances start as this one does, since a cheap first pass then saves more than it costs.
pub const TIGHTEST_START: f64 = 1e-4;

/// The error that the first pass may have, in tolerances, if the second is to be the last.
const FIRST_ERROR: f64 = 2.5;

/// The same for spheres that move against each other, where the whole change counts as the error.
const FIRST_ERROR_OF_MOTIONS: f64 = 0.4;

/// Across a gap of up to so many radii, the error of such spheres falls by so many e-foldings times its root for each degree.
const FELT_IN_MOTION: f64 = 0.5;
const FOLDINGS_IN_GAP: f64 = 1.5;

/// A sphere with an overlap of so many radii starts at this degree at least. Below it the seams leak by tens of percent, and a pass
/// takes as many iterations.
const DEEP_OVERLAP: f64 = 0.15;
const DEGREE_IN_DEEP_OVERLAP: usize = 11;

/// A neck at a pipe leaves ten times the error that an exact one does at the same degree.
const ERROR_AT_PIPE: f64 = 10.0;

/// A sphere among smaller ones starts at a degree that grows as the root of the ratio of sizes, up to this.
const HIGHEST_FIRST_DEGREE: f64 = 48.0;

/// What is left of a permeability's error after a pass, over its change: 0.15 where equal spheres touch, and 0.25 to 0.5 in overlaps of
/// 10 to 45% of a radius. The first bounds and this slope cover that, and the last is for spheres of any sizes and for those that a wall
/// cuts. The tails fall faster than this error, since the crease of an overlap shows in them only at some degrees.
const LEFT_OF_CHANGE: [f64; 3] = [0.25, 0.5, 1.5];
const LEFT_PER_DEPTH: f64 = 5.0;

/// The last pass's degree grows with the overlaps' depth for each sphere, in radii: by the first factor, and by the second more where
/// disorder leaves some throats nearly shut. They are fitted to random packings and crystals that are pressed by 4 to 45% of a radius.
const GROWTH_PER_DEPTH: [f64; 2] = [1.6, 1.6];

/// In radii. Spheres whose overlaps add up to the same depth within this count as alike.
const ALIKE: f64 = 1e-6;

/// Where bodies touch something, or nearly.
pub struct NearContacts<'a> {
    scene: &'a Scene,
    all: Vec<Contact>,
}

impl<'a> NearContacts<'a> {
    pub fn of(scene: &'a Scene) -> Self {
        Self { scene, all: scene.contacts(|radius| NEARLY_TOUCHING * radius) }
    }

    pub fn are_present(&self) -> bool {
        !self.all.is_empty()
    }

    pub fn touch_wall(&self) -> bool {
        self.all.iter().any(|contact| contact.other_body().is_none())
    }

    /// Passes at degrees too low for a contact would take nearly as long as one that is right.
    pub fn raise_degrees(&self, accuracy: &Accuracy, mut resolutions: Vec<Resolution>) -> Vec<Resolution> {
        let aim = accuracy.aim().max(TIGHTEST_START);
        let moving = self.degrees_for_motion(FIRST_ERROR_OF_MOTIONS * aim);
        for (body, radii) in self.touching_radii().into_iter().enumerate() {
            let solid = &self.scene.bodies[body].solid;
            let mut degree = moving[body];
            if solid.is_sphere() && !radii.is_empty() {
                // Each neighbour counts by the area that it covers.
                let [areas, volumes] = [2, 3].map(|power| radii.iter().map(|radius| radius.powi(power)).sum::<f64>());
                degree = degree.max(degree_in_contact(FIRST_ERROR * aim, solid.size * areas / volumes));
            }
            if degree > 0.0 {
                resolutions[body] = resolutions[body].at_least(&Resolution::sphere(degree.round() + 1.0));
            }
        }
        resolutions
    }

    pub fn raise_degrees_in_deep_overlaps(&self, resolutions: &mut [Resolution]) {
        let deep = self.all.iter().filter(|contact| contact.other_body().is_some() && depth(contact) > DEEP_OVERLAP);
        for body in deep.flat_map(sides) {
            resolutions[body] = resolutions[body].at_least(&Resolution::Sphere { degree: DEGREE_IN_DEEP_OVERLAP });
        }
    }

    /// For each body, the degree that leaves this `error` at the spheres and walls against which it moves.
    fn degrees_for_motion(&self, error: f64) -> Vec<f64> {
        let mut degrees = vec![0.0_f64; self.scene.bodies.len()];
        for contact in self.scene.lubricated_within(FELT_IN_MOTION) {
            let [body, other] = sides(&contact);
            let with_neck = if self.scene.pipe_at(&contact).is_some() { error / ERROR_AT_PIPE } else { error };
            for (own, other) in [(body, other), (other, body)] {
                let foldings_per_degree = FOLDINGS_IN_GAP * (contact.width.max(0.0) / self.thickness(own)).sqrt();
                let in_contact = degree_in_contact(with_neck, self.thickness(own) / self.thickness(other));
                degrees[own] = degrees[own].max(in_contact.min(-error.ln() / foldings_per_degree));
            }
        }
        degrees
    }

    /// The least error of a permeability among spheres alone, over its change when their degrees grew by half.
    pub fn least_left_of_change(&self) -> f64 {
        let of_contact = |contact: &Contact| {
            let larger = largest(sides(contact).map(|body| self.thickness(body)));
            let most = LEFT_OF_CHANGE[if contact.other_body().is_some() { 1 } else { 2 }];
            (LEFT_OF_CHANGE[0] + LEFT_PER_DEPTH * depth(contact)).min(most) * (larger / contact.radius).sqrt()
        };
        largest(self.all.iter().map(of_contact)).clamp(LEFT_OF_CHANGE[0], LEFT_OF_CHANGE[2])
    }

    /// The degree at which refinement usually ends, over that for spheres that merely touch.
    pub fn growth_in_overlaps(&self) -> f64 {
        let mut depths = vec![0.0; self.scene.bodies.len().max(1)];
        for contact in self.all.iter().filter(|contact| contact.other_body().is_some()) {
            sides(contact).into_iter().for_each(|body| depths[body] += depth(contact) / 2.0);
        }
        let mean = depths.iter().sum::<f64>() / depths.len() as f64;
        let kinds: HashSet<u64> = depths.iter().map(|depth| (depth / ALIKE).round() as u64).collect();
        let disorder = 1.0 - 1.0 / (kinds.len() as f64).sqrt();
        1.0 + mean * (GROWTH_PER_DEPTH[0] + GROWTH_PER_DEPTH[1] * disorder)
    }

    /// For each body, the radius of everything that it nearly touches.
    fn touching_radii(&self) -> Vec<Vec<f64>> {
        let mut radii = vec![Vec::new(); self.scene.bodies.len()];
        for [body, other] in self.all.iter().map(sides) {
            radii[body].push(self.thickness(other));
            radii[other].push(self.thickness(body));
        }
        radii
    }

    fn thickness(&self, body: usize) -> f64 {
        self.scene.bodies[body].solid.thickness()
    }
}

/// For a sphere that is `ratio` times as large as those that it touches.
fn degree_in_contact(error: f64, ratio: f64) -> f64 {
    (JAMMED_DEGREE * (JAMMED_ERROR / error).powf(1.0 / JAMMED_POWER) * ratio.max(1.0).sqrt()).min(HIGHEST_FIRST_DEGREE)
}

/// The narrowest gap at a body, or at the wall after them, whose flow is left to the surfaces' own resolution.
pub fn unresolved_gap(scene: &Scene, surface: usize) -> Option<Gap> {
    let is_at_surface =
        |contact: &&Contact| contact.body == surface || scene.index_of_boundary(contact.other_body()) == surface;
    let is_in_packing =
        |contact: &Contact| contact.is_overlap() || scene.is_rigid(contact) && contact.other_body().is_some();
    let near = scene.contacts(|radius| NARROW_FOR_NODES * radius);
    let of_nodes =
        near.iter().filter(is_at_surface).filter(|contact| !scene.has_exact_flow(contact) && !is_in_packing(contact));
    of_nodes.min_by(|a, b| (a.width / a.radius).total_cmp(&(b.width / b.radius))).map(|contact| Gap::of(contact, scene))
}

/// In radii; zero for a gap.
fn depth(contact: &Contact) -> f64 {
    (-contact.width / contact.radius).max(0.0)
}

/// A wall counts as the body's equal.
fn sides(contact: &Contact) -> [usize; 2] {
    [contact.body, contact.other_body().unwrap_or(contact.body)]
}

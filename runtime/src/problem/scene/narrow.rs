//! The narrow gaps whose flow is found exactly: those of a sphere that moves or slips against another, or a flat wall.

use super::{LinearFlow, Scene, SceneBody};
use crate::geometry::{Confinement, Contact, PointIndex, is_overlap};
use crate::vector::{add, largest, norm, sub};

/// In radii of the smaller sphere. A narrower gap counts as this wide, since the exact flow would lose its digits.
pub const NARROWEST_GAP: f64 = 1e-6;

/// The exact flow counts in full up to the first width, and fades until the second. Harmonics alone converge as fast there.
/// They are in units of the geometric mean of the radii, or of so many times the smaller one.
const FADING: [f64; 2] = [0.04, 0.08];
const LARGEST_UNIT: f64 = 4.0;

/// In the same unit, the largest ball around a gap to which its exact flow is left.
const LARGEST_NECK: f64 = 1.0;

/// In its own radii. A neck leaves out that another surface may cross its sphere's inside, which costs about a hundredth of
/// that depth squared. Up to here, the overlap itself converges to no more digits.
const DEEPEST_OVERLAP: f64 = 0.1;

#[derive(Clone, Copy)]
pub struct NarrowGap {
    pub contact: Contact,
    /// From 1 down to 0, twice differentiably, as the gap widens.
    pub weight: f64,
    unit: f64,
}

impl NarrowGap {
    /// As the solver takes it.
    pub fn width(&self) -> f64 {
        self.contact.width.max(NARROWEST_GAP * self.contact.radius)
    }

    /// By more than the rounding of the centres.
    pub fn is_widened(&self) -> bool {
        is_overlap(self.contact.width - self.width(), self.contact.radius)
    }
}

impl Scene<'_> {
    /// Whether a whole sphere meets another there, or a flat wall.
    pub fn has_exact_flow(&self, contact: &Contact) -> bool {
        let is_whole = |body: usize| self.bodies[body].solid.is_sphere() && !self.bodies[body].is_embedded;
        let is_flat = matches!(self.wall, Some(Confinement::Slab { .. }));
        is_whole(contact.body) && contact.other_body().map_or(is_flat, is_whole)
    }

    /// Whether this gap's flow is found exactly, once it is narrow.
    pub fn is_lubricated(&self, contact: &Contact) -> bool {
        self.has_exact_flow(contact) && !self.is_rigid(contact)
    }

    /// Only rigid overlaps are allowed, so this stays true as the bodies move.
    pub(super) fn mark_embedded_spheres(&mut self) {
        if self.has_spheres_at_rest() {
            return;
        }
        for contact in self.contacts(|contacts| contacts.within(0.0)) {
            for body in contact.bodies() {
                let body = &mut self.bodies_mut()[body];
                body.is_embedded |= -contact.width > DEEPEST_OVERLAP * body.solid.size;
            }
        }
    }

    fn has_spheres_at_rest(&self) -> bool {
        let rests = |body: &SceneBody| !body.solid.is_sphere() || body.uniform_velocity() == Some([0.0; 3]);
        self.imposed == LinearFlow::default() && self.bodies.iter().all(rests)
    }

    /// Those gaps that are narrower than so many `radii` of the smaller sphere.
    pub fn lubricated_within(&self, radii: f64) -> Vec<Contact> {
        if self.has_spheres_at_rest() {
            return Vec::new();
        }
        let near = self.contacts(|contacts| contacts.of_spheres_within(|radius| radii * radius));
        near.into_iter().filter(|contact| self.is_lubricated(contact)).collect()
    }

    pub fn narrow_gaps(&self) -> Vec<NarrowGap> {
        let narrow = |contact: Contact| {
            let radius = |body: usize| self.bodies[body].solid.size;
            let mean = (radius(contact.body) * radius(contact.other_body().unwrap_or(contact.body))).sqrt();
            let unit = mean.min(LARGEST_UNIT * contact.radius);
            let x = ((FADING[1] - contact.width / unit) / (FADING[1] - FADING[0])).min(1.0);
            (x > 0.0).then(|| NarrowGap { contact, weight: x.powi(3) * (10.0 - 15.0 * x + 6.0 * x * x), unit })
        };
        self.lubricated_within(FADING[1] * LARGEST_UNIT).into_iter().filter_map(narrow).collect()
    }

    /// For each gap, the radius of a ball around it that holds no third body or wall.
    pub fn clearances(&self, gaps: &[NarrowGap]) -> Vec<f64> {
        let origins: Vec<_> = self.bodies.iter().map(|body| body.solid.origin).collect();
        let index = PointIndex::new(self.cell, &origins);
        let largest_size = largest(self.bodies.iter().map(|body| body.solid.size));
        let clearance = |gap: &NarrowGap| {
            let Contact { body, arms, .. } = gap.contact;
            let (place, is_at_wall) = (add(origins[body], arms[0]), gap.contact.other_body().is_none());
            let own = [Some(origins[body]), (!is_at_wall).then(|| sub(place, arms[1]))];
            let is_third =
                |position| own.iter().flatten().all(|&center| norm(sub(position, center)) > gap.contact.radius / 2.0);
            let most = LARGEST_NECK * gap.unit;
            let near = index.within(place, most + largest_size);
            let thirds = near.filter(|found| !self.bodies[found.index].solid.is_sphere() || is_third(found.position));
            let to_bodies = thirds.map(|found| {
                self.bodies[found.index].solid.clearance(add(place, sub(origins[found.index], found.position)))
            });
            let to_wall = self.wall.as_ref().filter(|_| !is_at_wall).map(|wall| wall.clearance(place));
            to_bodies.chain(to_wall).fold(most, f64::min)
        };
        gaps.iter().map(clearance).collect()
    }
}

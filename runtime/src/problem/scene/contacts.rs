//! Which bodies meet, and whether they may.

use super::Scene;
use crate::error::{Error, Obstacle};
use crate::geometry::{Contact, Contacts, Found, Group};
use crate::problem::Gap;
use crate::vector::*;

/// Velocities that differ by less than this share of the imposed flow are equal but for rounding.
const ROUNDING: f64 = 1e-12;

impl Scene {
    pub fn contacts<T>(&self, ask: impl FnOnce(&Contacts) -> T) -> T {
        ask(&Contacts::new(&self.solids(), self.domain.wall(), &self.neighbors))
    }

    /// The bodies and their images whose solids' origins are in a ball.
    pub fn bodies_near(&self, center: Vec3, radius: f64) -> impl Iterator<Item = Found> {
        self.neighbors.within(center, radius, |body| self.bodies[body].solid.origin).into_iter()
    }

    /// Whether both sides of a contact have one given velocity, so that spheres may overlap there.
    pub fn is_rigid(&self, contact: &Contact) -> bool {
        let arm_to_wall = add_scaled(contact.arms[0], -contact.width, contact.normal);
        let arms = if contact.other == Obstacle::Wall { [arm_to_wall; 2] } else { contact.arms };
        let (mut slipping, mut rounding) = (ZERO, 0.0);
        for (body, (arm, sign)) in contact.bodies().zip(arms.into_iter().zip([1.0, -1.0])) {
            let body = &self.bodies[body];
            let Some(velocity) = body.uniform_velocity() else { return false };
            let of_flow = [self.imposed.at(body.users_center(), self.units), self.imposed.change_over(arm)];
            slipping = add_scaled(slipping, sign, sub(velocity, sum(of_flow)));
            rounding += ROUNDING * largest_component(&of_flow);
        }
        largest(slipping) <= rounding
    }

    /// Refuses overlaps that are not rigid, and spheres outside the channel.
    pub fn check_overlaps(&self) -> Result<(), Error> {
        let is_lost = |contact: &Contact| match (contact.other, self.domain.wall()) {
            (Obstacle::Wall, Some(wall)) => wall.shuts_out(&self.bodies[contact.body].solid),
            _ => false,
        };
        let is_allowed = |contact: &Contact| self.is_rigid(contact) && !is_lost(contact);
        let refused = self.contacts(|contacts| contacts.first_refused_overlap(is_allowed));
        refused.map_or(Ok(()), |contact| Err(Gap::of(&contact, self).refusal()))
    }

    /// The connected sets of overlapping bodies, in the order of their first members.
    pub fn groups(&self) -> Vec<Group> {
        Group::all(self.cell, self.bodies.len(), &self.contacts(|contacts| contacts.within(0.0)))
    }
}

impl Gap {
    pub(crate) fn of(contact: &Contact, scene: &Scene) -> Self {
        let [width, radius] = [contact.width, contact.radius].map(|length| length * scene.units.length);
        let (body, other) =
            (scene.buried.index_in_problem(contact.body), scene.buried.obstacle_in_problem(contact.other));
        Self { body, other, width, radius, is_rigid: scene.is_rigid(contact) }
    }
}

//! Which bodies meet, and whether they may.
//!
//! The larger body of a pair looks for the smaller one. No search then spans more than a few of the searcher's own sizes, so
//! the cost stays linear however the sizes differ.

use rayon::prelude::*;

use super::Scene;
use crate::error::{Error, Obstacle};
use crate::geometry::{Boundary, Contact, Found};
use crate::problem::Gap;
use crate::vector::*;

/// Velocities that differ by less than this share of the imposed flow are equal but for rounding.
const ROUNDING: f64 = 1e-12;

impl Scene {
    /// Each pair that is closer than `reach` of its smallest radius, once. `reach` must not fall as that grows.
    pub fn contacts(&self, reach: impl Fn(f64) -> f64 + Sync) -> Vec<Contact> {
        self.contacts_among(|_| true, &reach).collect()
    }

    /// They need never all be held at once.
    pub fn overlaps(&self) -> impl ParallelIterator<Item = Contact> {
        self.contacts_among(|_| true, |_| 0.0).filter(Contact::is_overlap)
    }

    /// Body by body: with the wall, and with the smaller bodies from the nearest on.
    pub(super) fn contacts_among(
        &self,
        is_wanted: fn(Boundary) -> bool,
        reach: impl Fn(f64) -> f64 + Copy + Send + Sync,
    ) -> impl ParallelIterator<Item = Contact> {
        let wall = self.domain.wall().filter(|wall| is_wanted(Boundary::Wall(wall)));
        let is_wanted = move |body: usize| is_wanted(Boundary::Body(&self.bodies[body].solid));
        let of_body = move |body: usize| {
            let with_wall = wall.map_or(Vec::new(), |wall| Contact::with_wall(body, &self.bodies[body].solid, wall));
            let neighbors = self.smaller_neighbors(body, reach).into_iter().filter(move |found| is_wanted(found.index));
            with_wall.into_iter().chain(neighbors.map(move |found| self.contact_between(body, found)))
        };
        let bodies = (0..self.bodies.len()).into_par_iter().filter(move |&body| is_wanted(body));
        bodies.flat_map_iter(of_body).filter(move |contact| contact.width < reach(contact.radius))
    }

    pub(super) fn contact_between(&self, body: usize, smaller: Found) -> Contact {
        Contact::between(body, smaller, [body, smaller.index].map(|body| &self.bodies[body].solid))
    }

    /// Those whose bounding balls are within reach, from the nearest on. Ties in size go to the earlier body.
    fn smaller_neighbors(&self, body: usize, reach: impl Fn(f64) -> f64) -> Vec<Found> {
        let size_of = |body: usize| self.bodies[body].solid.size;
        let (origin, size) = (self.bodies[body].solid.origin, size_of(body));
        let distance = |found: &Found| norm(sub(found.position, origin));
        let mut neighbors: Vec<Found> = (self.neighbors.within(origin, 2.0 * size + reach(size)))
            .filter(|found| (size_of(found.index), body) <= (size, found.index))
            .filter(|found| found.index != body || !found.is_original && found.position > origin)
            .filter(|found| distance(found) < size + size_of(found.index) + reach(size_of(found.index)))
            .collect();
        let rank = |found: &Found| (distance(found), found.index, found.position);
        neighbors.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
        neighbors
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

    /// Refuses the first overlap that is not rigid, or sphere outside the channel.
    pub fn check_overlaps(&self) -> Result<(), Error> {
        let is_lost = |contact: &Contact| match (contact.other, self.domain.wall()) {
            (Obstacle::Wall, Some(wall)) => wall.shuts_out(&self.bodies[contact.body].solid),
            _ => false,
        };
        let refused = self.overlaps().find_first(|contact| !self.is_rigid(contact) || is_lost(contact));
        refused.map_or(Ok(()), |contact| Err(self.refusal(&contact)))
    }

    pub fn refusal(&self, overlap: &Contact) -> Error {
        let Gap { body, other, width, radius, .. } = Gap::of(overlap, self);
        Error::Overlap { body, other, depth: -width / radius }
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

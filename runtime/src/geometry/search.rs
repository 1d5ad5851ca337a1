//! The search for gaps and overlaps.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::approach::{Approach, approach_to_body};
use super::{Confinement, Contact, Found, Neighbors, Solid};
use crate::error::Obstacle;
use crate::vector::*;

/// Finds the bodies, images and walls that are close to each other.
///
/// The larger body of a pair looks for the smaller one. No search then spans more than a few of the searcher's
/// own sizes, so the cost stays linear however the sizes differ.
pub struct Contacts<'a> {
    solids: &'a [&'a Solid],
    wall: Option<&'a Confinement>,
    neighbors: &'a Neighbors,
    /// The other bodies are passed over.
    is_wanted: fn(&Solid) -> bool,
}

impl<'a> Contacts<'a> {
    pub fn new(solids: &'a [&'a Solid], wall: Option<&'a Confinement>, neighbors: &'a Neighbors) -> Self {
        Self { solids, wall, neighbors, is_wanted: |_| true }
    }

    /// Each pair that is less than `reach` apart, once.
    pub fn within(&self, reach: f64) -> Vec<Contact> {
        self.within_reach_of_radius(|_| reach)
    }

    /// Each pair that is closer than `reach` of its smallest radius, once. `reach` must not fall as that grows.
    pub fn within_reach_of_radius(&self, reach: impl Fn(f64) -> f64 + Sync) -> Vec<Contact> {
        self.bodies().flat_map_iter(|body| self.of(body, &reach)).collect()
    }

    /// For the bodies and walls alone whose gaps have an exact flow, which spares the search on other shapes.
    pub fn with_exact_gaps(&self) -> Self {
        Self { wall: self.wall.filter(|wall| wall.is_flat()), is_wanted: |solid| solid.form.has_exact_gaps(), ..*self }
    }

    /// Each pair in which the origin of one is within this `share` of the other's size from its ball, and is that much smaller.
    pub fn of_unequal(&self, share: f64) -> Vec<Contact> {
        let of_large = |body: usize| {
            let size = self.solids[body].size;
            let near = self.around(body, (1.0 + share) * size);
            near.filter(move |found| self.solids[found.index].size < share * size)
                .map(move |found| self.with_body(body, found))
        };
        self.bodies().flat_map_iter(of_large).collect()
    }

    /// The first overlap with a body, an image or the wall that is not allowed.
    pub fn first_refused_overlap(&self, is_allowed: impl Fn(&Contact) -> bool + Sync) -> Option<Contact> {
        let is_refused = |contact: &Contact| contact.is_overlap() && !is_allowed(contact);
        self.bodies().find_map_first(|body| self.of(body, |_| 0.0).find(is_refused))
    }

    /// What `pick` finds among the overlaps, which are never all held at once.
    pub fn of_overlaps<T: Send>(&self, pick: impl Fn(Contact) -> Option<T> + Sync) -> Vec<T> {
        self.bodies().flat_map_iter(|body| self.of(body, |_| 0.0).filter_map(&pick)).collect()
    }

    fn bodies(&self) -> impl ParallelIterator<Item = usize> {
        (0..self.solids.len()).into_par_iter().filter(|&body| (self.is_wanted)(self.solids[body]))
    }

    /// The bodies and images whose origins are within `radius` of this one's.
    fn around(&self, body: usize, radius: f64) -> impl Iterator<Item = Found> {
        let near = self.neighbors.within(self.solids[body].origin, radius, |other| self.solids[other].origin);
        near.into_iter().filter(|found| (self.is_wanted)(self.solids[found.index]))
    }

    /// With the wall, and with the smaller bodies from the nearest on.
    fn of(&self, body: usize, reach: impl Fn(f64) -> f64) -> impl Iterator<Item = Contact> {
        let with_wall = self.wall.into_iter().flat_map(move |wall| wall.approaches(self.solids[body]));
        let with_wall = with_wall.map(move |approach| self.with_wall(body, approach));
        let neighbors = self.smaller_neighbors(body, &reach);
        let with_bodies = neighbors.into_iter().map(move |found| self.with_body(body, found));
        with_wall.chain(with_bodies).filter(move |contact| contact.width < reach(contact.radius))
    }

    /// Those whose bounding balls are within reach, from the nearest on. Ties in size go to the earlier body.
    fn smaller_neighbors(&self, body: usize, reach: impl Fn(f64) -> f64) -> Vec<Found> {
        let size_of = |body: usize| self.solids[body].size;
        let (origin, size) = (self.solids[body].origin, size_of(body));
        let distance = |found: &Found| norm(sub(found.position, origin));
        let mut neighbors: Vec<Found> = self
            .around(body, 2.0 * size + reach(size))
            .filter(|found| (size_of(found.index), body) <= (size, found.index))
            .filter(|found| found.index != body || !found.is_original && found.position > origin)
            .filter(|found| distance(found) < size + size_of(found.index) + reach(size_of(found.index)))
            .collect();
        neighbors.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        neighbors
    }

    fn with_wall(&self, body: usize, Approach { point, width, normal }: Approach) -> Contact {
        let (radius, arms) = (self.solids[body].thickness(), [sub(point, self.solids[body].origin), ZERO]);
        Contact { body, other: Obstacle::Wall, width, radius, normal, arms }
    }

    /// The earlier of the two becomes the contact's body.
    fn with_body(&self, body: usize, found: Found) -> Contact {
        let (solid, neighbor) = (self.solids[body], self.solids[found.index]);
        let shift = sub(found.position, neighbor.origin);
        let Approach { point, width, normal } = approach_to_body(solid, neighbor, shift);
        let radius = solid.thickness().min(neighbor.thickness());
        let arms = [solid.origin, found.position].map(|origin| sub(point, origin));
        match found.index.cmp(&body) {
            Ordering::Less => {
                let (normal, arms) = (scale(-1.0, normal), [arms[1], arms[0]]);
                Contact { body: found.index, other: Obstacle::Body(body), width, radius, normal, arms }
            }
            Ordering::Equal => Contact { body, other: Obstacle::OwnImage, width, radius, normal, arms },
            Ordering::Greater => Contact { body, other: Obstacle::Body(found.index), width, radius, normal, arms },
        }
    }
}

//! Gaps and overlaps between bodies, their images and the wall.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::Cell;
use super::approach::{Approach, ROUNDING, approach_to_body};
use super::index::Found;
use super::{Confinement, PointIndex, Solid, is_overlap};
use crate::error::Obstacle;
use crate::vector::*;

/// Where a body comes closest to something else.
#[derive(Clone, Copy, Debug)]
pub struct Contact {
    pub body: usize,
    pub other: Obstacle,
    /// Negative for an overlap.
    pub width: f64,
    /// The smallest radius involved.
    pub radius: f64,
    /// The unit vector from the other towards the body.
    pub normal: Vec3,
    /// The place, from the origin of the body's solid and from that of the other's.
    pub arms: [Vec3; 2],
}

impl Contact {
    pub fn is_overlap(&self) -> bool {
        is_overlap(self.width, self.radius)
    }

    /// Whether the smaller of two spheres lies wholly inside the other.
    pub fn is_nested(&self) -> bool {
        self.width <= -(2.0 - ROUNDING) * self.radius
    }

    /// The body on the other side, which is the same one at its own image. A wall is none.
    pub fn other_body(&self) -> Option<usize> {
        match self.other {
            Obstacle::Body(other) => Some(other),
            Obstacle::OwnImage => Some(self.body),
            Obstacle::Wall => None,
        }
    }

    /// The one that the normal points to, and then the other unless it is the wall.
    pub fn bodies(&self) -> impl Iterator<Item = usize> + use<> {
        std::iter::once(self.body).chain(self.other_body())
    }

    /// From the origin of the body's solid to that of the other body's image.
    pub fn separation(&self) -> Vec3 {
        sub(self.arms[0], self.arms[1])
    }
}

/// Finds the bodies, images and walls that are close to each other.
///
/// The larger body of a pair looks for the smaller one. No search then spans more than a few of the searcher's
/// own sizes, so the cost stays linear however the sizes differ.
pub struct Contacts<'a> {
    solids: &'a [&'a Solid],
    wall: Option<&'a Confinement>,
    origins: Vec<Vec3>,
    cell: Cell,
}

impl<'a> Contacts<'a> {
    pub fn new(cell: Cell, solids: &'a [&'a Solid], wall: Option<&'a Confinement>) -> Self {
        Self { solids, wall, origins: solids.iter().map(|solid| solid.origin).collect(), cell }
    }

    /// Each pair that is less than `reach` apart, once.
    pub fn within(&self, reach: f64) -> Vec<Contact> {
        self.within_reach_of_radius(|_| reach)
    }

    /// Each pair that is closer than `reach` of its smallest radius, once. `reach` must not fall as that grows.
    pub fn within_reach_of_radius(&self, reach: impl Fn(f64) -> f64 + Sync) -> Vec<Contact> {
        let index = PointIndex::new(self.cell, &self.origins);
        (0..self.solids.len()).into_par_iter().flat_map_iter(|body| self.of(body, &index, &reach)).collect()
    }

    /// The same for spheres and flat walls alone, which spares the search on other shapes.
    pub fn of_spheres_within(&self, reach: impl Fn(f64) -> f64 + Sync) -> Vec<Contact> {
        let places: Vec<usize> = (0..self.solids.len()).filter(|&body| self.solids[body].is_sphere()).collect();
        let spheres: Vec<&Solid> = places.iter().map(|&body| self.solids[body]).collect();
        let flat_wall = self.wall.filter(|wall| wall.is_flat());
        let renumbered = |contact: Contact| {
            let other =
                if let Obstacle::Body(other) = contact.other { Obstacle::Body(places[other]) } else { contact.other };
            Contact { body: places[contact.body], other, ..contact }
        };
        Contacts::new(self.cell, &spheres, flat_wall)
            .within_reach_of_radius(reach)
            .into_iter()
            .map(renumbered)
            .collect()
    }

    /// Each pair of spheres in which the centre of one is within this `share` of the other's radius from its surface.
    pub fn of_unequal_spheres(&self, share: f64) -> Vec<Contact> {
        let index = &PointIndex::new(self.cell, &self.origins);
        let of_large = |body: usize| {
            let large = self.solids[body];
            let is_small = move |small: &Solid| small.is_sphere() && small.size < share * large.size;
            let near = index.within(large.origin, (1.0 + share) * large.size);
            near.filter(move |found| is_small(self.solids[found.index])).map(move |found| self.with_body(body, found))
        };
        (0..self.solids.len())
            .into_par_iter()
            .filter(|&body| self.solids[body].is_sphere())
            .flat_map_iter(of_large)
            .collect()
    }

    /// The first overlap with a body, an image or the wall that is not allowed.
    pub fn first_refused_overlap(&self, is_allowed: impl Fn(&Contact) -> bool + Sync) -> Option<Contact> {
        let index = PointIndex::new(self.cell, &self.origins);
        let is_refused = |contact: &Contact| contact.is_overlap() && !is_allowed(contact);
        (0..self.solids.len()).into_par_iter().find_map_first(|body| self.of(body, &index, |_| 0.0).find(is_refused))
    }

    /// What `pick` finds among the overlaps, which are never all held at once.
    pub fn of_overlaps<T: Send>(&self, pick: impl Fn(Contact) -> Option<T> + Sync) -> Vec<T> {
        let index = PointIndex::new(self.cell, &self.origins);
        let of_body = |body: usize| self.of(body, &index, |_| 0.0).filter_map(&pick);
        (0..self.solids.len()).into_par_iter().flat_map_iter(of_body).collect()
    }

    /// With the wall, and with the smaller bodies from the nearest on.
    fn of(&self, body: usize, index: &PointIndex, reach: impl Fn(f64) -> f64) -> impl Iterator<Item = Contact> {
        let with_wall = self.wall.into_iter().flat_map(move |wall| wall.approaches(self.solids[body]));
        let with_wall = with_wall.map(move |approach| self.with_wall(body, approach));
        let neighbors = self.smaller_neighbors(body, index, &reach);
        let with_bodies = neighbors.into_iter().map(move |found| self.with_body(body, found));
        with_wall.chain(with_bodies).filter(move |contact| contact.width < reach(contact.radius))
    }

    /// Those whose bounding balls are within reach, from the nearest on. Ties in size go to the earlier body.
    fn smaller_neighbors(&self, body: usize, index: &PointIndex, reach: impl Fn(f64) -> f64) -> Vec<Found> {
        let size_of = |body: usize| self.solids[body].size;
        let (origin, size) = (self.origins[body], size_of(body));
        let distance = |found: &Found| norm(sub(found.position, origin));
        let mut neighbors: Vec<Found> = (index.within(origin, 2.0 * size + reach(size)))
            .filter(|found| (size_of(found.index), body) <= (size, found.index))
            .filter(|found| found.index != body || !found.is_original && found.position > origin)
            .filter(|found| distance(found) < size + size_of(found.index) + reach(size_of(found.index)))
            .collect();
        neighbors.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        neighbors
    }

    fn with_wall(&self, body: usize, Approach { point, width, normal }: Approach) -> Contact {
        let (radius, arms) = (self.solids[body].thickness(), [sub(point, self.origins[body]), ZERO]);
        Contact { body, other: Obstacle::Wall, width, radius, normal, arms }
    }

    /// The earlier of the two becomes the contact's body.
    fn with_body(&self, body: usize, found: Found) -> Contact {
        let (solid, neighbor) = (self.solids[body], self.solids[found.index]);
        let shift = sub(found.position, self.origins[found.index]);
        let Approach { point, width, normal } = approach_to_body(solid, neighbor, shift);
        let radius = solid.thickness().min(neighbor.thickness());
        let arms = [self.origins[body], found.position].map(|origin| sub(point, origin));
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

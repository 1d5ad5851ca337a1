//! What an error of the velocity on a surface does at points near it.

use std::sync::Arc;

use rayon::prelude::*;

use crate::geometry::{Boundary, Contact, Found, Placement, PointIndex};
use crate::operator::Share;
use crate::problem::{NARROWEST_GAP, Scene};
use crate::surface::{Surface, Surfaces};
use crate::vector::*;

/// In a body's sizes from its middle. Further away, its finest features have faded.
const REACH_OF_TAILS: f64 = 2.0;

/// In radii. A wider gap holds no film that is thin beside the first resolution's waves.
const WIDEST_WEDGE: f64 = 0.2;

/// A change may be small at a point whose error is not: it passes through zero, and both passes miss a film that is far thinner
/// than their waves. So the tail of a sphere that was refined still counts with the first fraction. Panels follow the flow into a
/// wedge, and their worst tail says little of one point. The tail of any surface that was not refined counts with the second fraction.
/// Both were chosen on thousands of points around a contact, a gap and three of the reference cases.
pub const FRACTION_OF_CHECKED_TAIL: f64 = 0.3;
pub const FRACTION_OF_UNCHECKED_TAIL: f64 = 2.0;

/// The error of a sphere's harmonics gathers in a wedge, but to no more than this many times their tail.
const MOST_GATHERING: f64 = 10.0;

/// At one point, for a unit error in the surface's finest features.
#[derive(Clone, Copy)]
pub struct Exposure {
    pub point: usize,
    pub velocity: f64,
    /// The slope of that velocity.
    pub slope: f64,
    /// The pressure and the gradient.
    pub derivatives: [f64; 2],
}

impl Exposure {
    /// For each of this rank's surfaces, at those of the points where it may show at all. A point may come several times.
    pub fn of_surfaces(share: &Share, surfaces: &Surfaces, points: &PointIndex) -> Vec<Vec<Self>> {
        if points.points.is_empty() {
            return vec![Vec::new(); surfaces.len()];
        }
        let of_surface = |(surface, boundary): (&Arc<dyn Surface>, _)| Self::beside(&**surface, boundary, points);
        let mut all: Vec<Vec<Self>> = surfaces.par_iter().zip(share.boundaries()).map(of_surface).collect();
        let scene = &share.scene;
        for contact in scene.contacts(|radius| WIDEST_WEDGE * radius) {
            let sides = [contact.body, scene.index_of_boundary(contact.other_body())];
            for surface in sides.into_iter().filter_map(|boundary| share.surface_of(boundary)) {
                all[surface].extend(Self::in_wedge(scene, &contact, points));
            }
        }
        all
    }

    /// A wave fades away from the surface as fast as it varies along it. One across the surface has twice its slope as its pressure.
    fn beside(surface: &dyn Surface, boundary: Boundary, points: &PointIndex) -> Vec<Self> {
        let Placement { origin, size, .. } = boundary.placement();
        let (indices, near): (Vec<usize>, Vec<Vec3>) = match boundary {
            Boundary::Wall(_) => points.points.iter().copied().enumerate().unzip(),
            Boundary::Body(_) => {
                points.within(origin, REACH_OF_TAILS * size).map(|found| (found.index, found.position)).unzip()
            }
        };
        let at = |((point, &position), number): ((usize, &Vec3), f64)| {
            let velocity = (-number * boundary.clearance(position).max(0.0)).exp();
            Self {
                point,
                velocity,
                slope: number * velocity,
                derivatives: [2.0 * number * velocity, number * velocity],
            }
        };
        indices.into_iter().zip(&near).zip(surface.wave_numbers(&near)).map(at).collect()
    }

    /// Around a contact or a narrow gap. Squeezing a film of thickness h at unit speed takes a pressure of about a/h², and a
    /// gradient of √(a h)/h².
    pub fn in_wedge(scene: &Scene, contact: &Contact, points: &PointIndex) -> Vec<Self> {
        let (middle, radius) = (add(scene.bodies[contact.body].solid.origin, contact.arms[0]), contact.radius);
        let gathers = scene.has_exact_flow(contact) && scene.is_rigid(contact);
        let at = |found: Found| {
            let film = contact.width + norm(sub(found.position, middle)).powi(2) / (2.0 * radius);
            let film = film.max(NARROWEST_GAP * radius);
            let derivatives = [radius, (radius * film).sqrt()].map(|length| length / (film * film));
            let velocity = if gathers { (radius / film).sqrt().min(MOST_GATHERING) } else { 0.0 };
            Self { point: found.index, velocity, slope: 0.0, derivatives }
        };
        points.within(middle, radius).map(at).collect()
    }
}

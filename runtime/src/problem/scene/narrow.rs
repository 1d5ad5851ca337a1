//! The narrow gaps that have a neck: those of a sphere that moves or slips against another, or a wall.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Scene, SceneBody};
use crate::geometry::{Confinement, Contact, Pipe, Solid, is_overlap};
use crate::problem::{Goal, LinearFlow};
use crate::vector::{add, largest, norm, sub};

/// In radii of the smaller sphere. A narrower gap counts as this wide, since the exact flow would lose its digits.
pub const NARROWEST_GAP: f64 = 1e-6;

/// The exact flow counts in full up to the first width, and fades until the second. Harmonics alone converge as fast there.
/// They are in units of the geometric mean of the radii, or of so many times the smaller one.
pub(super) const FADING: [f64; 2] = [0.04, 0.08];
const LARGEST_UNIT: f64 = 4.0;

/// In the same unit, the largest ball around a gap to which its exact flow is left.
const LARGEST_NECK: f64 = 1.0;

/// In its own radii. A neck leaves out that another surface may cross its sphere's inside, which costs about a hundredth of
/// that depth squared. Up to here, the overlap itself converges to no more digits.
const DEEPEST_OVERLAP: f64 = 0.1;

/// A small sphere whose centre is within this share of a large one's radius from its surface would take that one's harmonics to
/// very high degrees. Its gap counts as narrow, in full up to the first share and fading until the second.
const BESIDE_LARGE: [f64; 2] = [1.0 / 24.0, 1.0 / 12.0];

/// The neck then holds the whole small sphere. In distances of its centre, that is how much room it needs.
const ROOM_AROUND_SMALL: f64 = 4.0;

#[derive(Clone, Copy)]
pub struct NarrowGap {
    pub contact: Contact,
    /// From 1 down to 0, twice differentiably, as the gap widens.
    pub weight: f64,
    /// Whether the neck holds the whole of a small sphere, beside a large one.
    pub holds_sphere: bool,
    /// The largest radius of the neck.
    widest: f64,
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

/// From 1 at the first width to 0 at the second, twice differentiably; `None` beyond.
pub fn faded(width: f64, [full, none]: [f64; 2]) -> Option<f64> {
    let x = ((none - width) / (none - full)).min(1.0);
    (x > 0.0).then(|| x.powi(3) * (10.0 - 15.0 * x + 6.0 * x * x))
}

impl Scene {
    /// Whether a whole sphere meets another there, or a wall.
    pub fn has_exact_flow(&self, contact: &Contact) -> bool {
        let is_whole = |body: usize| self.bodies[body].solid.form.has_exact_gaps() && !self.bodies[body].is_embedded;
        contact.bodies().all(is_whole)
    }

    /// The one on a contact's other side, if that is a pipe.
    pub fn pipe_at(&self, contact: &Contact) -> Option<&Arc<Pipe>> {
        match (contact.other_body(), self.domain.wall()) {
            (None, Some(Confinement::Pipe(pipe))) => Some(pipe),
            _ => None,
        }
    }

    /// Whether this gap's flow is found exactly, once it is narrow.
    pub fn is_lubricated(&self, contact: &Contact) -> bool {
        self.has_exact_flow(contact) && !self.is_rigid(contact)
    }

    /// That of a sphere at the wall, if it is narrow or shallow, and left to the harmonics. A permeability hardly feels the flow in it.
    pub fn gap_without_neck(&self, body: usize) -> Option<Contact> {
        let solid = &self.bodies[body].solid;
        let wall = self.domain.wall().filter(|_| solid.is_sphere() && self.goal != Goal::FlowRate)?;
        let contact = Contact::with_wall(body, solid, wall).swap_remove(0);
        let is_narrow = (-DEEPEST_OVERLAP..FADING[1]).contains(&(contact.width / contact.radius));
        (is_narrow && !self.is_lubricated(&contact)).then_some(contact)
    }

    /// Those across which a sphere moves against it.
    pub fn narrow_gaps_at_pipe(&self) -> Vec<Contact> {
        let is_pipe = self.domain.wall().is_some_and(|wall| !wall.is_flat());
        let gaps = if is_pipe { self.lubricated_within(FADING[1]) } else { Vec::new() };
        gaps.into_iter().filter(|gap| gap.other_body().is_none()).collect()
    }

    /// Only rigid overlaps are allowed, so this stays true as the bodies move.
    pub(super) fn mark_embedded_spheres(&mut self) {
        if self.has_spheres_at_rest() {
            return;
        }
        for contact in self.contacts(|_| 0.0) {
            for body in contact.bodies() {
                let body = &mut self.bodies_mut()[body];
                body.is_embedded |= -contact.width > DEEPEST_OVERLAP * body.solid.size;
            }
        }
    }

    fn has_spheres_at_rest(&self) -> bool {
        let rests = |body: &SceneBody| !body.solid.form.has_exact_gaps() || body.uniform_velocity() == Some([0.0; 3]);
        self.imposed == LinearFlow::default() && self.bodies.iter().all(rests)
    }

    /// Those gaps that are narrower than so many `radii` of the smaller sphere.
    pub fn lubricated_within(&self, radii: f64) -> Vec<Contact> {
        if self.has_spheres_at_rest() {
            return Vec::new();
        }
        let near = self.contacts_among(|boundary| boundary.has_exact_gaps(), |radius| radii * radius);
        near.filter(|contact| self.is_lubricated(contact)).collect()
    }

    pub fn narrow_gaps(&self) -> Vec<NarrowGap> {
        let mut gaps = self.thin_gaps();
        let beside_large = self.gaps_beside_large_spheres();
        if beside_large.is_empty() {
            return gaps;
        }
        // A gap of both kinds takes the neck that counts more.
        let sides = |gap: &NarrowGap| (gap.contact.body, gap.contact.other_body());
        let places: HashMap<_, usize> = gaps.iter().map(sides).zip(0..).collect();
        for gap in beside_large {
            match places.get(&sides(&gap)) {
                Some(&place) if gap.weight >= gaps[place].weight => gaps[place] = gap,
                Some(_) => {}
                None => gaps.push(gap),
            }
        }
        gaps
    }

    /// Those that are narrow for both sides.
    fn thin_gaps(&self) -> Vec<NarrowGap> {
        let narrow = |contact: Contact| {
            let radius = |body: usize| self.bodies[body].solid.size;
            let mean = (radius(contact.body) * radius(contact.other_body().unwrap_or(contact.body))).sqrt();
            let unit = mean.min(LARGEST_UNIT * contact.radius);
            let weight = faded(contact.width / unit, FADING)?;
            Some(NarrowGap { contact, weight, holds_sphere: false, widest: LARGEST_NECK * unit })
        };
        self.lubricated_within(FADING[1] * LARGEST_UNIT).into_iter().filter_map(narrow).collect()
    }

    /// Those of the small spheres that have room for a neck around them, and a large sphere to themselves. What two such necks do
    /// to each other would take its harmonics to the very degrees that they are to spare.
    fn gaps_beside_large_spheres(&self) -> Vec<NarrowGap> {
        let sizes = || self.bodies.iter().map(|body| body.solid.size);
        let reach = BESIDE_LARGE[1] * largest(sizes());
        if sizes().all(|size| size >= reach) || self.has_spheres_at_rest() {
            return Vec::new();
        }
        let beside_large = |contact: Contact| {
            let large = largest(contact.bodies().map(|body| self.bodies[body].solid.size));
            let weight = faded((contact.width + contact.radius) / large, BESIDE_LARGE)?;
            self.is_lubricated(&contact).then_some(NarrowGap { contact, weight, holds_sphere: true, widest: large })
        };
        let near = (0..self.bodies.len()).into_par_iter().flat_map_iter(|body| self.contacts_with_small_spheres(body));
        let mut gaps: Vec<NarrowGap> = near.filter_map(beside_large).collect();
        let mut counts = vec![0; self.bodies.len()];
        gaps.iter().flat_map(|gap| gap.contact.bodies()).for_each(|body| counts[body] += 1);
        gaps.retain(|gap| gap.contact.bodies().all(|body| counts[body] == 1));
        let has_room =
            |(gap, neck): &(NarrowGap, f64)| *neck > ROOM_AROUND_SMALL * (gap.contact.width + gap.contact.radius);
        let necks = self.radii_of_necks(&gaps);
        gaps.into_iter().zip(necks).filter(has_room).map(|(gap, _)| gap).collect()
    }

    /// Those of a large sphere with the ones that may count as beside it.
    fn contacts_with_small_spheres(&self, body: usize) -> impl Iterator<Item = Contact> {
        let (large, share) = (&self.bodies[body].solid, BESIDE_LARGE[1]);
        let is_small_sphere = move |small: &Solid| small.size < share * large.size && small.form.has_exact_gaps();
        let near = large.form.has_exact_gaps().then(|| self.neighbors.within(large.origin, (1.0 + share) * large.size));
        let small = near.into_iter().flatten().filter(move |found| is_small_sphere(&self.bodies[found.index].solid));
        small.map(move |found| self.contact_between(body, found))
    }

    /// For each gap, the radius of a ball around it that holds no third body or wall.
    pub fn radii_of_necks(&self, gaps: &[NarrowGap]) -> Vec<f64> {
        let origin_of = |body: usize| self.bodies[body].solid.origin;
        let largest_size = largest(self.bodies.iter().map(|body| body.solid.size));
        let clearance = |gap: &NarrowGap| {
            let Contact { body, arms, .. } = gap.contact;
            let (place, is_at_wall) = (add(origin_of(body), arms[0]), gap.contact.other_body().is_none());
            let own = [Some(origin_of(body)), (!is_at_wall).then(|| sub(place, arms[1]))];
            let is_third =
                |position| own.iter().flatten().all(|&center| norm(sub(position, center)) > gap.contact.radius / 2.0);
            // Such necks must not meet each other either.
            let share = if gap.holds_sphere { 0.5 } else { 1.0 };
            let near = self.neighbors.within(place, gap.widest / share + largest_size);
            let thirds =
                near.filter(|found| !self.bodies[found.index].solid.form.has_exact_gaps() || is_third(found.position));
            let to_bodies = thirds.map(|found| {
                self.bodies[found.index].solid.clearance(add(place, sub(origin_of(found.index), found.position)))
            });
            let to_wall = self.domain.wall().filter(|_| !is_at_wall).map(|wall| wall.clearance(place));
            to_bodies.chain(to_wall).map(|clearance| share * clearance).fold(gap.widest, f64::min)
        };
        gaps.iter().map(clearance).collect()
    }
}

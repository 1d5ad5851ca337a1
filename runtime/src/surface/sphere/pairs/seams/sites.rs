//! Which seams get currents, and the range of their kernel. Every rank works this out for all of them.

use rayon::prelude::*;

use super::kernel::WAVES_IN_RANGE;
use crate::geometry::Contact;
use crate::problem::{Scene, Slip};
use crate::surface::sphere::pairs::links::{self, Link};
use crate::surface::sphere::pairs::meridian::Pattern;
use crate::surface::sphere::{Ball, Cutoff, Layout};
use crate::vector::{Vec3, largest, norm, scale};

/// An overlap's depth times the wave number of its spheres. Below this, the leak of pressed packings is less than their other errors.
const SHALLOWEST: f64 = 1.0;

/// In median radii. A sphere that needs a longer range would couple too many smaller ones.
const LONGEST_RANGE: f64 = 3.0;

/// The currents of three seams can cancel where those run side by side. This share of their own energy keeps such sums above rounding,
/// and leaves less of the leak than the kernel does.
const LEAST_DAMPING: f64 = 5e-4;

/// A wall would reflect a current's flow, and the kernel knows nothing of that. So on a sphere within this share of the range from a
/// wall, a current has more energy: by this over the degree, which is the order of what is neglected. Both are cautious, not fitted.
const NEAR_WALL: f64 = 0.5;
const DAMPING_AT_WALL: f64 = 2.0;

/// The circle on which two spheres cross.
#[derive(Clone, Copy)]
pub struct Seam {
    /// The larger and the smaller.
    pub balls: [usize; 2],
    /// From the first one's centre to the second's.
    pub axis: Vec3,
}

pub struct Sites<'a> {
    scene: &'a Scene,
    pub layout: &'a Layout,
    pub seams: Vec<Seam>,
    pub range: f64,
}

impl Seam {
    /// That of a deep overlap between spheres that do not slip.
    fn of(contact: &Contact, scene: &Scene, layout: &Layout) -> Option<Self> {
        let bodies = [contact.body, contact.other_body()?];
        let slips = bodies.iter().any(|&body| !matches!(scene.bodies[body].slip(), Slip::None));
        let [first, second] = [layout.roles[bodies[0]]?.ball, layout.roles[bodies[1]]?.ball];
        let seam = match layout.balls[first].radius >= layout.balls[second].radius {
            true => Self { balls: [first, second], axis: contact.separation() },
            false => Self { balls: [second, first], axis: scale(-1.0, contact.separation()) },
        };
        (!slips && -contact.width > SHALLOWEST * seam.blur(layout) && seam.pattern(layout).crosses()).then_some(seam)
    }

    pub fn pattern(&self, layout: &Layout) -> Pattern {
        Pattern::new(self.spheres(layout), norm(self.axis))
    }

    fn spheres<'a>(&self, layout: &'a Layout) -> [&'a Ball; 2] {
        self.balls.map(|ball| &layout.balls[ball])
    }

    /// One over the lowest wave number that either sphere lacks.
    fn blur(&self, layout: &Layout) -> f64 {
        largest(self.spheres(layout).map(|ball| ball.radius / (ball.degree + 1) as f64))
    }
}

impl<'a> Sites<'a> {
    /// `None` if there are no such seams.
    pub fn new(scene: &'a Scene, layout: &'a Layout) -> Option<Self> {
        scene.held_bodies().next()?;
        let mut seams: Vec<Seam> = scene.overlaps().filter_map(|contact| Seam::of(&contact, scene, layout)).collect();
        let mut radii: Vec<f64> = seams.iter().map(|seam| seam.spheres(layout)[1].radius).collect();
        radii.sort_by(f64::total_cmp);
        let longest = LONGEST_RANGE * radii.get(radii.len() / 2)?;
        let range_of = |seam: &Seam| WAVES_IN_RANGE * seam.blur(layout);
        seams.retain(|seam| range_of(seam) <= longest);
        let range = largest(seams.iter().map(range_of));
        (!seams.is_empty()).then_some(Self { scene, layout, seams, range })
    }

    /// The energy that a seam's current is given on top of its own, as a share of that.
    pub fn damping(&self, seam: &Seam) -> f64 {
        let Some(wall) = self.scene.domain.wall() else { return LEAST_DAMPING };
        let is_near = |ball: &&Ball| wall.clearance(ball.center) < ball.radius + NEAR_WALL * self.range;
        LEAST_DAMPING
            + largest(
                seam.spheres(self.layout).into_iter().filter(is_near).map(|ball| DAMPING_AT_WALL / ball.degree as f64),
            )
    }

    /// For each of the `targets` among the balls, the spheres within the range, where either of the two has a seam.
    pub fn links(&self, targets: &[usize]) -> Vec<Vec<Link>> {
        let mut has_seam = vec![false; self.layout.spheres];
        self.seams.iter().flat_map(|seam| seam.balls).for_each(|ball| has_seam[ball] = true);
        let reaching = |ball: &Ball| Ball { reach: 2.0 * ball.radius + self.range, ..*ball };
        let balls: Vec<Ball> = self.layout.balls[..self.layout.spheres].iter().map(reaching).collect();
        let mut links = links::find(self.scene.cell, &balls, targets, Cutoff(0.0));
        for (links, &target) in links.iter_mut().zip(targets) {
            // Nothing is left of the kernel at the very end of its range, nor of the quadrature's interval.
            let is_in_range = |link: &Link| norm(link.offset) - link.radius - balls[target].radius < 0.99 * self.range;
            links.retain(|link| is_in_range(link) && (has_seam[target] || has_seam[link.source as usize]));
        }
        links
    }

    /// Those of the `links` of each of the `targets`.
    pub fn patterns(&self, links: &[Vec<Link>], targets: &[usize]) -> Vec<Vec<Pattern>> {
        let of_target = |(links, &target): (&Vec<Link>, _)| {
            links.iter().map(|link| link.pattern(&self.layout.balls, target)).collect()
        };
        links.iter().zip(targets).map(of_target).collect()
    }
}
